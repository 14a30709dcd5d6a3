"""Backus-Gilbert footprint matching (Stogryn 1978), the linear method that Chin's is judged by.

Each cell is the weighted sum of samples whose combined pattern is nearest to the target
footprint, with a penalty on noise. All cells share one Gram matrix, so a single solve by
conjugate gradients gives every cell the weights it would get from an unlimited neighbourhood.
"""

from collections.abc import Callable

import numpy as np

from stormswath.config.arrays import Array
from stormswath.grids.footprints import Blur, Footprints

_TOLERANCE = 1e-3
_MAX_STEPS = 300
SCENE_K = 7.0  # The contrast of a storm scene at the target's scale, which sets the penalty.


def restore(
    antenna: Footprints,
    tb: Array,
    noise_k: Array,
    target: Blur,
    smoothing: float,
    variance: Array | float = 1.0,
) -> tuple[Array, Array]:
    """`tb(sample, channel)` to `(channel, y, x)` in K, and each channel's penalty for `recovered`.

    With A the antenna, B the target, m a local mean and V each cell's relative prior `variance`,

        T = m + B V B A' w,  where  (A B V B A' + penalty I) w = tb - A m

    `antenna` is what remains of the footprint beyond `target`. `smoothing` scales the penalty.
    """
    valid = np.isfinite(tb).astype(np.float32)
    density = antenna.spread(valid)
    floor = 1e-6 * density.max(axis=(1, 2), keepdims=True)
    # Taking out a local mean first makes every cell's weights sum to one.
    mean = np.nanmean(tb, axis=0)
    local = antenna.spread(np.nan_to_num(tb - mean)) / np.maximum(density, floor)
    misfit = np.nan_to_num(tb - mean - antenna.observe(local))

    spike = np.zeros_like(density[:1])
    spike[0, spike.shape[1] // 2, spike.shape[2] // 2] = 1
    target_power = (target(spike) ** 2).sum()
    penalty = (smoothing * (noise_k / SCENE_K) ** 2 * target_power).astype(np.float32)

    def pattern(weights: Array) -> Array:
        return target(variance * target(antenna.spread(weights)))

    weights = _solve(lambda w: valid * antenna.observe(pattern(w)) + penalty * w, misfit)
    typical_density = np.median(antenna.observe(density), axis=0)
    return mean[:, None, None] + local + pattern(weights), penalty / typical_density


def _solve(matrix: Callable[[Array], Array], residual: Array) -> Array:
    """Conjugate gradients, for each column at once."""
    solution, direction, left = np.zeros_like(residual), residual, (residual**2).sum(axis=0)
    enough = _TOLERANCE**2 * left
    for _ in range(_MAX_STEPS):
        if (left <= enough).all():
            break
        image = matrix(direction)
        length = left / np.maximum((direction * image).sum(axis=0), 1e-30)
        solution = solution + length * direction
        residual = residual - length * image
        previous, left = left, (residual**2).sum(axis=0)
        direction = residual + left / np.maximum(previous, 1e-30) * direction
    return solution


def recovered(response: Array, cut_off: Array, penalty: float) -> Array:
    """The share of each spatial frequency that is recovered."""
    power = (response * cut_off) ** 2
    return response**2 + (1 - response**2) * power / (power + penalty)
