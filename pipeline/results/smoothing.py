"""A storm's passes, combined into a smooth series by Gaussian-process regression."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from stormswath.config.arrays import Array

_REFITS, _DEGREES_OF_FREEDOM = 4, 12
_LEVEL_SPREAD = 3.0  # Of the series' mean, in logarithms: wide enough to leave it to the passes.
# The shares of a pass's error variance that are its own, its instrument's, and every sounder's.
# The last is the storm's unseen structure, which lasts for about this long.
_OWN, _INSTRUMENT, _COMMON, _SHARED_HOURS = 0.5, 0.1, 0.4, 36.0


class Process(NamedTuple):
    """How a quantity changes, in terms of u = ln |value - origin|.

    Strong storms change faster than weak ones, and err by more, so both are steadier in u. It
    wanders by `spread` over about `hours`.
    """

    origin: float
    spread: float
    hours: float


def smooth(
    hours: Array,
    value: Array,
    error: Array,
    instrument: np.ndarray,
    wanted_hours: Array,
    process: Process,
) -> tuple[Array, Array]:
    """The series and its standard deviation at `wanted_hours`, from passes `(pass,)`.

    u(t) = k(t)' (K + E)^-1 u, where K is a Matern covariance of order 3/2 and E that of the passes'
    errors. That order lets the rate of change jump, as it does in rapid intensification. The error
    that all passes share cannot be averaged away, so it is added afterwards.
    """
    side = np.sign(np.median(value) - process.origin)
    distance = np.maximum(side * (value - process.origin), 1)
    relative = error / distance

    apart = np.abs(hours - hours[:, None])
    persistence, alike = np.exp(-apart / _SHARED_HOURS), instrument == instrument[:, None]
    correlation = _OWN * np.eye(len(hours)) + _INSTRUMENT * persistence * alike
    prior = _covariance(apart, process)

    observed, reweighted = np.log(distance), relative
    level = observed.mean()
    for _ in range(_REFITS):
        factor = cho_factor(prior + correlation * np.outer(reweighted, reweighted))
        fitted = level + prior @ cho_solve(factor, observed - level)
        # Averaging logarithms would weaken the storm, so each pass is taken again as its linear
        # departure from the series so far. One that departs far is given less weight (Student's t).
        departure = distance / np.exp(fitted) - 1
        observed = fitted + departure
        reweighted = np.sqrt(
            (_DEGREES_OF_FREEDOM * relative**2 + departure**2 / _OWN) / (_DEGREES_OF_FREEDOM + 1)
        )

    cross_covariance = _covariance(np.abs(wanted_hours[:, None] - hours), process)  # (wanted, pass)
    weights = cho_solve(factor, cross_covariance.T).T
    size = np.exp(level + weights @ (observed - level))
    variance = _covariance(np.zeros(1), process) - (weights * cross_covariance).sum(axis=1)
    common = _COMMON * ((weights * relative) @ persistence * (weights * relative)).sum(axis=1)
    return process.origin + side * size, size * np.sqrt(np.maximum(variance, 0) + common)


def _covariance(apart_hours: Array, process: Process) -> Array:
    scaled = 3**0.5 * apart_hours / process.hours
    return _LEVEL_SPREAD**2 + process.spread**2 * (1 + scaled) * np.exp(-scaled)
