"""The inner core as airborne Doppler radar sees it, by strength.

The numbers are fitted to TC-RADAR (Fischer et al. 2022) by `workflows/tables/inner_core.py`.
"""

import functools
import tomllib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stormswath.config.arrays import Array
from stormswath.config.constants import DATA
from stormswath.pipeline.physics import vortex, weighting

GRADIENT_LEVEL_KM = 1.0
# Radii over that of the maximum wind, at which the vertical structure is worked out.
SCALED_RADII = np.geomspace(0.25, 8, 31)
# Where on those the surface wind peaks, and the gradient wind there over its own peak.
_SURFACE_PEAK, _GRADIENT_AT_SURFACE_PEAK = 0.81, 0.94


@functools.cache
def fitted() -> dict[str, Any]:
    return tomllib.loads((DATA / "inner_core.toml").read_text("utf-8"))


def usual(name: str, peak_ms: ArrayLike) -> Array:
    """A column of the table, for storms whose symmetric surface wind peaks at `peak_ms`."""
    return np.interp(np.asarray(peak_ms), fitted()["peak_ms"], fitted()[name])


def surface_factor(scaled_radius: Array, peak_ratio: ArrayLike, outer: float) -> Array:
    """Surface over gradient wind, for a storm whose two peaks are in `peak_ratio`.

    F = outer + E / (1 + s^8), at s radii of maximum wind. The eyewall leans, so the surface wind
    peaks a little inside it, and E gives that peak its strength. The ratio is above 1 because a
    storm's maximum is its strongest minute anywhere round the eye.
    """
    at_peak = np.divide(peak_ratio, _GRADIENT_AT_SURFACE_PEAK) - outer
    return outer + at_peak * (1 + _SURFACE_PEAK**8) / (1 + np.power(scaled_radius, 8))


def wind_aloft(
    scaled_radius: Array, height_km: Array, decay: float, top_km: float, curve: float, lean: float
) -> Array:
    """The wind as `(height, radius)`, over its peak at the gradient level.

    V(r, z) = V(r / (1 + lean h)) (1 - (h / H)^curve), where h is the height above that level and H
    is that of `top_km`: the eyewall leans outward, and weakens upward.
    """
    above_km = np.maximum(height_km - GRADIENT_LEVEL_KM, 0)
    weakening = np.maximum(1 - (above_km / (top_km - GRADIENT_LEVEL_KM)) ** curve, 0)
    return vortex.profile(weakening, 1 + lean * above_km, decay, np.inf, scaled_radius)


def warming(peak_ms: float) -> Array:
    """The thermal wind as `(scaled radius, level)`, in kelvin per unit fall in ln(pressure).

    The pressure gradient that is left at each level goes as the wind squared. What it loses across
    a layer is owed to that layer's gradient of virtual temperature.
    """
    air = weighting.composite("west_pacific")
    shape = (float(usual(name, peak_ms)) for name in ("decay", "top_km", "curve", "lean"))
    wind = wind_aloft(SCALED_RADII, air.height_km, *shape)
    gradient_k = np.gradient((wind / wind[-1]).T ** 2, np.log(air.pressure_hpa), axis=1)
    return gradient_k / air.log_pressure_fall(gradient_k)[:, None]
