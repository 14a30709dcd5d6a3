"""Telling a field that has been sharpened too much."""

from typing import NamedTuple

import numpy as np

from stormswath.config.arrays import Array
from stormswath.grids.footprints import Blur

_LEAST_POWER = 0.05  # Of the strongest detail's.


class Ringing(NamedTuple):
    """Two signs of a footprint that was taken too wide, each a ratio of rms values.

    `undershoot` is what lies below the coldest observation, over the change that restoration made.
    Nothing is colder than clear sea in these channels, so that is the trough beside a false edge.
    `gain` is the change, over the finest detail that was observed. Real scenes have less and less
    at finer scales, which keeps it near 2.
    """

    undershoot: float
    gain: float

    def exceeds(self, limit: "Ringing") -> bool:
        return self.undershoot > limit.undershoot or self.gain > limit.gain


def ringing(restored: Array, observed: Array, noise_k: Array, land: Array, blur: Blur) -> Ringing:
    """Of fields `(channel, y, x)`, whose footprint is `blur`.

    Lakes, the edges of the swath and the grid, and places with nothing but noise do not count.
    """
    seen = np.pad(np.isfinite(observed.sum(axis=0))[2:-2, 2:-2], 2)
    inside = blur(seen.astype(np.float32)) > 0.99
    change_k = np.nan_to_num(restored - observed)
    floor_k = (np.nanmin(observed, axis=(1, 2)) - 2 * noise_k)[:, None]
    undershoot_k = np.fmax(floor_k - restored[:, inside & (land < 0.5)], 0)

    detail_k = np.nan_to_num(observed - blur.ignoring_gaps(observed))
    power = blur((detail_k**2).mean(axis=0)) * inside
    strong = power > max(np.mean(noise_k**2), _LEAST_POWER * power.max())
    return Ringing(
        _ratio(undershoot_k, change_k[:, inside]) if strong.any() else 0.0,
        _ratio(change_k[:, strong], detail_k[:, strong]),
    )


def _ratio(values: Array, others: Array) -> float:
    return float(np.linalg.norm(values) / (np.linalg.norm(others) + 1e-6))
