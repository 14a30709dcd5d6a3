"""`open_passes`: a folder's overpasses as one lazy dataset."""

import functools
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import xarray as xr

from stormswath.config.errors import InputError, blaming
from stormswath.grids.store import schema
from stormswath.grids.store.archive import Archive
from stormswath.grids.store.location import open_archive
from stormswath.grids.store.stacking import Stack
from stormswath.pipeline.exports.choosing import Names, Time, choose
from stormswath.pipeline.exports.tasks import in_tasks
from stormswath.pipeline.results.catalog import pass_times

_LABELS = ("storm_id", "storm_name", "sensor", "platform", "store")
_READ_AT_ONCE = 16


def open_passes(
    out: str | os.PathLike[str],
    *,
    storms: Names = None,
    sensors: Names = None,
    start: Time = None,
    end: Time = None,
    storage_options: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """The passes in a run's folder or bucket, in time order along `overpass`.

    They are chosen from the catalogue. Only the chosen stores' metadata are read now, and then each
    array when it is computed. What a pass lacks is NaN, or -1 for a status. Passes on another grid
    than the newest store's are interpolated to it.
    """
    archive = open_archive(out, storage_options)
    catalog = choose(archive, storms, sensors, start, end)
    stores = list(catalog["store"])
    stack = stack_of(archive, stores)
    variables: dict[str, Any] = {}
    for name, (dims, shape, _, dtype, attrs) in stack.layouts().items():
        read = functools.partial(read_array, archive, stack, name)
        variables[name] = ("overpass", *dims), in_tasks(name, read, stores, shape, dtype), attrs
    coords = {name: variables.pop(name) for name in schema.COORDINATES if name in variables}
    coords |= {name: ("overpass", catalog[name].to_numpy(str), {}) for name in _LABELS}
    time = pass_times(catalog["time"]).astype("datetime64[ns]")
    return xr.Dataset(variables, coords | stack.coordinates() | {"time": ("overpass", time)})


def stack_of(archive: Archive, stores: Sequence[str]) -> Stack:
    """The axes and variables that these stores have between them."""
    stack = Stack()

    def add(store: str) -> None:
        location = f"{archive.root}/{store}"
        with blaming(location), archive.opened(store) as stored:
            if "catalog_row" not in (attrs := stored.attributes() or {}):
                raise InputError(
                    location,
                    "catalogued, but gone or changed; run again to redo it, or use `check`",
                )
            stack.add(stored, attrs)

    with ThreadPoolExecutor(_READ_AT_ONCE) as pool:
        list(pool.map(add, stores))
    return stack


def read_array(archive: Archive, stack: Stack, name: str, store: str) -> np.ndarray:
    with blaming(f"{archive.root}/{store}"), archive.opened(store) as stored:
        return stack.read(stored, name)
