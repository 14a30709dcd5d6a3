"""Opening a finished overpass store."""

import xarray as xr
from zarr.buffer import cpu
from zarr.storage import MemoryStore

from stormswath.config.errors import InputError, blaming
from stormswath.grids.store.archive import Archive


def load_overpass(archive: Archive, store: str) -> xr.Dataset:
    location = f"{archive.root}/{store}"
    with blaming(location), archive.opened(store) as stored:
        if "catalog_row" not in (stored.attributes() or {}):
            raise InputError(
                location, "not an overpass store; give one such as DIR/STORM/TIME_SENSOR.zarr"
            )
        if lost := stored.lost_file():
            raise InputError(location, f"it has lost {lost}; run again to redo it")
        files = {key: cpu.Buffer.from_bytes(stored.read(key)) for key in list(stored.keys())}
        return xr.open_zarr(MemoryStore(files), chunks=None).load()  # type: ignore[arg-type]
