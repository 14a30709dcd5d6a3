"""The antenna as a linear operator from a grid to a swath's samples, and Gaussian blurs."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from stormswath.config.arrays import Array, Vectors
from stormswath.grids.ellipses import SIGMA_PER_WIDTH, gaussian_ellipses
from stormswath.grids.grid import StormGrid

_REACH_SIGMAS = 3.2
_FEWEST_TOGETHER = 5


class AntennaOperator:
    """H in Chin's Eq. 2, for elliptical Gaussian footprints of any size and direction.

    Gaussians compose, so H is applied as a round blur onto a coarser grid (two small matrix
    products) and then a sparse remainder. Each sample then touches a few dozen cells, however
    wide its footprint is.
    """

    def __init__(
        self,
        grid: StormGrid,
        position_km: Vectors,
        direction: Vectors,
        along_km: Array,
        across_km: Array,
    ) -> None:
        along, across = along_km * SIGMA_PER_WIDTH, across_km * SIGMA_PER_WIDTH
        narrowest, axis_km = float(min(along.min(), across.min())), grid.axis_km
        self._coarsen, shared = None, 0.0
        if narrowest > 1.15 * grid.spacing_km:
            count = int(np.ceil(np.ptp(axis_km) / narrowest)) + 1
            axis_km, shared = np.linspace(axis_km[0], axis_km[-1], count), 0.72 * narrowest
            self._coarsen = _gaussian_rows(axis_km, grid.axis_km, shared)
        self._side, floor = len(axis_km), (0.45 * (axis_km[1] - axis_km[0])) ** 2
        along, across = (np.sqrt(np.maximum(s**2 - shared**2, floor)) for s in (along, across))
        rows = gaussian_ellipses(axis_km, position_km, direction, (along, across), _REACH_SIGMAS)
        rows.data /= np.repeat(rows @ np.ones(rows.shape[1], np.float32), np.diff(rows.indptr))
        self._rows, self._columns = rows, rows.T

    def observe(self, fields: Array) -> Array:
        """`(field, y, x)` to `(sample, field)`, or a single `(y, x)` to `(sample,)`."""
        if self._coarsen is not None:
            fields = self._coarsen @ fields @ self._coarsen.T
        return _applied(self._rows, fields.reshape(*fields.shape[:-2], -1)).T

    def back_project(self, values: Array) -> Array:
        """The transpose: `(sample, field)` to `(field, y, x)`."""
        shape = *values.shape[1:], self._side, self._side
        fields = _applied(self._columns, values.T).reshape(shape)
        return fields if self._coarsen is None else self._coarsen.T @ fields @ self._coarsen


class Blur:
    """A round Gaussian blur of `(..., y, x)` with the half-power width `width_km`."""

    def __init__(self, grid: StormGrid, width_km: float) -> None:
        self.width_km = width_km
        sigma_km = max(width_km * SIGMA_PER_WIDTH, 0.01 * grid.spacing_km)
        self._rows = _gaussian_rows(grid.axis_km, grid.axis_km, sigma_km)

    def __call__(self, fields: Array) -> Array:
        return self._rows @ fields @ self._rows.T

    def ignoring_gaps(self, fields: Array) -> Array:
        """The blur of the valid cells, which also reaches a little way into the gaps."""
        weight = self(np.isfinite(fields).astype(np.float32))
        return self(np.nan_to_num(fields)) / np.where(weight > 1e-4, weight, np.nan)


def _applied(matrix: sparse.sparray, vectors: Array) -> Array:
    """To one vector or to each row. SciPy is quicker with a few if it takes them one at a time."""
    if vectors.ndim > 1 and len(vectors) < _FEWEST_TOGETHER:
        return np.array([matrix @ vector for vector in vectors])
    return np.ascontiguousarray((matrix @ vectors.T).T)


def _gaussian_rows(to_km: Array, from_km: Array, sigma_km: float) -> NDArray[np.float32]:
    distance = ((to_km[:, None] - from_km) / sigma_km).astype(np.float32)
    # Exact zeros, as denormal numbers would slow every product a hundredfold.
    weights = np.exp(-0.5 * np.minimum(distance**2, 50)) * (np.abs(distance) < 4.5)
    return weights / weights.sum(axis=1, keepdims=True)
