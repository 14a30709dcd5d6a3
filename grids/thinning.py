"""A coarser grid for work on smooth fields, and the way back."""

from dataclasses import replace

import numpy as np

from stormswath.config.arrays import Array
from stormswath.grids.grid import StormGrid

_LOBES = 4


class Thinning:
    """`grid` has every `stride`-th cell of a finer one, counted from the middle."""

    def __init__(self, fine: StormGrid, stride: int) -> None:
        spacing_km = fine.spacing_km * stride
        self.grid = replace(fine, spacing_km=spacing_km, half_cells=fine.half_cells // stride)
        self._kept = slice(fine.half_cells % stride, None, stride)
        apart = (fine.axis_km[:, None] - self.grid.axis_km) / spacing_km
        weight = np.sinc(apart) * np.sinc(apart / _LOBES) * (np.abs(apart) < _LOBES)
        self._rows = (weight / weight.sum(axis=1, keepdims=True)).astype(np.float32)

    def thin(self, field: Array) -> Array:
        return field[..., self._kept, self._kept]

    def refine(self, field: Array) -> Array:
        """By Lanczos interpolation. The field must have no gaps."""
        return field if self._kept.step == 1 else self._rows @ field @ self._rows.T
