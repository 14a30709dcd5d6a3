"""The swath data model."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stormswath.config.arrays import Array
from stormswath.config.sensors import Sensor
from stormswath.readers.files.times import is_plausible

if TYPE_CHECKING:
    import xarray as xr

Period = tuple[np.datetime64, np.datetime64]

OUTLINE_STEP_S = 30
_OUTLINE_VIEWS = 13


@dataclass(frozen=True)
class Swath:
    """Brightness temperatures as an instrument sampled them.

    Each of `groups` holds the channels that share one geolocation; see `channel_group`.
    `antenna_temperature` says that the side lobes' view of space has not been taken out.
    """

    sensor: Sensor
    platform: str
    groups: Sequence[xr.Dataset]
    antenna_temperature: bool = False

    @property
    def channels(self) -> list[str]:
        """The names of the channels present, in the sensor's order."""
        present = {name for group in self.groups for name in group["channel"].values}
        return [name for name in self.sensor.channel_names if name in present]

    @property
    def period(self) -> Period | None:
        """The first and last scan times, if any scan has one."""
        time = np.concatenate([group["time"].values for group in self.groups])
        time = time[~np.isnat(time)]
        return (time.min(), time.max()) if time.size else None

    @property
    def valid_fraction(self) -> float:
        size = sum(group["tb"].size for group in self.groups)
        return sum(int(group["tb"].count()) for group in self.groups) / max(size, 1)

    def outline(self) -> Outline:
        group = max(self.groups, key=lambda g: int(g["lat"].count()) / max(g["lat"].size, 1))
        position = (group[name].values for name in ("time", "lat", "lon"))
        return Outline.from_scans(self.sensor.name, self.platform, len(self.channels), *position)


@dataclass(frozen=True)
class Outline:
    """Where and when a file looked: a few points across the swath, about every 200 km along it.

    `companions` are other files that reading this one needs.
    """

    sensor: str
    platform: str
    channel_count: int
    time: NDArray[np.datetime64]
    lat: NDArray[np.float32]
    lon: NDArray[np.float32]
    companions: tuple[str, ...] = field(default=())

    @classmethod
    def from_scans(
        cls,
        sensor: str,
        platform: str,
        channel_count: int,
        time: NDArray[np.datetime64],
        lat: Array,
        lon: Array,
    ) -> Outline:
        """Thin `time(scan)`, `lat(scan, view)` and `lon(scan, view)`, leaving out fill."""
        views = outline_views(lat.shape[1])
        lat, lon = _clean_position(lat[:, views], lon[:, views])
        scans = np.flatnonzero(is_plausible(time) & np.isfinite(lat).any(axis=1))
        if scans.size == 0:
            raise ValueError("holds only fill: no scan has both a time and a position")
        scans = scans[np.argsort(time[scans], kind="stable")]
        step = time[scans].astype("datetime64[s]").astype(np.int64) // OUTLINE_STEP_S
        scans = np.append(scans[np.unique(step, return_index=True)[1]], scans[-1])
        return cls(sensor, platform, channel_count, time[scans], lat[scans], lon[scans])


def outline_views(views: int) -> NDArray[np.integer]:
    """Which of a scan's views an outline keeps."""
    return np.linspace(0, views - 1, _OUTLINE_VIEWS).round().astype(int)


def channel_group(
    channels: Sequence[str],
    tb: ArrayLike,
    time: ArrayLike,
    lat: ArrayLike,
    lon: ArrayLike,
    incidence: ArrayLike | None = None,
    azimuth: ArrayLike | None = None,
) -> xr.Dataset:
    """Channels with one geolocation, as a dataset. Missing values are NaN or NaT.

    `tb(scan, view, channel)` is in kelvin and `time(scan)` in UTC. `lat`, `lon`, `incidence` and
    `azimuth` (from the footprint to the satellite, clockwise from north) are `(scan, view)` in
    degrees. Angles that are not given are worked out from the scan geometry.
    """
    import xarray as xr  # Indexing an archive never gets here, and is spared the import.

    lat, lon = _clean_position(lat, lon)
    tb, time = np.array(tb, np.float32), np.asarray(time, "datetime64[ns]")
    if lat.ndim != 2 or tb.shape != (*lat.shape, len(channels)) or time.shape != lat.shape[:1]:
        raise ValueError(
            f"temperatures {tb.shape}, positions {lat.shape} and times {time.shape} do not "
            f"describe one swath of {len(channels)} channels"
        )
    time = np.where(is_plausible(time), time, np.datetime64("NaT", "ns"))
    tb[np.isnan(lat) | np.isnat(time)[:, None]] = np.nan
    sample = ("scan", "view")
    variables = {
        "tb": ((*sample, "channel"), tb, {"units": "K"}),
        "incidence": (sample, np.abs(_angle(incidence, lat.shape, 80))),
        "azimuth": (sample, _angle(azimuth, lat.shape, 360)),
        "time": ("scan", time),
        "lat": (sample, lat),
        "lon": (sample, lon),
    }
    return xr.Dataset(variables, _channel_axis(tuple(channels))).set_coords(["time", "lat", "lon"])


def scans_within(time: NDArray[np.datetime64], period: Period | None) -> slice:
    """The shortest run of scans that holds every scan of `period`; all of them for `None`."""
    if period is None:
        return slice(None)
    inside = np.flatnonzero((time >= period[0]) & (time <= period[1]))
    return slice(int(inside[0]), int(inside[-1]) + 1) if inside.size else slice(0, 0)


def _clean_position(
    lat: ArrayLike, lon: ArrayLike
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    lat, lon = (np.array(axis, np.float32) for axis in np.broadcast_arrays(lat, lon))
    bad = ~((np.abs(lat) <= 90) & (np.abs(lon) <= 360))
    lon[lon > 180] -= 360
    lon[lon < -180] += 360
    lat[bad] = lon[bad] = np.nan
    return lat, lon


def _angle(degrees: ArrayLike | None, shape: tuple[int, ...], limit: float) -> NDArray[np.float32]:
    angle = np.full(shape, np.nan if degrees is None else degrees, np.float32)
    angle[np.abs(angle) > limit] = np.nan
    return angle


@functools.lru_cache(64)
def _channel_axis(names: tuple[str, ...]) -> xr.Coordinates:
    """Making its index costs more than the rest of a group."""
    import xarray as xr

    return xr.Coordinates({"channel": list(names)})


def with_values(group: xr.Dataset, name: str, values: Any) -> xr.Dataset:
    """A channel group with new values for one variable. `assign` would spend longer aligning."""
    changed = group.copy()
    changed.variables[name].data = values
    return changed
