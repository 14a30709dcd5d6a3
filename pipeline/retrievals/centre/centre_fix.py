"""What each way of finding the centre returns, and how two of them are combined."""

from typing import NamedTuple

import numpy as np

from stormswath.config.arrays import Array, Vectors

SEARCH_KM = 200.0
# Most tracks are good to a few tens of kilometres. A working or mistyped one can be far out.
_USUAL_ERROR_KM, _POOR_ERROR_KM, _POOR_SHARE = 30.0, 110.0, 0.3
_AGREEING_SPREADS = 2.0


class CentreFix(NamedTuple):
    """`position_km` is east + i north of the track, and `spread_km` the rms of its error's length.

    `eyewall_km` is the radius of the ring of heaviest rain or ice, or NaN if there is no ring.
    """

    position_km: complex
    spread_km: float
    eyewall_km: float = np.nan


def log_prior(position_km: Vectors) -> Array:
    """The log odds of the centre being here rather than on the track."""
    distance_km = np.abs(position_km)
    usual, poor = (
        share / error_km**2 * np.exp(-0.5 * (np.append(0, distance_km) / error_km) ** 2)
        for share, error_km in ((1 - _POOR_SHARE, _USUAL_ERROR_KM), (_POOR_SHARE, _POOR_ERROR_KM))
    )
    density = usual + poor
    odds = np.log(density[1:] / density[0] + 1e-30).reshape(distance_km.shape)
    return np.where(distance_km <= SEARCH_KM, odds, -np.inf)


def combine(first: CentreFix | None, second: CentreFix | None) -> CentreFix | None:
    """Weigh two fixes by their errors. If they disagree, the first is kept and doubted more."""
    if first is None or second is None:
        return first or second
    apart_km = abs(first.position_km - second.position_km)
    if apart_km > _AGREEING_SPREADS * np.hypot(first.spread_km, second.spread_km):
        return first._replace(spread_km=1.5 * first.spread_km)
    share = first.spread_km**2 / (first.spread_km**2 + second.spread_km**2)
    return CentreFix(
        first.position_km + share * (second.position_km - first.position_km),
        # Both lean with the same storm, so the pair is hardly better than the better one.
        max(0.9 * min(first.spread_km, second.spread_km), apart_km / 2),
        second.eyewall_km if np.isnan(first.eyewall_km) else first.eyewall_km,
    )
