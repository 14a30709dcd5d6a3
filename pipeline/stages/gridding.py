"""Putting a scene's channels on the grid."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from stormswath.config.arrays import Array
from stormswath.config.constants import MARGIN_KM
from stormswath.grids.footprints import Blur
from stormswath.grids.grid import StormGrid
from stormswath.grids.land import land_fraction
from stormswath.grids.resample import Resampler, kernel_km
from stormswath.grids.samples import Samples
from stormswath.pipeline.corrections.restoration.widths import Width
from stormswath.pipeline.stages.scene import Scene


class Footprint(NamedTuple):
    """Of a restored channel. `stated_km` is along and across the look, near the storm's centre.

    `used` is a multiple of that. `backed_off` says that a wider one made the field ring.
    """

    stated_km: tuple[float, float]
    measured: Width | None
    used: float
    backed_off: bool


@dataclass(frozen=True)
class Gridded:
    """Fields by channel name, on a grid with a margin. Resolutions hold near the storm's centre.

    `target_km` is the resolution of the sensor's reference channel once gridded.
    """

    grid: StormGrid
    land: Array
    target_km: float
    observed: dict[str, Array]
    tb: dict[str, Array]
    incidence_deg: dict[str, Array]
    resolution_km: dict[str, float]
    iterations: dict[str, int] = field(default_factory=dict)
    footprints: dict[str, Footprint] = field(default_factory=dict)

    def at_target(self, name: str) -> Array:
        """A channel blurred to the common resolution, if it is finer."""
        if name not in self.tb:
            return np.full(self.grid.shape, np.nan, np.float32)
        tb, extra = self.tb[name], self.target_km**2 - self.resolution_km[name] ** 2
        if extra < (0.3 * self.target_km) ** 2:
            return tb
        return np.where(np.isnan(tb), np.nan, Blur(self.grid, extra**0.5).ignoring_gaps(tb))


def grid_channels(scene: Scene) -> Gridded:
    grid = scene.grid.padded(MARGIN_KM)
    observed_k, corrected_k, incidence_deg, resolution_km = {}, {}, {}, {}
    for samples in scene.groups:
        changed = np.count_nonzero(np.abs(samples.tb - samples.observed_tb) > 0, axis=0) > 0
        columns = [samples.observed_tb, samples.tb[:, changed], samples.incidence_deg]
        fields = Resampler(samples, grid)(np.column_stack(columns))
        central = samples.take([np.abs(samples.position_km).argmin()])
        corrected = iter(fields[len(changed) : -1])
        for name, observed, differs in zip(samples.channels, fields, changed, strict=False):
            tb = next(corrected) if differs else observed
            if np.isfinite(tb).any():
                observed_k[name], corrected_k[name], incidence_deg[name] = observed, tb, fields[-1]
                resolution_km[name] = near_centre(central, widths_km(central, name, grid))
    reference, target_km = scene.sensor.reference, np.nan
    if scene.groups:
        samples = scene.group(reference) or scene.groups[0]
        target_km = near_centre(samples, widths_km(samples, reference, grid))
    land = land_fraction(*grid.lat_lon)
    return Gridded(grid, land, target_km, observed_k, corrected_k, incidence_deg, resolution_km)


def widths_km(samples: Samples, name: str, grid: StormGrid) -> tuple[Array, Array]:
    """A channel's footprint along and across the look, widened by the resampling."""
    kernel = kernel_km(samples, grid)
    along, across = samples.footprint_km(name)
    on_line, off_line = kernel if samples.sensor.scan == "cross_track" else kernel[::-1]
    return np.hypot(along, on_line), np.hypot(across, off_line)


def near_centre(samples: Samples, widths_km: tuple[Array, ...] | list[Array]) -> float:
    nearest = np.abs(samples.position_km).argmin()
    return float(np.sqrt(widths_km[0][nearest] * widths_km[1][nearest]))
