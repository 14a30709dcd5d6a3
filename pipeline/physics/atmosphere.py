"""The mean tropical-cyclone profile, and absorption by its gases in the window channels."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from stormswath.config.arrays import Array
from stormswath.config.constants import DATA, FREEZING_K

LEVELS_KM = np.concatenate([np.arange(0, 8, 0.5), np.arange(8, 17), [20, 30]])
HEIGHTS_KM = (LEVELS_KM[1:] + LEVELS_KM[:-1]) / 2
THICKNESS_KM = np.diff(LEVELS_KM)
TABLE_COOLING_K = 20.0

# Olson's Table 3.4 (km, hPa, K, g/kg), continued above 12.3 km by the standard tropical profile.
_PROFILE = np.array(
    [
        (0.00, 980.2, 298.8, 19.4),
        (1.65, 810.7, 290.2, 12.5),
        (3.24, 672.0, 281.8, 8.37),
        (3.78, 628.9, 278.8, 7.25),
        (4.79, 555.8, 273.2, 5.53),
        (5.79, 490.0, 267.4, 4.09),
        (6.78, 431.1, 261.6, 2.85),
        (7.34, 400.8, 258.4, 2.20),
        (9.48, 300.2, 245.2, 0.80),
        (12.3, 200.4, 227.0, 0.0),
        (16.5, 100.0, 197.6, 0.0),
        (20.0, 56.5, 206.7, 0.0),
        (30.0, 12.2, 232.3, 0.0),
    ]
).T
SURFACE_PRESSURE_HPA = _PROFILE[1, 0]


def mean_pressure_hpa(height_km: ArrayLike) -> Array:
    return np.exp(np.interp(np.asarray(height_km), _PROFILE[0], np.log(_PROFILE[1])))


def mean_temperature_k(height_km: ArrayLike) -> Array:
    return np.interp(np.asarray(height_km), _PROFILE[0], _PROFILE[2])


def mean_vapour_g_m3(height_km: ArrayLike) -> Array:
    air_kg_m3 = mean_pressure_hpa(height_km) / (2.8705 * mean_temperature_k(height_km))
    return np.interp(np.asarray(height_km), _PROFILE[0], _PROFILE[3]) * air_kg_m3


def saturation_g_m3(temperature_k: Array) -> Array:
    """Vapour density over water, from Bolton's (1980) vapour pressure."""
    celsius = temperature_k - FREEZING_K
    return 216.7 * 6.112 * np.exp(17.67 * celsius / (celsius + 243.5)) / temperature_k


def gas_absorption(
    frequency_ghz: float,
    temperature_k: Array,
    vapour_g_m3: Array,
    surface_pressure_hpa: float = SURFACE_PRESSURE_HPA,
) -> Array:
    """Absorption per km in the layers at `HEIGHTS_KM`, which are the inputs' last axis.

    From a table of Rosenkranz's 2020 model. It does not resolve the oxygen bands (52 to 68, and 110
    to 130 GHz).
    """
    mean, cool = _coefficients(frequency_ghz)
    cooling = (mean_temperature_k(HEIGHTS_KM) - temperature_k) / TABLE_COOLING_K
    dry, foreign, own = (a * (b / a) ** cooling for a, b in zip(mean, cool, strict=True))
    squeeze = surface_pressure_hpa / SURFACE_PRESSURE_HPA
    return dry * squeeze**2 + vapour_g_m3 * (foreign + (own - foreign) * vapour_g_m3 / _DENSE)


# The table holds absorption per g/m3 in the limit of no vapour, and at saturation.
_DENSE = saturation_g_m3(mean_temperature_k(HEIGHTS_KM))


@functools.cache
def _coefficients(frequency_ghz: float) -> Array:
    with np.load(DATA / "gas_absorption.npz") as table:
        known, logs = table["frequency_ghz"], np.log(table["absorption"].astype(float))
    if (
        not known[0] <= frequency_ghz <= known[-1]
        or 52 < frequency_ghz < 68
        or 110 < frequency_ghz < 130
    ):
        raise ValueError(f"the gas absorption table does not cover {frequency_ghz} GHz")
    return np.exp(np.apply_along_axis(lambda v: np.interp(frequency_ghz, known, v), 0, logs))
