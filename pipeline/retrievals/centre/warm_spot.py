"""The centre of a sounder's warm core."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from stormswath.config.arrays import Array, Vectors
from stormswath.grids.beams import Beams
from stormswath.grids.ellipses import SIGMA_PER_WIDTH
from stormswath.pipeline.retrievals.centre.centre_fix import SEARCH_KM, CentreFix, log_prior

_CORES_KM = np.array([15, 40, 90])  # The radii at which the trial spots fall to two thirds.
_MESOSCALE = 0.0015  # Error in the signal that neighbouring samples share: 1.5 hPa.
_MOST_SAMPLES = 500
_MIN_SAMPLES = 8
# Storm-free scenes give spots below these: the height in ln(pressure), and its significance.
_CLEAR_HEIGHT, _CLEAR_SCORE = 0.012, 30.0
_NEAR_TRACK_KM = 25.0  # Best-track position error and the tilt of the core, together.
# The core leans away from the surface centre, and the more so the weaker the storm.
_TILT_KM, _WEAK_TILT_KM, _WEAK_HEIGHT = 8.0, 50.0, 0.012


class WarmSpot(NamedTuple):
    """`fix` is `None` unless the spot is clear. `position_km` is then a guess near the track."""

    position_km: complex
    fix: CentreFix | None


class _Match(NamedTuple):
    position_km: complex
    spread_km: float
    score: float
    height: float


def find(beams: Beams, fall: Array, noise: Array) -> WarmSpot:
    """Slide round spots, blurred by each footprint, over `fall(sample)` and keep the best.

    `beams` are at the core's height and about the track. A spot is 1 / (1 + r^2 / 2 a^2), and a
    plane is fitted with it, so that a gradient does not draw it aside.
    """
    best = _match(beams, fall, noise, _lattice(SEARCH_KM, 25), log_prior)
    for reach_km, step_km in ((36, 9), (20, 4)):
        if best is not None:
            trials = best.position_km + _lattice(reach_km, step_km)
            best = _match(beams, fall, noise, trials, log_prior)
    clear = best and best.height > _CLEAR_HEIGHT and best.score > _CLEAR_SCORE
    if best and clear and _surrounded(beams.about(best.position_km)):
        tilt_km = np.hypot(_TILT_KM, _WEAK_TILT_KM * _WEAK_HEIGHT / best.height)
        fix = CentreFix(best.position_km, float(np.hypot(best.spread_km, tilt_km)))
        return WarmSpot(best.position_km, fix)

    def near_track(position_km: Vectors) -> Array:
        return -0.5 * np.abs(position_km / _NEAR_TRACK_KM) ** 2

    guess = _match(beams, fall, noise, _lattice(60, 12), near_track)
    return WarmSpot(guess.position_km if guess else 0j, None)


def _lattice(reach_km: float, step_km: float) -> Vectors:
    axis = np.arange(-reach_km, reach_km + 1, step_km)
    points = (axis + 1j * axis[:, None]).ravel()
    return points[np.abs(points) <= reach_km + 1]


def _match(
    beams: Beams, fall: Array, noise: Array, trials: Vectors, prior: Callable[[Vectors], Array]
) -> _Match | None:
    """The posterior mean over `trials`. The score is the best spot's gain in chi-squared."""
    middle_km, width_km = trials.mean(), beams.along_km[np.abs(beams.position_km).argmin()]
    reach_km = np.abs(trials - middle_km).max() + 130 + width_km
    near = np.flatnonzero(np.abs(beams.position_km - middle_km) < reach_km)
    if len(near) < _MIN_SAMPLES:
        return None
    stride = len(near) // (2 * _MOST_SAMPLES) | 1
    near = near[::stride]
    beams, fall = beams.take(near), fall[near]
    # A real core is no closer to these spots than a tenth of its height.
    error = np.sqrt(
        noise[near] ** 2 + _MESOSCALE**2 + (0.1 * np.ptp(np.percentile(fall, [50, 99]))) ** 2
    )

    offset = ((beams.position_km - trials[:, None]) * beams.toward.conj()).astype(np.complex64)
    along, across = (
        (2 * ((width * SIGMA_PER_WIDTH) ** 2 + _CORES_KM[:, None, None] ** 2)).astype(np.float32)
        for width in (beams.along_km, beams.across_km)
    )
    spots = 1 / (1 + offset.real**2 / along + offset.imag**2 / across)  # (size, trial, sample)

    plane = np.column_stack([np.ones(len(near)), beams.position_km.real, beams.position_km.imag])
    flat = np.linalg.qr(plane / error[:, None])[0].astype(np.float32)
    spots = spots / error.astype(np.float32)
    spots -= spots @ flat @ flat.T
    power = (spots**2).sum(axis=-1) + 1e-9
    height = np.maximum(spots @ (fall / error).astype(np.float32), 0) / power
    score = height**2 * power

    log_odds = score / 2 + prior(trials)
    if not np.isfinite(log_odds).any():
        return None
    weight, peak = softmax(log_odds).sum(axis=0), np.unravel_index(log_odds.argmax(), score.shape)
    position_km = complex(weight @ trials)
    spread_km = float(np.sqrt(weight @ np.abs(trials - position_km) ** 2))
    return _Match(position_km, spread_km, float(score[peak]), float(height[peak]))


def _surrounded(beams: Beams) -> bool:
    """Whether there are samples on every side. Otherwise the peak may lie beyond the swath."""
    near = np.abs(beams.position_km) < 60 + 1.5 * beams.along_km
    bearings = np.sort(np.angle(beams.position_km[near]))
    return bool(near.any() and np.diff(bearings, append=bearings[:1] + 2 * np.pi).max() < 2.4)
