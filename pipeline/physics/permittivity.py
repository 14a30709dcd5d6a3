"""Relative permittivities of water and ice. Loss is a positive imaginary part."""

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike, NDArray

from stormswath.config.arrays import Array
from stormswath.config.constants import FREEZING_K

Complex = NDArray[np.complexfloating]
_CONDUCTION = 17.97510  # 1 / (2 pi eps0), in GHz per S/m.


def klein_swift(frequency_ghz: ArrayLike, temperature_k: ArrayLike, salinity: ArrayLike) -> Complex:
    """Sea water, as one Debye term and conduction (Klein and Swift 1977). Salinity is in ppt."""
    f, t, s = (
        np.asarray(frequency_ghz),
        np.subtract(temperature_k, FREEZING_K),
        np.asarray(salinity),
    )
    static = polyval(t, (87.134, -1.949e-1, -1.276e-2, 2.491e-4)) * (
        polyval(s, (1, -3.656e-3, 3.210e-5, -4.232e-7)) + 1.613e-5 * s * t
    )
    relaxation_s = polyval(t, (1.768e-11, -6.086e-13, 1.104e-14, -8.111e-17)) * (
        polyval(s, (1, -7.638e-4, -7.760e-6, 1.105e-8)) + 2.282e-5 * s * t
    )
    d = 25 - t
    slope = polyval(d, (2.0333e-2, 1.266e-4, 2.464e-6))
    slope = slope - s * polyval(d, (1.849e-5, -2.551e-7, 2.551e-8))
    sigma = polyval(s, (0, 0.182521, -1.46192e-3, 2.09324e-5, -1.28205e-7)) * np.exp(-d * slope)
    debye = (static - 4.9) / (1 - 2e9j * np.pi * f * relaxation_s)
    return 4.9 + debye + 1j * _CONDUCTION * sigma / f


def meissner_wentz(
    frequency_ghz: ArrayLike, temperature_k: ArrayLike, salinity: ArrayLike = 0.0
) -> Complex:
    """Sea or pure water, as two Debye terms and conduction (Meissner and Wentz 2004, 2012).

    Valid from -2 to 34 C for sea water. Colder than -25 C is treated as -25 C.
    """
    f, s = np.asarray(frequency_ghz), np.asarray(salinity)
    t = np.maximum(np.subtract(temperature_k, FREEZING_K), -25)
    static = (37088.6 - 82.168 * t) / (421.854 + t) * np.exp(-3.3330e-3 * s + 4.74868e-6 * s**2)
    middle = polyval(t, (5.7230, 2.2379e-2, -7.1237e-4))
    middle = middle * np.exp(-6.28908e-3 * s + 1.76032e-4 * s**2 - 9.22144e-5 * s * t)
    optical = (3.6143 + 2.8841e-2 * t) * (1 + s * (-2.04265e-3 + 1.57883e-4 * t))
    salt = np.where(
        t <= 30,
        polyval(t, (2.3232e-3, -7.9208e-5, 3.6764e-6, -3.5594e-7, 8.9795e-9)),
        9.1873715e-4 + 1.5012396e-4 * (t - 30),
    )
    first_ghz = (45 + t) / polyval(t, (5.0478, -7.0315e-2, 6.0059e-4)) * (1 + s * salt)
    second_ghz = (45 + t) / polyval(t, (1.3652e-1, 1.4825e-3, 2.4166e-4))
    second_ghz = second_ghz * (1 + s * (-1.99723e-2 + 1.81176e-4 * (t + 30) / 2))
    return (
        (static - middle) / (1 - 1j * f / first_ghz)
        + (middle - optical) / (1 - 1j * f / second_ghz)
        + optical
        + 1j * _CONDUCTION * _conductivity(t, s) / f
    )


def _conductivity(t: Array, s: Array) -> Array:
    at_35 = polyval(t, (2.903602, 8.60700e-2, 4.738817e-4, -2.9910e-6, 4.3047e-9))
    ratio = polyval(s, (0, 37.5109, 5.45216, 1.4409e-2)) / polyval(s, (1004.75, 182.283, 1))
    a0 = polyval(s, (6.9431, 3.2841, -9.9486e-2)) / polyval(s, (84.850, 69.024, 1))
    a1 = polyval(s, (49.843, -0.2276, 1.98e-3))
    return at_35 * ratio * (1 + (t - 15) * a0 / (a1 + t))


def ice(frequency_ghz: ArrayLike, temperature_k: ArrayLike) -> Complex:
    """Pure ice, with the loss of Hufford (1991)."""
    f, theta = np.asarray(frequency_ghz), np.divide(300, temperature_k) - 1
    alpha = (50.4 + 62 * theta) * 1e-4 * np.exp(-22.1 * theta)
    beta = (0.502 - 0.131 * theta) / (1 + theta) * 1e-4
    beta = beta + 0.542e-6 * ((1 + theta) / (theta + 0.0073)) ** 2
    return 3.15 + 1j * (alpha / f + beta * f)


def maxwell_garnett(matrix: ArrayLike, inclusion: ArrayLike, fraction: ArrayLike) -> Complex:
    """Spherical inclusions that fill `fraction` of a matrix's volume."""
    matrix, inclusion = np.asarray(matrix), np.asarray(inclusion)
    filled = np.asarray(fraction) * (inclusion - matrix) / (inclusion + 2 * matrix)
    return matrix * (1 + 2 * filled) / (1 - filled)
