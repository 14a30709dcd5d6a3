"""Interpolating samples to the grid."""

import numpy as np
from numpy.typing import NDArray

from stormswath.config.arrays import Array
from stormswath.grids.ellipses import SIGMA_PER_WIDTH, gaussian_ellipses
from stormswath.grids.grid import StormGrid
from stormswath.grids.samples import Samples

_KERNEL_STEPS = 0.9  # The kernel's half-power width, in steps between samples.
_REACH_SIGMAS = 4.0  # Beyond it a sample would have under a three-thousandth of the weight.
_MIN_WEIGHT = 0.1  # That of a lone sample 0.8 steps away. With less, a cell was not observed.


class Resampler:
    """A Gaussian mean of the samples, just wide enough to bridge the steps between them.

    The kernel follows the scan, whose samples can be four times closer one way than the other.
    """

    def __init__(self, samples: Samples, grid: StormGrid) -> None:
        self._shape = grid.shape
        along_km, across_km = (width * SIGMA_PER_WIDTH for width in kernel_km(samples, grid))
        self._weights = gaussian_ellipses(
            grid.axis_km, samples.position_km, samples.line, (along_km, across_km), _REACH_SIGMAS
        ).T

    def __call__(self, values: Array) -> NDArray[np.float32]:
        """`(sample, field)` to `(field, y, x)`, with NaN where no valid sample is near."""
        valid = np.isfinite(values)
        total = self._weights @ np.where(valid, values, 0).astype(np.float32)
        weight = self._weights @ (valid[:, :1] if valid.all() else valid).astype(np.float32)
        weight[weight < _MIN_WEIGHT] = np.nan
        fields = np.ascontiguousarray(total.T)
        fields /= weight.T
        return fields.reshape(-1, *self._shape)


def kernel_km(samples: Samples, grid: StormGrid) -> tuple[Array, Array]:
    """The half-power widths of the resampling kernel, along and across the scan line."""
    along, across = (
        np.maximum(step, grid.spacing_km, dtype=np.float32) * np.float32(_KERNEL_STEPS)
        for step in (samples.view_step_km, samples.scan_step_km)
    )
    return along, across
