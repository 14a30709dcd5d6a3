"""A symmetric vortex in gradient balance, and its surface wind once it moves."""

import numpy as np
from numpy.typing import ArrayLike

from stormswath.config.arrays import Array, Vectors
from stormswath.config.constants import DRY_AIR_GAS_CONSTANT, KNOT_MS, WIND_THRESHOLDS_KT

GAS_TERM = DRY_AIR_GAS_CONSTANT * 299.14  # R T at the surface of Kidder's Pacific composite.
RADII_KM = np.concatenate([[0.0], np.geomspace(2, 3000, 119)])
THRESHOLDS_MS = np.multiply(WIND_THRESHOLDS_KT, KNOT_MS)
# The share of a storm's motion that shows in its surface wind, and how far that is turned
# cyclonically (Lin and Chavas 2012).
MOTION_SHARE, _MOTION_TURN_DEG = 0.55, 20.0
# Azimuthal-mean wind radius over the mean of the quadrants' extents (DeMaria et al. 2009).
MEAN_PER_EXTENT = 0.85
# The wind fades over this many radii of the outer closed isobar. That leaves the isobar 2 to 3 hPa
# below the environment, as Knaff and Zehr (2007) found.
_FADE_RADII = 1.8
_SHARPNESS = 8.0  # Of the peak, as airborne radar shows it in hurricanes.


def coriolis(lat: ArrayLike) -> Array:
    """|f|, per second."""
    return 2 * 7.292e-5 * np.abs(np.sin(np.radians(lat)))


def profile(
    peak_ms: ArrayLike, peak_km: ArrayLike, decay: ArrayLike, outer_km: ArrayLike, radius_km: Array
) -> Array:
    """Solid rotation in the eye, a rounded peak, then Kidder's r^-x, and a fading edge.

    `outer_km` is the radius of the outer closed isobar. The parameters gain a last axis, for
    radius.
    """
    speed, peak, x, outer = (np.asarray(v)[..., None] for v in (peak_ms, peak_km, decay, outer_km))
    s = radius_km / peak
    fade = np.exp(np.maximum((peak**2 - radius_km**2) / (_FADE_RADII * outer) ** 2, -50))
    steep = radius_km**_SHARPNESS / peak**_SHARPNESS
    # ((1 + x) / (x + s^n))^((1 + x) / n), by logarithms, which are several times faster.
    return speed * s * fade * np.exp((1 + x) / _SHARPNESS * np.log((1 + x) / (x + steep)))


def pressure_slope(gradient_wind_ms: Array, lat: ArrayLike) -> Array:
    """d ln(p) / dr per km at `RADII_KM`: (V^2 / r + f V) / (R T), which is Kidder's Eq. 32."""
    wind, f = gradient_wind_ms, np.asarray(coriolis(lat))[..., None]
    return (wind**2 / np.maximum(RADII_KM, 1) + 1e3 * f * wind) / GAS_TERM


def balanced_wind(slope_per_km: Array, lat: float) -> Array:
    """The inverse of `pressure_slope`. A high too steep to balance gets the limit, -f r / 2."""
    half_fr = coriolis(lat) * RADII_KM * 1e3 / 2
    return np.sqrt(np.maximum(half_fr**2 + GAS_TERM * RADII_KM * slope_per_km, 0)) - half_fr


def integrate_inward(slope_per_km: Array) -> Array:
    """From a slope at `RADII_KM` (the last axis) to the fall below the outermost radius."""
    rings = (slope_per_km[..., 1:] + slope_per_km[..., :-1]) * (np.diff(RADII_KM) / 2)
    fall = np.zeros(slope_per_km.shape)
    np.cumsum(rings[..., ::-1], axis=-1, out=fall[..., -2::-1])
    return fall


def central_fall(slope_per_km: Array) -> Array:
    """`integrate_inward` at the centre alone."""
    return slope_per_km @ np.convolve(np.diff(RADII_KM), [0.5, 0.5])


def log_pressure_fall(gradient_wind_ms: Array, lat: ArrayLike) -> Array:
    """ln(environment / surface pressure) at `RADII_KM`."""
    return integrate_inward(pressure_slope(gradient_wind_ms, lat))


def inflow_deg(peak_ms: float, peak_km: float) -> Array:
    """The angle at which the surface wind crosses the isobars, at `RADII_KM`.

    Zhang and Uhlhorn's (2012) azimuthal mean from dropsondes, held at 26 degrees where their fit
    ends, and taken to zero at the centre.
    """
    radii = RADII_KM / peak_km
    return np.minimum(14.33 + 0.09 * peak_ms + 0.9 * radii, 26) * np.minimum(radii, 1)


def steady_flow_ms(motion_ms: complex, lat: float) -> complex:
    """What a storm's motion adds to its surface wind, east + i north."""
    turn = np.radians(np.copysign(_MOTION_TURN_DEG, lat))
    return complex(MOTION_SHARE * motion_ms * np.exp(1j * turn))


def surface_wind(
    speed_ms: Array, inflow: ArrayLike, position_km: Vectors, lat: float, added_ms: complex
) -> Vectors:
    """Cyclonic rotation, turned inward by `inflow` degrees, plus a steady flow: east + i north."""
    outward = position_km / np.maximum(np.abs(position_km), 1e-9)
    turn = np.exp(1j * np.copysign(1, lat) * np.radians(np.add(90, inflow)))
    return outward * turn * speed_ms + added_ms


def polar_speed(
    speed_ms: Array, inflow: ArrayLike, lat: float, added_ms: complex, azimuths: int = 9
) -> Array:
    """From `speed_ms(..., radius)` to `(..., quadrant, azimuth, radius)`, for NE, SE, SW and NW."""
    turns = (np.arange(4 * azimuths) + 0.5).reshape(4, azimuths, 1) / (4 * azimuths)
    bearing = 1j * np.exp(-2j * np.pi * turns)
    return np.abs(surface_wind(speed_ms[..., None, None, :], inflow, bearing, lat, added_ms))


def outermost_km(speed_ms: Array, threshold_ms: float) -> Array:
    """The largest of `RADII_KM` (the last axis) at which the wind reaches a threshold, or zero."""
    strong = speed_ms[..., :-1] >= threshold_ms
    last = strong.shape[-1] - 1 - np.argmax(strong[..., ::-1], axis=-1)
    inner, outer = (np.take_along_axis(speed_ms, (last + i)[..., None], -1)[..., 0] for i in (0, 1))
    share = np.clip((inner - threshold_ms) / np.maximum(inner - outer, 1e-9), 0, 1)
    return np.where(strong.any(axis=-1), RADII_KM[last] + share * np.diff(RADII_KM)[last], 0)


def wind_radii(speed_ms: Array) -> tuple[Array, Array]:
    """The mean wind's radius at each of `THRESHOLDS_MS`, and each quadrant's greatest extent.

    `speed_ms` is from `polar_speed`, and the threshold is the results' first axis. Bands and gusts
    carry a real storm's extent beyond its mean radius, so it is at least that over 0.85.
    """
    mean_ms = speed_ms.mean(axis=(-3, -2))
    mean_km = np.array([outermost_km(mean_ms, least) for least in THRESHOLDS_MS])
    reach_km = np.array([outermost_km(speed_ms, least) for least in THRESHOLDS_MS])
    return mean_km, np.maximum(reach_km.max(axis=-1), reach_km.mean(axis=-1) / MEAN_PER_EXTENT)
