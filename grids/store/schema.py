"""The name, shape, units and meaning of everything in a store."""

import enum
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stormswath.config.angles import wrapped_lon
from stormswath.config.constants import QUADRANTS

FORMAT_VERSION = 1
POLARIZATIONS = ("V", "H", "QV", "QH")


class Flag(enum.IntFlag):
    """The bits of `quality_flag`. Those from 64 to 1024 are for aircraft and radar products."""

    NO_DATA = 1
    LAND = 2
    SCATTERING = 4
    OUT_OF_RANGE = 8
    MISSING_CHANNEL = 16
    NO_WARM_CORE = 32
    INTERFERENCE = 64
    BANKED_TURN = 128
    TWO_SOLUTIONS = 256
    KA_LOST = 512
    BOTTOM_UP = 1024
    DEGRADED_CHANNEL = 2048
    POOR_FIT = 4096
    FROZEN_SURFACE = 8192
    EXTRAPOLATED_TRACK = 16384


class ChannelStatus(enum.IntEnum):
    GOOD = 0
    NOISY = 1
    PARTLY_BAD = 2
    DEAD = 3


class Spec(NamedTuple):
    """`dims` are those in an overpass store; `extra` holds any further attributes."""

    dims: str
    units: str | None
    long_name: str
    standard_name: str | None = None
    extra: Mapping[str, Any] = {}


def flag_values(*meanings: str, start: int = 0) -> dict[str, Any]:
    values = list(range(start, start + len(meanings)))
    return {"flag_values": values, "flag_meanings": " ".join(meanings)}


_MAP, _STACK, _RADII = "time y x", "time channel y x", "time wind_threshold quadrant"
_SECTION = "time level radius"
_TB, _PRESSURE = "toa_brightness_temperature", "air_pressure_at_mean_sea_level"
_MAX_WIND = "tropical_cyclone_maximum_sustained_wind_speed"
_ON_SCALE, _DIFFERENCE = (
    {"units_metadata": f"temperature: {k}"} for k in ("on_scale", "difference")
)
_BITS = {
    "flag_masks": [flag.value for flag in Flag],
    "flag_meanings": " ".join(str(flag.name).lower() for flag in Flag),
}
_HEALTH = flag_values("absent", "good", "noisy", "partly_bad", "dead", start=-1)
_STATUS = flag_values(
    "no_sounder",
    "retrieved",
    "weak_signal",
    "no_signal",
    "centre_not_observed",
    "too_few_samples",
    start=-1,
)
_PRECISE = ("x", "y", "storm_lat", "storm_lon", "centre_lat", "centre_lon")

COORDINATES = {
    "time": Spec("time", None, "time of observation", "time", {"axis": "T"}),
    "x": Spec("x", "m", "distance east of the storm", "projection_x_coordinate", {"axis": "X"}),
    "y": Spec("y", "m", "distance north of the storm", "projection_y_coordinate", {"axis": "Y"}),
    "lat": Spec("y x", "degrees_north", "latitude", "latitude"),
    "lon": Spec("y x", "degrees_east", "longitude", "longitude"),
    "crs": Spec("time", None, "storm-centred projection"),
    "own_projection": Spec("own_projection", "1", "keeps grids in different places from joining"),
    "channel": Spec("channel", "1", "channel number"),
    "frequency": Spec(
        "channel", "GHz", "centre frequency", "sensor_band_central_radiation_frequency"
    ),
    "polarization": Spec("channel", None, "polarization", None, flag_values(*POLARIZATIONS)),
    "resolution": Spec("channel", "km", "half-power width of tb near the storm's centre"),
    "wind_threshold": Spec("wind_threshold", "knot", "wind speed threshold"),
    "quadrant": Spec("quadrant", None, "compass quadrant", None, flag_values(*QUADRANTS)),
    "level": Spec("level", "hPa", "pressure level", "air_pressure", {"positive": "down"}),
    "radius": Spec("radius", "km", "distance from the storm's centre"),
    "height": Spec("height", "km", "height above the sea", "height", {"positive": "up"}),
}
VARIABLES = {
    "tb_observed": Spec(_STACK, "K", "brightness temperature as observed", _TB, _ON_SCALE),
    "tb": Spec(_STACK, "K", "limb-corrected and restored brightness temperature", _TB, _ON_SCALE),
    "channel_noise": Spec("time channel", "K", "noise measured in this pass", None, _DIFFERENCE),
    "channel_status": Spec("time channel", None, "health of the channel", "status_flag", _HEALTH),
    "footprint_used": Spec("time channel", "km", "half-power width that restoration assumed"),
    "footprint_measured": Spec("time channel", "km", "half-power width measured in this pass"),
    "incidence_angle": Spec(_MAP, "degree", "Earth incidence angle", "sensor_zenith_angle"),
    "rain_rate": Spec(_MAP, "mm h-1", "rain rate", "rainfall_rate"),
    "rain_column_height": Spec(_MAP, "km", "height of the liquid rain column"),
    "imager_wind_speed": Spec(_MAP, "m s-1", "surface wind from sea emissivity", "wind_speed"),
    "tb_anomaly": Spec(
        _MAP, "K", "warm-core anomaly", "brightness_temperature_anomaly", _DIFFERENCE
    ),
    "surface_pressure": Spec(_MAP, "hPa", "sea-level pressure", _PRESSURE),
    "wind_speed": Spec(_MAP, "m s-1", "surface wind speed", "wind_speed"),
    "eastward_wind": Spec(_MAP, "m s-1", "eastward surface wind", "eastward_wind"),
    "northward_wind": Spec(_MAP, "m s-1", "northward surface wind", "northward_wind"),
    "air_temperature_anomaly": Spec(
        _SECTION, "K", "azimuthal-mean warm core", "air_temperature_anomaly", _DIFFERENCE
    ),
    "gradient_wind": Spec(_SECTION, "m s-1", "azimuthal-mean balanced wind, cyclonic if positive"),
    "quality_flag": Spec(_MAP, None, "quality flags", "quality_flag", _BITS),
    "central_pressure": Spec("time", "hPa", "central pressure", _PRESSURE),
    "environmental_pressure": Spec("time", "hPa", "pressure assumed far from the storm", _PRESSURE),
    "max_wind_speed": Spec("time", "m s-1", "maximum one-minute surface wind", _MAX_WIND),
    "max_wind_radius": Spec("time", "km", "radius of maximum wind, partly from climatology"),
    "mean_wind_radius": Spec("time wind_threshold", "km", "radius of the azimuthal-mean wind"),
    "wind_radius": Spec(_RADII, "km", "greatest extent of the wind in each quadrant"),
    "warm_core_east": Spec("time", "km", "warm core's offset east of the track"),
    "warm_core_north": Spec("time", "km", "warm core's offset north of the track"),
    "swim_status": Spec("time", None, "outcome of the pressure retrieval", "status_flag", _STATUS),
    "swim_misfit": Spec("time", "1", "scatter of the samples about the storm, over that expected"),
    "coverage": Spec("time", "1", "observed share of the disc within 500 km"),
    "storm_lat": Spec("time", "degrees_north", "latitude of the track's centre", "latitude"),
    "storm_lon": Spec("time", "degrees_east", "longitude of the track's centre", "longitude"),
    "centre_lat": Spec("time", "degrees_north", "latitude of the centre in this pass", "latitude"),
    "centre_lon": Spec("time", "degrees_east", "longitude of the centre in this pass", "longitude"),
    "centre_uncertainty": Spec("time", "km", "root-mean-square distance from the true centre"),
    "eyewall_radius": Spec("time", "km", "radius of the ring of heaviest rain or ice"),
    "storm_eastward_motion": Spec("time", "m s-1", "eastward motion of the storm"),
    "storm_northward_motion": Spec("time", "m s-1", "northward motion of the storm"),
    "best_track_central_pressure": Spec("time", "hPa", "best-track central pressure", _PRESSURE),
    "best_track_max_wind_speed": Spec("time", "m s-1", "best-track maximum wind", _MAX_WIND),
    "best_track_wind_radius": Spec(_RADII, "km", "best-track wind radii"),
    # Only in a storm's history.
    "r34": Spec("time", "km", "mean of the four quadrants' gale radii"),
    "hours_from_pass": Spec("time", "h", "time to the nearest overpass that gave a pressure"),
    # Only in forcing fields, which give them their own dimensions.
    "storm_weight": Spec("", "1", "weight of the storm against a background"),
    "peak_wind_speed": Spec("", "m s-1", "strongest surface wind of the storm", "wind_speed"),
    "rain_total": Spec("", "mm", "total rain", "thickness_of_rainfall_amount"),
    "rain_hours": Spec("", "h", "time for which the rain was known"),
    # Aircraft and radar products give these their own dimensions.
    "storm_east": Spec("", "km", "distance east of the moving storm"),
    "storm_north": Spec("", "km", "distance north of the moving storm"),
    "leg": Spec("", "1", "number of the straight flight leg, or 0 in a turn"),
    "opacity_exponent": Spec("", "1", "exponent of rain opacity with frequency"),
    "near_surface_rain_rate": Spec("", "mm h-1", "rain rate at the lowest gate", "rainfall_rate"),
    "water_content": Spec("", "g m-3", "mass of precipitation per volume of air"),
    "median_drop_diameter": Spec("", "mm", "D0 of the gamma distribution, as melted"),
    "drop_shape_parameter": Spec("", "1", "mu of the gamma distribution"),
    "ku_path_attenuation": Spec("", "1", "two-way path attenuation at Ku band, in decibels"),
    "ka_path_attenuation": Spec("", "1", "two-way path attenuation at Ka band, in decibels"),
    "bright_band_height": Spec("", "km", "height of the bright band's peak"),
}


_OTHERS = ("lat_bounds", "lon_bounds", "sensor", "platform", "storm_id")


def is_ours(name: str) -> bool:
    """Whether an array of this name is one that we write, and not one that a user has added."""
    listed = name in COORDINATES or name in VARIABLES or name in _OTHERS
    return listed or name.removesuffix("_uncertainty") in VARIABLES


def spec(name: str) -> Spec:
    if name in COORDINATES or name in VARIABLES:
        return COORDINATES.get(name) or VARIABLES[name]
    base = VARIABLES[name.removesuffix("_uncertainty")]
    standard_name = base.standard_name and f"{base.standard_name} standard_error"
    return Spec(base.dims, base.units, f"standard deviation of {base.long_name}", standard_name)


def described(
    name: str, values: ArrayLike, dims: str | None = None
) -> tuple[list[str], np.ndarray, dict[str, Any]]:
    """A variable as xarray takes it. A leading `time` of length one may be left out of `values`.

    Whole numbers are 64-bit because JSON gives `flag_values` that type, and CF wants both alike.
    """
    about, array = spec(name), np.asarray(values)
    axes = (dims or about.dims).split()
    if array.dtype.kind in "iub":
        array = array.astype(np.int64)
    elif array.dtype.kind == "f" and name not in _PRECISE:
        array = array.astype(np.float32)
    content = "coordinate" if name in COORDINATES else "physicalMeasurement"
    attrs = {
        "long_name": about.long_name,
        "standard_name": about.standard_name,
        "units": about.units,
        "coverage_content_type": "qualityInformation"
        if "flag_meanings" in about.extra
        else content,
    }
    attrs = {key: value for key, value in attrs.items() if value} | dict(about.extra)
    return axes, array[None] if array.ndim < len(axes) else array, attrs


def global_attributes(
    title: str, summary: str, time: np.ndarray, lat: np.ndarray, lon: np.ndarray
) -> dict[str, Any]:
    """CF and ACDD attributes. Across the date line, the least longitude exceeds the greatest."""
    now, software = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}", version("stormswath")
    known = np.sort(time[~np.isnat(time)])
    ends = zip(("start", "end"), (*known[:1], *known[-1:]), strict=False)
    east = lon % 360 if np.nanmax(lon) - np.nanmin(lon) > 180 else lon
    west_edge, east_edge = (wrapped_lon(float(f(east))) for f in (np.nanmin, np.nanmax))
    return {
        "Conventions": "CF-1.11, ACDD-1.3",
        "title": title,
        "summary": summary,
        "keywords": "tropical cyclone, passive microwave, precipitation, pressure, surface wind",
        "standard_name_vocabulary": "CF Standard Name Table",
        "processing_level": "3",
        "history": f"{now} stormswath {software}",
        "date_created": now,
        **{f"time_coverage_{end}": f"{np.datetime_as_string(t, 's')}Z" for end, t in ends},
        "geospatial_lat_min": float(np.nanmin(lat)),
        "geospatial_lat_max": float(np.nanmax(lat)),
        "geospatial_lon_min": west_edge,
        "geospatial_lon_max": east_edge,
        "format_version": FORMAT_VERSION,
        "software_version": software,
    }
