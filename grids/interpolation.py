"""Values of a gridded field between its cells."""

import numpy as np

from stormswath.config.arrays import Array


def cell_index(axis: Array, position: Array) -> Array:
    """Where a position falls on an evenly spaced axis, in cells from its start."""
    return (position - float(axis[0])) / float(axis[1] - axis[0])


def interpolate(field: np.ndarray, row: Array, column: Array, nearest: bool = False) -> np.ndarray:
    """`field(..., y, x)` at fractional indices: bilinear, and NaN beyond its edge.

    Gaps neither grow nor shrink. A point is missing if its nearest cell is, and otherwise draws on
    whichever of its four neighbours are known.
    """
    rows, columns = field.shape[-2:]
    inside = (row > -0.5) & (row < rows - 0.5) & (column > -0.5) & (column < columns - 0.5)
    row = np.where(inside, row, 0).clip(0, rows - 1)
    column = np.where(inside, column, 0).clip(0, columns - 1)
    flat = field.reshape(*field.shape[:-2], -1)
    closest = flat.take(np.rint(row).astype(int) * columns + np.rint(column).astype(int), axis=-1)
    if nearest:
        return np.where(inside, closest, np.nan)

    below, left = np.floor(row).clip(max=rows - 2), np.floor(column).clip(max=columns - 2)
    up, right, corner = row - below, column - left, below.astype(int) * columns + left.astype(int)
    known = np.isfinite(flat)
    filled, total, weight = np.where(known, flat, 0), 0.0, 1e-30
    for offset, share in (
        (0, (1 - up) * (1 - right)),
        (1, (1 - up) * right),
        (columns, up * (1 - right)),
        (columns + 1, up * right),
    ):
        total = total + share * filled.take(corner + offset, axis=-1)
        weight = weight + share * known.take(corner + offset, axis=-1)
    return np.where(inside & np.isfinite(closest), total / weight, np.nan)
