"""Backus-Gilbert footprint matching (Stogryn 1978), the linear method that Chin's is judged by.

Each cell is the weighted sum of samples whose combined pattern is nearest to the target
footprint, with a penalty on noise. All cells share one Gram matrix, so a single solve by
conjugate gradients gives every cell the weights it would get from an unlimited neighbourhood.
"""

from collections.abc import Callable

import numpy as np

from stormswath.config.arrays import Array
from stormswath.grids.footprints import AntennaOperator, Blur

_TOLERANCE = 1e-3
_MAX_STEPS = 300
SCENE_K = 7.0  # The contrast of a storm scene at the target's scale, which sets the penalty.


def restore(
    antenna: AntennaOperator,
    tb: Array,
    noise_k: Array,
    target: Blur,
    smoothing: float,
    variance: Array | float = 1.0,
) -> tuple[Array, Array]:
    """`tb(sample, channel)` to `(channel, y, x)` in K, and each channel's penalty.

    With A the antenna, B the target, m a local mean and V each cell's relative prior `variance`,

        T = m + B V B A' w,  where  (A B V B A' + penalty I) w = tb - A m

    `antenna` is what remains of the footprint beyond `target`. `smoothing` scales the penalty.
    """
    valid = np.isfinite(tb).astype(np.float32)
    density = antenna.back_project(valid)
    floor = 1e-6 * density.max(axis=(1, 2), keepdims=True)
    # Taking out a local mean first makes every cell's weights sum to one.
    mean = np.nanmean(tb, axis=0)
    local = antenna.back_project(np.nan_to_num(tb - mean)) / np.maximum(density, floor)
    misfit = np.nan_to_num(tb - mean - antenna.observe(local))

    spike = np.zeros_like(density[:1])
    spike[0, spike.shape[1] // 2, spike.shape[2] // 2] = 1
    target_power = (target(spike) ** 2).sum()
    penalty = (smoothing * (noise_k / SCENE_K) ** 2 * target_power).astype(np.float32)

    def pattern(weights: Array) -> Array:
        return target(variance * target(antenna.back_project(weights)))

    weights = _solve(lambda w: valid * antenna.observe(pattern(w)) + penalty * w, misfit)
    typical_density = np.median(antenna.observe(density), axis=0)
    return mean[:, None, None] + local + pattern(weights), penalty / typical_density


def _solve(matrix: Callable[[Array], Array], residual: Array) -> Array:
    """Conjugate gradients, for each column at once."""
    solution, direction, norm2 = np.zeros_like(residual), residual, (residual**2).sum(axis=0)
    enough = _TOLERANCE**2 * norm2
    for _ in range(_MAX_STEPS):
        if (norm2 <= enough).all():
            break
        product = matrix(direction)
        step_length = norm2 / np.maximum((direction * product).sum(axis=0), 1e-30)
        solution = solution + step_length * direction
        residual = residual - step_length * product
        previous, norm2 = norm2, (residual**2).sum(axis=0)
        direction = residual + norm2 / np.maximum(previous, 1e-30) * direction
    return solution


def transfer_function(response: Array, cut_off: Array, penalty: float) -> Array:
    """The share of each spatial frequency that is recovered."""
    power = (response * cut_off) ** 2
    return response**2 + (1 - response**2) * power / (power + penalty)
