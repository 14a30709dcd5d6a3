"""SWIM with its known faults treated: a whole vortex is fitted through the antenna pattern.

Thousands of climatological vortices are weighed by how well each explains the samples, with the
environment integrated out. Their spread is the uncertainty, so it grows by itself where the
footprint is wide or the rings are incomplete.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from stormswath.config.arrays import Array, Vectors
from stormswath.config.constants import KNOT_MS, WIND_THRESHOLDS_KT
from stormswath.grids.footprints import SIGMA_PER_WIDTH
from stormswath.pipeline.physics import vortex
from stormswath.pipeline.physics.vortex import RADII_KM
from stormswath.pipeline.retrievals.pressure import climatology
from stormswath.pipeline.retrievals.pressure.storm_fix import Status, StormFix
from stormswath.pipeline.retrievals.pressure.warm_core import PressureSignal, background_terms

_CORE_HEIGHT_KM = 12.0
_CENTRE_DOUBT_KM = 25.0  # Best-track position error and the tilt of the core, together.
_NODES = np.r_[0, 18:60:3, 60:110:2]  # The radii at which the profile is compared with the data.
_WEATHER_KM = 300.0
_PROFILE_ERROR = 0.12  # How far real profiles stray from the family, over an e-fold of radius.
_WIND_ERROR = 0.1  # Scatter in the ratio of surface to gradient wind.
_ASYMMETRY_ERROR = 0.2  # What motion does not explain of a quadrant's radius.
_DRAWS = 400
_MIN_LOG_ODDS = 1.0  # For a storm against none. Empty tropical ocean passes 1 time in 40.


class Beams(NamedTuple):
    """Where each sample looked. Vectors are east + i north, and widths are at half power."""

    position_km: Vectors
    toward: Vectors
    incidence_deg: Array
    along_km: Array
    across_km: Array

    def at_core_height(self) -> "Beams":
        """A slanting ray crosses the warm core well before it reaches the sea."""
        shift_km = _CORE_HEIGHT_KM * np.tan(np.radians(self.incidence_deg)) * self.toward
        return self._replace(position_km=self.position_km + shift_km)


def retrieve(
    beams: Beams,
    signal: PressureSignal,
    environment_k: Array,
    lat: float,
    motion_ms: complex,
    environment_hpa: float,
    environment_spread_hpa: float,
) -> StormFix:
    beams = beams.at_core_height()
    core_km = find_core(beams, signal)
    information, pull = _radial_information(beams, signal, core_km)
    vortices, factor = climatology.plausible_vortices(lat), climatology.fitted()["core_factor"]

    def fall(surface_ms: Array, peak_km: Array | float) -> Array:
        return vortex.log_pressure_fall(vortex.gradient_wind(surface_ms, peak_km, factor), lat)

    winds = vortex.profile(*vortices[:3], RADII_KM)
    falls = fall(winds, vortices.peak_km)
    weight, log_odds = _weigh(falls[:, _NODES], vortices.log_weight, information, pull, signal)
    status = Status.RETRIEVED if log_odds >= _MIN_LOG_ODDS else Status.WEAK_SIGNAL

    # Averaging profiles would smear the eyewall, so take the average parameters, and scale that
    # one vortex to the average central pressure. Wind and pressure then balance exactly.
    peak_km = float(np.exp(weight @ np.log(vortices.peak_km)))
    wind = vortex.profile(weight @ vortices.peak_ms, peak_km, weight @ vortices.decay, RADII_KM)
    for _ in range(4):
        wind *= np.sqrt(weight @ falls[:, 0] / fall(wind, peak_km)[0])

    likely = np.searchsorted(np.cumsum(weight), (np.arange(_DRAWS) + 0.5) / _DRAWS)
    fix = StormFix(status, environment_k, core_km=core_km, wind_ms=wind)
    fix.added_ms = vortex.MOTION_SHARE * motion_ms
    fix.pressure_hpa = environment_hpa * np.exp(-fall(wind, peak_km))
    fix.pressure_spread = np.hypot(
        fix.pressure_hpa * _spread(falls[likely]), environment_spread_hpa
    )
    fix.central_pressure_hpa = fix.pressure_hpa[0]
    fix.central_pressure_spread = fix.pressure_spread[0]
    fix.wind_spread = np.hypot(_spread(winds[likely]), _WIND_ERROR * wind)
    fix.max_wind_ms, fix.max_wind_radius_km = wind.max() + abs(fix.added_ms), peak_km
    fix.max_wind_spread = float(
        np.hypot(_spread(vortices.peak_ms[likely]), _WIND_ERROR * wind.max())
    )

    polar = vortex.polar_speed(wind, lat, fix.added_ms)
    for index, threshold in enumerate(np.multiply(WIND_THRESHOLDS_KT, KNOT_MS)):
        reach_km = vortex.outermost_km(polar, threshold)
        extent_km = np.maximum(reach_km.max(axis=1), reach_km.mean(axis=1) / vortex.MEAN_PER_EXTENT)
        mean_km = vortex.outermost_km(polar.mean(axis=(0, 1)), threshold)
        # A radius goes as wind to the power 1/x, and x is near a half.
        doubt_km = np.hypot(
            _spread(vortex.outermost_km(winds[likely], threshold)), 1.5 * _WIND_ERROR * mean_km
        )
        fix.radii_km[index], fix.mean_radii_km[index] = extent_km, mean_km
        fix.mean_radii_spread[index] = doubt_km
        fix.radii_spread[index] = np.hypot(
            doubt_km / vortex.MEAN_PER_EXTENT, _ASYMMETRY_ERROR * extent_km
        )
    return fix


def _spread(draws: Array) -> Array:
    """Half the range of the middle 68%. A pinhole eye is always possible, so tails are long."""
    low, high = np.percentile(draws, (15.87, 84.13), axis=0)
    return (high - low) / 2


def find_core(beams: Beams, signal: PressureSignal) -> complex:
    """The most probable centre of a round warm spot, seen through the footprints."""
    near = np.abs(beams.position_km) < 130 + beams.along_km
    if near.sum() < 5:
        return 0j
    axis = np.arange(-60, 61, 7.5)
    centres = (axis + 1j * axis[:, None]).ravel()
    offset = ((beams.position_km[near] - centres[:, None]) * beams.toward[near].conj()).astype("c8")
    weight = 1 / (signal.noise[near] ** 2 + (0.1 * signal.fall[near].max()) ** 2)
    fall = signal.fall[near] - np.average(signal.fall[near], weights=weight)
    scores = []
    for core_km in (15, 35, 70):
        a, b = ((w[near] * SIGMA_PER_WIDTH) ** 2 + core_km**2 for w in beams[3:])
        spot = 1 / (1 + offset.real**2 / (2 * a) + offset.imag**2 / (2 * b))
        spot -= (spot @ weight / weight.sum())[:, None]
        scores.append(np.maximum(spot @ (weight * fall), 0) ** 2 / (spot**2 @ weight))
    log_odds = (np.max(scores, axis=0) - np.abs(centres / _CENTRE_DOUBT_KM) ** 2) / 2
    return complex(np.exp(log_odds - logsumexp(log_odds)) @ centres)


def _radial_information(
    beams: Beams, signal: PressureSignal, core_km: complex
) -> tuple[Array, Array]:
    """F and g such that the log-likelihood of a profile p is g.p - p.F.p / 2."""
    rings = _ring_shares(beams, core_km)
    axis = np.arange(-3, 4) * _WEATHER_KM
    east, north = (
        np.exp(-(((part[:, None] - axis) / _WEATHER_KM) ** 2))
        for part in (beams.position_km.real, beams.position_km.imag)
    )
    weather = (
        (east[:, :, None] * north[:, None]).reshape(len(east), -1) * signal.weather_error * 0.8
    )
    background = (
        background_terms(beams.position_km, beams.incidence_deg) * signal.weather_error * 10
    )
    # Each environment term is scaled to a unit prior, and then integrated out.
    design = np.column_stack([rings, signal.fall, weather, background]) / signal.noise[:, None]
    normal, count = design.T @ design, rings.shape[1] + 1
    nuisance, cross = normal[count:, count:], normal[count:, :count]
    left = normal[:count, :count] - cross.T @ np.linalg.solve(
        nuisance + np.eye(len(nuisance)), cross
    )
    return left[:-1, :-1], left[:-1, -1]


def _ring_shares(beams: Beams, core_km: complex) -> Array:
    """The share of each footprint that falls on each radial node."""
    position, nodes_km = beams.position_km - core_km, RADII_KM[_NODES]
    shares = np.empty((len(position), len(nodes_km)))
    near = np.abs(position) < 50 + 1.5 * beams.along_km
    for rows, axis in ((near, np.linspace(-2.6, 2.6, 15)), (~near, np.array([-1.0, 1.0]))):
        point = (axis + 1j * axis[:, None]).ravel()
        gain = np.exp(-0.5 * np.abs(point) ** 2)
        offset = (
            point.real * beams.along_km[rows, None] + 1j * point.imag * beams.across_km[rows, None]
        )
        radius = np.abs(position[rows, None] + beams.toward[rows, None] * offset * SIGMA_PER_WIDTH)
        place = np.interp(radius, nodes_km, np.arange(len(nodes_km))).clip(
            max=len(nodes_km) - 1.001
        )
        cell = (place.astype(int) + len(nodes_km) * np.arange(rows.sum())[:, None]).ravel()
        outer, size = (place % 1 * gain).ravel(), rows.sum() * len(nodes_km)
        inner = np.tile(gain, rows.sum()) - outer
        total = np.bincount(cell, inner, size) + np.bincount(cell + 1, outer, size)
        shares[rows] = total.reshape(-1, len(nodes_km)) / gain.sum()
    return shares


def _weigh(
    falls: Array, log_prior: Array, information: Array, pull: Array, signal: PressureSignal
) -> tuple[Array, float]:
    """Posterior weights, and the log odds that there is a storm at all.

    The errors of A and of the profile's shape are shares of the signal, so they are scaled by
    the answer of the pass before.
    """
    log_radius = np.log(RADII_KM[_NODES] + 20)
    alike = np.exp(-np.abs(log_radius - log_radius[:, None]))
    relative = signal.shape_error**2 + _PROFILE_ERROR**2 * alike
    error, log_odds = np.zeros_like(relative), []
    for _ in range(4):
        softened = np.linalg.solve(
            np.eye(len(pull)) + information @ error, np.c_[information, pull]
        )
        fit = falls @ softened[:, -1] - np.einsum("mr,mr->m", falls @ softened[:, :-1], falls) / 2
        log_odds.append(logsumexp(fit + log_prior))
        weight = np.exp(fit + log_prior - log_odds[-1])
        error = relative * np.outer(weight @ falls, weight @ falls)
    return weight, float(log_odds[0])
