"""Emissivity of the sea. The three wind models are interchangeable; each returns V and H."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval
from numpy.typing import ArrayLike

from stormswath.config.arrays import Array
from stormswath.pipeline.physics import permittivity

Pair = tuple[Array, Array]
# frequency_ghz, incidence_deg, temperature_k, wind_ms, salinity
WindModel = Callable[[float, ArrayLike, ArrayLike, ArrayLike, float], Pair]

# Olson's Table 4.1: the fall in reflectivity of a pond under 220 mm/h of rain.
_IMPACT_GHZ, _IMPACT = (6.63, 10.7, 18, 21, 37), (0.056, 0.062, 0.072, 0.076, 0.099)
# Meissner and Wentz (2012): powers 1 to 5 of wind, at 55.2 degrees and 20 C, V then H.
_EXCESS_GHZ = (6.8, 10.7, 18.7, 37.0, 85.5)
_EXCESS = np.array(
    [
        [
            (4.96726e-05, -3.03363e-04, 5.60506e-05, -2.86408e-06, 4.88803e-08),
            (-2.35464e-04, -2.76866e-04, 5.73583e-05, -2.94364e-06, 4.89421e-08),
            (3.26501e-05, -3.65935e-04, 6.62807e-05, -3.40705e-06, 5.81231e-08),
            (-7.03594e-04, -2.17673e-04, 4.00659e-05, -1.84769e-06, 2.76830e-08),
            (-3.14175e-03, 4.06967e-04, -3.33273e-05, 1.26520e-06, -1.67503e-08),
        ],
        [
            (3.85750e-03, -5.10844e-04, 4.89469e-05, -1.50552e-06, 1.20306e-08),
            (4.17650e-03, -6.20751e-04, 6.82607e-05, -2.47982e-06, 2.80155e-08),
            (5.06330e-03, -7.41324e-04, 8.54446e-05, -3.28225e-06, 4.01950e-08),
            (5.63832e-03, -8.43744e-04, 1.06734e-04, -4.61253e-06, 6.67315e-08),
            (6.01311e-03, -7.00158e-04, 1.26075e-04, -7.27339e-06, 1.35737e-07),
        ],
    ]
)
_EXCESS_INCIDENCE_DEG = 55.2
# El-Nimri's Table 3.4 at its end frequencies, between which it is linear: powers 0 to 4 of angle.
_BEAM_GHZ = (4.55, 7.22)
_BEAM = np.array(
    [
        (0.364, 1.758e-4, 4.286e-5, -1.703e-7, 8.718e-9),
        (0.372, 1.821e-4, 4.303e-5, -1.557e-7, 8.568e-9),
    ]
)


def fresnel(relative_permittivity: ArrayLike, incidence_deg: ArrayLike) -> Pair:
    """The emissivity of a flat surface."""
    eps, cosine = np.asarray(relative_permittivity), np.cos(np.radians(incidence_deg))
    root = np.sqrt(eps - 1 + cosine**2)
    vertical, horizontal = ((near - root) / (near + root) for near in (eps * cosine, cosine))
    return 1 - np.abs(vertical) ** 2, 1 - np.abs(horizontal) ** 2


def wilheit_foam(frequency_ghz: float, wind_ms: ArrayLike) -> Array:
    """Olson's Eq. 4-1: the emissivity that foam adds, for the wind at 20 m."""
    return 0.006 * (1 - np.exp(-frequency_ghz / 7.5)) * np.maximum(np.subtract(wind_ms, 7), 0)


def rain_roughening(frequency_ghz: float) -> float:
    """The emissivity that drop impacts add. Olson uses it as an alternative to foam."""
    return float(np.interp(frequency_ghz, _IMPACT_GHZ, _IMPACT))


def wilheit(
    frequency_ghz: float,
    incidence_deg: ArrayLike,
    temperature_k: ArrayLike,
    wind_ms: ArrayLike,
    salinity: float = 36.5,
    raining: bool = False,
) -> Pair:
    """Olson's sea: Klein-Swift water under foam or, if it is rougher, under rain impacts."""
    flat = fresnel(permittivity.klein_swift(frequency_ghz, temperature_k, salinity), incidence_deg)
    excess = np.maximum(
        wilheit_foam(frequency_ghz, wind_ms), raining * rain_roughening(frequency_ghz)
    )
    return np.minimum(flat[0] + excess, 1), np.minimum(flat[1] + excess, 1)


def meissner_wentz(
    frequency_ghz: float,
    incidence_deg: ArrayLike,
    temperature_k: ArrayLike,
    wind_ms: ArrayLike,
    salinity: float = 35.0,
) -> Pair:
    """Meissner and Wentz (2012), averaged over wind direction, for the wind at 10 m.

    Fitted from 6.8 to 85.5 GHz and held constant outside; linear in wind above 20 m/s.
    """
    water = permittivity.meissner_wentz(frequency_ghz, temperature_k, salinity)
    standard = permittivity.meissner_wentz(frequency_ghz, 293.15, salinity)
    warm, cool = (fresnel(eps, _EXCESS_INCIDENCE_DEG) for eps in (water, standard))
    knee, excess = np.minimum(wind_ms, 20), []
    for table, scale in zip(_EXCESS, (warm[0] / cool[0], warm[1] / cool[1]), strict=True):
        powers = [0.0, *(np.interp(frequency_ghz, _EXCESS_GHZ, column) for column in table.T)]
        tangent = polyval(20, polyder(powers)) * (wind_ms - knee)
        excess.append((polyval(knee, powers) + tangent) * scale)
    nadir = (excess[0] + excess[1]) / 2
    slant = np.abs(incidence_deg) / _EXCESS_INCIDENCE_DEG
    vertical, horizontal = (
        # Past the reference angle the power law is continued along its tangent.
        flat + nadir + (own - nadir) * np.where(slant < 1, slant**power, 1 + power * (slant - 1))
        for flat, own, power in zip(fresnel(water, incidence_deg), excess, (4, 1.5), strict=True)
    )
    return np.clip(vertical, 0, 1), np.clip(horizontal, 0, 1)


def longer_sky_path(frequency_ghz: float, incidence_deg: Array, wind_ms: Array) -> Pair:
    """The share by which tilted facets lengthen the path of the sky that they reflect.

    It goes with the variance of the slopes (Cox and Munk 1954), of which long waves feel only a
    part (Wilheit 1979). At a slant, the facets that face away reflect H better and V worse.
    """
    variance = 0.00512 * np.minimum(wind_ms, 20) * min(0.3 + 0.02 * frequency_ghz, 1)
    slant = np.minimum(incidence_deg / _EXCESS_INCIDENCE_DEG, 1) ** 2
    return variance * (2 + 0 * slant), variance * (2 + 5 * slant)


def foam_fraction(wind_ms: ArrayLike) -> Array:
    """El-Nimri's Tables 3.2 and 3.3, capped at one.

    The tables leave a step of 0.003 at 12 m/s, which is spread over the 2 m/s below it.
    """
    wind = np.asarray(wind_ms, float)
    high = polyval(np.maximum(wind, 12), (0.080264, -0.014736, 8.0548e-4, -9.7783e-6, 4.5686e-8))
    low = 1e-8 * np.minimum(wind, 12) ** 3
    return np.minimum(low + (high - low) * np.clip((wind - 10) / 2, 0, 1), 1)


def el_nimri(
    frequency_ghz: float,
    incidence_deg: ArrayLike,
    temperature_k: ArrayLike,
    wind_ms: ArrayLike,
    salinity: float = 36.0,
) -> Pair:
    """El-Nimri (2006), Eq. 3.7: foam over a rough sea, for C band to 45 degrees and 85 m/s.

    Table 3.1's two coefficients are swapped back, and Table 3.5 is read as one plus its
    polynomial. The thesis does not give its rough-sea term. Meissner-Wentz stands in for it,
    held from 12 m/s, where the thesis's foam sets in, so that foam is not counted twice.
    """
    rough = meissner_wentz(
        frequency_ghz, incidence_deg, temperature_k, np.minimum(wind_ms, 12), salinity
    )
    slant = 1 + polyval(np.asarray(incidence_deg), (-3.1991e-6, 9.8423e-7, 1.1443e-8))
    foam, cover = (0.57767 + 0.036659 * frequency_ghz) * slant, foam_fraction(wind_ms)
    return cover * foam + (1 - cover) * rough[0], cover * foam + (1 - cover) * rough[1]


def antenna_pattern_excess(frequency_ghz: float, incidence_deg: ArrayLike) -> Array:
    """What SFMR's wide beam adds to the V emissivity of a flat sea (El-Nimri, Eq. 3.11).

    The thesis does not state its sea temperature, so the excess is taken relative to nadir.
    """
    powers = [np.interp(frequency_ghz, _BEAM_GHZ, column) for column in _BEAM.T]
    water = permittivity.klein_swift(frequency_ghz, 301, 36)
    flat_rise = fresnel(water, incidence_deg)[0] - fresnel(water, 0)[0]
    return polyval(np.asarray(incidence_deg), powers) - powers[0] - flat_rise
