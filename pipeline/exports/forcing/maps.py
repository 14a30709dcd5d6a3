"""The storm's mark on the earth: its peak wind and its total rain."""

import itertools

import numpy as np

from stormswath.config.arrays import Array
from stormswath.pipeline.exports.forcing.storm import CarriedStorm

# Between samples the storm moves at most this share of its radius of maximum wind, which misses
# about 1% of a peak. Only the core, of this many radii, is sharp enough to need that.
_WIND_STEP_RADII, _CORE_RADII, _LEAST_CORE_KM = 1 / 8, 4.0, 200.0
_RAIN_STEP_KM = 10.0


def peak_wind_ms(storm: CarriedStorm, lat: Array, lon: Array, hours: Array) -> Array:
    """The strongest wind from the first of `hours` to the last. They are an hour apart at most."""
    assert storm.profiles
    peak = np.zeros((len(lat), len(lon)), np.float32)

    def blow(hour: float, within_km: float) -> None:
        part, around = storm.window(lat, lon, hour, within_km)
        _, east, north = storm.fields(around, hour)
        peak[part] = np.maximum(peak[part], np.sqrt(east**2 + north**2))

    for hour in hours:
        blow(hour, storm.calm_km(hour))
    for start, end in itertools.pairwise(hours):
        peak_km = float(np.interp(start, storm.hours, storm.profiles.peak_km))
        for hour in _moments(storm, start, end, _WIND_STEP_RADII * peak_km)[1:-1]:
            blow(hour, max(_CORE_RADII * peak_km, _LEAST_CORE_KM))
    return peak


def rain_sums(storm: CarriedStorm, lat: Array, lon: Array, hours: Array) -> Array:
    """Millimetres over the span of `hours`, and the time for which the rain was known."""
    assert storm.rain
    sums = np.zeros((2, len(lat), len(lon)), np.float32)
    for start, end in itertools.pairwise(hours):
        edges = _moments(storm, start, end, _RAIN_STEP_KM)
        for hour, span in zip((edges[1:] + edges[:-1]) / 2, np.diff(edges).tolist(), strict=True):
            part, around = storm.window(lat, lon, hour, storm.rain.reach_km)
            rain = storm.rain.on(around, hour)
            sums[0][part] += span * np.nan_to_num(rain)
            sums[1][part] += np.float32(span) * np.isfinite(rain)
    return sums


def _moments(storm: CarriedStorm, start: float, end: float, step_km: float) -> Array:
    steps = storm.path.travelled_km(np.array([start, end])).item() / step_km
    return np.linspace(start, end, 2 + int(steps))
