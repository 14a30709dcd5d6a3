"""Opening a finished overpass store."""

import os

import xarray as xr

from stormswath.config.errors import InputError, blaming
from stormswath.grids.store.archive import open_archive


def load_overpass(store: str | os.PathLike[str]) -> xr.Dataset:
    if "catalog_row" not in (open_archive(store).attributes("") or {}):
        raise InputError(
            store, "not an overpass store; give one such as DIR/STORM/TIME_SENSOR.zarr"
        )
    with blaming(store), xr.open_zarr(store, chunks=None) as dataset:
        return dataset.load()
