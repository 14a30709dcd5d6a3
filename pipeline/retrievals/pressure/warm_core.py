"""Pressure and wind from the warm core: SWIM with its known faults treated."""

import numpy as np
from scipy.special import log_softmax

from stormswath.config.arrays import Array
from stormswath.grids.beams import Beams
from stormswath.pipeline.physics import vortex
from stormswath.pipeline.physics.vortex import RADII_KM
from stormswath.pipeline.retrievals.pressure import (
    climatology,
    errors,
    sectors,
    vortex_fit,
    weather,
)
from stormswath.pipeline.retrievals.pressure.blend import Signal
from stormswath.pipeline.retrievals.pressure.climatology import Vortices
from stormswath.pipeline.retrievals.pressure.eyewall import IceRing
from stormswath.pipeline.retrievals.pressure.storm_fix import Status, StormFix

CORE_HEIGHT_KM = 12.0
POOR_MISFIT = 1.6
_CLEAR_LOG_ODDS = 4.0
_ASYMMETRY_ERROR = 0.2  # What motion does not explain of a quadrant's radius.
_EYE_SAMPLES = 9


def retrieve(
    beams: Beams,
    signal: Signal,
    lat: float,
    lon: float,
    motion_ms: complex,
    environment_hpa: float,
    environment_spread_hpa: float,
    ice: IceRing | None = None,
) -> StormFix:
    """The storm that best explains `signal`, with its uncertainty.

    p(r) = p_env exp(-f(r)), where f is the hydrostatic integral of the warm core (Kidder 1979,
    Eq. 28), and the wind is in gradient balance with it (Eq. 32). `beams` are at the core's height
    and about its centre, with a valid `signal` each. `ice` is the ring of ice about it,
    if one was seen. It holds for warm-core storms at sea, from about 5 to 45 degrees of latitude.
    """
    means = sectors.average(beams, signal)
    covariance = weather.covariance(means)
    family, deep_share, log_prior = climatology.plausible_vortices(lat, lon)
    factor = vortex.surface_factor(family.peak_km, climatology.fitted()["core_factor"])
    first_guess = vortex.pressure_slope(family.surface_wind_ms() / factor, lat)
    if ice:
        log_prior = log_softmax(log_prior + ice.log_likelihood(family.peak_km))
    fitted = vortex_fit.fit(means, covariance, first_guess, deep_share, log_prior)

    wind_ms, fall = _one_vortex(family, fitted, lat)
    pressure_hpa = environment_hpa * np.exp(-fall)
    peak_ms, peak_km = float(wind_ms.max()), float(RADII_KM[wind_ms.argmax()])
    inflow_deg, added_ms = (
        vortex.inflow_deg(peak_ms, peak_km),
        vortex.steady_flow_ms(motion_ms, lat),
    )
    mean_km, extent_km = vortex.wind_radii(vortex.polar_speed(wind_ms, inflow_deg, lat, added_ms))

    misfit = weather.misfit(means, fitted.seen_fall)
    eye = signal.take(np.argsort(np.abs(beams.position_km))[:_EYE_SAMPLES])
    error = errors.budget(fitted, factor, lat, eye, misfit, fall, wind_ms, mean_km)
    pressure_spread = np.hypot(pressure_hpa * error.fall, environment_spread_hpa)
    return StormFix(
        Status.RETRIEVED if fitted.log_odds >= _CLEAR_LOG_ODDS else Status.WEAK_SIGNAL,
        central_pressure_hpa=pressure_hpa[0],
        central_pressure_spread=pressure_spread[0],
        max_wind_ms=peak_ms + abs(added_ms),
        max_wind_spread=error.max_wind_ms,
        max_wind_radius_km=peak_km,
        misfit=misfit,
        deep_share=fitted.seen_fall[0] / fall[0],
        added_ms=added_ms,
        pressure_hpa=pressure_hpa,
        pressure_spread=pressure_spread,
        wind_ms=wind_ms,
        wind_spread=error.wind_ms,
        inflow_deg=inflow_deg,
        mean_radii_km=mean_km,
        mean_radii_spread=error.radii_km,
        radii_km=extent_km,
        radii_spread=np.hypot(
            error.radii_km[:, None] / vortex.MEAN_PER_EXTENT, _ASYMMETRY_ERROR * extent_km
        ),
    )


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
