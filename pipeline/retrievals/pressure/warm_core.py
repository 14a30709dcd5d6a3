"""Pressure and wind from the warm core: SWIM with its known faults treated."""

import numpy as np
from scipy.special import log_softmax

from stormswath.config.arrays import Array
from stormswath.grids.beams import Beams
from stormswath.pipeline.physics import vortex
from stormswath.pipeline.physics.vortex import RADII_KM, central_fall
from stormswath.pipeline.retrievals.pressure import (
    climatology,
    errors,
    gain,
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
_EYE_SAMPLES = 9
_CORE_RADII = 2.5  # Of maximum wind: the members' eyewalls lie within this.


def retrieve(
    beams: Beams,
    signal: Signal,
    kernel: Array,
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
    and about its centre, with a valid `signal` each, and `kernel(level)` is the signal's averaging
    kernel there. `ice` is what an image shows of the eyewall. It holds for warm-core storms at sea,
    from about 5 to 45 degrees of latitude.
    """
    means = sectors.average(beams, signal)
    family, deep_share, log_prior = climatology.plausible_vortices(lat, lon)
    if ice:
        log_prior = log_softmax(log_prior + ice.log_likelihood(family.peak_ms, family.peak_km))
    first_guess = vortex.pressure_slope(family.gradient_wind_ms(), lat)
    seen = deep_share[:, None] * gain.gain(family, kernel)
    fitted = vortex_fit.fit(means, weather.covariance(means), first_guess, seen, log_prior)

    typical = Vortices(*np.exp(np.log(family) @ fitted.weight))
    best = _one_vortex(typical, fitted, lat)
    pressure_hpa = environment_hpa * np.exp(-best.fall)
    peak_ms, peak_km = float(best.wind_ms.max()), float(RADII_KM[best.wind_ms.argmax()])
    inflow_deg = vortex.inflow_deg(peak_ms, peak_km)
    added_ms = vortex.steady_flow_ms(motion_ms, lat)
    polar_ms = vortex.polar_speed(best.wind_ms, inflow_deg, lat, added_ms)
    mean_km, extent_km = vortex.wind_radii(polar_ms)

    members, slopes = fitted.draws(errors.DRAWS)
    shape_error = signal.shape_error[np.argsort(np.abs(beams.position_km))[:_EYE_SAMPLES]].mean()
    factors = family.take(members).surface_factor()
    possible = errors.possible_storms(slopes, factors, shape_error, lat)
    misfit = weather.misfit(means, fitted.signal)
    error = errors.budget(best, possible, inflow_deg, lat, added_ms, misfit)
    pressure_spread = np.hypot(pressure_hpa * error.fall, environment_spread_hpa)
    return StormFix(
        Status.RETRIEVED if fitted.log_odds >= _CLEAR_LOG_ODDS else Status.WEAK_SIGNAL,
        central_pressure_hpa=pressure_hpa[0],
        central_pressure_spread=pressure_spread[0],
        max_wind_ms=peak_ms + abs(added_ms),
        max_wind_spread=error.max_wind_ms,
        max_wind_radius_km=peak_km,
        misfit=misfit,
        typical=typical,
        deep_share=float(fitted.weight @ deep_share),
        added_ms=added_ms,
        pressure_hpa=pressure_hpa,
        pressure_spread=pressure_spread,
        wind_ms=best.wind_ms,
        wind_spread=error.wind_ms,
        inflow_deg=inflow_deg,
        mean_radii_km=mean_km,
        mean_radii_spread=error.mean_radii_km,
        radii_km=extent_km,
        radii_spread=error.radii_km,
    )


def _one_vortex(typical: Vortices, fitted: vortex_fit.Fitted, lat: float) -> errors.Storms:
    """One balanced vortex that stands for all the members.

    It has their average gradient, scaled to their geometric-mean depth, so that a faint chance of a
    strong storm does not give a weak one gales. Averaging smears the eyewall, so there it takes the
    shape of the `typical` member, which has their average parameters.
    """
    mean_slope = fitted.weight @ fitted.slope
    log_depth = fitted.weight @ np.log(central_fall(fitted.slope))
    mean_slope *= np.exp(log_depth) / central_fall(mean_slope)
    in_core = 1 / (1 + (RADII_KM / (_CORE_RADII * typical.peak_km)) ** 4)
    core = in_core * vortex.pressure_slope(typical.gradient_wind_ms(), lat)
    core *= central_fall(in_core * mean_slope) / central_fall(core)
    slope = core + (1 - in_core) * mean_slope
    wind_ms = vortex.balanced_wind(slope, lat) * typical.surface_factor()
    return errors.Storms(vortex.integrate_inward(slope), wind_ms)
