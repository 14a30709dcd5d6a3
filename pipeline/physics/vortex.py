"""A symmetric vortex in gradient balance, and its surface wind once it moves."""

import numpy as np
from numpy.typing import ArrayLike

from stormswath.config.arrays import Array, Vectors
from stormswath.config.constants import DRY_AIR_GAS_CONSTANT

GAS_TERM = DRY_AIR_GAS_CONSTANT * 290.35  # R T at 850 hPa, with Kidder's 17.2 C.
RADII_KM = np.concatenate([[0.0], np.geomspace(2, 2000, 119)])
# The share of a storm's motion that shows in its surface wind (Lin and Chavas 2012).
MOTION_SHARE = 0.55
# Azimuthal-mean wind radius over the mean of the quadrants' extents (DeMaria et al. 2009).
MEAN_PER_EXTENT = 0.85
_FADE_KM = 800.0
_SHARPNESS = 24
_OUTER_FACTOR = 0.8
_AZIMUTHS_PER_QUADRANT = 9


def coriolis(lat: ArrayLike) -> Array:
    """|f|, per second."""
    return 2 * 7.292e-5 * np.abs(np.sin(np.radians(lat)))


def profile(peak_ms: ArrayLike, peak_km: ArrayLike, decay: ArrayLike, radius_km: Array) -> Array:
    """Solid rotation in the eye, a slightly rounded peak, then Kidder's r^-x, fading by 1500 km.

    The parameters gain a last axis, for radius.
    """
    speed, peak, x = (np.asarray(value)[..., None] for value in (peak_ms, peak_km, decay))
    s = radius_km / peak
    fade = np.exp((peak**2 - radius_km**2) / _FADE_KM**2)
    return speed * s * ((1 + x) / (x + s**_SHARPNESS)) ** ((1 + x) / _SHARPNESS) * fade


def gradient_wind(surface_ms: Array, peak_km: ArrayLike, core_factor: float) -> Array:
    """The balanced wind above a surface profile at `RADII_KM`.

    The ratio of surface to gradient wind is `core_factor` out to the peak, and falls to 0.8 in
    the outer storm (Franklin, Black and Valde 2003).
    """
    nearness = np.minimum(np.asarray(peak_km)[..., None] / np.maximum(RADII_KM, 1), 1)
    return surface_ms / (_OUTER_FACTOR + (core_factor - _OUTER_FACTOR) * np.sqrt(nearness))


def log_pressure_fall(gradient_wind_ms: Array, lat: ArrayLike) -> Array:
    """ln(environment / surface pressure) at `RADII_KM`: Kidder's Eq. 32, integrated inward."""
    wind, f = gradient_wind_ms, np.asarray(coriolis(lat))[..., None]
    slope = (wind**2 / np.maximum(RADII_KM, 1) + 1e3 * f * wind) / GAS_TERM
    rings = (slope[..., 1:] + slope[..., :-1]) / 2 * np.diff(RADII_KM)
    return np.cumsum(np.insert(rings[..., ::-1], 0, 0, axis=-1), axis=-1)[..., ::-1]


def surface_wind(speed_ms: Array, position_km: Vectors, lat: float, added_ms: complex) -> Vectors:
    """Cyclonic rotation plus a steady flow, as east + i north."""
    outward = position_km / np.maximum(np.abs(position_km), 1e-9)
    return np.copysign(1, lat) * 1j * outward * speed_ms + added_ms


def polar_speed(speed_ms: Array, lat: float, added_ms: complex) -> Array:
    """Wind speed as `(quadrant, azimuth, radius)`, for NE, SE, SW and NW."""
    count = 4 * _AZIMUTHS_PER_QUADRANT
    bearing = 1j * np.exp(-2j * np.pi * (np.arange(count) + 0.5) / count)
    wind = surface_wind(speed_ms, bearing[:, None], lat, added_ms)
    return np.abs(wind).reshape(4, _AZIMUTHS_PER_QUADRANT, -1)


def outermost_km(speed_ms: Array, threshold_ms: float) -> Array:
    """The largest of `RADII_KM` (the last axis) at which the wind reaches a threshold, or zero."""
    strong = speed_ms[..., :-1] >= threshold_ms
    last = strong.shape[-1] - 1 - np.argmax(strong[..., ::-1], axis=-1)
    inner, outer = (np.take_along_axis(speed_ms, (last + i)[..., None], -1)[..., 0] for i in (0, 1))
    share = np.clip((inner - threshold_ms) / np.maximum(inner - outer, 1e-9), 0, 1)
    return np.where(strong.any(axis=-1), RADII_KM[last] + share * np.diff(RADII_KM)[last], 0)
