"""Rain between passes, carried with the storm."""

from typing import NamedTuple

import numpy as np

from stormswath.config.arrays import Array
from stormswath.grids.interpolation import cell_index, interpolate
from stormswath.pipeline.exports.forcing.path import Around

RAIN_HOURS = 6.0  # No pass speaks for a time further off than this.
_SAME_TIME_HOURS = 0.1


class CarriedRain(NamedTuple):
    """`rain_mm_h(pass, y, x)`, each about its own centre, on the square of `axis_km`."""

    hours: Array
    rain_mm_h: Array
    axis_km: Array

    @property
    def reach_km(self) -> float:
        """Half the side of a box of latitude and longitude that holds the square."""
        return 1.25 * float(self.axis_km[-1])

    def about_centre(self, hour: float) -> Array | None:
        """Each cell from the passes that saw it, weighted by their nearness in time."""
        apart = np.abs(self.hours - hour)
        if not (near := apart <= RAIN_HOURS).any():
            return None
        weight = 1 / (apart[near] + _SAME_TIME_HOURS) - 1 / (RAIN_HOURS + 2 * _SAME_TIME_HOURS)
        rain = self.rain_mm_h[near]
        total = np.tensordot(weight, np.nan_to_num(rain), 1)
        seen = np.tensordot(weight, np.isfinite(rain), 1)
        return (total / np.where(seen > 0, seen, np.nan)).astype(np.float32)

    def on(self, around: Around, hour: float) -> Array:
        if (rain := self.about_centre(hour)) is None:
            return np.full(around.radius_km.shape, np.nan, np.float32)
        column, row = (cell_index(self.axis_km, km) for km in around.xy_km())
        return interpolate(rain, row, column)
