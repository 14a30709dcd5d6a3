"""The error budget of a fitted storm."""

import math
from typing import NamedTuple

import numpy as np

from stormswath.config.arrays import Array
from stormswath.config.constants import KNOT_MS, WIND_THRESHOLDS_KT
from stormswath.pipeline.physics import vortex
from stormswath.pipeline.retrievals.pressure.blend import Signal
from stormswath.pipeline.retrievals.pressure.vortex_fit import Fitted

_USUAL_MISFIT = 1.3
# What no warm core in the prior has: imbalance, tilt, and a surface that is not 299 K. With it,
# the whole error of a resolved storm is near a sixth; the operational methods' is a fifth.
_MODEL_ERROR = 0.1
_UNSEEN_FALL = 0.003  # What even a blank scene may hide, too low or too small to see: 3 hPa.
_WEAK_FALL = 0.01
_SURFACE_WIND_ERROR = 0.1  # Scatter in the ratio of surface to gradient wind.
_RADIUS_PER_WIND = 1.8  # A radius goes as wind to the power 1/x, and x is a little over a half.
_DRAWS = 200


class Errors(NamedTuple):
    """Standard deviations. `fall` and `wind_ms` are at `RADII_KM`, and `radii_km` by threshold."""

    fall: Array
    wind_ms: Array
    max_wind_ms: float
    radii_km: Array


def budget(
    fitted: Fitted,
    surface_factor: Array,
    lat: float,
    eye: Signal,
    misfit: float,
    fall: Array,
    wind_ms: Array,
    radii_km: Array,
) -> Errors:
    """The errors of one vortex's `fall`, `wind_ms` and `radii_km`.

    Each adds in quadrature the scatter between the members, the doubt within one, and a share for
    what the channels cannot tell of the core's height and ice. All grow with a poor `misfit`.
    `surface_factor` is `(member, radius)`, and `eye` has the samples nearest the centre.
    """
    likely = np.searchsorted(np.cumsum(fitted.weight), (np.arange(_DRAWS) + 0.5) / _DRAWS)
    falls = fitted.fall[likely]
    winds_ms = vortex.balanced_wind(fitted.slope[likely], lat) * surface_factor[likely]
    doubt = max(misfit / _USUAL_MISFIT, 1)

    # Ice lies at much the same height all round one storm, so its error does not average away.
    ice_share = eye.ice_error.mean() / max(fall[0], _WEAK_FALL)
    core_share = math.hypot(eye.shape_error.mean(), ice_share, _MODEL_ERROR)
    unresolved = _spread(falls) ** 2 + fitted.fall_variance
    unseen = (core_share * fitted.seen_fall) ** 2 + (_UNSEEN_FALL * fall / fall[0]) ** 2

    # Wind goes as the root of the pressure gradient, so it has half the relative error.
    wind_share = math.hypot(_SURFACE_WIND_ERROR, core_share / 2)
    local_ms = wind_ms * np.hypot(wind_share, np.sqrt(fitted.slope_variance) / 2)
    thresholds_ms = np.multiply(WIND_THRESHOLDS_KT, KNOT_MS)
    reaches_km = np.transpose([vortex.outermost_km(winds_ms, speed) for speed in thresholds_ms])
    return Errors(
        fall=doubt * np.sqrt(unresolved + unseen),
        wind_ms=doubt * np.hypot(_spread(winds_ms), local_ms),
        max_wind_ms=doubt * math.hypot(_spread(winds_ms.max(axis=1)), local_ms[wind_ms.argmax()]),
        radii_km=doubt * np.hypot(_spread(reaches_km), _RADIUS_PER_WIND * wind_share * radii_km),
    )


def _spread(draws: Array) -> Array:
    """A deviation that holds 68% of the draws, and three of which hold 99%.

    A pinhole eye is always possible, so the tail on the strong side is long.
    """
    low, high, extreme = np.percentile(draws, (15.87, 84.13, 99), axis=0)
    return np.maximum((high - low) / 2, (extreme - draws.mean(axis=0)) / 3)
