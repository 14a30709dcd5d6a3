"""Interpolating samples to the grid."""

import warnings

import numpy as np
from numpy.typing import NDArray
from pyresample import geometry, kd_tree
from scipy import sparse

from stormswath.config.arrays import Array
from stormswath.grids.grid import StormGrid
from stormswath.grids.samples import Samples

_NEIGHBOURS = 10
_KERNEL_STEPS = 0.9  # The kernel's half-power width, in steps between samples.
_MIN_WEIGHT = 0.1  # That of a lone sample 0.8 steps away. With less, a cell was not observed.
_FOUR_LN_2 = 4 * np.log(2)

# pyresample warns whenever it finds as many neighbours as it was asked for.
warnings.filterwarnings("ignore", r"Possible more than \d+ neighbours", module=__name__)


class Resampler:
    """A Gaussian mean of the nearest samples, just wide enough to bridge the steps between them.

    The kernel follows the scan, whose samples can be four times closer one way than the other.
    """

    def __init__(self, samples: Samples, grid: StormGrid) -> None:
        self._shape = grid.shape
        along_km, across_km = kernel_km(samples, grid)
        lat, lon = grid.lat_lon
        _, _, index, _ = kd_tree.get_neighbour_info(
            geometry.SwathDefinition(
                samples.lon.astype(np.float32), samples.lat.astype(np.float32)
            ),
            geometry.SwathDefinition(lon.astype(np.float32), lat.astype(np.float32)),
            radius_of_influence=1700 * float(max(along_km.max(), across_km.max())),
            neighbours=max(min(_NEIGHBOURS, len(samples)), 2),
            reduce_data=False,  # It loses the date line.
        )
        found = index < len(samples)
        counts, index = found.sum(axis=1), index[found]
        x_km, y_km = grid.xy_km
        cells = np.repeat((x_km + 1j * y_km).astype(np.complex64).ravel(), counts)
        offset = (cells - samples.position_km[index]) * samples.line.conj()[index]
        spread = (offset.real / along_km[index]) ** 2 + (offset.imag / across_km[index]) ** 2
        self._weights = sparse.csr_array(
            (np.exp(np.float32(-_FOUR_LN_2) * spread), index, np.append(0, np.cumsum(counts))),
            shape=(x_km.size, len(samples)),
        )

    def __call__(self, values: Array) -> NDArray[np.float32]:
        """`(sample, field)` to `(field, y, x)`, with NaN where no valid sample is near."""
        valid = np.isfinite(values)
        total = self._weights @ np.where(valid, values, 0).astype(np.float32)
        weight = self._weights @ (valid[:, :1] if valid.all() else valid).astype(np.float32)
        mean = total / np.where(weight >= _MIN_WEIGHT, weight, np.nan)
        return np.ascontiguousarray(mean.T).reshape(-1, *self._shape)


def kernel_km(samples: Samples, grid: StormGrid) -> tuple[Array, Array]:
    """The half-power widths of the resampling kernel, along and across the scan line."""
    along, across = (
        np.maximum(step, grid.spacing_km, dtype=np.float32) * np.float32(_KERNEL_STEPS)
        for step in (samples.view_step_km, samples.scan_step_km)
    )
    return along, across
