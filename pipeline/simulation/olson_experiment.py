"""Olson's own experiment: his fitted curves (Eqs. 6-1 to 6-6) and his test storms (section 7)."""

import numpy as np

from stormswath.config.arrays import Array
from stormswath.config.constants import COSMIC_K
from stormswath.pipeline.physics import sea_surface
from stormswath.pipeline.retrievals.rain.rain_table import INTERVALS_MM_H

FREQUENCIES_GHZ = (6.63, 10.7, 18.0, 37.0)
# Table 6.1, V then H at each frequency: A, alpha, T1, T2.
_ABSORBING = (
    (4.00e-4, 1.29, 306, -3.14),
    (3.89e-4, 1.29, 314, -3.13),
    (2.64e-3, 1.20, 290, -3.29),
    (2.62e-3, 1.19, 292, -3.49),
    (1.35e-2, 1.08, 282, -2.77),
    (1.27e-2, 1.08, 282, -2.79),
    (8.61e-2, 0.905, 272, -2.26),
    (7.10e-2, 1.06, 270, -2.05),
)
# For the channels in which scattering takes over: G, D, T3, T4, and the rates of the handover.
_SCATTERING = {
    4: (31.0, 2.73e-2, 276, -4.87, 20, 28),
    5: (29.6, 2.26e-2, 274, -4.76, 20, 28),
    6: (21.8, 5.44e-2, 265, -4.18, 4, 8),
    7: (21.4, 5.33e-2, 265, -4.16, 4, 8),
}
# The report does not tabulate these. They follow from its Table 3.4 and Rosenkranz's 2020 model.
_GAS_OPACITY = (0.0106, 0.0185, 0.0837, 0.148)
_SEA_K, _INCIDENCE_DEG = 300.2, 50.0


def curves(rain: Array, height_km: Array, wind_ms: Array | float, raining: bool = False) -> Array:
    """The eight SMMR channels as `(case, channel)`; `raining` roughens the sea as in Table 6.1."""
    channels = []
    for index, (scale, power, t1, t2) in enumerate(_ABSORBING):
        sea = sea_surface.wilheit(
            FREQUENCIES_GHZ[index // 2], _INCIDENCE_DEG, _SEA_K, wind_ms, raining=raining
        )
        reflectivity = 1 - sea[index % 2]
        opacity = scale * rain**power * height_km + _GAS_OPACITY[index // 2]
        passed = np.exp(-opacity / np.cos(np.radians(_INCIDENCE_DEG)))
        tb = (
            (1 - reflectivity) * _SEA_K * passed
            + (t1 + t2 * height_km) * (1 - passed) * (1 + reflectivity * passed)
            + COSMIC_K * reflectivity * passed**2
        )
        if index in _SCATTERING:
            g, d, t3, t4, lower, upper = _SCATTERING[index]
            share = np.clip((rain - lower) / (upper - lower), 0, 1)
            tb += share * (g * np.exp(-d * rain) + t3 + t4 * height_km - tb)
        channels.append(tb)
    return np.column_stack(channels)


def cases(count: int, rng: np.random.Generator, by_interval: bool = False) -> tuple[Array, Array]:
    """Noise-free temperatures, and rain, height and wind.

    Rain is log-uniform from 0.1 to 64 mm/h (Eq. 7-5), or uniform within each interval as in his
    training sets.
    """
    share = rng.random(count)
    rain = np.interp(6 * share, range(7), INTERVALS_MM_H) if by_interval else 0.1 * 640**share
    height_km = rng.uniform(3.8, 6.8, count)
    wind_ms = 60 * np.sqrt(20 / np.sqrt(rng.uniform(20**2, 450**2, count)))  # Eq. 7-4
    return curves(rain, height_km, wind_ms), np.column_stack([rain, height_km, wind_ms])
