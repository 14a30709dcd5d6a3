"""A storm's overpass stores, stacked in time.

The cube is always rebuilt whole. Its maps are the overpasses' compressed chunks under new
names, so that is no more than copying files.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from stormswath.grids.store import schema, zarr_files
from stormswath.grids.store.archive import Archive
from stormswath.grids.store.zarr_files import ArrayInfo, Files

_PER_OVERPASS = ("lat", "lon", "resolution")  # They gain a time dimension.


class _Member:
    def __init__(self, archive: Archive, store: str, attrs: Mapping[str, Any]) -> None:
        self.archive, self.store, self.attrs = archive, store, attrs
        self.format = attrs["zarr_format"]
        consolidated = archive.read(f"{store}/{'.zmetadata' if self.format == 2 else 'zarr.json'}")
        self.arrays = zarr_files.parse_metadata(consolidated)
        names = self.arrays["channel"].attrs["channel_names"].split()
        self.channels = [f"{attrs['sensor']}_{name}" for name in names]

    def chunk(self, name: str, index: tuple[int, ...]) -> bytes:
        return self.archive.read(f"{self.store}/{zarr_files.chunk_key(name, index, self.format)}")

    def small_array(self, name: str) -> np.ndarray:
        info = self.arrays[name]
        raw = zarr_files.decompress(self.chunk(name, (0,) * len(info.shape)))
        return np.frombuffer(raw, info.dtype).reshape(info.shape)


def cube_files(
    archive: Archive,
    stores: Mapping[str, Mapping[str, Any]],
    extra_attrs: Mapping[str, Any],
    zarr_format: int,
) -> Files:
    """The cube of `stores` (names and attributes, in time order), which share a grid size.

    Each sensor brings its own channels, and what an overpass lacks reads as NaN.
    """
    members = [_Member(archive, store, attrs) for store, attrs in stores.items()]
    channels = list(dict.fromkeys(name for member in members for name in member.channels))
    arrays = {}
    for name in dict.fromkeys(n for member in members for n in member.arrays if n != "crs"):
        info = next(member.arrays[name] for member in members if name in member.arrays)
        arrays[name] = info = _stacked(name, info, len(members), len(channels))
        if info.dims[-2:] == ("y", "x"):
            yield from _maps(name, members, channels, zarr_format)
        else:
            values = _small_values(name, info, members, channels)
            arrays[name] = info = zarr_files.describe_array(info.dims, values, info.attrs)
            yield from zarr_files.array_chunks(name, info, values, zarr_format)
    arrays["channel"] = replace(
        arrays["channel"], attrs={**arrays["channel"].attrs, "channel_names": " ".join(channels)}
    )
    for key in ("sensor", "platform"):
        labels = sorted({member.attrs[key] for member in members})
        values = np.array([labels.index(member.attrs[key]) for member in members], np.int64)
        attrs = {"long_name": key, **schema.flag_values(*labels)}
        arrays[key] = zarr_files.describe_array(("time",), values, attrs)
        yield from zarr_files.array_chunks(key, arrays[key], values, zarr_format)
    yield from zarr_files.metadata(arrays, _attributes(members) | dict(extra_attrs), zarr_format)


def _stacked(name: str, info: ArrayInfo, times: int, channels: int) -> ArrayInfo:
    if name in _PER_OVERPASS:
        info = replace(
            info, dims=("time", *info.dims), shape=(1, *info.shape), chunks=(1, *info.chunks)
        )
    sizes = dict(zip(info.dims, info.shape, strict=True)) | {"time": times, "channel": channels}
    attrs = {key: value for key, value in info.attrs.items() if key != "grid_mapping"}
    return replace(info, shape=tuple(sizes[dim] for dim in info.dims), attrs=attrs)


def _maps(name: str, members: list[_Member], channels: list[str], zarr_format: int) -> Files:
    for time, member in enumerate(members):
        if name not in member.arrays:
            continue
        info = member.arrays[name]
        for index in np.ndindex(*info.shape[:-2]):
            channel = (channels.index(member.channels[index[1]]),) if "channel" in info.dims else ()
            chunk = member.chunk(name, (*index, 0, 0))
            if member.format != zarr_format:
                chunk = zarr_files.compress(zarr_files.decompress(chunk), zarr_format)
            yield zarr_files.chunk_key(name, (time, *channel, 0, 0), zarr_format), chunk


def _small_values(
    name: str, info: ArrayInfo, members: list[_Member], channels: list[str]
) -> np.ndarray:
    if name == "channel":
        return np.arange(1, len(channels) + 1, dtype=info.dtype)
    values = np.full(info.shape, np.nan if info.dtype.kind == "f" else -1, info.dtype)
    for time, member in enumerate(members):
        if name in member.arrays:
            places: dict[str, Any] = {
                "time": time,
                "channel": [channels.index(c) for c in member.channels],
            }
            where = tuple(places.get(dim, slice(None)) for dim in info.dims)
            own = member.small_array(name)
            values[where] = own[0] if member.arrays[name].dims[0] == "time" else own
    return values


def _attributes(members: list[_Member]) -> dict[str, Any]:
    def gathered(*keys: str) -> list[Any]:
        return [member.attrs[key] for member in members for key in keys]

    last = members[-1].attrs
    times = [t[:-1] for t in gathered("time_coverage_start", "time_coverage_end")]
    attrs = schema.global_attributes(
        f"{last['storm_id']} {last['storm_name']}: every overpass",
        "Storm-centred grids of one tropical cyclone, stacked in time. Each has its own centre.",
        np.array(times, "datetime64[s]"),
        np.array(gathered("geospatial_lat_min", "geospatial_lat_max")),
        np.array(gathered("geospatial_lon_min", "geospatial_lon_max")),
    )
    return attrs | {
        "storm_id": last["storm_id"],
        "storm_name": last["storm_name"],
        "source": " ".join(member.store for member in members),
    }
