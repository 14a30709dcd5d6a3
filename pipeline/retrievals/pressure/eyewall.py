"""What an image of the ice says about the radius of maximum wind.

Half of a storm's deficit can lie inside an eye that no oxygen channel resolves, so its size is the
best clue to what is missing. An image that shows no eye is a clue too: the eye is then smaller than
the footprint.
"""

from typing import NamedTuple

import numpy as np

from stormswath.config.arrays import Array

_RADII_KM = np.arange(0.0, 200, 4)
_SMOOTHING_STEPS = 0.3
_CLEAR_PERCENTILE, _LEAST_ICE_K = 20, 25.0
_NEAR_PEAK = 0.9
# A blurred ring has no hole once its radius is under root 2 standard deviations of the blur, which
# is this many half-power widths.
_CLOSING_WIDTHS = 0.6
# The eyewall leans outward, so its ice is this much further out than the surface wind's peak. The
# ratio scatters by this much in its logarithm.
_LEAN, _SCATTER = 1.2, 0.35
# The odds left to a vortex that the image speaks against: the ice may be a band's, an outer
# eyewall's or one burst's.
_CONTRARY_ODDS = 0.03


class IceRing(NamedTuple):
    """Where the azimuthal-mean ice peaks, in an image of this resolution. It may be at zero."""

    radius_km: float
    resolution_km: float

    def log_likelihood(self, peak_km: Array) -> Array:
        """Of seeing this about vortices with these radii of maximum wind, up to a constant.

        Blurring draws a ring of radius R in to sqrt(R^2 - c^2), where c is the radius at which its
        hole closes. So every ring smaller than c looks the same.
        """
        closing_km = _CLOSING_WIDTHS * self.resolution_km
        seen_km = np.hypot(self.radius_km, closing_km)
        apart = np.log(np.maximum(_LEAN * peak_km, closing_km) / seen_km) / _SCATTER
        return np.log(np.exp(-0.5 * apart**2) + _CONTRARY_ODDS)


def ice_ring(radius_km: Array, icy_k: Array, width_km: float, step_km: float) -> IceRing | None:
    """The innermost strong ring in `icy_k(sample)`, which rises with ice. `None` if it is faint.

    `radius_km(sample)` is from the warm core, `width_km` is the footprint's, and `step_km` is the
    distance between samples.
    """
    radius_km, icy_k = radius_km[np.isfinite(icy_k)], icy_k[np.isfinite(icy_k)]
    if not (radius_km < step_km).any():
        return None
    weight = np.exp(-0.5 * ((radius_km - _RADII_KM[:, None]) / (_SMOOTHING_STEPS * step_km)) ** 2)
    above_clear_k = icy_k - np.percentile(icy_k, _CLEAR_PERCENTILE)
    profile_k = weight @ above_clear_k / (weight.sum(axis=1) + 1e-30)
    if profile_k.max() < _LEAST_ICE_K:
        return None
    falling = np.diff(profile_k, append=0) < 0
    first_peak = np.argmax(falling & (profile_k >= _NEAR_PEAK * profile_k.max()))
    return IceRing(float(_RADII_KM[first_peak]), float(np.hypot(width_km, step_km)))
