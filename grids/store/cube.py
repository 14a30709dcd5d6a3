"""A storm's overpass stores, stacked in time.

Its maps are the overpasses' compressed chunks under new names. On disk they are hard links, and in
a bucket those already there are left alone, so a new pass costs little more than its own chunks.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from stormswath.grids.store import schema
from stormswath.grids.store.stored import Copy, Layout, Stored, chunk_key
from stormswath.grids.store.writing import Builder

_PER_OVERPASS = ("lat", "lon", "resolution")  # They gain a time dimension.


class Member:
    """`unchanged` if the cube being replaced has this pass in the same place."""

    def __init__(self, stored: Stored, attrs: Mapping[str, Any], unchanged: bool) -> None:
        self.stored, self.attrs, self.unchanged, self.arrays = (
            stored,
            attrs,
            unchanged,
            stored.arrays,
        )
        names = self.arrays["channel"].attrs["channel_names"].split()
        self.channels = [f"{attrs['sensor']}_{name}" for name in names]


def cube_files(
    members: Sequence[Member], extra_attrs: Mapping[str, Any], zarr_format: int
) -> Iterator[tuple[str, bytes | Copy]]:
    """The cube of `members`, which are in time order and share a grid size.

    Each sensor brings its own channels, and what an overpass lacks reads as NaN.
    """
    channels = list(dict.fromkeys(name for member in members for name in member.channels))
    # The newest member describes each variable, since a later release may know more flags.
    by_age = sorted(members, key=lambda member: member.attrs["date_created"])
    layouts = {name: layout for member in by_age for name, layout in member.arrays.items()}
    builder, map_chunks = Builder(zarr_format), 0
    for name in sorted(layouts.keys() - {"crs"}):
        dims, shape, _, dtype, attrs = layout = _stacked(name, layouts[name], members, channels)
        if dims[-2:] != ("y", "x"):
            builder.add(name, dims, _small_values(name, layout, members, channels), attrs)
            continue
        array = builder.declare(name, dims, shape, dtype, attrs)
        for member, own, place in _maps(name, members, channels):
            map_chunks += 1
            if member.stored.zarr_format == zarr_format:
                source = Copy(member.stored, chunk_key(name, own, zarr_format), member.unchanged)
                yield chunk_key(name, place, zarr_format), source
            else:
                array[place[:-2]] = member.stored.chunk(name, own).reshape(shape[-2:])
                yield from builder.take_chunks(name)
    for key in ("sensor", "platform"):
        labels = sorted({member.attrs[key] for member in members})
        values = np.array([labels.index(member.attrs[key]) for member in members], np.int64)
        builder.add(key, ("time",), values, {"long_name": key, **schema.flag_values(*labels)})
    yield from builder.finish(_attributes(members) | {"map_chunks": map_chunks, **extra_attrs})


def _stacked(name: str, own: Layout, members: Sequence[Member], channels: list[str]) -> Layout:
    dims = ("time", *own.dims) if name in _PER_OVERPASS else own.dims
    sizes = dict(zip(own.dims, own.shape, strict=True))
    sizes |= {"time": len(members), "channel": len(channels)}
    attrs = {key: value for key, value in own.attrs.items() if key != "grid_mapping"}
    if name == "channel":
        attrs["channel_names"] = " ".join(channels)
    return own._replace(dims=dims, shape=tuple(sizes[dim] for dim in dims), attrs=attrs)


def _maps(
    name: str, members: Sequence[Member], channels: list[str]
) -> Iterator[tuple[Member, tuple[int, ...], tuple[int, ...]]]:
    """Each image's member, and its chunk's index there and in the cube."""
    for time, member in enumerate(members):
        if (own := member.arrays.get(name)) and "channel" in own.dims:
            for at, channel in enumerate(member.channels):
                yield member, (0, at, 0, 0), (time, channels.index(channel), 0, 0)
        elif own:
            yield member, (0,) * len(own.dims), (time, 0, 0)


def _small_values(
    name: str, layout: Layout, members: Sequence[Member], channels: list[str]
) -> np.ndarray:
    if name == "channel":
        return np.arange(1, len(channels) + 1, dtype=layout.dtype)
    values = np.full(layout.shape, np.nan if layout.dtype.kind == "f" else -1, layout.dtype)
    for time, member in enumerate(members):
        if own := member.arrays.get(name):
            places: dict[str, Any] = {"time": time}
            if "channel" in own.dims:
                places["channel"] = [channels.index(c) for c in member.channels]
            where = tuple(places.get(dim, slice(None)) for dim in layout.dims)
            chunk = member.stored.chunk(name, (0,) * len(own.dims))
            values[where] = chunk[0] if own.dims[0] == "time" else chunk
            if not places.keys() & set(layout.dims):
                break  # The same in every member.
    return values


def _attributes(members: Sequence[Member]) -> dict[str, Any]:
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
        "source": " ".join(member.stored.name for member in members),
    }
