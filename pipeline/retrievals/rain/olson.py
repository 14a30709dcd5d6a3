"""Olson's piecewise-linear regression for rain, column height and wind (his section 7)."""

import csv
import functools
from typing import NamedTuple

import numpy as np

from stormswath.config.arrays import Array
from stormswath.config.constants import DATA
from stormswath.pipeline.retrievals.rain.rain_table import (
    INTERVALS_MM_H,
    UNKNOWNS,
    Estimate,
    Moments,
)

PUBLISHED_SENSOR = "smmr"
PUBLISHED_CHANNELS = ("06V", "06H", "10V", "10H", "18V", "18H", "37V", "37H")
_QUANTITIES = ("rain_rate", "column_height", "wind_20m")
_INTERVALS = len(INTERVALS_MM_H) - 1
_MIN_GAIN = 1e-3  # A channel enters a fit if it removes this share of the remaining variance.


class Regression(NamedTuple):
    """`coefficients(interval, unknown, 1 + channel)` begin with the intercept, as `first_guess`
    does. `spread(interval, unknown)` is the residual standard deviation."""

    coefficients: Array
    spread: Array
    first_guess: Array


@functools.cache
def published(name: str = "clear_2K") -> Regression:
    """Tables 7.1 to 7.3 (`clear_0.5K`, `clear_2K`, `clear_4K`) or 7.5 (`cloudy_2K`)."""
    rows = list(csv.reader((DATA / "olson_regression.csv").read_text("utf-8").splitlines()[2:]))
    table = np.array(
        [[r[5:] for r in rows if f"{r[0]}_{r[1]}K" == name and r[2] == q] for q in _QUANTITIES],
        float,
    ).swapaxes(0, 1)
    # The tables give the explained variance of uniform rain and height, and of Eq. 7-4's wind.
    prior = np.column_stack(
        np.broadcast_arrays(np.diff(INTERVALS_MM_H) / 12**0.5, 3 / 12**0.5, 5.3)
    )
    first_guess = np.array([-35.0, 0, 0.394, 0, 0, 0, 0, 0, 0])  # Eq. 7-6
    return Regression(table[..., :-1], prior * np.sqrt(1 - table[..., -1]), first_guess)


def fit(intervals: Moments) -> Regression:
    """Stepwise regression in each interval, from moments that include the noise."""
    pairs = list(zip(intervals.mean, intervals.covariance, strict=True))
    fits = [[_stepwise(mean, covariance, u) for u in range(UNKNOWNS)] for mean, covariance in pairs]
    # The first guess weights the intervals alike, so that it is fair to heavy rain.
    pooled = intervals.covariance.mean(axis=0) + np.cov(intervals.mean.T, bias=True)
    return Regression(
        np.array([[coefficients for coefficients, _ in row] for row in fits]),
        np.array([[spread for _, spread in row] for row in fits]),
        _stepwise(intervals.mean.mean(axis=0), pooled, 0)[0],
    )


def retrieve(regression: Regression, tb: Array) -> Estimate:
    """The interval search, for `tb(pixel, channel)`.

    The report gives no rule for a search that cycles. Such a pixel lies between the intervals
    that it visits, so it gets the mean of their estimates, and their scatter joins its spread.
    """
    predictors = np.insert(tb, 0, 1, axis=1)
    estimates = np.einsum("iuc,pc->piu", regression.coefficients, predictors, optimize=True)
    following = np.digitize(estimates[..., 0], INTERVALS_MM_H[1:-1])
    pixels = np.arange(len(tb))
    path = [np.digitize(predictors @ regression.first_guess, INTERVALS_MM_H[1:-1])]
    for _ in range(2 * _INTERVALS):
        path.append(following[pixels, path[-1]])
    settled = np.array(path[-_INTERVALS:])
    visited = estimates[pixels, settled]
    value = visited.mean(axis=0)
    variance = (regression.spread[settled] ** 2).mean(axis=0) + visited.var(axis=0)
    doubtful = (value[:, 0] > INTERVALS_MM_H[-1]) | (value[:, 0] < -INTERVALS_MM_H[1])
    return Estimate(np.maximum(value, 0), np.sqrt(variance), doubtful, np.zeros_like(doubtful))


def _stepwise(mean: Array, covariance: Array, unknown: int) -> tuple[Array, float]:
    """Forward selection by the sweep operator (Draper and Smith 1981)."""
    channels = len(mean) - UNKNOWNS
    target, left = channels + unknown, covariance.copy()
    chosen: list[int] = []
    for _ in range(channels):
        gain = left[target, :channels] ** 2 / np.maximum(left.diagonal()[:channels], 1e-9)
        gain[chosen] = -1
        best = int(gain.argmax())
        if chosen and gain[best] <= _MIN_GAIN * left[target, target]:
            break
        chosen.append(best)
        left -= np.outer(left[best], left[best]) / left[best, best]
    slopes = np.zeros(channels)
    slopes[chosen] = np.linalg.solve(covariance[np.ix_(chosen, chosen)], covariance[chosen, target])
    intercept = mean[target] - slopes @ mean[:channels]
    return np.append(intercept, slopes), float(np.sqrt(max(left[target, target], 0)))
