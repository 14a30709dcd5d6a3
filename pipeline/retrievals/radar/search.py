"""The two searches over wind and the drops' shape parameter mu: top-down and bottom-up.

Each trial's chi-square becomes a probability, and the answer is the mean over the trials.
"""

from typing import NamedTuple

import numpy as np

from stormswath.config.arrays import Array
from stormswath.pipeline.physics.drop_spectra import MELTED, SHAPE
from stormswath.pipeline.retrievals.radar import radar_gates
from stormswath.pipeline.retrievals.radar.radar_gates import Gates, Path
from stormswath.pipeline.retrievals.radar.radiometer import Radiometer

SHAPES, USUAL = np.array([0, 1, 2, 3, 4, 5, 6, 7, 9, 11, 13]), 4  # The trial mu, as indices.
# The prior on mu is 3 +- 3, and each trial stands for the interval around it.
_SHAPE_COST = ((SHAPE[SHAPES] - 3) / 3) ** 2 - 2 * np.log(np.gradient(SHAPES))
_WINDS_MS = np.arange(0.0, 61.0, 2.0)
_OPACITIES = np.linspace(0, 1.6, 161)
# These four were tuned on simulated profiles.
_OPACITY_ERROR = 0.02  # Relative, in rain.
_FADING_PER_DB = 0.07  # An error at the bottom shrinks by this power of ten per dB on the way up.
_UNCERTAIN_DB = 6  # For the same reason, only this much of the attenuation adds to the error.
_LEAST_ERROR_DB = 0.05


class Answer(NamedTuple):
    """Means over the trials: each gate's attenuation, the column's mu, and the wind."""

    ku_db: Array
    ka_db: Array
    shape: Array
    wind_ms: Array
    wind_spread_ms: Array
    least_cost: Array


def top_down(
    gates: Gates, down: Path, radiometer: Radiometer, tb: Array, vertical: Array
) -> Answer:
    """The radar alone gives the drops and their opacity; the wind explains the rest of `tb`.

    `vertical` is the cosine of the radar's zenith angle. Trials are `(wind, mu, profile)`.
    """
    # A recursion that has run away says only that its mu is wrong.
    runaway = np.maximum(down.left_db - radar_gates.MAX_CORRECTION_DB, 0)
    drops_cost = radar_gates.ka_cost(gates, down) + _SHAPE_COST[:, None] + runaway

    winds, opacity = _WINDS_MS[:, None, None], down.opacity * vertical
    expected_k = radiometer.brightness(winds, opacity)
    if_thicker_k = radiometer.brightness(winds, opacity * (1 + _opacity_error(gates, down)))
    variance = radiometer.error_k**2 + (if_thicker_k - expected_k) ** 2
    wind_cost = np.nan_to_num((expected_k - tb) ** 2 / variance)

    weight = radar_gates.weights(drops_cost)
    ku_db, ka_db = (np.einsum("sp,spg->pg", weight, db) for db in (down.ku_db, down.ka_db))
    wind_ms, spread_ms = _wind(radar_gates.weights(wind_cost + drops_cost))
    least_cost = wind_cost.min(axis=(0, 1))
    return Answer(ku_db, ka_db, SHAPE[SHAPES] @ weight, wind_ms, spread_ms, least_cost)


def bottom_up(
    gates: Gates,
    intercept: float,
    radiometer: Radiometer,
    tb: Array,
    db_per_opacity: Array,
    vertical: Array,
) -> Answer:
    """Search wind and mu together; trials are `(wind, mu, profile)`.

    Each wind implies an opacity, and so a Ku attenuation. The right one is used up exactly by
    the time that the recursion reaches the top, and predicts the Ka echoes. The ratio of
    attenuation to opacity depends on the drops, so it is refined once.
    """
    curves_k = radiometer.brightness(_WINDS_MS[:, None, None], _OPACITIES[:, None, None, None])
    curves_k = np.maximum.accumulate(curves_k)
    opacity = _opacity_giving(tb, curves_k)
    opacity_if_warmer = _opacity_giving(tb + radiometer.error_k, curves_k)
    for _ in range(2):
        surface_db = opacity * db_per_opacity
        up = radar_gates.recurse(gates, intercept, SHAPES[:, None], surface_db)
        db_per_opacity = up.ku_db.sum(axis=-1) / np.maximum(up.opacity * vertical, 1e-9)

    fading = 10 ** (-_FADING_PER_DB * surface_db)
    from_radiometer_db = (opacity_if_warmer - opacity) * db_per_opacity * fading
    from_drops_db = _opacity_error(gates, up) * np.minimum(surface_db, _UNCERTAIN_DB)
    error_db = np.maximum(np.hypot(from_drops_db, from_radiometer_db), _LEAST_ERROR_DB)
    closure = (up.left_db / error_db) ** 2

    weight = radar_gates.weights(closure + radar_gates.ka_cost(gates, up) + _SHAPE_COST[:, None])
    ku_db, ka_db = (np.einsum("wsp,wspg->pg", weight, db) for db in (up.ku_db, up.ka_db))
    shape = SHAPE[SHAPES] @ weight.sum(axis=0)
    wind_ms, spread_ms = _wind(weight)
    return Answer(ku_db, ka_db, shape, wind_ms, spread_ms, closure.min(axis=(0, 1)))


def _opacity_giving(tb: Array, curves_k: Array) -> Array:
    """Invert rising `curves_k(opacity, ...)`, by counting the steps that lie below `tb`."""
    share_of_step = (tb - curves_k[:-1]) / (np.diff(curves_k, axis=0) + 1e-9)
    return np.clip(share_of_step, 0, 1).sum(axis=0) * _OPACITIES[1]


def _opacity_error(gates: Gates, path: Path) -> Array:
    """Relative: a little for the rain, and more for the share that lies above it."""
    aloft_db = (path.ku_db * (gates.phase < len(MELTED) - 1)).sum(axis=-1)
    aloft_error = 0.5 * radar_gates.ALOFT_ERROR * aloft_db / (path.ku_db.sum(axis=-1) + 1e-9)
    return np.hypot(_OPACITY_ERROR, aloft_error)


def _wind(weight: Array) -> tuple[Array, Array]:
    """The mean and spread, which includes that within one step of the search."""
    by_wind = weight.sum(axis=1)
    mean = _WINDS_MS @ by_wind
    return mean, np.sqrt(_WINDS_MS**2 @ by_wind - mean**2 + _WINDS_MS[1] ** 2 / 12)
