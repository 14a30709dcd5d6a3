"""`composite`: the mean storm of many passes, turned and scaled."""

from collections.abc import Iterable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from stormswath.config.arrays import Array
from stormswath.grids.interpolation import cell_index, interpolate

SCALED_RADII = 8.0  # The half-width of a scaled composite.
_METRES = {"km": 1e3, "m": 1.0, "nmi": 1852.0}
# With a task for every pass at every step, the graph of a large composite would outweigh its data.
_CHUNKS = {"overpass": 16, "channel": 1}
_COMPONENTS = {"eastward_wind": "x", "northward_wind": "y"}


def composite(
    passes: xr.Dataset,
    names: str | Iterable[str],
    *,
    rotate: str | ArrayLike | None = None,
    scale: str | ArrayLike | None = None,
) -> xr.Dataset:
    """The lazy mean along `overpass` of each variable named, with `NAME_std` and `NAME_count`.

    `passes` is from `open_passes`. `rotate` is "motion", or a heading for each pass in degrees
    clockwise from north, which is turned to point along +y. Southern storms are then mirrored, and
    the wind's components turn with the map. `scale` is a radius for each pass, by name or in km,
    which becomes the unit of `x` and `y`. A pass whose heading or radius is unknown is left out of
    the maps. The standard deviation is NumPy's, of the passes themselves.
    """
    heading = _heading_deg(passes, rotate)
    side = xr.where(_variable(passes, "storm_lat") < 0, -1, 1) if rotate is not None else 1
    axis, unit_m = passes["x"].values, _unit_m(passes, scale)
    wanted = axis if scale is None else np.linspace(-SCALED_RADII, SCALED_RADII, len(axis))

    result = xr.Dataset()
    for name in [names] if isinstance(names, str) else names:
        values, attrs = _variable(passes, name), dict(passes[name].attrs)
        if name in _COMPONENTS and rotate is not None:
            east, north = (_variable(passes, component) for component in _COMPONENTS)
            wind = (east + 1j * north) * np.exp(1j * np.radians(heading))
            values = wind.real * side if name == "eastward_wind" else wind.imag
            attrs = {"long_name": f"surface wind along {_COMPONENTS[name]}", "units": "m s-1"}
        if {"y", "x"} <= {*values.dims} and not (rotate is None and scale is None):
            values = xr.apply_ufunc(
                _resampled,
                values.drop_vars(["y", "x"]),
                heading,
                side,
                unit_m,
                kwargs={"axis_m": axis, "wanted": wanted},
                input_core_dims=[["y", "x"], [], [], []],
                output_core_dims=[["y", "x"]],
                dask="parallelized",
                output_dtypes=[float],
                dask_gufunc_kwargs={"allow_rechunk": True},
            )
        result = result.assign(_statistics(name, values, attrs))
    if "x" in result.dims:
        result = result.assign_coords(_axes(passes, wanted, rotate is not None, scale is not None))
    shared = {n: c for n, c in passes.coords.items() if c.dims == ("channel",)}
    return result.assign_coords(shared) if "channel" in result.dims else result


def _variable(passes: xr.Dataset, name: str) -> xr.DataArray:
    if name not in passes.data_vars:
        known = ", ".join(map(str, passes.data_vars))
        raise ValueError(f"these passes have no {name}; they have {known}")
    values = passes[name].reset_coords(drop=True)
    return values.chunk({dim: size for dim, size in _CHUNKS.items() if dim in values.dims})


def _for_each_pass(passes: xr.Dataset, given: str | ArrayLike, what: str) -> xr.DataArray:
    values = _variable(passes, given) if isinstance(given, str) else given
    if np.shape(values) not in ((), (passes.sizes["overpass"],)):
        count = passes.sizes["overpass"]
        raise ValueError(f"{what} needs a value for each of {count} passes, not {np.shape(values)}")
    if isinstance(values, xr.DataArray):
        return values.reset_coords(drop=True)
    return xr.DataArray(np.asarray(values, float), dims=("overpass",)[: np.ndim(values)])


def _heading_deg(passes: xr.Dataset, rotate: str | ArrayLike | None) -> xr.DataArray:
    if not (isinstance(rotate, str) and rotate == "motion"):
        return _for_each_pass(passes, 0.0 if rotate is None else rotate, "rotate")
    east, north = (_variable(passes, f"storm_{way}ward_motion") for way in ("east", "north"))
    return xr.DataArray(np.degrees(np.arctan2(east, north))).where((east != 0) | (north != 0))


def _unit_m(passes: xr.Dataset, scale: str | ArrayLike | None) -> xr.DataArray | float:
    if scale is None:
        return 1.0
    radius = _for_each_pass(passes, scale, "scale")
    if (units := radius.attrs.get("units", "km")) not in _METRES:
        raise ValueError(f"scale must be a distance, but its units are {units}")
    return radius.where(radius > 0) * _METRES[units]


def _resampled(
    maps: Array, heading_deg: Array, side: Array, unit_m: Array, axis_m: Array, wanted: Array
) -> Array:
    """`maps(..., y, x)` on the composite's axes. The three others broadcast along `...`."""
    result, leading = np.empty(maps.shape), maps.shape[:-2]
    each = [np.broadcast_to(values, leading) for values in (heading_deg, side, unit_m)]
    for index in np.ndindex(leading):
        heading, mirror, unit = (float(values[index]) for values in each)
        at_m = (mirror * wanted + 1j * wanted[:, None]) * unit * np.exp(-1j * np.radians(heading))
        row, column = cell_index(axis_m, at_m.imag), cell_index(axis_m, at_m.real)
        result[index] = interpolate(maps[index], row, column)
    return result


def _statistics(name: str, values: xr.DataArray, attrs: dict) -> dict[str, xr.DataArray]:
    """From one sum over the passes, so that dask can let each go as soon as it is read."""
    powers = xr.DataArray([0, 1, 2], dims="power")
    moments = (values.astype(float) ** powers).where(values.notnull(), 0)
    sums = moments.sum("overpass", skipna=False).drop_attrs()
    count, total, squares = sums.transpose("power", ...)
    mean = total / count.where(count > 0)
    variance = (squares / count.where(count > 0) - mean**2).clip(min=0)
    kept = {key: attrs[key] for key in ("long_name", "units") if key in attrs}
    about = kept.get("long_name", name)
    return {
        name: mean.assign_attrs(kept),
        f"{name}_std": (variance**0.5).assign_attrs(kept, long_name=f"scatter of {about}"),
        f"{name}_count": count.astype(int).assign_attrs(long_name="passes", units="1"),
    }


def _axes(passes: xr.Dataset, wanted: Array, turned: bool, scaled: bool) -> dict[str, tuple]:
    names = {axis: passes[axis].attrs.get("long_name", axis) for axis in ("x", "y")}
    if turned:
        names = {"x": "distance to the right (left in the south)", "y": "distance ahead"}
    return {
        axis: (axis, wanted, {"long_name": name, "units": "radii" if scaled else "m"})
        for axis, name in names.items()
    }
