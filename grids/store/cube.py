"""A storm's overpass stores, stacked in time.

Its maps are copies of the overpasses' compressed chunks. Those that it has already are kept, so a
new pass costs little more than its own.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from stormswath.grids.store import codes, schema
from stormswath.grids.store.stored import Copy, Layout, Stored, chunk_key
from stormswath.grids.store.writing import Builder

PER_OVERPASS = ("lat", "lon", "resolution")  # They gain a time dimension.
_OF_ONE_PROJECTION = ("crs", "own_projection", "lat_bounds", "lon_bounds")


class Member:
    """`channels` has the name of each of its channels, by its code, in the store's own order.

    It is `unchanged` if the cube being replaced has this pass in the same place.
    """

    def __init__(self, stored: Stored, attrs: Mapping[str, Any]) -> None:
        self.stored, self.attrs, self.arrays = stored, attrs, stored.arrays
        self.channels = channel_names(stored, attrs["sensor"])
        self.unchanged = False


def channel_names(stored: Stored, sensor: str) -> dict[int, str]:
    """Each channel of an overpass by its code, under a name that includes its sensor."""
    names = stored.arrays["channel"].attrs["channel_names"].split()
    pairs = zip(stored.values("channel").tolist(), names, strict=True)
    return {codes.channel_code(sensor, number): f"{sensor}_{name}" for number, name in pairs}


def all_channels(members: Sequence[Member]) -> dict[int, str]:
    return dict(sorted(item for member in members for item in member.channels.items()))


def cube_files(
    members: Sequence[Member], extra_attrs: Mapping[str, Any], zarr_format: int
) -> Iterator[tuple[str, bytes | Copy]]:
    """The cube of `members`, which are in time order and share a grid size.

    Each sensor brings its own channels, and what an overpass lacks reads as NaN.
    """
    channels = list(all_channels(members))
    # The newest member describes each variable, since a later release may know more flags.
    by_age = sorted(members, key=lambda member: member.attrs["date_created"])
    layouts = {name: layout for member in by_age for name, layout in member.arrays.items()}
    builder, map_chunks = Builder(zarr_format), 0
    for name in sorted(layouts.keys() - {*_OF_ONE_PROJECTION}):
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
    for key, listed in (("sensor", codes.SENSORS), ("platform", codes.PLATFORMS)):
        names = [member.attrs[key] for member in members]
        values = np.array([codes.code(name, listed) for name in names], np.int64)
        builder.add(key, ("time",), values, {"long_name": key, **codes.flags(names, listed)})
    storms = np.array([member.attrs["storm_id"] for member in members])
    builder.add("storm_id", ("time",), storms, {"long_name": "storm"})
    yield from builder.finish(_attributes(members) | {"map_chunks": map_chunks, **extra_attrs})


def _stacked(name: str, own: Layout, members: Sequence[Member], channels: list[int]) -> Layout:
    dims = ("time", *own.dims) if name in PER_OVERPASS else own.dims
    sizes = dict(zip(own.dims, own.shape, strict=True))
    sizes |= {"time": len(members), "channel": len(channels)}
    attrs = {k: value for k, value in own.attrs.items() if k not in ("grid_mapping", "bounds")}
    if name == "channel":
        attrs["channel_names"] = " ".join(all_channels(members).values())
    elif name not in schema.COORDINATES:
        # Told of `lat` and `lon`, CDO would put every pass where the first one was.
        kept = [c for c in attrs.get("coordinates", "").split() if c not in ("lat", "lon", "crs")]
        attrs["coordinates"] = " ".join([*kept, "storm_id"])
    return own._replace(dims=dims, shape=tuple(sizes[dim] for dim in dims), attrs=attrs)


def _maps(
    name: str, members: Sequence[Member], channels: list[int]
) -> Iterator[tuple[Member, tuple[int, ...], tuple[int, ...]]]:
    """Each image's member, and its chunk's index there and in the cube."""
    for time, member in enumerate(members):
        if (own := member.arrays.get(name)) and "channel" in own.dims:
            for at, channel in enumerate(member.channels):
                yield member, (0, at, 0, 0), (time, channels.index(channel), 0, 0)
        elif own:
            yield member, (0,) * len(own.dims), (time, 0, 0)


def _small_values(
    name: str, layout: Layout, members: Sequence[Member], channels: list[int]
) -> np.ndarray:
    if name == "channel":
        return np.array(channels, layout.dtype)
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
        "coordinates": "lat lon",
        "source": " ".join(member.stored.name for member in members),
    }
