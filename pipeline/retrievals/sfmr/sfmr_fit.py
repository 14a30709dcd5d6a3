"""Wind and rain from all SFMR channels at once, by least squares through the C-band model."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri

from stormswath.config.arrays import Array
from stormswath.pipeline.physics import c_band

MAX_WIND_MS, MAX_RAIN_MM_H = 84.0, 200.0  # The foam fraction reaches one at 84 m/s.
# Each pair is for wind in m/s and rain in mm/h.
_FIRST_GUESS = (30.0, 10.0)
_STEP = np.array([1.0, 0.5])  # For the Jacobian.
_LARGEST_MOVE = np.array([12.0, 25.0])
_ITERATIONS, _FULL_STEPS = 14, 8
_DAMPING = 1e-4  # Keeps the equations solvable for a sample with no channels.
_FALSE_ALARM = 1e-4  # The chance that noise alone is called a poor fit.
_UNKNOWNS = 2


class Fit(NamedTuple):
    """`value` and `spread` are `(sample, 2)`, for wind and rain; the spread is from noise alone."""

    value: Array
    spread: Array
    chi_square: Array
    interference: NDArray[np.bool_]
    unexplained: NDArray[np.bool_]


class _Solution(NamedTuple):
    value: Array
    spread: Array
    chi_square: Array


def retrieve(tb: Array, frequency_ghz: Array, known: c_band.Conditions, noise_k: float) -> Fit:
    """The wind U (m/s, up to 84) and rain R (mm/h, up to 200) that minimise

        chi^2 = sum over channels of ((tb - model(U, R)) / noise_k)^2

    for `tb(sample, channel)` in K, with NaN for a missing channel. Two channels are needed. The
    model is `c_band.brightness`, with El-Nimri's (2006) sea.

    Interference warms single channels. Where the fit is poor, each channel is left out in turn,
    and one that was too warm is dropped if the others then agree.
    """
    value, spread, chi_square = _fit(tb, frequency_ghz, known, noise_k)
    tb, interference = tb.copy(), np.zeros(len(tb), bool)

    def live() -> NDArray[np.integer]:
        return np.isfinite(tb).sum(axis=1)

    def poor() -> NDArray[np.bool_]:
        return chi_square > chdtri(np.maximum(live() - _UNKNOWNS, 1), _FALSE_ALARM)

    while (rows := np.flatnonzero(poor() & (live() > _UNKNOWNS + 1))).size:
        better, culprit, found = _without_one(tb[rows], frequency_ghz, known.take(rows), noise_k)
        value[rows], spread[rows], chi_square[rows] = better
        tb[rows, culprit] = np.nan
        tb[rows[~found]] = np.nan
        interference[rows] = True
    unexplained = poor() | (value >= [MAX_WIND_MS, MAX_RAIN_MM_H]).any(axis=1)
    lost = live() < _UNKNOWNS
    value[lost] = spread[lost] = np.nan
    return Fit(value, spread, chi_square, interference, unexplained)


def _without_one(
    tb: Array, frequency_ghz: Array, known: c_band.Conditions, noise_k: float
) -> tuple[_Solution, NDArray[np.integer], NDArray[np.bool_]]:
    """Each sample's best fit without one too-warm channel, that channel, and whether it had one."""
    samples, channels = tb.shape
    # Trials are (sample, channel left out), flattened.
    trials = np.where(np.eye(channels, dtype=bool), np.nan, tb[:, None]).reshape(-1, channels)
    repeated = known.take(np.repeat(np.arange(samples), channels))
    fits = _fit(trials, frequency_ghz, repeated, noise_k)
    wind_ms, rain_mm_h = fits.value.T
    expected = c_band.brightness(frequency_ghz, wind_ms, rain_mm_h, repeated)
    expected_if_left_out = expected.reshape(samples, channels, channels).diagonal(axis1=1, axis2=2)
    too_warm = tb > expected_if_left_out
    culprit = np.where(too_warm, fits.chi_square.reshape(tb.shape), np.inf).argmin(axis=1)
    chosen = np.arange(samples) * channels + culprit
    return _Solution(*(part[chosen] for part in fits)), culprit, too_warm.sum(axis=1) > 0


def _fit(tb: Array, frequency_ghz: Array, known: c_band.Conditions, noise_k: float) -> _Solution:
    """Gauss-Newton. `state` is `(sample, 2)`, and `jacobian` `(sample, channel, 2)`."""
    weight = np.isfinite(tb) / noise_k
    state = np.tile(_FIRST_GUESS, (len(tb), 1))

    def misfit(at: Array) -> Array:
        expected = c_band.brightness(frequency_ghz, at[:, 0], at[:, 1], known)
        return np.nan_to_num(tb - expected) * weight

    for iteration in range(_ITERATIONS):
        residual = misfit(state)
        by_unknown = [(residual - misfit(state + step)) / step.sum() for step in np.diag(_STEP)]
        jacobian = np.stack(by_unknown, axis=2)
        normal = jacobian.mT @ jacobian + _DAMPING * np.eye(_UNKNOWNS)
        gradient = jacobian.mT @ residual[..., None]
        move = np.linalg.solve(normal, gradient)[..., 0]
        # Where rain would go negative it stops at zero, and the wind is solved for alone.
        dry = state[:, 1] + move[:, 1] < 0
        move[dry, 1] = -state[dry, 1]
        move[dry, 0] = (gradient[dry, 0, 0] - normal[dry, 0, 1] * move[dry, 1]) / normal[dry, 0, 0]
        # The emissivity has a kink at 12 m/s, about which full steps would hop for ever.
        shortening = 1 if iteration < _FULL_STEPS else 2
        move /= np.maximum(np.abs(move / _LARGEST_MOVE).max(axis=1, keepdims=True), shortening)
        state = np.clip(state + move, 0, [MAX_WIND_MS, MAX_RAIN_MM_H])
    spread = np.sqrt(np.linalg.inv(normal).diagonal(axis1=1, axis2=2))
    return _Solution(state, spread, (misfit(state) ** 2).sum(axis=1))
