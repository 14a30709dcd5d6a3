"""The antenna as a linear operator from a grid to a swath's samples, and Gaussian blurs."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from stormswath.config.arrays import Array, Vectors
from stormswath.grids.grid import StormGrid

SIGMA_PER_WIDTH = 1 / np.sqrt(8 * np.log(2))
_REACH_SIGMAS = 3.2


class Footprints:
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
        rest = (np.sqrt(np.maximum(sigma**2 - shared**2, floor)) for sigma in (along, across))
        self._rows = _ellipses(axis_km, position_km, direction, *rest)
        self._columns = self._rows.T

    def observe(self, fields: Array) -> Array:
        """`(field, y, x)` to `(sample, field)`."""
        if self._coarsen is not None:
            fields = self._coarsen @ fields @ self._coarsen.T
        return np.column_stack([self._rows @ field.ravel() for field in fields])

    def spread(self, values: Array) -> Array:
        """The transpose: `(sample, field)` to `(field, y, x)`."""
        fields = np.array([self._columns @ v for v in values.T])
        fields = fields.reshape(-1, self._side, self._side)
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


def _gaussian_rows(to_km: Array, from_km: Array, sigma_km: float) -> NDArray[np.float32]:
    distance = ((to_km[:, None] - from_km) / sigma_km).astype(np.float32)
    # Exact zeros, as denormal numbers would slow every product a hundredfold.
    weights = np.exp(-0.5 * np.minimum(distance**2, 50)) * (np.abs(distance) < 4.5)
    return weights / weights.sum(axis=1, keepdims=True)


def _ellipses(
    axis_km: Array, position_km: Vectors, direction: Vectors, along: Array, across: Array
) -> sparse.csr_array:
    """A row of normalised weights per sample. Samples of like size are done together."""
    side, step = len(axis_km), axis_km[1] - axis_km[0]
    cell = ((position_km - axis_km[0] * (1 + 1j)) / step).astype(np.complex64)
    cosine, sine = direction.real, direction.imag
    a, b = (step / along) ** 2, (step / across) ** 2
    xx, xy, yy = (
        np.asarray(term, np.float32)[:, None, None]
        for term in (
            a * cosine**2 + b * sine**2,
            2 * (a - b) * cosine * sine,
            a * sine**2 + b * cosine**2,
        )
    )
    reach = np.ceil(_REACH_SIGMAS * np.maximum(along, across) / step - 0.3).astype(int)
    blocks, order = [], []
    for radius in np.unique(reach):
        rows, window = (
            np.flatnonzero(reach == radius),
            np.arange(-radius, radius + 1, dtype=np.int32),
        )
        x, y = (np.rint(c[rows]).astype(np.int32)[:, None] + window for c in (cell.real, cell.imag))
        dx, dy = (
            np.where((i >= 0) & (i < side), i - c[rows, None], np.nan).astype(np.float32)
            for i, c in ((x, cell.real), (y, cell.imag))
        )
        dx, dy = dx[:, None, :], dy[:, :, None]
        spread = (xx[rows] * dx + xy[rows] * dy) * dx + yy[rows] * dy**2
        inside = spread < _REACH_SIGMAS**2
        starts = np.append(0, np.cumsum(inside.sum(axis=(1, 2)))).astype(np.int32)
        cells = (y[:, :, None] * side + x[:, None, :])[inside]
        blocks.append(
            sparse.csr_array((np.exp(-0.5 * spread[inside]), cells, starts), (len(rows), side**2))
        )
        order.append(rows)
    matrix = sparse.vstack(blocks, format="csr")[np.argsort(np.concatenate(order))]
    matrix.data /= np.repeat(matrix.sum(axis=1), np.diff(matrix.indptr))
    return matrix
