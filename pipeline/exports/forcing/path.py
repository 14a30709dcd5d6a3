"""Where the storm is at any time, and where a map's points lie from it."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from stormswath.config.arrays import Array, Vectors
from stormswath.config.constants import DEGREE_KM
from stormswath.pipeline.exports.choosing import Rows
from stormswath.pipeline.results.catalog import pass_times
from stormswath.pipeline.results.kept_tracks import Columns
from stormswath.readers.track import MAX_GAP

HOUR = np.timedelta64(1, "h")
_MOTION_HOURS, _CARRIED_HOURS = 3.0, 24.0


def hours_of(time: Any) -> Array:
    """Since 1970."""
    return (time - np.datetime64(0, "s")) / HOUR


class StormPath(NamedTuple):
    """Straight lines between fixes. Longitudes run on past 180 degrees."""

    hours: Array
    lat: Array
    lon: Array

    @classmethod
    def of(cls, rows: Rows, track: Columns, end_motions_ms: Sequence[complex]) -> "StormPath":
        """The track, with the passes' own positions wherever it does not reach.

        Past its ends it goes on with the motion of the first and the last pass.
        """
        known = pass_times(track.get("time", []))
        fixes = dict(zip(hours_of(known), _places(track), strict=True)) if track else {}
        for row, time in zip(rows, pass_times(row["time"] for row in rows), strict=True):
            before, after = known[known <= time], known[known >= time]
            if not (len(before) and len(after) and after[0] - before[-1] <= MAX_GAP):
                fixes[hours_of(time)] = row["storm_lat"], row["storm_lon"]
        for end, sign, motion_ms in zip((min, max), (-1, 1), end_motions_ms, strict=True):
            lat, lon = fixes[end(fixes)]
            moved = sign * motion_ms * 3.6 * _CARRIED_HOURS / DEGREE_KM
            place = lat + moved.imag, lon + moved.real / np.cos(np.radians(lat))
            fixes[end(fixes) + sign * _CARRIED_HOURS] = place
        hours, lat, lon = np.transpose([(hour, *fixes[hour]) for hour in sorted(fixes)])
        return cls(hours, lat, np.unwrap(lon, period=360))

    def position(self, hours: Any) -> tuple[Any, Any]:
        return np.interp(hours, self.hours, self.lat), np.interp(hours, self.hours, self.lon)

    def motion_ms(self, hours: Array) -> Vectors:
        """East + i north, over six hours."""
        (south, west), (north, east) = (self.position(hours + n * _MOTION_HOURS) for n in (-1, 1))
        moved = (east - west) * np.cos(np.radians(south + north) / 2) + 1j * (north - south)
        return moved * DEGREE_KM / (3.6 * 2 * _MOTION_HOURS)

    def travelled_km(self, hours: Array) -> Array:
        """From each of these times to the next."""
        lat, lon = self.position(hours)
        return DEGREE_KM * np.hypot(np.diff(lat), np.diff(lon) * np.cos(np.radians(lat[1:])))


def _places(track: Columns) -> zip:
    return zip(track["storm_lat"], track["storm_lon"], strict=True)


class Around:
    """A latitude-longitude grid as seen from a centre, on a sphere. Arrays are `(lat, lon)`."""

    def __init__(self, lat: Array, lon: Array, centre_lat: float, centre_lon: float) -> None:
        here, apart = np.radians(lat)[:, None], np.radians(lon - centre_lon)
        self._sin, self._cos = np.float32(np.sin(here)), np.float32(np.cos(here))
        self._sin_apart, self._cos_apart = np.float32(np.sin(apart)), np.float32(np.cos(apart))
        self._sin0 = math.sin(math.radians(centre_lat))
        self._cos0 = math.cos(math.radians(centre_lat))
        self._east = self._cos * self._sin_apart
        self._north = self._cos0 * self._sin - self._sin0 * self._cos * self._cos_apart
        self._sine = np.sqrt(self._east**2 + self._north**2) + np.float32(1e-12)
        cosine = self._sin0 * self._sin + self._cos0 * self._cos * self._cos_apart
        self.radius_km = np.arctan2(self._sine, cosine) * np.float32(np.degrees(DEGREE_KM))

    def xy_km(self) -> tuple[Array, Array]:
        """In the storm's own projection."""
        scale = self.radius_km / self._sine
        return self._east * scale, self._north * scale

    def outward(self) -> tuple[Array, Array]:
        """The unit vector away from the centre, by each point's own east and north."""
        north = self._cos0 * self._sin * self._cos_apart - self._sin0 * self._cos
        return self._cos0 * self._sin_apart / self._sine, north / self._sine
