"""Retrieved values against the best track, from a run's catalogue."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from stormswath.config.constants import KNOT_MS, NMI_KM

_QUANTITIES = (
    ("Central pressure (hPa)", "central_pressure", 1.0),
    ("Maximum wind (kt)", "max_wind_speed", KNOT_MS),
    ("Quadrant-mean R34 (n mi)", "r34", NMI_KM),
    ("Quadrant-mean R50 (n mi)", "r50", NMI_KM),
    ("Quadrant-mean R64 (n mi)", "r64", NMI_KM),
)
# By the best track's wind in knots: depressions, storms, hurricanes and major hurricanes.
_STRENGTHS = {"under 34 kt": 0, "34-63 kt": 34, "64-95 kt": 64, "96 kt or more": 96}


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

    def within(self, deviations: float) -> float:
        """The share of best tracks within this many stated deviations. NaN if none is stated."""
        stated = np.isfinite(self.uncertainty)
        held = np.abs(self.retrieved - self.best_track) <= deviations * self.uncertainty
        return held[stated].mean() if stated.any() else np.nan


def compare(catalog: pd.DataFrame) -> list[Comparison]:
    """Each quantity that some overpass has beside the best track's, in forecasters' units.

    A radius that both give as zero is left out, or every weak storm would count as a hit.
    """
    comparisons = []
    for label, name, unit in _QUANTITIES:
        names = [name, f"best_track_{name}", f"{name}_uncertainty"]
        both = catalog[names].dropna(subset=names[:2])
        both = both[both[names[:2]].any(axis=1)]
        if len(both):
            comparisons.append(Comparison(label, *both.to_numpy(float).T / unit))
    return comparisons


def groups(catalog: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """All the overpasses, then those of each sensor, then those of each strength."""
    yield "all", catalog
    yield from catalog.groupby("sensor")
    knots = (catalog.best_track_max_wind_speed.astype(float) / KNOT_MS).round()
    strength = pd.cut(knots, [*_STRENGTHS.values(), np.inf], right=False, labels=[*_STRENGTHS])
    yield from catalog.groupby(strength, observed=True)


def scores_table(catalog: pd.DataFrame) -> list[list[str]]:
    """A heading, and a row for each quantity."""
    rows = [
        [p.label, str(len(p.retrieved)), *(f"{v:.1f}" for v in p.scores)] for p in compare(catalog)
    ]
    return [["Retrieved minus best track", "n", "bias", "MAE", "RMSE"], *rows]


def trust_table(catalog: pd.DataFrame) -> list[list[str]]:
    """How often the best track lies within the stated error, for each of `groups`."""
    rows: dict[str, list[list[str]]] = {label: [] for label, *_ in _QUANTITIES}
    for group, passes in groups(catalog):
        for pair in compare(passes):
            bias, mean_error, _ = pair.scores
            label, count = pair.label if group == "all" else f"  {group}", len(pair.retrieved)
            shares = [f"{pair.within(n):.0%}".replace("nan%", "-") for n in (1, 2)]
            rows[pair.label].append(
                [label, str(count), f"{bias:.1f}", f"{mean_error:.1f}", *shares]
            )
    heading = ["By sensor and strength", "n", "bias", "MAE", "in 1 sd (68%)", "in 2 sd (95%)"]
    return [heading, *itertools.chain(*rows.values())]
