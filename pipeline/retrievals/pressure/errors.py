"""The error budget of a fitted storm, from a sample of the storms that it might be."""

import math
from typing import NamedTuple

import numpy as np

from stormswath.config.arrays import Array
from stormswath.pipeline.physics import vortex

DRAWS = 400
_USUAL_MISFIT = 1.3  # Beyond it, every error grows in proportion.
# What no warm core in the prior has: imbalance, tilt, and a surface that is not 299 K. With the
# core's unseen height, a resolved storm's error is a fifth, as the operational methods' is.
_MODEL_ERROR = 0.08
_UNSEEN_FALL = 0.003  # What even a blank scene may hide, too low or too small to see: 3 hPa.
_SURFACE_WIND_ERROR = 0.08  # Scatter in the ratio of surface to gradient wind.
_ASYMMETRY_ERROR = 0.15  # What motion does not explain of a quadrant's radius.
_LEAST_RADIUS_KM = 5.0  # Best tracks give radii in steps of twice this.


class Errors(NamedTuple):
    """Standard deviations. `fall` and `wind_ms` are at `RADII_KM`.

    `mean_radii_km` are by threshold, and `radii_km` by threshold and quadrant.
    """

    fall: Array
    wind_ms: Array
    max_wind_ms: float
    mean_radii_km: Array
    radii_km: Array


class Storms(NamedTuple):
    """The fall in ln(pressure) and the symmetric surface wind at `RADII_KM`, the last axis."""

    fall: Array
    wind_ms: Array


def possible_storms(slope: Array, surface_factor: Array, shape_error: float, lat: float) -> Storms:
    """Draws of the fit `(draw, radius)`, each given the errors that the fit knows nothing of.

    `shape_error` is the share of the signal that depends on the height of the warmth.
    """
    depth, reduction = np.random.default_rng(1).standard_normal((2, len(slope), 1))
    slope = slope * np.exp(math.hypot(shape_error, _MODEL_ERROR) * depth)
    factor = surface_factor * np.exp(_SURFACE_WIND_ERROR * reduction)
    return Storms(vortex.integrate_inward(slope), vortex.balanced_wind(slope, lat) * factor)


def budget(
    best: Storms, possible: Storms, inflow_deg: Array, lat: float, added_ms: complex, misfit: float
) -> Errors:
    """How far the `possible` storms lie from the `best` one.

    A radius of zero is as uncertain as the possible storms' radii are large.
    """
    winds_ms = np.vstack([best.wind_ms, possible.wind_ms])
    polar_ms = vortex.polar_speed(winds_ms, inflow_deg, lat, added_ms, azimuths=1)
    mean_km, extent_km = (radii.swapaxes(0, 1) for radii in vortex.wind_radii(polar_ms))
    lopsided_km = np.hypot(_ASYMMETRY_ERROR * extent_km[0], _LEAST_RADIUS_KM)
    unseen = _UNSEEN_FALL * best.fall / best.fall[0]
    growth = max(misfit / _USUAL_MISFIT, 1)
    return Errors(
        fall=growth * np.maximum(_spread(possible.fall - best.fall), unseen),
        wind_ms=growth * _spread(possible.wind_ms - best.wind_ms),
        max_wind_ms=growth * float(_spread(possible.wind_ms.max(axis=1) - best.wind_ms.max())),
        mean_radii_km=growth * np.hypot(_spread(mean_km[1:] - mean_km[0]), _LEAST_RADIUS_KM),
        radii_km=growth * np.hypot(_spread(extent_km[1:] - extent_km[0]), lopsided_km),
    )


def _spread(departures: Array) -> Array:
    """A deviation that holds 68% of the draws, and 2.5 of which hold 98%.

    A pinhole eye is always possible, so the tail on the strong side is long.
    """
    usual, rare = np.percentile(np.abs(departures), (68.3, 98), axis=0)
    return np.maximum(usual, rare / 2.5)
