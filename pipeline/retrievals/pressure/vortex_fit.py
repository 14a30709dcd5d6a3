"""The storm's pressure profile from the sectors, with climatology for what they do not resolve.

Each of a family of vortices is only a first guess. Its pressure gradient may be scaled up or down,
smoothly in radius, until it fits the sectors. So wherever the sounder resolves the storm, every
member comes to agree with it, and they differ only inside the footprint and beyond the swath.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import logsumexp

from stormswath.config.arrays import Array
from stormswath.pipeline.physics import vortex
from stormswath.pipeline.physics.vortex import RADII_KM
from stormswath.pipeline.retrievals.pressure.sectors import Sectors

_FREEDOM = 0.35  # The standard deviation of the logarithm of the scaling.
_KNOTS_KM = np.geomspace(8, 1500, 8)
_STEPS, _LONGEST_STEP = 4, 2.0
_HOPELESS = 14.0  # A member whose log odds are this far behind the best is not refined.
# Storms deeper than 890 hPa are very rare, and none has been below 870.
_RARE_FALL, _RARE_FALL_SPREAD = 0.12, 0.012
_PATTERNS = 16  # The sectors hold no more independent facts about the profile than this.


class Fitted(NamedTuple):
    """The members after fitting. Profiles are `(member, radius)` at `RADII_KM`.

    `slope` is d ln(p) / dr per km, and `fall` its integral from outside. `seen_fall(radius)` is the
    mean of the part that the sounder sees. The doubt within a member is `fall_variance(radius)`,
    and `slope_variance(radius)` in the slope's logarithm. `log_odds` are for a storm against none.
    """

    weight: Array
    slope: Array
    fall: Array
    seen_fall: Array
    fall_variance: Array
    slope_variance: Array
    log_odds: float


def fit(
    sectors: Sectors, covariance: Array, slope: Array, deep_share: Array, log_prior: Array
) -> Fitted:
    """Bayes' rule for y = d H s exp(B a) + e, with a ~ N(0, I) and e ~ N(0, covariance).

    y is `sectors.fall`; H integrates a gradient inward and looks at it through the antenna; s is a
    member's `slope(member, radius)` and d its `deep_share`; and B holds the smooth scalings. Each
    member's a is found by Gauss-Newton steps, and its weight by Laplace's approximation.
    """
    observed, response = _independent_patterns(sectors, covariance, slope.mean(axis=0))
    bumps = _scalings()
    per_bump = response.T[:, :, None] * bumps[:, None, :]  # (radius, pattern, bump)
    amounts = np.zeros((len(slope), len(_KNOTS_KM)))
    precision = np.tile(np.eye(len(_KNOTS_KM)), (len(slope), 1, 1))
    deep = slope * deep_share[:, None]
    scaled, log_posterior = deep.copy(), np.zeros(len(slope))

    rows = np.arange(len(slope))
    for _ in range(_STEPS):
        seen = scaled[rows]
        sensitivity = np.tensordot(seen, per_bump, 1)  # (member, pattern, bump)
        surprise = observed - seen @ response.T
        precision[rows] = np.eye(len(_KNOTS_KM)) + sensitivity.mT @ sensitivity
        pull = np.einsum("mpb,mp->mb", sensitivity, surprise) - amounts[rows]
        step = np.linalg.solve(precision[rows], pull[..., None])[..., 0]
        cost = (
            (surprise**2).sum(axis=1) + (amounts[rows] ** 2).sum(axis=1) - (pull * step).sum(axis=1)
        )
        log_posterior[rows] = log_prior[rows] - (cost + np.linalg.slogdet(precision[rows])[1]) / 2
        amounts[rows] += step.clip(-_LONGEST_STEP, _LONGEST_STEP)
        rows = rows[log_posterior[rows] > log_posterior.max() - _HOPELESS]
        scaled[rows] = deep[rows] * np.exp(amounts[rows] @ bumps.T)

    whole = scaled + slope - deep  # The shallow part is unseen, so it stays as it was guessed.
    fall = vortex.integrate_inward(whole)
    log_posterior -= 0.5 * (np.maximum(fall[:, 0] - _RARE_FALL, 0) / _RARE_FALL_SPREAD) ** 2
    evidence = logsumexp(log_posterior)
    weight = np.exp(log_posterior - evidence)
    best = np.argsort(weight)[-32:]
    fall_per_bump = vortex.integrate_inward(scaled[best, None] * bumps.T)  # (member, bump, radius)

    def variance(per_bump: Array) -> Array:
        within = (per_bump * np.linalg.solve(precision[best], per_bump)).sum(axis=1)
        return np.average(within, axis=0, weights=weight[best])

    return Fitted(
        weight,
        whole,
        fall,
        vortex.integrate_inward(weight @ scaled),
        variance(fall_per_bump),
        variance(bumps.T[None]),
        float(evidence + observed @ observed / 2),
    )


def _independent_patterns(
    sectors: Sectors, covariance: Array, usual_slope: Array
) -> tuple[Array, Array]:
    """Combinations of the sectors with independent unit errors, and their response to a slope."""
    integrate = vortex.integrate_inward(np.eye(len(RADII_KM))).T
    root = np.linalg.cholesky(covariance)
    observed = solve_triangular(root, sectors.fall, lower=True)
    response = solve_triangular(root, sectors.shares @ integrate, lower=True)
    patterns = np.linalg.svd(response * usual_slope, full_matrices=False)[0][:, :_PATTERNS].T
    return patterns @ observed, patterns @ response


def _scalings() -> Array:
    """B, as `(radius, bump)`: overlapping Gaussians in the logarithm of the radius."""
    step = np.log(_KNOTS_KM[1] / _KNOTS_KM[0])
    bumps = np.exp(-0.5 * (np.log(np.maximum(RADII_KM, 2)[:, None] / _KNOTS_KM) / step) ** 2)
    return _FREEDOM * bumps / np.linalg.norm(bumps, axis=1, keepdims=True)
