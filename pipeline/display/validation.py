"""Retrieved values against the best track, from a run's catalogue."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from stormswath.config.constants import KNOT_MS, NMI_KM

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


def compare(catalog: pd.DataFrame) -> list[Comparison]:
    """Overpasses that have both values, in the units of forecast centres."""
    comparisons = []
    for label, name, unit in _QUANTITIES:
        names = [name, f"best_track_{name}", f"{name}_uncertainty"]
        both = catalog.reindex(columns=names).dropna(subset=names[:2])
        comparisons.append(Comparison(label, *both.to_numpy(float).T / unit))
    return comparisons
