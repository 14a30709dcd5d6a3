"""Radar and radiometer properties of gamma-distributed rain, melting snow and snow."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gamma

from stormswath.config.arrays import Array
from stormswath.config.constants import FREEZING_K, LIGHT_SPEED_MM_GHZ
from stormswath.pipeline.physics import hydrometeors, permittivity
from stormswath.pipeline.physics.hydrometeors import ICE_DENSITY

KU_GHZ, KA_GHZ, RADIOMETER_GHZ = 13.5, 35.5, 10.7
MELTED = np.linspace(0, 1, 7)  # The phases, as the melted share of each particle's mass.
MEDIAN_MM = np.geomspace(0.15, 3.5, 120)
SHAPE = np.arange(-1.0, 13.0)
DB_PER_NEPER = 10 / np.log(10)
_DIAMETER_MM = np.geomspace(0.04, 8, 56)
_RAIN_K, _SNOW_K, _SNOW_SPEED_MS = 285.0, 268.0, 1.0
_WATER_K_SQUARED = 0.93


class Spectra(NamedTuple):
    """Each is `(phase, shape, median)`. Reflectivity is in dBZ and extinction per km."""

    z_ku: Array
    z_ka: Array
    ku_extinction: Array
    ka_extinction: Array
    radiometer_extinction: Array
    radiometer_scattering: Array
    rain_mm_h: Array
    water_g_m3: Array
    median_mm: Array
    shape: Array


@functools.cache
def spectra(intercept_per_m3_mm: float) -> Spectra:
    """Brown and Ruf's Eq. 1 for a normalised gamma distribution with N0 fixed.

    Sizes are those of the melted particles, and their flux is the same in every phase, so slow
    snow is more crowded than the rain that it becomes.
    """
    mu, size = SHAPE[:, None, None], _DIAMETER_MM / MEDIAN_MM[:, None]
    scale = 6 / 3.67**4 * (3.67 + mu) ** (mu + 4) / gamma(mu + 4)
    drops = intercept_per_m3_mm * scale * size**mu * np.exp(-(3.67 + mu) * size)
    drops *= np.gradient(_DIAMETER_MM)
    rain_speed, phases = hydrometeors.fall_speed_ms(_DIAMETER_MM), []
    for melted in MELTED:
        # A flake keeps its shape, and so its slow fall, until it has mostly melted.
        speed = np.minimum(_SNOW_SPEED_MS + (rain_speed - _SNOW_SPEED_MS) * melted**3, rain_speed)
        count = drops * rain_speed / speed
        ku, ka, radiometer = (_particles(ghz, melted) for ghz in (KU_GHZ, KA_GHZ, RADIOMETER_GHZ))
        reflectivity = _dbz(count @ ku.backscatter, KU_GHZ), _dbz(count @ ka.backscatter, KA_GHZ)
        cross_sections = ku.extinction, ka.extinction, radiometer.extinction, radiometer.scattering
        phases.append(
            [
                *reflectivity,
                *(1e-3 * count @ values for values in cross_sections),
                drops @ hydrometeors.rain_per_drop(_DIAMETER_MM),
                count @ (1e-3 * np.pi / 6 * _DIAMETER_MM**3),
                *np.meshgrid(MEDIAN_MM, SHAPE),
            ]
        )
    return Spectra(*np.swapaxes(phases, 0, 1))


def phase_index(height_km: Array, top_km: Array, bottom_km: Array) -> NDArray[np.integer]:
    """The phase at each gate. Melting starts slowly at the top of the layer and ends slowly."""
    depth = np.clip((top_km[:, None] - height_km) / (top_km - bottom_km)[:, None], 0, 1)
    return np.rint(depth**2 * (3 - 2 * depth) * (len(MELTED) - 1)).astype(int)


def _dbz(backscatter_mm2_m3: Array, frequency_ghz: float) -> Array:
    """The equivalent reflectivity factor, Z = lambda^4 eta / (pi^5 |K|^2)."""
    wavelength_mm = LIGHT_SPEED_MM_GHZ / frequency_ghz
    return 10 * np.log10(wavelength_mm**4 * backscatter_mm2_m3 / (np.pi**5 * _WATER_K_SQUARED))


@functools.cache
def _particles(frequency_ghz: float, melted: float) -> hydrometeors.Optics:
    """Maxwell-Garnett twice over: ice in water, and that in air.

    Water as the outer matrix would give the melting layer several times its observed loss.
    Dry snow has the density 0.178 D^-0.922 g/cm3 (Brandes et al. 2007).
    """
    if melted == 1:
        water = permittivity.meissner_wentz(frequency_ghz, _RAIN_K)
        return hydrometeors.spheres(frequency_ghz, water, _DIAMETER_MM)
    dry_volume = np.maximum(
        (_DIAMETER_MM**3 / 0.178) ** (3 / 2.078) / _DIAMETER_MM**3, 1 / ICE_DENSITY
    )
    volume, ice_volume = melted + (1 - melted) * dry_volume, (1 - melted) / ICE_DENSITY
    water, ice = (
        permittivity.meissner_wentz(frequency_ghz, FREEZING_K),
        permittivity.ice(frequency_ghz, _SNOW_K),
    )
    wet_ice = permittivity.maxwell_garnett(water, ice, ice_volume / (ice_volume + melted))
    mixed = permittivity.maxwell_garnett(1, wet_ice, (ice_volume + melted) / volume)
    return hydrometeors.spheres(frequency_ghz, mixed, _DIAMETER_MM * np.cbrt(volume))
