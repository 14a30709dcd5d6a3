"""What an image of the ice says about the inner core.

Half of a storm's deficit can lie inside an eye that no oxygen channel resolves, so the eyewall is
the best clue to what is missing. A closed, cold, narrow ring says that the storm is strong, and how
small its core is. Anything less leaves the core free to be broad.
"""

from typing import NamedTuple

import numpy as np

from stormswath.config.arrays import Array, Vectors
from stormswath.pipeline.retrievals.pressure import climatology, inner_core

_RADII_KM = np.arange(0.0, 200, 4)
_BEARINGS = np.exp(2j * np.pi * np.arange(16) / 16)
_SMOOTHING_STEPS = 0.4
_CLEAR_PERCENTILE, _NEAR_PEAK = 20, 0.9
# Each test of an eyewall is failed at the first value, and passed in full at the second.
# Cold: nine in ten storm-free clusters are this far below clear air at 165 GHz, and half of them
# that far. Near 89 GHz they are this share as cold.
_COLD_K, _SHARE_AT_89 = (44.0, 94.0), 0.36
_CLOSED = (0.5, 0.9)  # The share of the circle that is at least half as cold as its median.
_NARROW = (0.1, 0.4)  # The share of its cold that is lost beyond `_MOAT_KM` and one footprint.
_MOAT_KM = 30.0
# A blurred ring has no hole once its radius is under root 2 standard deviations of the blur, which
# is this many half-power widths.
_CLOSING_WIDTHS = 0.6
_SCATTER = 0.3  # In the logarithm of the ring's radius, about the radar's usual one.
_ANYWHERE = np.log(200 / 10)  # A ring that is no eyewall lies anywhere in this range of ln(radius).
_FALSE_RING = 0.1  # The chance of one: a band, an outer eyewall or one burst.
# The chance that an eyewall passes the tests, in images of these resolutions.
_RESOLUTIONS_KM, _DETECTED = (30.0, 80.0), (0.7, 0.2)


class IceRing(NamedTuple):
    """Where the azimuthal-mean ice peaks, in an image of this resolution. It may be at zero.

    `cold`, `closed` and `narrow` each run from 0 to 1, and an eyewall is all three.
    """

    radius_km: float
    resolution_km: float
    cold: float
    closed: float
    narrow: float

    def log_likelihood(self, peak_ms: Array, peak_km: Array) -> Array:
        """Of seeing this about vortices of these strengths and sizes, up to a constant.

        The chance that a storm has an eyewall is the best tracks' chance of an eye.
        """
        has_eyewall = climatology.eye_chance(peak_ms, peak_km)
        seen = has_eyewall * _ANYWHERE * self._density(peak_km) + _FALSE_RING
        unseen = 1 - has_eyewall * np.interp(self.resolution_km, _RESOLUTIONS_KM, _DETECTED)
        is_eyewall = self.cold * self.closed * self.narrow
        return np.log(is_eyewall * seen + (1 - is_eyewall) * unseen)

    def _density(self, peak_km: Array) -> Array:
        """Of this ring's ln(radius), about eyewalls with these radii of maximum wind.

        Blurring draws a ring of radius R in to sqrt(R^2 - c^2), where c is the radius at which its
        hole closes. So every ring smaller than c looks the same.
        """
        closing_km = _CLOSING_WIDTHS * self.resolution_km
        expected_km = np.maximum(inner_core.fitted()["ice_radius"] * peak_km, closing_km)
        apart = np.log(expected_km / np.hypot(self.radius_km, closing_km)) / _SCATTER
        return np.exp(-0.5 * apart**2) / (np.sqrt(2 * np.pi) * _SCATTER)


def ice_ring(
    position_km: Vectors, icy_k: Array, width_km: float, step_km: float, frequency_ghz: float
) -> IceRing | None:
    """The innermost strong ring in `icy_k(sample)`, which rises with ice.

    Positions are about the storm's centre, `width_km` is the footprint's, and `step_km` is the
    distance between samples. `None` if the centre was not observed.
    """
    position_km, icy_k = position_km[np.isfinite(icy_k)], icy_k[np.isfinite(icy_k)]
    if not (np.abs(position_km) < step_km).any():
        return None
    polar_k = _polar(position_km, icy_k - np.percentile(icy_k, _CLEAR_PERCENTILE), step_km)
    profile_k, resolution_km = polar_k.mean(axis=0), float(np.hypot(width_km, step_km))
    falling = np.diff(profile_k, append=-np.inf) < 0
    peak = np.argmax(falling & (profile_k >= _NEAR_PEAK * profile_k.max()))

    radius_km = _RADII_KM[peak]
    near = np.abs(_RADII_KM - radius_km) <= max(resolution_km / 2, _SCATTER * radius_km)
    wall_k = polar_k[:, near].max(axis=1)
    moat_k = np.interp(radius_km + _MOAT_KM + resolution_km, _RADII_KM, profile_k)
    cold_k = np.median(wall_k) / (_SHARE_AT_89 if frequency_ghz < 100 else 1)
    return IceRing(
        float(radius_km),
        resolution_km,
        cold=np.interp(cold_k, _COLD_K, (0, 1)),
        closed=np.interp(np.mean(wall_k > np.median(wall_k) / 2), _CLOSED, (0, 1)),
        narrow=np.interp(1 - moat_k / max(profile_k[peak], 1), _NARROW, (0, 1)),
    )


def _polar(position_km: Vectors, values: Array, step_km: float) -> Array:
    """Gaussian means as `(bearing, radius)`, which fall to zero beyond the swath."""
    near = np.abs(position_km) < _RADII_KM[-1] + 2 * step_km
    apart_km = np.abs(position_km[near] - np.outer(_BEARINGS, _RADII_KM)[..., None])
    weight = np.exp(-0.5 * (apart_km / (_SMOOTHING_STEPS * step_km)) ** 2)
    return weight @ values[near] / (weight.sum(axis=-1) + 1e-6)
