"""Land fraction, from NOAA's GLOBE mask. Lakes count as land."""

import functools

import numpy as np
from numpy.typing import NDArray

from stormswath.config.arrays import Array
from stormswath.config.constants import DATA

CELLS_PER_DEGREE = 24
TILE_DEGREES = 20
LEVELS = 5
_SIDE = TILE_DEGREES * CELLS_PER_DEGREE


def tile_name(row: int, column: int) -> str:
    return f"{row}_{column}"


def land_fraction(lat: Array, lon: Array) -> NDArray[np.float32]:
    """The land share of the 4.6 km cell that holds each point; NaN for a missing position."""
    known = np.isfinite(lat + lon)
    row = np.minimum((90 - lat[known]) * CELLS_PER_DEGREE, 180 * CELLS_PER_DEGREE - 1).astype(int)
    column = ((lon[known] + 180) * CELLS_PER_DEGREE).astype(int) % (360 * CELLS_PER_DEGREE)
    tile = row // _SIDE * 100 + column // _SIDE
    levels = np.zeros(len(row), np.float32)
    for key in np.flatnonzero(np.bincount(tile)):
        inside = tile == key
        levels[inside] = _tile(*divmod(int(key), 100))[row[inside] % _SIDE, column[inside] % _SIDE]
    fraction = np.full(lat.shape, np.nan, np.float32)
    fraction[known] = levels / LEVELS
    return fraction


@functools.lru_cache(maxsize=32)
def _tile(row: int, column: int) -> NDArray[np.uint8]:
    with np.load(DATA / "land.npz") as tiles:
        name = tile_name(row, column)
        return tiles[name] if name in tiles else np.zeros((_SIDE, _SIDE), np.uint8)
