"""Where samples looked, in a storm's plane."""

from typing import Any, NamedTuple

import numpy as np

from stormswath.config.arrays import Array, Vectors


class Beams(NamedTuple):
    """Each field is `(sample,)`. Vectors are east + i north, and widths are at half power.

    `toward` points at the satellite, and `along_km` is the footprint's width in that direction.
    """

    position_km: Vectors
    toward: Vectors
    incidence_deg: Array
    along_km: Array
    across_km: Array

    def take(self, rows: Any) -> "Beams":
        return Beams(*(np.asarray(values)[rows] for values in self))

    def at_height(self, height_km: float) -> "Beams":
        """Without parallax: a slanting ray passes this height well before it reaches the sea."""
        shift_km = height_km * np.tan(np.radians(self.incidence_deg)) * self.toward
        return self._replace(position_km=self.position_km + shift_km)

    def about(self, centre_km: complex) -> "Beams":
        return self._replace(position_km=self.position_km - centre_km)
