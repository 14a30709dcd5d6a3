"""Opening a finished overpass store."""

import xarray as xr

from stormswath.config.errors import InputError, blaming
from stormswath.grids.store.archive import Archive


def load_overpass(archive: Archive, store: str) -> xr.Dataset:
    location = f"{archive.root}/{store}"
    if "catalog_row" not in (archive.attributes(store) or {}):
        raise InputError(
            location, "not an overpass store; give one such as DIR/STORM/TIME_SENSOR.zarr"
        )
    with blaming(location), xr.open_zarr(location, chunks=None) as dataset:
        return dataset.load()
