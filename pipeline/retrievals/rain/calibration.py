"""A smooth factor that takes the physical estimate to the radar's, where there are data for it.

The factor is exp(g), where g is a sum of Gaussian radial basis functions of the temperatures. Far
from every pixel that it was fitted to, as in an eyewall, g falls to zero and the physics stands.
"""

from typing import NamedTuple

import numpy as np

from stormswath.config.arrays import Array

HIGHEST_GHZ = 100.0  # Channels above this add nothing, and part of GMI's swath lacks them.
_FUNCTIONS, _SHARPNESS, _STEPS = 120, 0.02, 12
# For sea, then land, by cross-validation: what multiplies the variance that whitening divides by,
# which widens every basis function, and the penalty.
_WIDENING, _PENALTY = (2.0, 0.8), (0.1, 0.15)
# What a unit of each counts for beside the temperatures, and the variance that is noise, in kelvin.
_PER_LAND, _PER_LOG_RAIN, _NOISE_K2 = 30.0, 12.0, 5.0
_COAST = 0.03  # The sea's factor gives way to the land's by this share of land.
_TRACE_MM_H = 0.01
# The radar's rates stop at 20 mm/h, so at sea the physics takes over between these estimates.
_HANDOVER_MM_H = (14.0, 34.0)
# For the same reason the fit would talk down any landfalling eyewall, so heavy rain keeps over
# half of its physical estimate. These are estimates, and the least factor at each.
_LEAST_FACTOR = (0.0, 8.0), (0.0, 0.55)


class Calibration(NamedTuple):
    """The first axis of each field is for sea, then land.

    A pixel's features f become z = (f - origin) @ whitening, in which `centres(function, z)` lie.
    """

    origin: Array
    whitening: Array
    centres: Array
    heights: Array

    def factor(self, tb: Array, land: Array, rain_mm_h: Array) -> Array:
        """For `tb(pixel, channel)` up to `HIGHEST_GHZ`. It is 1 where a channel is missing."""
        features, log_factor = _features(tb, land, rain_mm_h), np.zeros(len(tb))
        usable = np.isfinite(features).all(axis=1) & (rain_mm_h > _TRACE_MM_H)
        on_land = np.clip(land / _COAST, 0, 1)
        at_sea = (1 - on_land) * np.interp(rain_mm_h, _HANDOVER_MM_H, (1, 0))
        for share, origin, whitening, centres, heights in zip(
            (at_sea, on_land), *self, strict=True
        ):
            rows = usable & (share > 0)
            basis = _basis((features[rows] - origin) @ whitening, centres)
            log_factor[rows] += share[rows] * (basis @ heights)
        return np.maximum(np.exp(log_factor), np.interp(rain_mm_h, *_LEAST_FACTOR))


def fit(tb: Array, land: Array, rain_mm_h: Array, radar_mm_h: Array) -> Calibration:
    """Penalised Poisson regression, which keeps the mean rain equal to the radar's."""
    from scipy.cluster.vq import kmeans2

    features, parts = _features(tb, land, rain_mm_h), []
    for surface, widening, strength in zip((land == 0, land > 0), _WIDENING, _PENALTY, strict=True):
        rows = surface & (rain_mm_h > _TRACE_MM_H)
        origin = features[rows].mean(axis=0)
        variance, axes = np.linalg.eigh(np.cov(features[rows].T))
        whitening = axes / np.sqrt(widening * (variance + _NOISE_K2))
        places = (features[rows] - origin) @ whitening
        centres = kmeans2(places, _FUNCTIONS, minit="++", rng=np.random.default_rng(0))[0]

        basis, heights = _basis(places, centres), np.zeros(_FUNCTIONS)
        penalty = strength * _basis(centres, centres) + 1e-4 * np.eye(_FUNCTIONS)
        for _ in range(_STEPS):  # Damped Newton steps.
            expected = rain_mm_h[rows] * np.exp(basis @ heights)
            gradient = basis.T @ (radar_mm_h[rows] - expected) - penalty @ heights
            heights += 0.7 * np.linalg.solve(basis.T * expected @ basis + penalty, gradient)
        parts.append((origin, whitening, centres, heights))
    return Calibration(*(np.array(field) for field in zip(*parts, strict=True)))


def _features(tb: Array, land: Array, rain_mm_h: Array) -> Array:
    return np.column_stack([tb, _PER_LAND * land, _PER_LOG_RAIN * np.log(rain_mm_h + 0.1)])


def _basis(places: Array, centres: Array) -> Array:
    squared = (places**2).sum(axis=1)[:, None] - 2 * places @ centres.T + (centres**2).sum(axis=1)
    return np.exp(-_SHARPNESS * squared)
