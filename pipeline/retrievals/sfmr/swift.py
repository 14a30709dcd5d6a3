"""The closed forms of Swift, DeHority, Black and Chien for stepped-frequency radiometry."""

import numpy as np
from numpy.typing import ArrayLike

from stormswath.config.arrays import Array
from stormswath.config.constants import COSMIC_K

KELVIN_PER_MS = 0.7  # K1
MM_H_PER_OPACITY = 160.0  # K2. The paper used 320, and found that twice too high.
MIE_EXPONENT = 2.6  # What Mie theory gives across C band for moderate rain.
_EXPONENTS = np.linspace(1.0, 5.0, 161)


def opacity(tb: Array, frequency_ghz: Array, air_k: ArrayLike, exponent: ArrayLike) -> Array:
    """Eq. 6, at the first of two channels on the last axis. Its printed factor is an exponent."""
    growth = (frequency_ghz[-1] / frequency_ghz[0]) ** exponent - 1
    return _log_ratio(tb, air_k)[..., -1] / (2 * growth)


def exponent(tb: Array, frequency_ghz: Array, air_k: ArrayLike) -> Array:
    """The k for which Eq. 6 gives one opacity from both pairs of three channels, or NaN."""
    _, middle, top = np.moveaxis(_log_ratio(tb, air_k), -1, 0)
    growth = (frequency_ghz[1:, None] / frequency_ghz[0]) ** _EXPONENTS - 1
    ratio = top / np.where(middle > 0, middle, np.nan)
    return np.interp(ratio, growth[1] / growth[0], _EXPONENTS, np.nan, np.nan)


def emissivity(tb: Array, slant_opacity: Array, air_k: ArrayLike) -> Array:
    """Eq. 5: e = 1 - (T - tb) exp(2 opacity) / (T - Tcosmic)."""
    return 1 - np.subtract(air_k, tb) * np.exp(2 * slant_opacity) / np.subtract(air_k, COSMIC_K)


def retrieve(
    tb: Array, frequency_ghz: Array, sea_k: Array, smooth_emissivity: Array, incidence_deg: Array
) -> Array:
    """Wind, rain and k as `(3, sample)`, from two or three channels (Eqs. 5 to 8).

    With f the frequencies, T the air's temperature and e the smooth sea's emissivity,

        opacity = ln((T - tb1) / (T - tb2)) / (2 ((f2 / f1)^k - 1))
        wind = T (emissivity - e) / K1,  rain = K2 opacity cos(incidence)

    in m/s and mm/h, for `tb(sample, channel)` in K. The wind law is linear, and overstates
    hurricane winds. As in the paper, the air is as warm as the sea. k is NaN where it was not
    solved for, which includes rain too light to show it; `MIE_EXPONENT` is then used.
    """
    solved = exponent(tb, frequency_ghz, sea_k) if len(frequency_ghz) == 3 else np.nan * sea_k
    slant = opacity(tb, frequency_ghz, sea_k, np.nan_to_num(solved, nan=MIE_EXPONENT))
    excess_k = (emissivity(tb[:, 0], slant, sea_k) - smooth_emissivity) * sea_k
    rain = MM_H_PER_OPACITY * slant * np.cos(np.radians(incidence_deg))
    return np.array([excess_k / KELVIN_PER_MS, rain, solved])


def _log_ratio(tb: Array, air_k: ArrayLike) -> Array:
    deficit_k = np.asarray(air_k)[..., None] - tb
    deficit_k = np.where(deficit_k > 0, deficit_k, np.nan)
    return np.log(deficit_k[..., :1] / deficit_k)
