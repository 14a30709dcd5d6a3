"""The balanced vortex, hour by hour, that has the history's pressure, wind and size."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from stormswath.config.arrays import Array, Vectors
from stormswath.config.constants import KNOT_MS
from stormswath.pipeline.physics import vortex
from stormswath.pipeline.physics.vortex import RADII_KM
from stormswath.pipeline.retrievals.pressure import inner_core
from stormswath.pipeline.retrievals.pressure.climatology import Vortices

# For each of `Vortices`: its logarithm's spread about the first guess, and its bounds.
_PRIOR_SPREAD = np.array([1.0, 0.1, 0.15, 0.35, 0.6])
_BOUNDS = np.log([(2, 0.5, 5, 0.05, 60), (100, 1.6, 400, 1.6, 2000)])
_USUAL_OUTER_KM = 350.0
# How closely the wind at each radius, in knots, is to match. The gale radius is the history's.
_RADIUS_ERROR_MS = {34: 0.2, 50: 2.0, 64: 2.0}
# Ever shorter steps settle a fit even where the history asks for more than one vortex can give.
_LONGEST_STEPS, _DIFFERENCE = np.geomspace(0.4, 0.002, 36), 1e-4


class Profiles(NamedTuple):
    """`(time, radius)` at `RADII_KM`, with a steady flow `added_ms(time)`, east + i north."""

    pressure_hpa: Array
    wind_ms: Array
    inflow_deg: Array
    added_ms: Vectors

    @property
    def peak_km(self) -> Array:
        return RADII_KM[self.wind_ms.argmax(axis=-1)]


def balanced_profiles(series: Mapping[str, Array], lat: Array, motion_ms: Vectors) -> Profiles:
    """Least squares for the retrieval's own family of vortices, at every time at once.

    `series` has the history, `environmental_pressure`, `max_wind_radius`, `r50` and `r64`. Pressure
    is the integral of the wind's gradient balance, whatever the fit.
    """
    added_ms = np.array([vortex.steady_flow_ms(*pair) for pair in zip(motion_ms, lat, strict=True)])
    peak_ms = np.maximum(series["max_wind_speed"] - np.abs(added_ms), series["max_wind_speed"] / 3)
    peak_ms = np.maximum(peak_ms, 2)
    usual = {name: inner_core.usual(name, peak_ms) for name in ("peak_ratio", "peak_km", "decay")}
    usual["peak_km"] = np.where(
        series["max_wind_radius"] > 0, series["max_wind_radius"], usual["peak_km"]
    )
    guess = np.log(Vortices(peak_ms, outer_km=np.full(len(lat), _USUAL_OUTER_KM), **usual)).T

    def misfit(state: Array) -> Array:
        fits = _misfits(Vortices(*np.exp(state.T)), series, peak_ms, lat)
        return np.column_stack([*fits, (state - guess) / _PRIOR_SPREAD])

    state = guess.clip(*_BOUNDS)
    for longest in _LONGEST_STEPS:
        now = misfit(state)
        perturbed = [misfit(state + change) for change in _DIFFERENCE * np.eye(len(_PRIOR_SPREAD))]
        jacobian = (np.stack(perturbed, axis=-1) - now[..., None]) / _DIFFERENCE
        step = -np.linalg.solve(jacobian.mT @ jacobian, jacobian.mT @ now[..., None])[..., 0]
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / longest, 1)
        state = (state + step).clip(*_BOUNDS)

    fall, wind_ms = _fall_and_wind(Vortices(*np.exp(state.T)), lat)
    peaks = zip(wind_ms.max(axis=1), np.exp(state[:, 2]), strict=True)
    inflow_deg = np.array([vortex.inflow_deg(*peak) for peak in peaks])
    pressure_hpa = series["environmental_pressure"][:, None] * np.exp(-fall)
    return Profiles(pressure_hpa, wind_ms, inflow_deg, added_ms)


def _fall_and_wind(storms: Vortices, lat: Array) -> tuple[Array, Array]:
    aloft_ms = storms.gradient_wind_ms()
    return vortex.log_pressure_fall(aloft_ms, lat), aloft_ms * storms.surface_factor()


def _misfits(
    storms: Vortices, series: Mapping[str, Array], peak_ms: Array, lat: Array
) -> list[Array]:
    """Each over its tolerance. A radius says nothing of a wind that the storm barely reaches."""
    environment_hpa = series["environmental_pressure"]
    deficit_hpa = np.maximum(environment_hpa - series["central_pressure"], 0.5)
    fall, profile_ms = _fall_and_wind(storms, lat)
    misfits = [
        (environment_hpa * -np.expm1(-fall[:, 0]) - deficit_hpa) / 0.05,
        (profile_ms.max(axis=1) - peak_ms) / 0.05,
    ]
    for knots, error_ms in _RADIUS_ERROR_MS.items():
        radius_km = vortex.MEAN_PER_EXTENT * np.nan_to_num(series[f"r{knots}"])[:, None]
        wind_ms = (storms.gradient_wind_ms(radius_km) * storms.surface_factor(radius_km))[:, 0]
        reached = np.clip((peak_ms - knots * KNOT_MS - 1) / 6, 0, 1)
        outside = np.clip(
            radius_km[:, 0] / np.nan_to_num(series["max_wind_radius"], nan=1) - 1, 0, 1
        )
        misfits.append((reached * outside) ** 2 * (wind_ms - knots * KNOT_MS) / error_ms)
    return misfits
