"""Overpass stores of any sensor, grid or release, read onto common axes."""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from stormswath.grids.grid import StormGrid
from stormswath.grids.interpolation import cell_index, interpolate
from stormswath.grids.store import codes, schema
from stormswath.grids.store.cube import PER_OVERPASS, channel_names
from stormswath.grids.store.stored import Layout, Stored

_OF_ONE_STORE = ("grid_mapping", "coordinates", "bounds", "_FillValue")


class _Kind(NamedTuple):
    """What stores that are alike have in common. The last three are by channel."""

    arrays: dict[str, Layout]
    axes: dict[str, np.ndarray]
    channel_names: dict[int, str]
    frequency: np.ndarray
    polarization: np.ndarray


class _Common(NamedTuple):
    """`places` gives the index of each value on each axis."""

    axes: dict[str, np.ndarray]
    layouts: dict[str, Layout]
    places: dict[str, dict[Any, int]]


class Stack:
    """Every store is first added, from any thread. Then any of them can be read."""

    def __init__(self) -> None:
        self._kinds: dict[tuple, _Kind] = {}
        self._created: set[tuple[str, str, tuple]] = set()

    def add(self, stored: Stored, attrs: Mapping[str, Any]) -> None:
        arrays, sensor = stored.arrays, attrs["sensor"]
        shapes = tuple((name, layout.shape) for name, layout in arrays.items())
        x_m = stored.values("x")
        key = (sensor, arrays["channel"].attrs["channel_names"], x_m[-1], hash(shapes))
        self._created.add((attrs["date_created"], stored.name, key))
        if key not in self._kinds:
            axes = {name for layout in arrays.values() for name in layout.dims} & {*arrays}
            self._kinds[key] = _Kind(
                arrays,
                {name: _axis(stored, name, sensor) for name in axes - {"time", "own_projection"}},
                channel_names(stored, sensor),
                stored.values("frequency"),
                stored.values("polarization"),
            )

    def layouts(self) -> dict[str, Layout]:
        """Each variable of one pass, without `time`. The newest store describes it."""
        return self._common.layouts

    def coordinates(self) -> dict[str, Any]:
        """Those that all passes share, as xarray takes them."""
        axes, kinds = self._common.axes, self._kinds.values()
        coordinates = {name: schema.described(name, values) for name, values in axes.items()}
        names = {code: name for kind in kinds for code, name in kind.channel_names.items()}
        coordinates["channel_name"] = ["channel"], np.array([names[c] for c in axes["channel"]]), {}
        for name in ("frequency", "polarization"):
            pairs = (zip(kind.axes["channel"], getattr(kind, name), strict=True) for kind in kinds)
            known = {code: value for own in pairs for code, value in own}
            coordinates[name] = schema.described(name, [known[code] for code in axes["channel"]])
        return coordinates

    @property
    def axis_m(self) -> np.ndarray:
        return self._common.axes["x"]

    def read(self, stored: Stored, name: str) -> np.ndarray:
        dims, shape, _, dtype, _ = self.layouts()[name]
        missing = np.nan if dtype.kind == "f" else -1
        stacked = np.full(shape, missing, dtype)
        if name not in stored.arrays:
            return stacked
        values = stored.values(name)
        values = values[0] if stored.arrays[name].dims[0] == "time" else values
        if "x" in dims and not np.array_equal(own_m := stored.values("x"), self.axis_m):
            values = self._regridded(stored, name, values, own_m)
        sensor = (stored.attributes() or {})["sensor"] if "channel" in dims else ""
        places = [
            [self._common.places[dim][value] for value in _axis(stored, dim, sensor).tolist()]
            for dim in dims
            if dim not in ("y", "x")
        ]
        stacked[np.ix_(*places)] = values
        return stacked

    def _regridded(
        self, stored: Stored, name: str, values: np.ndarray, own_m: np.ndarray
    ) -> np.ndarray:
        x_m, y_m = np.meshgrid(self.axis_m, self.axis_m)
        if name in ("lat", "lon"):
            crs = stored.arrays["crs"].attrs  # Its origin may be the pass's fix, not the track.
            grid = StormGrid(*(crs[f"{a}_of_projection_origin"] for a in ("latitude", "longitude")))
            return grid.unproject(x_m / 1e3, y_m / 1e3)[name == "lon"]
        is_flag = values.dtype.kind != "f"
        moved = interpolate(values, cell_index(own_m, y_m), cell_index(own_m, x_m), is_flag)
        return np.nan_to_num(moved, nan=schema.Flag.NO_DATA) if is_flag else moved

    @functools.cached_property
    def _common(self) -> _Common:
        by_age = {key: created for created, _, key in sorted(self._created)}
        self._created = set()  # Or every task would carry a copy.
        return _merged([self._kinds[key] for key in sorted(by_age, key=by_age.__getitem__)])


def _merged(kinds: list[_Kind]) -> _Common:
    """The last of `kinds` is the newest."""
    axes: dict[str, np.ndarray] = {}
    for name, values in (item for kind in kinds for item in kind.axes.items()):
        axes[name] = values if name in ("y", "x") else np.union1d(axes.get(name, values), values)
    layouts = {}
    for name, own in (item for kind in kinds for item in kind.arrays.items()):
        if name in PER_OVERPASS or (own.dims[0] == "time" and name not in schema.COORDINATES):
            dims = tuple(dim for dim in own.dims if dim != "time")
            attrs = {key: value for key, value in own.attrs.items() if key not in _OF_ONE_STORE}
            shape = tuple(len(axes[dim]) for dim in dims)
            layouts[name] = own._replace(dims=dims, shape=shape, attrs=attrs)
    places = {dim: {v: i for i, v in enumerate(values.tolist())} for dim, values in axes.items()}
    return _Common(axes, layouts, places)


def _axis(stored: Stored, name: str, sensor: str) -> np.ndarray:
    values = stored.values(name)
    return codes.channel_code(sensor, 0) + values if name == "channel" else values
