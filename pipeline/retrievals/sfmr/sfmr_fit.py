"""Wind and rain from all SFMR channels at once, by least squares through the C-band model."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri

from stormswath.config.arrays import Array
from stormswath.pipeline.physics import c_band

MAX_WIND_MS, MAX_RAIN_MM_H = 84.0, 200.0  # The foam fraction reaches one at 84 m/s.
_STEP = np.array([1.0, 0.5])
_LARGEST_MOVE = np.array([12.0, 25.0])
_ITERATIONS = 14
_FALSE_ALARM = 1e-4


class Fit(NamedTuple):
    """`value` and `spread` are `(sample, 2)`, for wind and rain; the spread is from noise alone."""

    value: Array
    spread: Array
    chi_square: Array
    interference: NDArray[np.bool_]
    unexplained: NDArray[np.bool_]


def retrieve(tb: Array, frequency_ghz: Array, known: c_band.Conditions, noise_k: float) -> Fit:
    """For `tb(sample, channel)`, with NaN for a missing channel. Two channels are needed.

    Interference warms single channels. Where the fit is poor, each channel is left out in turn,
    and one that was too warm is dropped if the others then agree.
    """
    value, spread, chi_square = _fit(tb, frequency_ghz, known, noise_k)
    tb, interference = tb.copy(), np.zeros(len(tb), bool)

    def poor() -> NDArray[np.bool_]:
        return chi_square > chdtri(np.maximum(np.isfinite(tb).sum(axis=1) - 2, 1), _FALSE_ALARM)

    channels = len(frequency_ghz)
    while (rows := np.flatnonzero(poor() & (np.isfinite(tb).sum(axis=1) > 3))).size:
        trials = np.where(np.eye(channels, dtype=bool), np.nan, tb[rows, None]).reshape(
            -1, channels
        )
        repeated = known.take(np.repeat(rows, channels))
        fits = _fit(trials, frequency_ghz, repeated, noise_k)
        expected = c_band.brightness(frequency_ghz, fits[0][:, 0], fits[0][:, 1], repeated).reshape(
            -1, channels, channels
        )
        too_warm = tb[rows] > expected.diagonal(axis1=1, axis2=2)
        scores = np.where(too_warm, fits[2].reshape(-1, channels), np.inf)
        worst = scores.argmin(axis=1)
        chosen = np.arange(len(rows)) * channels + worst
        value[rows], spread[rows], chi_square[rows] = (part[chosen] for part in fits)
        tb[rows, worst], interference[rows] = np.nan, True
        tb[rows[~too_warm.any(axis=1)]] = np.nan
    unexplained = poor() | (value >= [MAX_WIND_MS, MAX_RAIN_MM_H]).any(axis=1)
    lost = np.isfinite(tb).sum(axis=1) < 2
    value[lost] = spread[lost] = np.nan
    return Fit(value, spread, chi_square, interference, unexplained)


def _fit(
    tb: Array, frequency_ghz: Array, known: c_band.Conditions, noise_k: float
) -> tuple[Array, Array, Array]:
    """Gauss-Newton, holding rain at zero where it would go negative."""
    weight, state = np.isfinite(tb) / noise_k, np.tile([30.0, 10.0], (len(tb), 1))

    def misfit(at: Array) -> Array:
        expected = c_band.brightness(frequency_ghz, at[:, 0], at[:, 1], known)
        return np.nan_to_num(tb - expected) * weight

    for iteration in range(_ITERATIONS):
        residual = misfit(state)
        slopes = np.stack(
            [(residual - misfit(state + step)) / step.sum() for step in np.diag(_STEP)], 2
        )
        normal, pull = slopes.mT @ slopes + 1e-4 * np.eye(2), slopes.mT @ residual[..., None]
        move = np.linalg.solve(normal, pull)[..., 0]
        dry = state[:, 1] + move[:, 1] < 0
        move[dry, 1] = -state[dry, 1]
        move[dry, 0] = (pull[dry, 0, 0] - normal[dry, 0, 1] * move[dry, 1]) / normal[dry, 0, 0]
        # The emissivity has a kink at 12 m/s, about which full steps would hop for ever.
        move /= np.maximum(
            np.abs(move / _LARGEST_MOVE).max(axis=1, keepdims=True), 1 + (iteration > 7)
        )
        state = np.clip(state + move, 0, [MAX_WIND_MS, MAX_RAIN_MM_H])
    spread = np.sqrt(np.linalg.inv(normal).diagonal(axis1=1, axis2=2))
    return state, spread, (misfit(state) ** 2).sum(axis=1)
