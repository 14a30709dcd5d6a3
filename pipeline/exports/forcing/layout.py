"""The times and the latitude-longitude grid that a user asks for."""

import math
import re

import numpy as np

from stormswath.config.angles import wrapped_lon
from stormswath.config.arrays import Array
from stormswath.config.constants import DEGREE_KM
from stormswath.config.errors import SettingsError
from stormswath.pipeline.exports.forcing.storm import CarriedStorm
from stormswath.readers.track import distance_km

Box = tuple[float, float, float, float]  # West, south, east and north, with east the greater.

MAX_CELLS = 10_000_000
_MINUTES = {"m": 1, "h": 60, "d": 1440}
_STEP = re.compile(r"(\d{1,4}(?:\.\d+)?) ?(m|mins?|minutes?|h|hr|hours?|d|days?)")
_STEP_MINUTES = (5, 1440)


def parse_step(text: str) -> np.timedelta64:
    found = _STEP.fullmatch(text.strip().lower())
    minutes = float(found[1]) * _MINUTES[found[2][0]] if found else 0.0
    if not (_STEP_MINUTES[0] <= minutes <= _STEP_MINUTES[1] and minutes.is_integer()):
        raise SettingsError(
            f"--step {text}: give whole minutes from 5min to 24h, as in 30min or 3h"
        )
    return np.timedelta64(int(minutes), "m")


def parse_box(text: str) -> Box:
    """An east edge that is less than the west one lies across 180 degrees."""
    try:
        west, south, east, north = map(float, text.split(","))
    except ValueError:
        west = south = east = north = math.nan
    east += 360 * (east < west)
    if not (-90 <= south < north <= 90 and -360 <= west < east <= west + 360 <= 720):
        raise SettingsError(f"--bbox {text}: give west,south,east,north, as in -60,10,-30,35")
    return west, south, east, north


def whole_storm(storm: CarriedStorm, spacing_deg: float) -> Box:
    """All that the storm reaches, out to whole cells."""
    lat, lon = storm.path.position(storm.hours)
    reach_deg = np.array([storm.reach_km(hour) for hour in storm.hours]) / DEGREE_KM
    across_deg = reach_deg / np.cos(np.radians(np.minimum(np.abs(lat) + reach_deg / 2, 80)))
    west = (lon - across_deg).min()
    lon, west = lon + wrapped_lon(west) - west, wrapped_lon(west)
    south, north = np.clip([(lat - reach_deg).min(), (lat + reach_deg).max()], -85, 85)
    edges = west, south, (lon + across_deg).max(), north
    west, south, east, north = (round(edge / spacing_deg) * spacing_deg for edge in edges)
    return west, south, east, north


def axes(box: Box, spacing_deg: float) -> tuple[Array, Array]:
    """Latitudes and longitudes, both ascending."""
    west, south, east, north = box
    rows, columns = (int(span / spacing_deg + 1e-6) + 1 for span in (north - south, east - west))
    if rows * columns > MAX_CELLS or min(rows, columns) < 2:
        raise SettingsError(
            f"that is {rows} by {columns} points, and a map may have from 2 by 2 to {MAX_CELLS:,}; "
            "change --spacing-deg or --bbox"
        )
    lat, lon = south + spacing_deg * np.arange(rows), west + spacing_deg * np.arange(columns)
    return lat.round(9), lon.round(9)


def is_reached(storm: CarriedStorm, box: Box) -> bool:
    west, south, east, north = box
    lat, lon = storm.path.position(storm.hours)
    middle, half = (west + east) / 2, (east - west) / 2
    nearest = lat.clip(south, north), middle + wrapped_lon(lon - middle).clip(-half, half)
    return bool((distance_km(lat, lon, *nearest) < [*map(storm.reach_km, storm.hours)]).any())
