"""The storm's pressure profile from the sectors, with climatology for what they do not resolve.

Each of a family of vortices is only a first guess. Its pressure gradient may be scaled up or down,
smoothly in radius, until it fits the sectors. So wherever the sounder resolves the storm, every
member comes to agree with it, and they differ only inside the footprint and beyond the swath.
The method and its words are those of optimal estimation (Rodgers 2000, chapter 5).
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular
from scipy.special import logsumexp

from stormswath.config.arrays import Array
from stormswath.pipeline.physics import vortex
from stormswath.pipeline.physics.vortex import RADII_KM
from stormswath.pipeline.retrievals.pressure.sectors import Sectors

_PRIOR_SPREAD = 0.35  # The standard deviation of the logarithm of the scaling.
_KNOTS_KM = np.geomspace(8, 1500, 11)
_STEPS, _LONGEST_STEP, _CONVERGED = 8, 2.0, 0.2
_HOPELESS = 10.0  # A member whose log odds are this far behind the best is not refined.
# Storms deeper than 890 hPa are very rare, and none has been below 870.
_RARE_FALL, _RARE_FALL_SPREAD = 0.12, 0.012
_PATTERNS = 20  # The sectors hold no more independent facts about the profile than this.


class Fitted(NamedTuple):
    """The members after fitting. Profiles are `(member, radius)` at `RADII_KM`.

    `slope` is d ln(p) / dr per km. `precision(member, knot, knot)` is the inverse of the covariance
    of its scaling. `signal(radius)` is what the members' mean
    would show to a perfect antenna. `log_odds` are for a storm against none.
    """

    weight: Array
    slope: Array
    precision: Array
    signal: Array
    log_odds: float

    def draws(self, count: int) -> tuple[NDArray[np.intp], Array]:
        """A sample of the posterior, the same every time: the members drawn, and their slopes."""
        members = np.searchsorted(np.cumsum(self.weight), (np.arange(count) + 0.5) / count)
        normal = np.random.default_rng(0).standard_normal((count, len(_KNOTS_KM)))
        state = _back_substituted(_roots(self.precision[members]), normal.T).T
        return members, self.slope[members] * np.exp(state @ _basis().T)


def fit(sectors: Sectors, covariance: Array, slope: Array, gain: Array, log_prior: Array) -> Fitted:
    """Bayes' rule for y = H g s exp(B x) + e, with x ~ N(0, I) and e ~ N(0, covariance).

    y is `sectors.fall`; H integrates a gradient inward and looks at it through the antenna; s is a
    member's `slope(member, radius)` and g the `gain` with which that shows in the signal; and B
    holds the smooth scalings.
    """
    observed, operator = _whitened(sectors, covariance)
    observed, operator = _leading_patterns(observed, operator, slope.mean(axis=0))
    state, precision, log_posterior = _solve(observed, operator, gain * slope, log_prior)

    slope = slope * np.exp(state @ _basis().T)
    too_deep = np.maximum(vortex.central_fall(slope) - _RARE_FALL, 0)
    log_posterior -= 0.5 * (too_deep / _RARE_FALL_SPREAD) ** 2
    log_evidence = logsumexp(log_posterior)
    weight = np.exp(log_posterior - log_evidence)
    signal = vortex.integrate_inward(weight @ (gain * slope))
    return Fitted(weight, slope, precision, signal, float(log_evidence + observed @ observed / 2))


def _whitened(sectors: Sectors, covariance: Array) -> tuple[Array, Array]:
    """y and H, in combinations of the sectors whose errors are independent and of size 1."""
    integrate = vortex.integrate_inward(np.eye(len(RADII_KM))).T
    root = np.linalg.cholesky(covariance)
    observed = solve_triangular(root, sectors.fall, lower=True)
    return observed, solve_triangular(root, sectors.antenna @ integrate, lower=True)


def _leading_patterns(observed: Array, operator: Array, usual_slope: Array) -> tuple[Array, Array]:
    """The same, cut down to the singular vectors that a usual storm excites most."""
    patterns = np.linalg.svd(operator * usual_slope, full_matrices=False)[0][:, :_PATTERNS].T
    return patterns @ observed, patterns @ operator


def _solve(
    observed: Array, operator: Array, first_guess: Array, log_prior: Array
) -> tuple[Array, Array, Array]:
    """Each member's state and its precision, and its log posterior by Laplace's approximation."""
    state, log_posterior = np.zeros((len(log_prior), len(_KNOTS_KM))), log_prior.copy()
    precision = np.zeros((*state.shape, len(_KNOTS_KM)))
    rows = np.arange(len(state))
    for steps_left in reversed(range(_STEPS)):
        found = _gauss_newton(observed, operator, first_guess[rows], state[rows])
        step, precision[rows], cost, expected_fall = found
        log_posterior[rows] = log_prior[rows] - cost / 2
        # What a step promises decides who goes on, but only what it gave counts in the end.
        going_on = log_posterior[rows] + expected_fall / 2 > log_posterior.max() - _HOPELESS
        going_on &= (expected_fall > _CONVERGED) & (steps_left > 0)
        if not going_on.any():
            break
        rows, step = rows[going_on], step[going_on]
        state[rows] += step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
    return state, precision, log_posterior


def _gauss_newton(
    observed: Array, operator: Array, first_guess: Array, state: Array
) -> tuple[Array, Array, Array, Array]:
    """The step (I + K'K)^-1 (K'd - x), that precision, the cost, and the fall expected in it.

    K is the Jacobian `(member, pattern, knot)`, d the innovation, and x the state. The cost is
    chi-square plus the logarithm of the precision's determinant.
    """
    slope = first_guess * np.exp(state @ _basis().T)
    by_radius = (operator.T[:, :, None] * _basis()[:, None, :]).astype(np.float32)
    jacobian = np.tensordot(slope.astype(np.float32), by_radius, 1).astype(float)
    innovation = observed - slope @ operator.T
    # With one array on both sides, NumPy takes a path that is slower for small matrices.
    precision = np.eye(len(_KNOTS_KM)) + jacobian.mT @ jacobian.copy()
    descent = np.einsum("mpk,mp->mk", jacobian, innovation) - state
    step, log_determinant = _solve_each(precision, descent)
    chi_square = (innovation**2).sum(axis=1) + (state**2).sum(axis=1)
    return step, precision, chi_square + log_determinant, (descent * step).sum(axis=1)


def _solve_each(matrices: Array, vectors: Array) -> tuple[Array, Array]:
    """A^-1 b and ln |A| for many small, positive definite A, by Cholesky's factor L L' = A.

    NumPy has no triangular solve for a stack, and its general one would factor A twice more.
    """
    root, solution = _roots(matrices), vectors.T.copy()
    for i in range(len(root)):
        solution[i] /= root[i, i]
        solution[i + 1 :] -= root[i + 1 :, i] * solution[i]
    return _back_substituted(root, solution).T, 2 * np.log(root.diagonal()).sum(axis=1)


def _roots(matrices: Array) -> Array:
    """L, with the members on the last axis."""
    return np.linalg.cholesky(matrices).transpose(1, 2, 0)


def _back_substituted(root: Array, vectors: Array) -> Array:
    """L'^-1 b, with the members on the last axis."""
    solution = vectors.copy()
    for i in reversed(range(len(root))):
        solution[i] /= root[i, i]
        solution[:i] -= root[i, :i] * solution[i]
    return solution


@functools.cache
def _basis() -> Array:
    """B, as `(radius, knot)`: overlapping Gaussians in the logarithm of the radius."""
    step = np.log(_KNOTS_KM[1] / _KNOTS_KM[0])
    basis = np.exp(-0.5 * (np.log(np.maximum(RADII_KM, 2)[:, None] / _KNOTS_KM) / step) ** 2)
    return _PRIOR_SPREAD * basis / np.linalg.norm(basis, axis=1, keepdims=True)
