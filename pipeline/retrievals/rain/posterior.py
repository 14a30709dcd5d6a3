"""The posterior mean of rain, column height and wind.

The simulated scenes are a mixture of Gaussian clusters, so Bayes' rule has a closed form: a
linear estimate within each cluster, weighted by how likely that cluster is to give these
temperatures.
"""

import numpy as np

from stormswath.config.arrays import Array
from stormswath.pipeline.retrievals.rain.rain_table import UNKNOWNS, Estimate, Moments

_DOUBTFUL_CHI_SQUARE = 6.0  # Per channel, from the nearest cluster.
_PIXELS_AT_ONCE = 2000


def retrieve(clusters: Moments, tb: Array) -> Estimate:
    """For `tb(pixel, channel)`. The moments must include the noise."""
    count = tb.shape[1]
    origin = clusters.share @ clusters.mean[:, :count] / clusters.share.sum()
    centre, cross = clusters.mean[:, :count] - origin, clusters.covariance[:, :count, count:]
    precision = np.linalg.inv(clusters.covariance[:, :count, :count])
    slopes = precision @ cross
    intercepts = clusters.mean[:, count:] - np.einsum("kc,kcu->ku", centre, slopes)
    linear = np.concatenate([intercepts[:, None], slopes], axis=1).transpose(2, 1, 0)
    residual = np.einsum("kuu->ku", clusters.covariance[:, count:, count:] - cross.mT @ slopes)
    log_prior = np.log(clusters.share) + np.linalg.slogdet(precision)[1] / 2

    # Chi-square is a quadratic form, so one product with the pairs of channels gives them all.
    shift = np.concatenate(
        [-centre[:, :, None], np.broadcast_to(np.eye(count), precision.shape)], 2
    )
    first, second = np.triu_indices(count + 1)
    quadratic = (shift.mT @ precision @ shift)[:, first, second] * np.where(first == second, 1, 2)

    value, spread = np.empty((2, len(tb), UNKNOWNS))
    doubtful = np.empty(len(tb), bool)
    for start in range(0, len(tb), _PIXELS_AT_ONCE):
        rows = slice(start, start + _PIXELS_AT_ONCE)
        terms = np.insert(tb[rows] - origin, 0, 1, axis=1).T
        chi_square = (quadratic @ (terms[first] * terms[second])).astype(np.float32)
        doubtful[rows] = chi_square.min(axis=0) > _DOUBTFUL_CHI_SQUARE * count
        weight = log_prior[:, None].astype(np.float32) - chi_square / 2
        weight = np.exp(np.maximum(weight - weight.max(axis=0), -40))
        weight /= weight.sum(axis=0)
        within = linear.mT.astype(np.float32) @ terms.astype(np.float32)
        weighted = weight * within
        mean = weighted.sum(axis=1)
        between = np.einsum("ukp,ukp->up", weighted, within) - mean**2
        value[rows], spread[rows] = mean.T, np.sqrt(np.maximum(between + residual.T @ weight, 0)).T
    return Estimate(np.maximum(value, 0), spread, doubtful)
