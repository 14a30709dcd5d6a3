"""Where a sensor's samples fall as it passes a storm."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stormswath.config.arrays import Array, Vectors
from stormswath.config.constants import EARTH_RADIUS_KM
from stormswath.config.sensors import Sensor

_GRAVITATIONAL_PARAMETER = 398600.4  # km3/s2


@dataclass(frozen=True)
class Scans:
    """`(scan, view)` arrays. Vectors are east + i north in the storm's plane."""

    time: NDArray[np.datetime64]
    position_km: Vectors
    toward: Vectors
    incidence_deg: Array


def fly_past(
    sensor: Sensor,
    time: np.datetime64,
    offset: float = 0.0,
    heading_deg: float = -12.0,
    half_length_km: float = 1100.0,
) -> Scans:
    """A straight pass that scans the storm at `time`, `offset` half swaths to its right."""
    incidence = sensor.view_incidence_deg()
    ground_km = EARTH_RADIUS_KM * np.radians(incidence - sensor.scan_angle_deg(incidence))
    if sensor.scan == "cross_track":
        look = np.where(np.arange(sensor.views) < sensor.views / 2, 1j, -1j)
    elif sensor.sweeps == 1:
        look = np.exp(1j * np.radians(sensor.half_scan_deg) * np.linspace(1, -1, sensor.views))
    else:
        phase = np.pi * sensor.sweeps * np.arange(sensor.views) / sensor.views
        look = np.exp(1j * np.radians(sensor.half_scan_deg) * np.cos(phase))

    # In this frame the satellite flies along the real axis.
    orbit_km = EARTH_RADIUS_KM + sensor.altitude_km
    speed = np.sqrt(_GRAVITATIONAL_PARAMETER / orbit_km) * EARTH_RADIUS_KM / orbit_km
    step_km, views = speed * sensor.scan_period_s, ground_km * look
    if sensor.sweeps > 1:
        views = views + step_km * np.arange(sensor.views) / sensor.views
    across_km = offset * views.imag.max()
    ahead_km = views.real[np.argmin(np.abs(views.imag + across_km))]
    count = int(half_length_km / step_km)
    scans = np.arange(-count, count + 1)
    position = (scans + 0.3)[:, None] * step_km + views - ahead_km + 1j * across_km
    turn = 1j * np.exp(-1j * np.radians(heading_deg))
    return Scans(
        time + np.round(scans * sensor.scan_period_s * 1e3).astype("timedelta64[ms]"),
        position * turn,
        np.broadcast_to(-look * turn, position.shape),
        np.broadcast_to(incidence, position.shape),
    )
