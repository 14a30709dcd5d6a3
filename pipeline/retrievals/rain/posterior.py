"""The posterior mean of rain, column height and wind.

The simulated scenes are a mixture of Gaussian clusters, so Bayes' rule has a closed form: a
linear estimate within each cluster, weighted by how likely that cluster is to give these
temperatures.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stormswath.config.arrays import Array
from stormswath.pipeline.retrievals.rain.rain_table import UNKNOWNS, Estimate, Moments

_DOUBTFUL_CHI_SQUARE = 6.0  # Per channel, from the nearest cluster.
# Real temperatures stray further than a Gaussian allows, so each cluster is Student's t.
_DEGREES_OF_FREEDOM = 6.0
_PIXELS_AT_ONCE = 700


class Mixture(NamedTuple):
    """For the terms z = (1, y - origin) of a pixel's measurements y.

    `linear(unknown, cluster, term) @ z` is each cluster's estimate, which has the variance
    `residual(unknown, cluster)`. `quadratic(cluster, pair)` times the products of pairs of terms is
    its chi-square. `log_prior` includes the Gaussian's normalisation, and `wet` is 1 if it rains.
    """

    origin: Array
    linear: Array
    residual: Array
    quadratic: Array
    log_prior: Array
    wet: Array


def retrieve(
    mixture: Mixture,
    tb: Array,
    frozen: NDArray[np.bool_] | None = None,
    wanted: int = UNKNOWNS,
    least_chance: Array | float = 0.0,
) -> Estimate:
    """x = sum over k of w_k (m_xk + C_xyk C_yyk^-1 (y - m_yk)), with w_k ~ share_k p(y | k).

    y is `tb(pixel, channel)` in kelvin, and the moments m and C must include its noise. x is rain
    in mm/h, height in km and wind in m/s, of which those after the first `wanted` are left NaN.
    `frozen(cluster)` marks those of snow or sea ice. A pixel is dry if its chance of rain is under
    `least_chance`.
    """
    channels = tb.shape[1]
    frozen = np.zeros(len(mixture.wet), bool) if frozen is None else frozen
    first, second = np.triu_indices(channels + 1)
    value, spread = np.full((2, len(tb), UNKNOWNS), np.nan)
    chance = np.empty(len(tb))
    terms = np.ones((channels + 1, len(tb)), np.float32)
    terms[1:] = (tb - mixture.origin).T
    doubtful, icy = np.empty((2, len(tb)), bool)
    for start in range(0, len(tb), _PIXELS_AT_ONCE):
        rows = slice(start, start + _PIXELS_AT_ONCE)
        chi_square = mixture.quadratic @ (terms[first, rows] * terms[second, rows])
        doubtful[rows] = chi_square.min(axis=0) > _DOUBTFUL_CHI_SQUARE * channels
        weight = _weights(mixture.log_prior, chi_square, channels)  # (cluster, pixel)

        within = mixture.linear[:wanted] @ terms[:, rows]  # (unknown, cluster, pixel)
        mean = np.einsum("kp,ukp->up", weight, within)
        between = np.einsum("kp,ukp,ukp->up", weight, within, within) - mean**2
        variance = between + mixture.residual[:wanted] @ weight
        value[rows, :wanted], spread[rows, :wanted] = mean.T, np.sqrt(np.maximum(variance, 0)).T
        icy[rows] = weight[frozen].sum(axis=0) > 0.5
        chance[rows] = mixture.wet @ weight
    value[chance < least_chance, 0] = 0
    return Estimate(np.maximum(value, 0), spread, doubtful, icy)


def prepare(clusters: Moments) -> Mixture:
    count = clusters.mean.shape[1] - UNKNOWNS
    origin = np.average(clusters.mean[:, :count], axis=0, weights=clusters.share)
    centre, cross = clusters.mean[:, :count] - origin, clusters.covariance[:, :count, count:]
    precision = np.linalg.inv(clusters.covariance[:, :count, :count])

    slopes = precision @ cross
    intercepts = clusters.mean[:, count:] - np.einsum("kc,kcu->ku", centre, slopes)
    linear = np.concatenate([intercepts[:, None], slopes], axis=1).transpose(2, 0, 1)
    residual = np.einsum("kuu->uk", clusters.covariance[:, count:, count:] - cross.mT @ slopes)

    # `departure @ z` is y less the cluster's mean, so chi-square is a quadratic form in z.
    identity = np.broadcast_to(np.eye(count), precision.shape)
    departure = np.concatenate([-centre[:, :, None], identity], axis=2)
    first, second = np.triu_indices(count + 1)
    form = (departure.mT @ precision @ departure)[:, first, second]
    quadratic = form * np.where(first == second, 1, 2)
    log_prior = np.log(clusters.share) + np.linalg.slogdet(precision)[1] / 2
    parts = linear, residual, quadratic, log_prior, clusters.mean[:, count] > 0
    return Mixture(origin, *(np.ascontiguousarray(part, np.float32) for part in parts))


def _weights(log_prior: Array, chi_square: Array, channels: int) -> Array:
    """Student's t. It overwrites `chi_square`, since this is where rain spends its time."""
    weight = chi_square
    weight += _DEGREES_OF_FREEDOM
    np.log(weight.clip(_DEGREES_OF_FREEDOM, np.inf, out=weight), out=weight)
    weight *= -(_DEGREES_OF_FREEDOM + channels) / 2
    weight += log_prior[:, None]
    weight -= weight.max(axis=0)
    # The floor keeps out denormal numbers, which are very slow.
    np.exp(weight.clip(-40, 0, out=weight), out=weight)
    weight *= 1 / weight.sum(axis=0)
    return weight
