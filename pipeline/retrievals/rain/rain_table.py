"""A training set reduced to means and covariances, from which both rain methods are solved.

Keeping moments and not coefficients means that any subset of channels, at any noise and view
angle, has its own exact solution: a dead channel just drops a row and a column.
"""

import enum
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stormswath.config.arrays import Array
from stormswath.pipeline.retrievals.rain.calibration import Calibration

INTERVALS_MM_H = np.array([0.0, 4, 8, 16, 24, 32, 64])
UNKNOWNS = 3  # Rain rate, column height and wind, which come last in every moment.
_INTERVALS = len(INTERVALS_MM_H) - 1
_MIN_SCENES = 20
# What a unit of each counts for, in kelvin, when scenes are clustered.
_PER_ROOT_RAIN, _PER_WIND, _PER_LAND = 30.0, 1.0, 60.0


class Surface(enum.IntEnum):
    SEA = 0
    LAND = 1  # Coasts too.
    SEA_ICE = 2
    SNOW = 3


# The number of clusters of rain-free scenes, and of raining ones.
_CLUSTERS = {
    Surface.SEA: (16, 80),
    Surface.LAND: (20, 52),
    Surface.SEA_ICE: (5, 2),
    Surface.SNOW: (5, 2),
}


class Moments(NamedTuple):
    """Of several classes of scene: `share(class)`, `mean(class, v)`, `covariance(class, v, v)`.

    The variables v are the table's channels, the footprint's share of land, and the unknowns.
    """

    share: Array
    mean: Array
    covariance: Array

    def measured(self, present: NDArray[np.bool_], error: Array) -> "Moments":
        """Keep the `present` ones of the first variables, and the unknowns, and add an error.

        `error` is standard deviations `(variable,)`, or covariances `(class, variable, variable)`.
        """
        count, total = len(present), self.mean.shape[1]
        keep = np.r_[np.flatnonzero(present), total - UNKNOWNS : total]
        covariance = self.covariance.copy()
        covariance[:, :count, :count] += np.diag(error**2) if error.ndim == 1 else error
        return Moments(self.share, self.mean[:, keep], covariance[:, keep][:, :, keep])


class Estimate(NamedTuple):
    """`value` and `spread` (one standard deviation) are `(pixel, unknown)`.

    `doubtful` marks the pixels that the method could not explain, and `frozen` those that look like
    snow or sea ice.
    """

    value: Array
    spread: Array
    doubtful: NDArray[np.bool_]
    frozen: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class RainTable:
    """Moments at each of `incidence_deg`: first for Olson's six intervals at sea, then clusters."""

    sensor: str
    channels: tuple[str, ...]
    incidence_deg: Array
    share: Array
    mean: Array
    covariance: Array
    surface: NDArray[np.integer]
    calibration: Calibration | None = None

    @property
    def has_land(self) -> bool:
        return Surface.LAND in self.surface

    def intervals(self, angle: int) -> Moments:
        return self._at(angle, np.arange(_INTERVALS))

    def clusters(self, angle: int, surfaces: Sequence[Surface] = (Surface.SEA,)) -> Moments:
        """In the order of `cluster_surfaces`."""
        return self._at(angle, self._over(surfaces))

    def cluster_surfaces(self, surfaces: Sequence[Surface]) -> NDArray[np.integer]:
        return self.surface[self._over(surfaces)]

    def _over(self, surfaces: Sequence[Surface]) -> NDArray[np.integer]:
        return _INTERVALS + np.flatnonzero(np.isin(self.surface[_INTERVALS:], surfaces))

    def _at(self, angle: int, classes: NDArray[np.integer]) -> Moments:
        mean, covariance = (a[angle, classes].astype(float) for a in (self.mean, self.covariance))
        return Moments(self.share[classes], mean, covariance)

    def save(self, path: Path) -> None:
        arrays = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "calibration"}
        with path.open("wb") as file:
            np.savez_compressed(
                file, **arrays, **self.calibration._asdict() if self.calibration else {}
            )

    @classmethod
    def load(cls, path: Path) -> "RainTable":
        with np.load(path) as file:
            channels, share = tuple(file["channels"].tolist()), file["share"]
            mean, covariance = file["mean"], file["covariance"]
            surface = file.get("surface", np.full(len(share), Surface.SEA))
            if "surface" not in file:  # Release 0.1 trained on the sea alone.
                mean = np.insert(mean, len(channels), 0, axis=-1)
                for axis in (-1, -2):
                    covariance = np.insert(covariance, len(channels), 0, axis=axis)
            radar = Calibration(*map(file.get, Calibration._fields)) if "centres" in file else None
            sensor, angles = str(file["sensor"]), file["incidence_deg"]
            return cls(sensor, channels, angles, share, mean, covariance, surface, radar)


def summarise(
    sensor: str,
    channels: Sequence[str],
    incidence_deg: Array,
    tb: Array,
    unknowns: Array,
    rng: np.random.Generator,
    land: Array | None = None,
    surface: NDArray[np.integer] | None = None,
    weight: Array | None = None,
) -> RainTable:
    """Reduce noise-free `tb(angle, scene, channel)` and `unknowns(scene, 3)`, by default at sea.

    Clusters are small enough for rain to be nearly linear in brightness within each. Rain-free
    scenes are clustered apart, so that they retrieve exactly zero. `weight` is how much each scene
    counts.
    """
    from scipy.cluster.vq import kmeans2

    rain, _, wind = unknowns.T
    land = np.zeros(len(rain)) if land is None else land
    surface = np.full(len(rain), Surface.SEA) if surface is None else surface
    weight = np.ones(len(rain)) if weight is None else weight
    interval = np.where(surface == Surface.SEA, np.digitize(rain, INTERVALS_MM_H[1:-1]), -1)
    classes = [np.flatnonzero(interval == index) for index in range(_INTERVALS)]
    if min(map(len, classes)) < 3:
        raise ValueError("too few scenes to fill every rain interval")

    others = _PER_ROOT_RAIN * np.sqrt(rain), _PER_WIND * wind * (1 - land), _PER_LAND * land
    features = np.column_stack([tb[len(tb) // 2], *others])
    for kind, counts in _CLUSTERS.items():
        for wet, most in enumerate(counts):
            rows = np.flatnonzero((surface == kind) & ((rain > 0) == wet))
            if count := min(most, len(rows) // (3 * _MIN_SCENES)):
                labels = kmeans2(features[rows], count, iter=20, minit="++", rng=rng)[1]
                members = (rows[labels == label] for label in range(count))
                classes += [member for member in members if len(member) >= _MIN_SCENES]

    joint = [np.column_stack([at_angle, land, unknowns]) for at_angle in tb]
    return RainTable(
        sensor,
        tuple(channels),
        np.asarray(incidence_deg, float),
        np.array([weight[rows].sum() / weight.sum() for rows in classes]),
        np.array(
            [[np.average(at[rows], 0, weight[rows]) for rows in classes] for at in joint],
            np.float32,
        ),
        np.array(
            [[np.cov(at[rows].T, aweights=weight[rows]) for rows in classes] for at in joint],
            np.float32,
        ),
        np.array([surface[rows[0]] for rows in classes], np.int8),
    )
