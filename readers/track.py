"""The track data model."""

import enum
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stormswath.config.angles import wrapped_lon
from stormswath.config.arrays import Array, Vectors
from stormswath.config.constants import DEGREE_KM

TRACK_THRESHOLDS_KT = (34, 50, 64)
# A storm can go anywhere in longer than this, so a longer gap is not interpolated.
MAX_GAP = np.timedelta64(48, "h")
_MOTION_SPAN = np.timedelta64(3, "h")


class Standing(enum.IntEnum):
    """How far a fix can be trusted."""

    BEST = 0
    WORKING = 1
    EXTRAPOLATED = 2


@dataclass(frozen=True)
class Fix:
    """A storm at one time. `motion_ms` is eastward and northward; unknown values are NaN."""

    time: np.datetime64
    lat: float
    lon: float
    motion_ms: tuple[float, float]
    max_wind_kt: float
    pressure_hpa: float
    radii_nmi: Array


@dataclass(frozen=True, eq=False)
class Track:
    """One storm's fixes in time order. `id` is safe as a folder name.

    `radii_nmi(fix, threshold, quadrant)` is for 34, 50 and 64 kt and NE, SE, SW, NW. These may be
    left out: the outermost closed isobar, the minutes over which each wind is a mean, and each
    fix's `Standing`.
    """

    id: str
    name: str
    time: NDArray[np.datetime64]
    lat: Array
    lon: Array
    max_wind_kt: Array
    pressure_hpa: Array
    radii_nmi: Array
    max_wind_radius_nmi: Array
    tropical: NDArray[np.bool_]
    outer_isobar_hpa: Array = field(default_factory=lambda: np.empty(0))
    outer_isobar_nmi: Array = field(default_factory=lambda: np.empty(0))
    wind_minutes: Array = field(default_factory=lambda: np.empty(0))
    standing: NDArray[np.int8] = field(default_factory=lambda: np.empty(0, np.int8))

    def __post_init__(self) -> None:
        for name in ("outer_isobar_hpa", "outer_isobar_nmi", "wind_minutes"):
            if len(getattr(self, name)) != len(self.time):
                object.__setattr__(self, name, np.full(len(self.time), np.nan))
        if len(self.standing) != len(self.time):
            object.__setattr__(self, "standing", np.zeros(len(self.time), np.int8))

    def __len__(self) -> int:
        return len(self.time)

    @property
    def title(self) -> str:
        return " ".join(dict.fromkeys((self.id, self.name)))

    @property
    def columns(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name not in ("id", "name")}

    def take(self, index: Any) -> "Track":
        return replace(self, **{name: values[index] for name, values in self.columns.items()})

    def renamed(self, storm_id: str, name: str) -> "Track":
        return replace(self, id=storm_id, name=name)

    def analysed(self) -> "Track":
        """Without any forecast or extrapolation."""
        known = self.standing != Standing.EXTRAPOLATED
        return self if known.all() else self.take(known)

    def standing_at(self, time: np.datetime64) -> Standing:
        """That of the less trusted fix on either side."""
        before, after = (
            np.searchsorted(self.time, time, "right") - 1,
            np.searchsorted(self.time, time),
        )
        return Standing(self.standing[np.clip([before, after], 0, len(self) - 1)].max())

    def carried_on(self, hours: float) -> "Track":
        """Lengthened by `hours`: along its forecast, and then at its last speed and heading."""
        known = self.analysed()
        if hours == 0:
            return known
        end = known.time[-1] + np.timedelta64(round(hours * 3600), "s")
        time = np.append(self.time[(self.time > known.time[-1]) & (self.time < end)], end)
        beyond_s = np.maximum((time - self.time[-1]) / np.timedelta64(1, "s"), 0)
        last_ms = np.nan_to_num(self.motion_ms(max(self.time[-1] - _MOTION_SPAN, self.time[0])))
        step_deg = last_ms * beyond_s / (DEGREE_KM * 1e3)
        lat, lon = self.position(np.minimum(time, self.time[-1]))
        added = {n: np.full((len(time), *v.shape[1:]), np.nan) for n, v in known.columns.items()}
        added |= {
            "time": time,
            "lat": np.clip(lat + step_deg.imag, -89, 89),
            "lon": wrapped_lon(lon + step_deg.real / np.cos(np.radians(lat))),
            "tropical": np.full(len(time), known.tropical[-1]),
            "standing": np.full(len(time), Standing.EXTRAPOLATED, np.int8),
        }
        joined = {name: np.concatenate([v, added[name]]) for name, v in known.columns.items()}
        return Track(self.id, self.name, **joined)

    def position(self, time: Any) -> tuple[Array, Array]:
        """Latitude and longitude, linear in time; NaN beyond the ends and inside long gaps."""
        lon = self._interpolate(np.unwrap(self.lon, period=360), time)
        return self._interpolate(self.lat, time), wrapped_lon(lon)

    def at(self, time: np.datetime64) -> Fix | None:
        """The storm at `time`, or `None` if the track does not cover it."""
        lat, lon = (float(value) for value in self.position(time))
        if np.isnan(lat):
            return None
        motion_ms = complex(self.motion_ms(time))
        return Fix(
            time,
            lat,
            lon,
            (motion_ms.real, motion_ms.imag),
            float(self._interpolate(self.max_wind_kt, time)),
            float(self._interpolate(self.pressure_hpa, time)),
            self._radii_nmi(time),
        )

    def motion_ms(self, time: Any) -> Vectors:
        """East + i north, over six hours, since positions are only given to a tenth of a degree."""
        ends = np.array([time - _MOTION_SPAN, time + _MOTION_SPAN])
        ends = ends.clip(self.time[0], self.time[-1])
        ends = np.where(np.isnan(self.position(ends)[0]), time, ends)
        lats, lons = self.position(ends)
        seconds = np.maximum((ends[1] - ends[0]) / np.timedelta64(1, "s"), 1)
        east = wrapped_lon(lons[1] - lons[0]) * np.cos(np.radians(self.position(time)[0]))
        return (east + 1j * (lats[1] - lats[0])) * DEGREE_KM * 1e3 / seconds

    def _interpolate(self, values: Array, time: Any) -> Array:
        """Rows that lack a value, as landfall rows often do, are passed over."""
        known = np.isfinite(values)
        if not known.any():
            return np.full(np.shape(time), np.nan)
        hours, when = (
            (t - self.time[0]) / np.timedelta64(1, "h") for t in (self.time[known], time)
        )
        after = np.minimum(np.searchsorted(hours, when), len(hours) - 1)
        gap = hours[after] - hours[np.maximum(after - 1, 0)]
        covered = (gap <= MAX_GAP / np.timedelta64(1, "h")) | (hours[after] == when)
        return np.where(covered, np.interp(when, hours, values[known], np.nan, np.nan), np.nan)

    def _radii_nmi(self, time: np.datetime64) -> Array:
        columns = self.radii_nmi.reshape(len(self), -1).T
        return np.reshape([self._interpolate(c, time) for c in columns], self.radii_nmi.shape[1:])


def distance_km(lat1: Any, lon1: Any, lat2: Any, lon2: Any) -> Array:
    """Great-circle distance on a sphere, good enough for deciding what is near what."""
    lat1, lat2, dlon = np.radians(lat1), np.radians(lat2), np.radians(lon2 - lon1)
    half = np.sin((lat2 - lat1) / 2) ** 2 + np.cos(lat1) * np.cos(lat2) * np.sin(dlon / 2) ** 2
    return DEGREE_KM * np.degrees(2 * np.arcsin(np.sqrt(np.minimum(half, 1))))
