"""Retrieved values against the best track, from a run's catalogue."""

import io
from typing import NamedTuple

import numpy as np
import pandas as pd

from stormswath.config.constants import KNOT_MS, NMI_KM
from stormswath.config.errors import blaming
from stormswath.grids.store.location import open_archive
from stormswath.pipeline.results.catalog import COLUMNS

_QUANTITIES = (
    ("Central pressure (hPa)", "central_pressure", 1.0),
    ("Maximum wind (kt)", "max_wind_speed", KNOT_MS),
    ("Quadrant-mean R34 (n mi)", "r34", NMI_KM),
)


class Comparison(NamedTuple):
    label: str
    retrieved: np.ndarray
    best_track: np.ndarray
    uncertainty: np.ndarray

    @property
    def scores(self) -> tuple[float, float, float]:
        """Bias, mean absolute error and root-mean-square error."""
        error = self.retrieved - self.best_track
        return error.mean(), np.abs(error).mean(), np.sqrt((error**2).mean())


def read_catalog(folder: str) -> pd.DataFrame:
    with blaming(f"{folder}/catalog.csv"):
        content = io.BytesIO(open_archive(folder).read("catalog.csv"))
        # A storm may be called NAN, and its id may be all digits.
        text = dict.fromkeys(("storm_id", "storm_name", "flags"), str)
        catalog = pd.read_csv(content, dtype=text, keep_default_na=False, na_values=[""])
        if "store" not in catalog:
            raise ValueError("not a catalogue: it has no column named store")
    return catalog.reindex(columns=COLUMNS)  # Earlier releases wrote fewer.


def compare(catalog: pd.DataFrame) -> list[Comparison]:
    """Overpasses that have both values, in the units of forecast centres."""
    comparisons = []
    for label, name, unit in _QUANTITIES:
        names = [name, f"best_track_{name}", f"{name}_uncertainty"]
        both = catalog.reindex(columns=names).dropna(subset=names[:2])
        comparisons.append(Comparison(label, *both.to_numpy(float).T / unit))
    return comparisons
