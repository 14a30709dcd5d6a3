"""Pressure and wind from the warm core: SWIM with its known faults treated."""

import math

import numpy as np

from stormswath.config.arrays import Array
from stormswath.config.constants import KNOT_MS, WIND_THRESHOLDS_KT
from stormswath.grids.beams import Beams
from stormswath.pipeline.physics import vortex
from stormswath.pipeline.physics.vortex import RADII_KM
from stormswath.pipeline.retrievals.pressure import climatology, sectors, vortex_fit, weather
from stormswath.pipeline.retrievals.pressure.blend import Signal
from stormswath.pipeline.retrievals.pressure.climatology import Vortices
from stormswath.pipeline.retrievals.pressure.storm_fix import Status, StormFix

CORE_HEIGHT_KM = 12.0
POOR_MISFIT, _USUAL_MISFIT = 1.6, 1.3
_CLEAR_LOG_ODDS = 4.0
# The eyewall leans outward, so its ice is this much further out than the surface wind's peak. The
# ratio scatters by this much in its logarithm, and this share of rings are not the eyewall at all.
_EYEWALL_RATIO, _EYEWALL_SCATTER, _FALSE_EYEWALLS = 1.2, 0.35, 0.1
# What no warm core in the prior has: imbalance, tilt, and a surface that is not 299 K. With it,
# the whole error of a resolved storm is near a fifth, as that of the operational methods is.
_MODEL_ERROR = 0.13
_UNSEEN_FALL = 0.003  # What even a blank scene may hide, too low or too small to see: 3 hPa.
_WIND_ERROR = 0.1  # Scatter in the ratio of surface to gradient wind.
_ASYMMETRY_ERROR = 0.2  # What motion does not explain of a quadrant's radius.
_DRAWS = 200
_EYE_SAMPLES, _WEAK_FALL = 9, 0.01


def retrieve(
    beams: Beams,
    signal: Signal,
    lat: float,
    lon: float,
    motion_ms: complex,
    environment_hpa: float,
    environment_spread_hpa: float,
    eyewall_km: float = np.nan,
) -> StormFix:
    """The storm that best explains `signal`, with its uncertainty.

    p(r) = p_env exp(-f(r)), where f is the hydrostatic integral of the warm core (Kidder 1979,
    Eq. 28), and the wind is in gradient balance with it (Eq. 32). `beams` are at the core's height
    and about its centre, with a valid `signal` each. `eyewall_km` is the radius of the ring of ice,
    if one was seen. It holds for warm-core storms at sea, from about 5 to 45 degrees of latitude.
    """
    means = sectors.average(beams, signal)
    covariance = weather.covariance(means)
    family, deep_share, log_prior = climatology.plausible_vortices(lat, lon)
    factor = vortex.surface_factor(family.peak_km, climatology.fitted()["core_factor"])
    first_guess = vortex.pressure_slope(family.surface_wind_ms() / factor, lat)
    log_prior = _given_eyewall(log_prior, family.peak_km, eyewall_km)
    fitted = vortex_fit.fit(means, covariance, first_guess, deep_share, log_prior)

    wind_ms, fall = _one_vortex(family, fitted, lat)
    misfit = weather.misfit(means, fitted.seen_fall)
    doubt = max(misfit / _USUAL_MISFIT, 1)
    eye = np.argsort(np.abs(beams.position_km))[:_EYE_SAMPLES]
    # Ice lies at much the same height all round one storm, so its error does not average away.
    ice_share = signal.ice_error[eye].mean() / max(fall[0], _WEAK_FALL)
    shape_error = math.hypot(signal.shape_error[eye].mean(), ice_share, _MODEL_ERROR)

    likely = np.searchsorted(np.cumsum(fitted.weight), (np.arange(_DRAWS) + 0.5) / _DRAWS)
    unresolved = _spread(fitted.fall[likely]) ** 2 + fitted.fall_variance
    unseen = (shape_error * fitted.seen_fall) ** 2 + (_UNSEEN_FALL * fall / fall[0]) ** 2
    fall_spread = np.sqrt(unresolved + unseen)
    pressure_hpa = environment_hpa * np.exp(-fall)
    pressure_spread = np.hypot(doubt * pressure_hpa * fall_spread, environment_spread_hpa)

    # Wind goes as the root of the pressure's fall, so it has half the relative error.
    winds_ms = vortex.balanced_wind(fitted.slope[likely], lat) * factor[likely]
    wind_error = np.hypot(_WIND_ERROR, shape_error / 2)
    peak_ms, peak_km = float(wind_ms.max()), float(RADII_KM[wind_ms.argmax()])
    inflow_deg, added_ms = vortex.inflow_deg(peak_ms, peak_km), vortex.MOTION_SHARE * motion_ms
    mean_km, extent_km = _wind_radii(vortex.polar_speed(wind_ms, inflow_deg, lat, added_ms))
    # A radius goes as wind to the power 1/x, and x is near a half.
    radius_spread = doubt * np.hypot(_radius_scatter(winds_ms), 1.8 * wind_error * mean_km)
    return StormFix(
        Status.RETRIEVED if fitted.log_odds >= _CLEAR_LOG_ODDS else Status.WEAK_SIGNAL,
        central_pressure_hpa=pressure_hpa[0],
        central_pressure_spread=pressure_spread[0],
        max_wind_ms=peak_ms + abs(added_ms),
        max_wind_spread=doubt * np.hypot(_spread(winds_ms.max(axis=1)), wind_error * peak_ms),
        max_wind_radius_km=peak_km,
        misfit=misfit,
        deep_share=fitted.seen_fall[0] / fall[0],
        added_ms=added_ms,
        pressure_hpa=pressure_hpa,
        pressure_spread=pressure_spread,
        wind_ms=wind_ms,
        wind_spread=doubt * np.hypot(_spread(winds_ms), wind_error * wind_ms),
        inflow_deg=inflow_deg,
        mean_radii_km=mean_km,
        mean_radii_spread=radius_spread,
        radii_km=extent_km,
        radii_spread=np.hypot(
            radius_spread[:, None] / vortex.MEAN_PER_EXTENT, _ASYMMETRY_ERROR * extent_km
        ),
    )


def _spread(draws: Array) -> Array:
    """Half the range of the middle 68%. A pinhole eye is always possible, so tails are long."""
    low, high = np.percentile(draws, (15.87, 84.13), axis=0)
    return (high - low) / 2


def _given_eyewall(log_prior: Array, peak_km: Array, eyewall_km: float) -> Array:
    if np.isnan(eyewall_km):
        return log_prior
    apart = np.log(peak_km * _EYEWALL_RATIO / eyewall_km) / _EYEWALL_SCATTER
    weight = np.exp(log_prior) * (np.exp(-0.5 * apart**2) + _FALSE_EYEWALLS**2)
    return np.log(weight / weight.sum())


def _one_vortex(family: Vortices, fitted: vortex_fit.Fitted, lat: float) -> tuple[Array, Array]:
    """The surface wind and the fall in ln(pressure) of one balanced vortex that stands for all.

    Averaging the members would smear the eyewall. So the vortex with their average parameters is
    scaled, smoothly in radius, to their average gradient and central pressure.
    """
    typical = Vortices(*np.exp(np.log(family) @ fitted.weight))
    factor = vortex.surface_factor(typical.peak_km, climatology.fitted()["core_factor"])
    slope = vortex.pressure_slope(typical.surface_wind_ms() / factor, lat)
    log_radius = np.log(RADII_KM + 2 * typical.peak_km)
    smooth = np.exp(-0.5 * ((log_radius - log_radius[:, None]) / 0.4) ** 2) * np.gradient(RADII_KM)
    slope *= smooth @ (fitted.weight @ fitted.slope) / (smooth @ slope + 1e-12)
    slope *= fitted.weight @ fitted.fall[:, 0] / vortex.integrate_inward(slope)[0]
    return vortex.balanced_wind(slope, lat) * factor, vortex.integrate_inward(slope)


def _wind_radii(speed_ms: Array) -> tuple[Array, Array]:
    """From `speed_ms(quadrant, azimuth, radius)`: the mean wind's radii, and each quadrant's."""
    mean_km, extent_km = [], []
    for threshold_ms in np.multiply(WIND_THRESHOLDS_KT, KNOT_MS):
        reach_km = vortex.outermost_km(speed_ms, threshold_ms)
        mean_km.append(vortex.outermost_km(speed_ms.mean(axis=(0, 1)), threshold_ms))
        usual_km = reach_km.mean(axis=1) / vortex.MEAN_PER_EXTENT
        extent_km.append(np.maximum(reach_km.max(axis=1), usual_km))
    return np.array(mean_km), np.array(extent_km)


def _radius_scatter(winds_ms: Array) -> Array:
    thresholds_ms = np.multiply(WIND_THRESHOLDS_KT, KNOT_MS)
    return np.array([_spread(vortex.outermost_km(winds_ms, speed)) for speed in thresholds_ms])
