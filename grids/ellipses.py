"""Elliptical Gaussians on a square grid, as a sparse matrix."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from stormswath.config.arrays import Array, Vectors

SIGMA_PER_WIDTH = 1 / np.sqrt(8 * np.log(2))
_WIDTH_STEP = 3  # With few sizes of window, each is shared by many samples.
_CELLS_AT_ONCE = 1 << 17  # Few enough to stay in the processor's cache.


def gaussian_ellipses(
    axis_km: Array,
    position_km: Vectors,
    direction: Vectors,
    sigmas_km: tuple[Array, Array],
    reach_sigmas: float,
) -> sparse.csr_array:
    """exp(-d^2 / 2) as `(sample, cell)`, where d is the Mahalanobis distance, up to `reach_sigmas`.

    `sigmas_km` are along and across `direction`. The cells are those of `(y, x)`, flattened.
    """
    side, step_km = len(axis_km), axis_km[1] - axis_km[0]
    centre = ((position_km - axis_km[0] * (1 + 1j)) / step_km).astype(np.complex64)
    along, across = (np.asarray(sigma / step_km, np.float32) for sigma in sigmas_km)
    cosine, sine = (np.asarray(part, np.float32) for part in (direction.real, direction.imag))
    xx = (cosine / along) ** 2 + (sine / across) ** 2
    xy = 2 * (along**-2 - across**-2) * cosine * sine
    yy = (sine / along) ** 2 + (cosine / across) ** 2

    # Samples of like size are done together, each in a square window of cells.
    reach = reach_sigmas * np.maximum(along, across)
    width = _WIDTH_STEP * ((2 * reach).astype(np.int32) // _WIDTH_STEP + 1)
    order = np.argsort(width, kind="stable")
    weights, cells, counts = [], [], []
    for rows in _runs(order, width[order]):
        offsets = np.arange(width[rows[0]], dtype=np.int32)[:, None]
        west, dx = _window(centre.real[rows], reach[rows], offsets, side)
        south, dy = _window(centre.imag[rows], reach[rows], offsets, side)
        # (row, column, sample). With the samples last, NumPy's inner loops are long.
        distance2 = (xy[rows] * dy)[:, None] * dx
        distance2 += xx[rows] * dx**2
        distance2 += (yy[rows] * dy**2)[:, None]
        distance2 = distance2.transpose(2, 0, 1).ravel()
        inside = np.flatnonzero(distance2 < reach_sigmas**2)
        weights.append(np.exp(-0.5 * distance2.take(inside)))
        square = (offsets * side + offsets.T).ravel()
        cells.append(np.add.outer(south * side + west, square).take(inside))
        counts.append(np.diff(inside.searchsorted(np.arange(len(rows) + 1) * len(square))))
    starts = np.append(0, np.cumsum(np.concatenate(counts))).astype(np.int32)
    parts = np.concatenate(weights), np.concatenate(cells), starts
    return sparse.csr_array(parts, (len(order), side**2))[np.argsort(order)]


def _runs(order: NDArray[np.intp], width: NDArray[np.int32]) -> list[NDArray[np.intp]]:
    """`order` cut where its `width` changes, and wherever else it holds too many cells."""
    share = np.cumsum(width.astype(int) ** 2) // _CELLS_AT_ONCE
    return np.split(order, np.flatnonzero(np.diff(width + share)) + 1)


def _window(
    centre: Array, reach: Array, offsets: NDArray[np.int32], side: int
) -> tuple[NDArray[np.int32], Array]:
    """On one axis: each sample's first cell, and distances `(cell, sample)`, NaN off the grid."""
    first = np.ceil(centre - reach).astype(np.int32)
    index = first + offsets
    distance = index.astype(np.float32) - centre
    distance[(index < 0) | (index >= side)] = np.nan
    return first, distance
