"""Instruments as data: channels, footprints, scan geometry and noise."""

import functools
import re
import tomllib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ConfigDict, TypeAdapter, ValidationError, with_config

from stormswath.config.arrays import Array
from stormswath.config.constants import DATA, EARTH_RADIUS_KM, GRAVITY
from stormswath.config.errors import SettingsError, suggestion
from stormswath.config.toml import read_toml

_USERS: dict[str, "Sensor"] = {}


@with_config(ConfigDict(extra="forbid"))
@dataclass(frozen=True)
class Channel:
    """One frequency and polarisation. `QV` and `QH` hold at nadir and rotate with the scan.

    A conical scanner gives `footprint_km` (half-power widths along and across the look
    direction); a cross-track one gives `beam_deg`. Each of `offsets_ghz` splits every pass band
    in two.
    """

    name: str
    frequency_ghz: float
    polarization: Literal["V", "H", "QV", "QH"]
    noise_k: float
    footprint_km: tuple[float, float] | None = None
    beam_deg: float = 0.0
    bandwidth_mhz: float = 0.0
    offsets_ghz: tuple[float, ...] = ()

    @property
    def bands_ghz(self) -> list[float]:
        """The centre of each pass band."""
        bands = [self.frequency_ghz]
        for offset in self.offsets_ghz:
            bands = [band + sign * offset for band in bands for sign in (-1, 1)]
        return bands

    @property
    def is_sounding(self) -> bool:
        """Whether oxygen hides most of the surface, so that the channel sees air temperature."""
        return 52.5 < self.frequency_ghz < 64


@with_config(ConfigDict(extra="forbid"))
@dataclass(frozen=True)
class Sensor:
    """A radiometer. Coarser channels are restored to the footprint of `reference`.

    `half_scan_deg` is the outermost scan angle (cross-track) or azimuth (conical). `guides` are
    the channels at least as sharp as `reference` that show where the rain is. A scan line is
    `sweeps` passes across the swath. `calibration_k` is the doubt in the absolute temperatures.
    `orbit_raised` is the day from which the satellite flew higher, and that altitude in km.
    `measured_footprint` is the multiple of the stated widths that real passes show.
    """

    name: str
    title: str
    scan: Literal["conical", "cross_track"]
    altitude_km: float
    views: int
    half_scan_deg: float
    scan_period_s: float
    reference: str
    channels: tuple[Channel, ...]
    incidence_deg: float = 0.0
    sweeps: int = 1
    calibration_k: float = 1.0
    guides: tuple[str, ...] = ()
    rain_channels: tuple[str, ...] = ()
    warm_core_channel: str | None = None
    orbit_raised: tuple[str, float] | None = None
    measured_footprint: float = 1.0

    @property
    def channel_names(self) -> list[str]:
        return [channel.name for channel in self.channels]

    def channel(self, name: str) -> Channel:
        for channel in self.channels:
            if channel.name == name:
                return channel
        raise ValueError(
            f"{self.title} has no channel {name}; {suggestion(name, self.channel_names)}"
        )

    def with_footprints(self, footprint_km: dict[str, tuple[float, float]]) -> "Sensor":
        """A copy in which the named channels have other footprints."""
        channels = tuple(
            replace(c, footprint_km=footprint_km.get(c.name, c.footprint_km)) for c in self.channels
        )
        return replace(self, channels=channels)

    def at(self, time: np.datetime64) -> "Sensor":
        """As it flew then. Footprints grow with the orbit."""
        if self.orbit_raised is None or time < np.datetime64(self.orbit_raised[0]):
            return self
        ratio = self.orbit_raised[1] / self.altitude_km
        widths = {c.name: c.footprint_km for c in self.channels if c.footprint_km}
        grown = self.with_footprints({c: (a * ratio, b * ratio) for c, (a, b) in widths.items()})
        return replace(grown, altitude_km=self.orbit_raised[1], orbit_raised=None)

    def with_noise(self, noise_k: dict[str, float]) -> "Sensor":
        """A copy in which the named channels have other noise."""
        channels = tuple(replace(c, noise_k=noise_k.get(c.name, c.noise_k)) for c in self.channels)
        return replace(self, channels=channels)

    @property
    def scan_step_km(self) -> float:
        """How far the satellite's shadow moves between scans, on a circular orbit."""
        speed_km_s = np.sqrt(GRAVITY / 1e3 * EARTH_RADIUS_KM / self._orbit_radii**3)
        return float(speed_km_s * self.scan_period_s)

    def scan_angle_deg(self, incidence_deg: ArrayLike) -> Array:
        """The angle off nadir at the satellite that meets the ground at this incidence."""
        return np.degrees(np.arcsin(np.sin(np.radians(incidence_deg)) / self._orbit_radii))

    def view_incidence_deg(self) -> Array:
        """The nominal incidence at each scan position."""
        if self.scan == "conical":
            return np.full(self.views, self.incidence_deg)
        scan = np.radians(np.linspace(-self.half_scan_deg, self.half_scan_deg, self.views))
        return np.degrees(np.arcsin(np.abs(np.sin(scan)) * self._orbit_radii))

    def footprint_km(self, name: str, incidence_deg: ArrayLike) -> tuple[Array, Array]:
        """Half-power widths along and across the look direction."""
        channel, incidence = self.channel(name), np.radians(incidence_deg)
        if channel.footprint_km:
            along, across = channel.footprint_km
            return np.full_like(incidence, along), np.full_like(incidence, across)
        cosine = np.cos(incidence)
        range_km = EARTH_RADIUS_KM * (np.sqrt(self._orbit_radii**2 - 1 + cosine**2) - cosine)
        width_km = range_km * np.radians(channel.beam_deg)
        return width_km / cosine, width_km

    @property
    def _orbit_radii(self) -> float:
        return 1 + self.altitude_km / EARTH_RADIUS_KM


def sensor_names() -> list[str]:
    return sorted({path.stem for path in (DATA / "sensors").glob("*.toml")} | _USERS.keys())


def get_sensor(name: str) -> Sensor:
    """A sensor, shipped or the user's, by any spelling of its name (`AMSU-A`, `ssm/i`)."""
    return _USERS.get(sensor_key(name)) or _shipped(name)


def add_sensor(path: Path) -> None:
    """Make a user's sensor file known, under the file's name."""
    key = sensor_key(path.stem)
    if (DATA / "sensors" / f"{key}.toml").exists():
        raise SettingsError(f"{path}: {key} is a shipped sensor; give the file another name")
    try:
        sensor = TypeAdapter(Sensor).validate_python(read_toml(path) | {"name": key})
        for name in (sensor.reference, *sensor.guides, *sensor.rain_channels):
            sensor.channel(name)
        for channel in sensor.channels:
            if not (channel.footprint_km or channel.beam_deg > 0):
                raise ValueError(f"channel {channel.name} needs footprint_km or beam_deg")
        if sensor.warm_core_channel:
            raise ValueError(
                "warm_core_channel: pressure needs tables that only shipped sounders have"
            )
    except ValidationError as error:
        problems = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors())
        raise SettingsError(f"{path}: {'; '.join(problems)}") from error
    except ValueError as error:
        raise SettingsError(f"{path}: {error}") from error
    _USERS[key] = sensor


@functools.cache
def _shipped(name: str) -> Sensor:
    if (key := sensor_key(name)) not in sensor_names():
        raise ValueError(f"unknown sensor {name}; {suggestion(key, sensor_names())}")
    values = tomllib.loads((DATA / "sensors" / f"{key}.toml").read_text("utf-8"))
    values["channels"] = [Channel(**_frozen(channel)) for channel in values["channels"]]
    return Sensor(name=key, **_frozen(values))


def sensor_key(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())


def _frozen(values: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(v) if isinstance(v, list) else v for key, v in values.items()}
