"""A training set reduced to means and covariances, from which both rain methods are solved.

Keeping moments and not coefficients means that any subset of channels, at any noise and view
angle, has its own exact solution: a dead channel just drops a row and a column.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stormswath.config.arrays import Array

INTERVALS_MM_H = np.array([0.0, 4, 8, 16, 24, 32, 64])
UNKNOWNS = 3  # Rain rate, column height and wind, which follow the channels in every moment.
_MIN_SCENES = 20


class Moments(NamedTuple):
    """Of several classes of scene: `share(class)`, `mean(class, v)`, `covariance(class, v, v)`."""

    share: Array
    mean: Array
    covariance: Array

    def measured(self, channels: NDArray[np.bool_], error_k: Array) -> "Moments":
        """Keep some channels, and add `error_k(channel)` or `error_k(class, channel)` to them."""
        keep = np.flatnonzero(np.append(channels, [True] * UNKNOWNS))
        covariance = self.covariance.copy()
        diagonal = np.arange(len(channels))
        covariance[:, diagonal, diagonal] += error_k**2
        return Moments(self.share, self.mean[:, keep], covariance[:, keep][:, :, keep])


class Estimate(NamedTuple):
    """`value` and `spread` (one standard deviation) are `(pixel, unknown)`.

    `doubtful` marks the pixels that the method could not explain.
    """

    value: Array
    spread: Array
    doubtful: NDArray[np.bool_]


@dataclass(frozen=True)
class RainTable:
    """Moments at each of `incidence_deg`: first for Olson's six intervals, then for clusters."""

    sensor: str
    channels: tuple[str, ...]
    incidence_deg: Array
    share: Array
    mean: Array
    covariance: Array

    def intervals(self, angle: int) -> Moments:
        return self._at(angle, slice(0, len(INTERVALS_MM_H) - 1))

    def clusters(self, angle: int) -> Moments:
        return self._at(angle, slice(len(INTERVALS_MM_H) - 1, None))

    def _at(self, angle: int, classes: slice) -> Moments:
        mean, covariance = (a[angle, classes].astype(float) for a in (self.mean, self.covariance))
        return Moments(self.share[classes], mean, covariance)

    def save(self, path: Path) -> None:
        with path.open("wb") as file:
            np.savez_compressed(file, **{f.name: getattr(self, f.name) for f in fields(self)})

    @classmethod
    def load(cls, path: Path) -> "RainTable":
        with np.load(path) as file:
            arrays = (file[f.name] for f in fields(cls)[2:])
            return cls(str(file["sensor"]), tuple(file["channels"].tolist()), *arrays)


def summarise(
    sensor: str,
    channels: Sequence[str],
    incidence_deg: Array,
    tb: Array,
    unknowns: Array,
    rng: np.random.Generator,
    clusters: int = 96,
) -> RainTable:
    """Reduce noise-free `tb(angle, scene, channel)` and `unknowns(scene, 3)`.

    Clusters are small enough for rain to be nearly linear in brightness within each. Rain-free
    scenes are clustered apart, so that they retrieve exactly zero.
    """
    from scipy.cluster.vq import kmeans2

    rain = unknowns[:, 0]
    interval = np.digitize(rain, INTERVALS_MM_H[1:-1])
    classes = [interval == index for index in range(len(INTERVALS_MM_H) - 1)]
    features = np.column_stack([tb[len(tb) // 2], 30 * np.sqrt(rain), unknowns[:, 2]])
    for rows, count in ((rain == 0, clusters // 6), (rain > 0, clusters - clusters // 6)):
        if rows.any():
            labels = np.full(len(rain), -1)
            labels[rows] = kmeans2(features[rows], count, iter=20, minit="++", rng=rng)[1]
            classes += [c for label in range(count) if (c := labels == label).sum() >= _MIN_SCENES]
    if min(rows.sum() for rows in classes) < _MIN_SCENES:
        raise ValueError("too few scenes to fill every rain interval")
    joint = np.concatenate([tb, np.broadcast_to(unknowns, (len(tb), *unknowns.shape))], axis=-1)
    return RainTable(
        sensor,
        tuple(channels),
        np.asarray(incidence_deg, float),
        np.array([rows.mean() for rows in classes]),
        np.array([[at[rows].mean(axis=0) for rows in classes] for at in joint], np.float32),
        np.array([[np.cov(at[rows].T) for rows in classes] for at in joint], np.float32),
    )
