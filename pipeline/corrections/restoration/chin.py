"""Constrained iterative restoration (Chin, Yeh, Olson and Weinman 1983) on irregular samples.

Gerchberg-Papoulis iteration alternates between two sets of constraints:

spectral  The field, seen through the antenna, agrees with the samples; and nothing is added
          beyond the cut-off of the sharpest channel.
spatial   Detail lies where the sharpest channel sees rain or a coast; the rain-free background
          is smooth, or symmetric about the storm; and temperatures are bounded.

The paper imposes the first with an FFT, which needs one footprint on a regular grid. Here it is
a step along the back-projected misfit, with Nesterov's momentum.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stormswath.config.arrays import Array
from stormswath.grids.footprints import AntennaOperator, Blur
from stormswath.pipeline.corrections.restoration import backus_gilbert

# These were tuned on simulated storms; `benchmarks/restoration.py` tests them on real scenes.
_STOP_SHARE = 0.3  # Stop once a step is this small a part of what pure noise would cause.
_DRY_RELAXATION, _LAND_RELAXATION = 0.03, 0.15  # Without rain, of that in the heaviest.
_FULL_STEP_AT, _STEP_POWER = 0.8, 1.5  # Of the strongest signal, and how fast it is lost.
_COAST_POWER = 4  # So that a little land in a cell is enough to discount its signal.
_UNDERSHOOT = 0.1  # How far below the coldest sample the field may go, of the samples' range.
_WELL_SAMPLED = 0.3  # Of the mean density of samples.
_RIDGE = 3e-6  # Per sample. It keeps a mixture of nearly alike patterns finite.
_HOTTEST_K = 320.0
# With no guide, a cell's prior variance is this gain times this power of the detail about it.
_TRIAL_SMOOTHING, _DETAIL_GAIN, _DETAIL_POWER = 3.0, 1.5, 0.6


class Constraints(NamedTuple):
    """What is known of the scene. All are on the grid, at the resolution being restored to.

    `support` runs from 0, where there is no rain, to 1. `patterns(pattern, y, x)` are images
    that the scene may resemble, and the larger one is, the more freely it is used.
    """

    cut_off: Blur
    land: Array
    support: Array
    patterns: Array


def restore(
    antenna: AntennaOperator, tb: Array, noise_k: Array, known: Constraints, max_iterations: int
) -> tuple[Array, NDArray[np.integer]]:
    """`tb(sample, channel)` to `(channel, y, x)`, both in K, and each channel's iterations.

    With A the antenna, C the cut-off, F each cell's relaxation factor and W each sample's weight:

        T <- clip(T + F^1/2 C F^1/2 A' W (tb - A T))

    `noise_k(channel)` sets when to stop. It needs samples that overlap, and gains little where
    no sharper channel shows the rain. Missing samples are NaN.
    """
    valid = np.isfinite(tb).astype(np.float32)
    density = antenna.back_project(valid)
    row_sum = antenna.observe(density)
    weight = valid / np.maximum(row_sum, 1e-9)  # Which makes a full step stable.
    observed = density > _WELL_SAMPLED * row_sum.mean()

    coldest, lowest_k = np.nanmin(tb, axis=0), _lowest_k(tb, noise_k)
    tb = np.nan_to_num(tb)
    field = _first_guess(antenna, tb, valid, density, known.patterns).clip(lowest_k, _HOTTEST_K)
    signal_k = known.cut_off(field) - coldest[:, None, None]
    root_relaxation = np.sqrt(_relaxation(signal_k, observed, known))

    noise = np.random.default_rng(0).standard_normal(tb.shape, np.float32)
    iterations = np.zeros(len(field), int)
    for i in range(len(field)):
        step = _Step(antenna, weight[:, i], root_relaxation[i], known.cut_off)
        small_enough = _STOP_SHARE * noise_k[i] * np.linalg.norm(step(noise[:, i]))
        field[i], iterations[i] = _iterate(
            step, tb[:, i], field[i], lowest_k[i].item(), small_enough, max_iterations
        )
    return field, iterations


class _Step(NamedTuple):
    """F^1/2 C F^1/2 A' W, for one channel."""

    antenna: AntennaOperator
    weight: Array
    root_relaxation: Array
    cut_off: Blur

    def __call__(self, misfit: Array) -> Array:
        back_projected = self.antenna.back_project(self.weight * misfit)
        return self.root_relaxation * self.cut_off(self.root_relaxation * back_projected)


def _iterate(
    step: _Step, tb: Array, field: Array, lowest_k: float, small_enough: float, most: int
) -> tuple[Array, int]:
    """One channel's field, from its first guess until a step is small enough, and their number."""
    extrapolated = field
    for count, momentum in enumerate(_momenta(most), 1):
        change = step(tb - step.antenna.observe(extrapolated))
        previous, field = field, (extrapolated + change).clip(lowest_k, _HOTTEST_K)
        if np.linalg.norm(change) <= small_enough:
            return field, count
        extrapolated = field + momentum * (field - previous)
    return field, most


def restore_unguided(
    antenna: AntennaOperator, tb: Array, noise_k: Array, cut_off: Blur
) -> tuple[Array, Array]:
    """As `backus_gilbert.restore`, for a scene in which no sharper channel shows the rain.

    The support then comes from the channel itself. A smooth linear solution shows where there is
    detail, and a second allows detail there alone. The iteration would only creep toward that.
    """
    trial, _ = backus_gilbert.restore(antenna, tb, noise_k, cut_off, _TRIAL_SMOOTHING)
    valid = np.isfinite(tb).astype(np.float32)
    density = antenna.back_project(valid)
    density = np.maximum(density, 1e-6 * density.max())
    detail_k = trial - antenna.back_project(np.nan_to_num(tb)) / density
    power = antenna.back_project(valid * antenna.observe(detail_k**2)) / density
    variance = _DRY_RELAXATION + _DETAIL_GAIN * (power / backus_gilbert.SCENE_K**2) ** _DETAIL_POWER
    field, penalty = backus_gilbert.restore(antenna, tb, noise_k, cut_off, 1.0, variance)
    return field.clip(_lowest_k(tb, noise_k), _HOTTEST_K), penalty


def transfer_function(response: Array, cut_off: Array, iterations: int) -> Array:
    """The share of each spatial frequency that the iteration recovers from the samples alone.

    `response` and `cut_off` are the transfer functions of the antenna and of the cut-off.
    """
    field = extrapolated = response**2
    for momentum in _momenta(iterations):
        previous, field = field, extrapolated + cut_off * response**2 * (1 - extrapolated)
        extrapolated = field + momentum * (field - previous)
    return field


def _lowest_k(tb: Array, noise_k: Array) -> Array:
    """Blurring hides peaks, which may be far warmer than any sample, but hardly the clear sea."""
    coldest, warmest = np.nanmin(tb, axis=0), np.nanmax(tb, axis=0)
    lowest_k = coldest - _UNDERSHOOT * (warmest - coldest) - noise_k
    return lowest_k[:, None, None].astype(np.float32)


def _relaxation(signal_k: Array, observed: NDArray[np.bool_], known: Constraints) -> Array:
    """How large a step each cell may take, from 0 to 1.

    Heavy rain has more fine structure than light rain, so the support is graded by the signal
    over the sea.
    """
    signal_k = signal_k * (1 - known.land) ** _COAST_POWER
    strongest_k = np.maximum((signal_k * observed).max(axis=(1, 2), keepdims=True), 1)
    strength = np.clip(signal_k / (_FULL_STEP_AT * strongest_k), 0, 1)
    rain = known.support * strength**_STEP_POWER
    return np.maximum(rain, _DRY_RELAXATION + _LAND_RELAXATION * known.land)


def _momenta(count: int) -> Iterator[float]:
    """Nesterov's (1983) sequence."""
    return (index / (index + 3) for index in range(count))


def _first_guess(
    antenna: AntennaOperator, tb: Array, valid: Array, density: Array, patterns: Array
) -> Array:
    """The mixture of patterns that best explains the samples, on a smooth background.

    The mixture is fitted to the finest scales that the samples resolve. Broad changes, such as
    those of vapour, have other causes and would mislead it.
    """
    blurred = antenna.observe(patterns)
    fields = []
    for values, mask, cover in zip(tb.T, valid.T[..., None], density, strict=True):
        mean = values.sum() / mask.sum()
        # The last column is the channel, and the others the patterns as the antenna sees them.
        both = np.column_stack([blurred, values - mean])
        smooth = antenna.back_project(mask * both) / np.maximum(cover, 1e-6 * cover.max())
        fine = (mask * (both - antenna.observe(smooth))).astype(float)
        products = fine.T @ fine
        among_patterns, with_channel = products[:-1, :-1], products[:-1, -1]
        ridge = _RIDGE * mask.sum() * np.eye(len(patterns))
        mixture = np.linalg.solve(among_patterns + ridge, with_channel).astype(np.float32)
        detail = np.tensordot(mixture, patterns - smooth[:-1], 1)
        fields.append(mean + smooth[-1] + detail * (cover > 1e-3 * cover.max()))
    return np.array(fields, np.float32)
