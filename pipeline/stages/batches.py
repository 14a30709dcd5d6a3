"""The channels that are worth restoring, in batches that share a footprint."""

import itertools
from typing import NamedTuple

import numpy as np

from stormswath.config.arrays import Array
from stormswath.grids.grid import StormGrid
from stormswath.grids.samples import Samples
from stormswath.pipeline.stages.gridding import Gridded, near_centre
from stormswath.pipeline.stages.scene import Scene

_WORTH_RESTORING = 1.2  # A footprint must be this much wider than the target.
_MIN_SAMPLES = 30


class Batch(NamedTuple):
    """Channels that share their samples and a footprint."""

    samples: Samples
    names: list[str]

    @property
    def tb(self) -> Array:
        return np.column_stack([self.samples.column(name) for name in self.names])

    @property
    def noise_k(self) -> Array:
        return np.array([self.samples.sensor.channel(name).noise_k for name in self.names])

    @property
    def stated_km(self) -> Array:
        """The footprint along and across the look, as `(2, sample)`."""
        return np.array(self.samples.footprint_km(self.names[0]))

    @property
    def central_km(self) -> tuple[float, float]:
        """The same near the storm's centre."""
        along_km, across_km = self.stated_km[:, np.abs(self.samples.position_km).argmin()]
        return float(along_km), float(across_km)

    @property
    def width_km(self) -> float:
        return near_centre(self.samples, list(self.stated_km))


def coarse_batches(scene: Scene, gridded: Gridded, grid: StormGrid) -> list[Batch]:
    """Finest first, those whose footprint is coarse and whose samples overlap on `grid`."""
    batches: dict[tuple[float, int], Batch] = {}
    for name in gridded.tb:
        if samples := scene.group(name):
            width_km = near_centre(samples, samples.footprint_km(name))
            step_km = near_centre(samples, (samples.view_step_km, samples.scan_step_km))
            if width_km > _WORTH_RESTORING * max(gridded.target_km, step_km):
                batches.setdefault((width_km, id(samples)), Batch(samples, [])).names.append(name)
    on_grid = (
        Batch(samples.take(grid.holds(samples.position_km)), names)
        for _, (samples, names) in sorted(batches.items(), key=lambda item: item[0][0])
    )
    return [batch for batch in map(_with_enough_samples, on_grid) if batch.names]


def _with_enough_samples(batch: Batch) -> Batch:
    enough = np.isfinite(batch.tb).sum(axis=0) >= _MIN_SAMPLES
    return batch._replace(names=list(itertools.compress(batch.names, enough)))
