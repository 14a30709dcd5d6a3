"""Checking each channel against its own scans, before anything is retrieved from it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from stormswath.config.arrays import Array
from stormswath.config.sensors import Channel

_MOST_VIEWS = 32
_BLOCK = 48  # Samples in each estimate of the noise.
_FEWEST_SCANS, _FEWEST_VIEWS = 8, 8
# A channel is degraded beyond this multiple of its usual noise. Real scenes add this much texture,
# in kelvin, even to the calmest part of a window channel.
_TOLERATED, _TEXTURE_K = 1.5, 1.5
_STRIPE_WEIGHT = 4  # A stripe does not average away along its scan, so it counts for more.
_BAD_SCAN_SIGMAS, _BAD_SCAN_K, _BAD_LOW_SCAN_K = 6, 1.0, 4.0
_SMOOTH_KM = 600.0  # The mean of a scan changes little within this distance along the orbit.
_MAD_TO_SD = 1.4826


class Health(NamedTuple):
    """`bad(scan, channel)` marks what must not be used. The other fields are `(channel,)`.

    `noise_k` is as measured, or NaN from too few scans. `effective_noise_k` is for retrievals: the
    measured one with its stripes, except that a channel which sees the surface keeps its usual one
    unless it is `noisy`.
    """

    bad: NDArray[np.bool_]
    noise_k: Array
    effective_noise_k: Array
    noisy: NDArray[np.bool_]


def check(
    tb: Array, channels: Sequence[Channel], scan_step_km: float, has_limb: bool = True
) -> Health:
    """Find stuck, striped and noisy channels in `tb(scan, view, channel)`, as it was measured."""
    usual_k = np.array([channel.noise_k for channel in channels])
    sounding = np.array([channel.is_sounding for channel in channels])
    sees_surface = np.array([not c.is_sounding or c.frequency_ghz < 54 for c in channels])
    thinned = tb[:, :: -(-tb.shape[1] // _MOST_VIEWS)]
    bad = _stuck(thinned)
    if len(tb) < _FEWEST_SCANS:
        return Health(bad, np.full(len(channels), np.nan), usual_k, np.zeros_like(sounding))

    noise_k = _white_noise(np.where(bad[:, None], np.nan, tb), sees_surface)
    if has_limb and tb.shape[1] > _FEWEST_VIEWS:
        bad[:, sounding] |= _only_noise(thinned[..., sounding], noise_k[sounding])

    offset_k = _scan_offsets(np.where(bad[:, None], np.nan, thinned), scan_step_km)
    scatter_k = np.nan_to_num(_MAD_TO_SD * _median(np.abs(np.diff(offset_k, 2, axis=0))) / 6**0.5)
    least_k = np.maximum(np.where(sees_surface, _BAD_LOW_SCAN_K, _BAD_SCAN_K), 2 * usual_k)
    bad |= sounding & (np.abs(offset_k) > np.maximum(_BAD_SCAN_SIGMAS * scatter_k, least_k))

    # The median over a scan keeps some of the white noise, which is no stripe.
    stripe_k = np.sqrt(np.maximum(scatter_k**2 - 2 * noise_k**2 / thinned.shape[1], 0))
    limit_k = _TOLERATED * usual_k + np.where(sounding, 0.2 * sees_surface, _TEXTURE_K)
    noisy = np.hypot(noise_k, stripe_k) > limit_k
    measured_k = np.fmax(np.hypot(noise_k, _STRIPE_WEIGHT * stripe_k), usual_k / 2)
    trusted = noisy | (~sees_surface & np.isfinite(noise_k))
    effective_k = np.where(trusted, measured_k, usual_k)
    return Health(bad & np.isfinite(tb).any(axis=1), noise_k, effective_k, noisy)


def _only_noise(tb: Array, noise_k: Array) -> NDArray[np.bool_]:
    """An oxygen channel always darkens or brightens toward the limb, unless it is dead."""
    samples = tb.reshape(tb.shape[0] * tb.shape[1], -1)
    return _MAD_TO_SD * _median(np.abs(samples - _median(samples))) < 1.15 * noise_k


def _stuck(tb: Array) -> NDArray[np.bool_]:
    """Scans of one value, or that repeat the scan before. Noise rules both out."""
    enough = np.isfinite(tb).sum(axis=1) >= 8
    flat = np.fmax.reduce(tb, axis=1) == np.fmin.reduce(tb, axis=1)
    repeated = np.fmax.reduce(np.abs(np.diff(tb, axis=0, prepend=np.nan)), axis=1) == 0
    return enough & (flat | repeated)


def _white_noise(tb: Array, sees_surface: NDArray[np.bool_]) -> Array:
    """From second differences both ways, which leave little of a scene, in its calmer blocks."""
    rough = (np.diff(np.diff(tb, 2, axis=0), 2, axis=1) / 6).reshape(-1, tb.shape[-1])
    blocks = len(rough) // _BLOCK
    if blocks < 4:
        return np.full(tb.shape[-1], np.nan)

    def calm_k(values: Array) -> Array:
        squares = values[: blocks * _BLOCK].reshape(blocks, _BLOCK, -1) ** 2
        count = np.isfinite(squares).sum(axis=1)
        variance = np.nansum(squares, axis=1) / np.where(count > _BLOCK // 2, count, np.nan)
        # For pure noise, the lower quartile of these blocks is 0.79 of the variance.
        return np.sqrt(_quantile(variance, 0.25) / 0.79)

    # Coasts and showers show in several channels at once, and noise in one. So each is also
    # measured by what a regression on the others leaves of it.
    shared = np.nan_to_num(rough[:, sees_surface]).astype(float)
    precision = np.linalg.inv(shared.T @ shared + np.eye(shared.shape[1]))
    own = shared @ (precision / np.diag(precision)) + 0 * rough[:, sees_surface]
    noise_k = calm_k(rough)
    if sees_surface.any():
        noise_k[sees_surface] = np.fmin(noise_k[sees_surface], calm_k(own))
    return noise_k


def _scan_offsets(tb: Array, scan_step_km: float) -> Array:
    """How much warmer each whole scan is than those around it: `(scan, channel)`."""
    steps = _median(np.diff(tb, axis=0).swapaxes(0, 1))
    level = np.cumsum(np.nan_to_num(np.insert(steps, 0, 0, axis=0)), axis=0)
    window = max(int(_SMOOTH_KM / scan_step_km) | 1, 5)
    offset = level - median_filter(level, (window, 1), mode="nearest")
    return np.where(np.isfinite(tb).any(axis=1), offset, np.nan)


def _median(values: Array) -> Array:
    return _quantile(values, 0.5)


def _quantile(values: Array, share: float) -> Array:
    """Along the first axis, ignoring NaN. NumPy's own is slow, and warns of empty columns."""
    ordered = np.sort(values, axis=0)
    place = share * np.maximum(np.isfinite(ordered).sum(axis=0, keepdims=True) - 1, 0)
    below, above = (
        np.take_along_axis(ordered, f(place).astype(int), 0) for f in (np.floor, np.ceil)
    )
    return (below[0] + above[0]) / 2
