"""A swath's samples in the plane of a storm's grid."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from stormswath.config.arrays import Array, Vectors
from stormswath.config.sensors import Sensor
from stormswath.grids.beams import Beams
from stormswath.grids.grid import StormGrid, square_km

_NOT_PER_SAMPLE = ("sensor", "channels")


@dataclass(frozen=True)
class Samples:
    """Channels that share their positions, a row per sample.

    Vectors in the plane are complex numbers, east + i north: `position_km` from the storm,
    `toward` the satellite and along the scan `line`. `view_step_km` and `scan_step_km` are the
    distances to the next sample along and across that line.
    """

    sensor: Sensor
    channels: tuple[str, ...]
    tb: Array
    observed_tb: Array
    lat: Array
    lon: Array
    incidence_deg: Array
    position_km: Vectors
    toward: Vectors
    line: Vectors
    view_step_km: Array
    scan_step_km: Array

    def __len__(self) -> int:
        return len(self.lat)

    def _per_sample(self) -> dict[str, Any]:
        names = (f.name for f in fields(self) if f.name not in _NOT_PER_SAMPLE)
        return {name: getattr(self, name) for name in names}

    def take(self, rows: Any) -> "Samples":
        chosen = np.arange(len(self))[rows]
        return replace(self, **{name: v.take(chosen, 0) for name, v in self._per_sample().items()})

    def joined(self, other: "Samples") -> "Samples":
        theirs = other._per_sample()
        both: dict[str, Any] = {
            name: np.concatenate([v, theirs[name]]) for name, v in self._per_sample().items()
        }
        return replace(self, **both)

    def column(self, name: str) -> Array:
        return self.tb[:, self.channels.index(name)]

    def footprint_km(self, name: str) -> tuple[Array, Array]:
        return self.sensor.footprint_km(name, self.incidence_deg)

    def beams(self, name: str) -> Beams:
        return Beams(self.position_km, self.toward, self.incidence_deg, *self.footprint_km(name))

    def within(self, reach_km: float) -> "Samples":
        """Those no further than this east, west, north or south."""
        return self.take(square_km(self.position_km) <= reach_km)


def locate(
    observed: xr.Dataset, corrected_tb: Array, sensor: Sensor, grid: StormGrid, reach_km: float
) -> Samples:
    """The samples of a channel group that hold data within `reach_km` in x and y.

    `observed["incidence"]` must be filled in, and `corrected_tb` is the limb-corrected `tb`.
    """
    lat, lon, tb = (observed[name].values for name in ("lat", "lon", "tb"))
    position = grid.project_quickly(lat.ravel(), lon.ravel().astype(float))
    position = position.astype(np.complex64).reshape(lat.shape)

    along_line = _step(position, axis=1)
    line = _unit(along_line)
    if sensor.scan == "conical":
        toward = 1j * line * _turning(line)  # The satellite is over the middle of the arc.
    else:
        incidence = observed["incidence"].values
        toward = np.where(_step(incidence, axis=1) > 0, -line, line)
    azimuth = np.radians(observed["azimuth"].values)
    toward = np.where(np.isnan(azimuth), toward, 1j * np.exp(-1j * azimuth) * grid.east(lat, lon))

    values = {
        "tb": corrected_tb,
        "observed_tb": tb,
        "lat": lat,
        "lon": lon,
        "incidence_deg": observed["incidence"].values,
        "position_km": position,
        "toward": toward.astype(np.complex64),
        "line": line,
        "view_step_km": _typical(along_line),
        "scan_step_km": _typical(_step(position, axis=0)) / sensor.sweeps**0.5,
    }
    keep = square_km(position) <= reach_km
    keep &= np.isfinite(tb).any(axis=-1) & np.isfinite(values["incidence_deg"])
    channels = tuple(observed["channel"].values.tolist())
    return Samples(sensor, channels, **{name: array[keep] for name, array in values.items()})


def _step(values: NDArray[Any], axis: int) -> NDArray[Any]:
    """The change from one sample to the next, from whichever neighbours exist."""
    steps = np.diff(values, axis=axis, prepend=np.nan, append=np.nan).astype(values.dtype)
    before, after = np.delete(steps, -1, axis), np.delete(steps, 0, axis)
    return np.where(
        np.isnan(before), after, np.where(np.isnan(after), before, (before + after) / 2)
    )


def _turning(line: Vectors) -> Array:
    """+1 at the scan positions where the line curves to the left, and -1 where to the right."""
    lag = max(line.shape[1] // 24, 1)
    ahead = np.minimum(np.arange(line.shape[1]) + lag, line.shape[1] - 1)
    behind = np.maximum(np.arange(line.shape[1]) - lag, 0)
    turn = line[:, ahead] * line[:, behind].conj()
    known = (line[:, ahead] != 1) & (line[:, behind] != 1)
    return np.where((turn.imag * known).sum(axis=0) < 0, -1, 1).astype(np.float32)


def _unit(vectors: Vectors) -> Vectors:
    length = np.abs(vectors)
    return np.divide(vectors, length, out=np.ones_like(vectors), where=length > 0)


def _typical(steps: Vectors) -> Array:
    """The median length at each scan position, which gaps between scans do not disturb."""
    lengths = np.sort(np.abs(steps), axis=0)  # NaN sorts last.
    middle = np.isfinite(lengths).sum(axis=0, keepdims=True) // 2
    median = np.take_along_axis(lengths, middle, axis=0) if len(lengths) else lengths
    return np.broadcast_to(np.nan_to_num(median), steps.shape)
