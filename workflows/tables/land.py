"""Regenerate `config/data/land.npz` from NOAA's public-domain GLOBE 1 km elevation mask.

The global-land-mask package unpacks the whole globe (0.9 GB) on import. A worker needs only the
few tiles under one storm, so they are shipped apart, as land fraction in 2.5 arc-minute cells.
"""

import numpy as np
from global_land_mask import globe

from stormswath.config.constants import DATA
from stormswath.grids.land import CELLS_PER_DEGREE, LEVELS, TILE_DEGREES, tile_name


def main() -> None:
    fine = 120 // CELLS_PER_DEGREE
    side = TILE_DEGREES * CELLS_PER_DEGREE
    tiles = {}
    for row in range(180 // TILE_DEGREES):
        for column in range(360 // TILE_DEGREES):
            rows, columns = (slice(i * side * fine, (i + 1) * side * fine) for i in (row, column))
            ocean = globe._mask[rows, columns].reshape(side, fine, side, fine).mean(axis=(1, 3))
            if (ocean < 1).any():
                tiles[tile_name(row, column)] = np.round((1 - ocean) * LEVELS).astype(np.uint8)
    np.savez_compressed(DATA / "land.npz", **tiles)


if __name__ == "__main__":
    main()
