"""How cloud, rain and ice absorb and scatter microwaves."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stormswath.config.arrays import Array
from stormswath.config.constants import LIGHT_SPEED_MM_GHZ
from stormswath.pipeline.physics import permittivity

_DIAMETER_MM = np.geomspace(0.05, 8, 48)
_GRAUPEL, _SNOW = (0.4, 4000.0), (0.7, 1e5)  # Density in g/cm3, and N0 per m3 per mm.
ICE_DENSITY = 0.917
_RAIN_MM_H = np.geomspace(1e-3, 400, 90)
_ICE_G_M3 = np.geomspace(1e-5, 20, 90)


class Optics(NamedTuple):
    """Cross sections of one particle (mm2), or coefficients of a population (per km).

    `forward` is `scattering` times the asymmetry parameter, so that all four simply add.
    """

    extinction: Array
    scattering: Array
    forward: Array
    backscatter: Array


def spheres(frequency_ghz: float, relative_permittivity: ArrayLike, diameter_mm: Array) -> Optics:
    """Mie cross sections."""
    import miepython

    size = np.pi * diameter_mm * frequency_ghz / LIGHT_SPEED_MM_GHZ
    index = np.broadcast_to(np.sqrt(np.asarray(relative_permittivity, complex)).conj(), size.shape)
    extinction, scattering, back, asymmetry = miepython.efficiencies_mx(index.copy(), size)
    area = np.pi * diameter_mm**2 / 4
    return Optics(extinction * area, scattering * area, scattering * asymmetry * area, back * area)


def fall_speed_ms(diameter_mm: Array) -> Array:
    """Of a raindrop at sea level (Atlas, Srivastava and Sekhon 1973)."""
    return np.maximum(9.65 - 10.3 * np.exp(-0.6 * diameter_mm), 0.05)


def thin_air_speedup(height_km: ArrayLike) -> Array:
    """How much faster drops fall aloft: air density to the power -0.4 (Foote and du Toit 1969)."""
    return np.exp(0.4 * np.divide(height_km, 10.0))


def rain_per_drop(diameter_mm: Array) -> Array:
    """The mm/h that one drop per cubic metre carries at sea level."""
    return 6e-4 * np.pi * diameter_mm**3 * fall_speed_ms(diameter_mm)


def cloud_absorption(frequency_ghz: float, temperature_k: ArrayLike) -> Array:
    """Olson's Eq. 3-1: per km, for 1 g/m3 of droplets."""
    eps = permittivity.meissner_wentz(frequency_ghz, temperature_k)
    return 6 * np.pi * frequency_ghz / LIGHT_SPEED_MM_GHZ * np.imag((eps - 1) / (eps + 2))


def rain(frequency_ghz: float, rain_mm_h: ArrayLike, temperature_k: float = 283.15) -> Optics:
    """Exponential rain with Marshall and Palmer's N0, at sea-level fall speeds.

    Their own slope law carries up to a fifth more rain than it is named for, so the slope is
    chosen to carry exactly `rain_mm_h`.
    """
    return _look_up(_rain_table(frequency_ghz, temperature_k), _RAIN_MM_H, rain_mm_h)


def graupel(frequency_ghz: float, ice_g_m3: ArrayLike) -> Optics:
    """Exponentially distributed soft ice spheres of 0.4 g/cm3, with N0 = 4000 /m3/mm."""
    return _look_up(_ice_table(frequency_ghz, *_GRAUPEL), _ICE_G_M3, ice_g_m3)


def snow(frequency_ghz: float, ice_g_m3: ArrayLike) -> Optics:
    """Aggregates, as the small dense spheres that scatter like them: N0 = 100,000 /m3/mm.

    They are plain to see above 150 GHz and hardly at 37, where graupel shows at both.
    """
    return _look_up(_ice_table(frequency_ghz, *_SNOW), _ICE_G_M3, ice_g_m3)


def soft_ice(frequency_ghz: float, density_g_cm3: ArrayLike, temperature_k: float) -> ArrayLike:
    """The permittivity of ice inclusions in air."""
    solid = permittivity.ice(frequency_ghz, temperature_k)
    return permittivity.maxwell_garnett(1, solid, np.divide(density_g_cm3, ICE_DENSITY))


@functools.cache
def _rain_table(frequency_ghz: float, temperature_k: float) -> Array:
    water = permittivity.meissner_wentz(frequency_ghz, temperature_k)
    slopes = np.geomspace(40, 0.8, 400)
    carried = _concentration(8000, slopes) @ rain_per_drop(_DIAMETER_MM)
    slope_per_mm = np.interp(np.log(_RAIN_MM_H), np.log(carried), slopes)
    return _exponential(frequency_ghz, water, 8000, slope_per_mm)


@functools.cache
def _ice_table(frequency_ghz: float, density_g_cm3: float, intercept: float) -> Array:
    slope_per_mm = (np.pi * density_g_cm3 * 1e-3 * intercept / _ICE_G_M3) ** 0.25
    eps = soft_ice(frequency_ghz, density_g_cm3, 258)
    return _exponential(frequency_ghz, eps, intercept, slope_per_mm)


def _exponential(frequency_ghz: float, eps: ArrayLike, intercept: float, slope: Array) -> Array:
    cross_sections = np.array(spheres(frequency_ghz, eps, _DIAMETER_MM))
    return 1e-3 * cross_sections @ _concentration(intercept, slope).T


def _concentration(intercept: float, slope: Array) -> Array:
    return intercept * np.exp(-np.outer(slope, _DIAMETER_MM)) * np.gradient(_DIAMETER_MM)


def _look_up(table: Array, nodes: Array, amount: ArrayLike) -> Optics:
    """Interpolate per unit amount, which varies slowly and keeps zero at zero."""
    position = np.log(np.maximum(amount, nodes[0]))
    return Optics(*(np.interp(position, np.log(nodes), row / nodes) * amount for row in table))
