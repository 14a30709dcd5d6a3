"""The forcing fields as a lazy dataset, with one dask chunk for each time."""

import functools

import dask.array as da
import numpy as np
import pyproj
import xarray as xr

from stormswath.config.angles import wrapped_lon
from stormswath.config.arrays import Array
from stormswath.grids.store import schema
from stormswath.pipeline.exports.forcing import maps
from stormswath.pipeline.exports.forcing.path import hours_of
from stormswath.pipeline.exports.forcing.rain import RAIN_HOURS
from stormswath.pipeline.exports.forcing.storm import CarriedStorm
from stormswath.pipeline.exports.tasks import in_tasks

_VORTEX = ("surface_pressure", "eastward_wind", "northward_wind")
_WINDS = ("eastward_wind", "northward_wind", "peak_wind_speed", "max_wind_speed")
_SERIES = [
    name + end for name in ("central_pressure", "max_wind_speed") for end in ("", "_uncertainty")
]
_EXPOSURE = "Winds are one-minute means at 10 m over water, even where the ground is land."
_HOURS_A_TASK = 12


def forcing_dataset(storm: CarriedStorm, time: np.ndarray, lat: Array, lon: Array) -> xr.Dataset:
    hours = hours_of(time)
    names = ["storm_weight", *_VORTEX * bool(storm.profiles), *["rain_rate"] * bool(storm.rain)]
    work = functools.partial(_fields, storm, len(names), lat, lon)
    fields = in_tasks("forcing", work, hours.tolist(), (len(names), len(lat), len(lon)))
    values = {name: fields[:, index] for index, name in enumerate(names)}
    values |= storm_maps(storm, lat, lon, hours)
    for name in (*_SERIES, "hours_from_pass") if storm.series else ():
        values[name] = np.interp(hours, storm.hours, storm.series[name]).astype(np.float32)
    values["storm_lat"], storm_lon = storm.path.position(hours)
    values["storm_lon"] = lon.mean() + wrapped_lon(storm_lon - lon.mean())

    dims = {1: ["time"], 2: ["lat", "lon"], 3: ["time", "lat", "lon"]}
    variables = {n: (dims[v.ndim], v, _attributes(n, v.ndim > 1)) for n, v in values.items()}
    coords = {
        "time": schema.described("time", time.astype("datetime64[ns]")),
        "lat": ("lat", lat, _attributes("lat") | {"axis": "Y"}),
        "lon": ("lon", lon, _attributes("lon") | {"axis": "X"}),
        "crs": ((), np.int32(0), pyproj.CRS("EPSG:4326").to_cf() | {"long_name": "WGS 84"}),
    }
    attrs = schema.global_attributes(
        f"{storm.title}: pressure, wind and rain on the earth",
        f"A balanced vortex that follows the storm's history, and the rain of the passes within "
        f"{RAIN_HOURS:.0f} hours, both carried along its track. {_EXPOSURE}",
        time,
        lat,
        lon[[0, -1]],
    )
    attrs |= {"geospatial_lon_min": lon[0], "geospatial_lon_max": lon[-1], "processing_level": "4"}
    attrs |= {key: storm.rows[-1].get(key, "") for key in ("storm_id", "storm_name")}
    return xr.Dataset(variables, coords, attrs | {"source": f"{len(storm.rows)} overpasses"})


def storm_maps(storm: CarriedStorm, lat: Array, lon: Array, hours: Array) -> dict[str, da.Array]:
    """Peak wind and total rain over the span of `hours`, however far apart those are."""
    hours = np.union1d(hours, storm.hours[(storm.hours > hours[0]) & (storm.hours < hours[-1])])
    starts = range(0, max(len(hours) - 1, 1), _HOURS_A_TASK)
    spells, shape = [hours[at : at + _HOURS_A_TASK + 1] for at in starts], (len(lat), len(lon))
    found = {}
    if storm.profiles:
        work = functools.partial(maps.peak_wind_ms, storm, lat, lon)
        found["peak_wind_speed"] = in_tasks("forcing", work, spells, shape).max(
            axis=0, split_every=2
        )
    if storm.rain:
        work = functools.partial(maps.rain_sums, storm, lat, lon)
        total, known = in_tasks("forcing", work, spells, (2, *shape)).sum(axis=0, split_every=2)
        found |= {"rain_total": da.where(known > 0, total, np.float32("nan")), "rain_hours": known}
    return found


def _fields(storm: CarriedStorm, count: int, lat: Array, lon: Array, hour: float) -> Array:
    """The weight, the vortex's three fields and the rain, of those that there are."""
    fields = np.zeros((count, len(lat), len(lon)), np.float32)
    part, around = storm.window(lat, lon, hour, storm.calm_km(hour))
    fields[0][part] = storm.weight(around.radius_km, hour)
    if storm.profiles:
        fields[1] = np.interp(hour, storm.hours, storm.series["environmental_pressure"])
        pressure, east, north = storm.fields(around, hour)
        fields[1][part], fields[2][part], fields[3][part] = pressure, east, north
    if storm.rain:
        part, around = storm.window(lat, lon, hour, storm.rain.reach_km)
        fields[-1] = np.nan
        fields[-1][part] = storm.rain.on(around, hour)
    return fields


def _attributes(name: str, is_map: bool = False) -> dict:
    attrs = schema.described(name, [])[2] | ({"grid_mapping": "crs"} if is_map else {})
    if name in ("storm_lat", "storm_lon"):  # CF allows a grid only one latitude and longitude.
        attrs = {"long_name": attrs["long_name"], "units": "degree"}
    return attrs | ({"comment": _EXPOSURE, "averaging_time": "1 minute"} if name in _WINDS else {})
