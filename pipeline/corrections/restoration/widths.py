"""Measuring a footprint from the scene: sharper images are blurred until they match the channel.

For each trial multiple s of the stated footprint, the channel's fine detail y is regressed on that
of the images P, as the antenna A(s) would see them:

    J(s) = min over c of |y - A(s) P c|^2

The measurement is the s with the least J. Only the blocks with strong detail count, since over
clear sea the images hold mostly noise, which more blur always helps.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stormswath.config.arrays import Array, Vectors
from stormswath.grids.beams import Beams
from stormswath.grids.footprints import AntennaOperator, Blur
from stormswath.grids.grid import StormGrid, square_km

_SIMULATED = np.array([0.62, 0.85, 1.15, 1.55])  # The others are interpolated between these.
_TRIALS = np.linspace(_SIMULATED[0], _SIMULATED[-1], 32)
_BLOCK_WIDTHS = 1.5  # Errors are taken as independent between blocks of this many footprints.
_LEAST_DETAIL = 1.5  # A block's rms, in units of the noise.
_LEAST_POWER = 0.05  # Of the strongest block's.
_FEWEST_BLOCKS, _FEWEST_SAMPLES, _MOST_SAMPLES = 4, 40, 1000
_LEAST_EXPLAINED = 0.6
_RIDGE = 1e-4


class Width(NamedTuple):
    """A multiple of the stated footprint, and its standard deviation."""

    scale: float
    sd: float


def measure(
    grid: StormGrid, tb: Array, images: Array, beams: Beams, gridding_km2: Array
) -> Width | None:
    """The width of the channels `tb(channel, y, x)`, which are in units of their noise.

    `images(image, y, x)` are sharper, with NaN where they saw nothing. `beams` are the channels'
    stated footprints. `gridding_km2(along and across, sample)` is the squared width by which
    gridding blurred the channels, less the images' own. `None` if the scene does not tell.
    """
    width_km = float(np.median(np.sqrt(beams.along_km * beams.across_km)))
    blur, seen = Blur(grid, width_km), ~np.isnan(tb.sum(axis=0) + images.sum(axis=0))
    row, column = grid.nearest_cell(beams.position_km)
    cell_km = grid.axis_km[column] + 1j * grid.axis_km[row]
    detail = _detail(tb, seen, blur)[:, row, column].T

    margin_km = grid.axis_km[-1] - square_km(cell_km)
    whole = (blur(seen.astype(np.float32))[row, column] > 0.97) & (margin_km > width_km)
    block = _blocks(cell_km, _BLOCK_WIDTHS * width_km)
    chosen = _with_strong_detail(detail, block, whole)
    block = np.unique(block[chosen], return_inverse=True)[1]
    if len(chosen) < _FEWEST_SAMPLES or block.max() + 1 < _FEWEST_BLOCKS:
        return None
    beams = beams._replace(position_km=cell_km).take(chosen)
    blurred = _through_trials(grid, _detail(images, seen, blur), beams, gridding_km2[:, chosen])
    return _best_match(blurred, detail[chosen], block)


def _detail(fields: Array, seen: NDArray[np.bool_], blur: Blur) -> Array:
    """Without the broad changes, such as those of vapour, which have other causes."""
    fields, cover = np.where(seen, fields, 0), blur(seen.astype(np.float32))
    return seen * (fields - blur(fields) / np.maximum(cover, 1e-4))


def _blocks(position_km: Vectors, side_km: float) -> NDArray[np.integer]:
    corner = np.floor(position_km.real / side_km) + 1e4 * np.floor(position_km.imag / side_km)
    return np.unique(corner, return_inverse=True)[1]


def _with_strong_detail(
    detail: Array, block: NDArray[np.integer], usable: NDArray[np.bool_]
) -> NDArray[np.integer]:
    """The usable samples of the blocks that have it, thinned if there are many."""
    summed = np.bincount(block, usable * (detail**2).mean(axis=1))
    power = summed / np.maximum(np.bincount(block, usable), 1)
    strong = power > max(_LEAST_DETAIL**2, _LEAST_POWER * power.max())
    rows = np.flatnonzero(usable & strong[block])
    return np.random.default_rng(0).permutation(rows)[:_MOST_SAMPLES]


def _through_trials(grid: StormGrid, images: Array, beams: Beams, gridding_km2: Array) -> Array:
    """A(s) P as `(trial, sample, image)`."""
    stated_km, simulated = np.array([beams.along_km, beams.across_km]), []
    for scale in _SIMULATED:
        rest_km = np.sqrt(np.maximum((scale * stated_km) ** 2 + gridding_km2, 1))
        antenna = AntennaOperator(grid, beams.position_km, beams.toward, *rest_km)
        simulated.append(antenna.observe(images))
    lagrange = np.vander(_TRIALS, len(_SIMULATED)) @ np.linalg.inv(np.vander(_SIMULATED))
    return np.tensordot(lagrange, simulated, 1)


def _best_match(blurred: Array, detail: Array, block: NDArray[np.integer]) -> Width | None:
    """Blocks that fit badly count for less. The variance is the sandwich estimate over blocks."""
    errors = _squared_errors(blurred, detail, np.ones(len(detail)))
    by_block = np.bincount(block, errors[errors.sum(axis=1).argmin()]) / np.bincount(block)
    weight = 1 / np.maximum(by_block, np.median(by_block) + 1e-9)[block]
    errors = weight * _squared_errors(blurred, detail, weight)
    cost = errors.sum(axis=1)
    best, total = int(cost.argmin()), weight @ (detail**2).sum(axis=1)
    if best == len(_TRIALS) - 1 or cost[best] > (1 - _LEAST_EXPLAINED) * total:
        return None
    step = _TRIALS[1] - _TRIALS[0]
    if best == 0:  # It may be narrower still, and the stated width would then do great harm.
        return Width(float(_TRIALS[0]), float(2 * step))
    slopes = np.bincount(block, errors[best + 1] - errors[best - 1]) / (2 * step)
    curvature = (cost[best + 1] - 2 * cost[best] + cost[best - 1]) / step**2
    scale = _TRIALS[best] - slopes.sum() / curvature
    return Width(float(scale), float(np.linalg.norm(slopes) / curvature))


def _squared_errors(blurred: Array, detail: Array, weight: Array) -> Array:
    """What weighted least squares leaves, as `(trial, sample)`."""
    weighted = blurred.mT * weight
    normal = weighted @ blurred
    normal += np.eye(blurred.shape[-1]) * (_RIDGE * normal + 1e-9)
    return ((detail - blurred @ np.linalg.solve(normal, weighted @ detail)) ** 2).sum(axis=-1)
