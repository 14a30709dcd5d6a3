"""What an airborne C-band radiometer sees of a stormy sea through rain."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stormswath.config.arrays import Array
from stormswath.config.constants import COSMIC_K, FREEZING_K
from stormswath.pipeline.physics import atmosphere, hydrometeors, sea_surface, transfer

_COLD_K, _WARM_K = 275.0, 298.0


class Conditions(NamedTuple):
    """What is assumed, one value per sample. The air cools evenly up to the freezing level."""

    sea_k: Array
    freezing_level_km: Array
    altitude_km: Array
    incidence_deg: Array
    salinity: float = 36.0

    def take(self, rows: NDArray[np.integer]) -> "Conditions":
        return Conditions(*(values[rows] for values in self[:4]), self.salinity)  # type: ignore[call-arg]


def emissivity(frequency_ghz: float, wind_ms: Array, known: Conditions) -> Array:
    """In a bank the antenna turns to vertical polarisation, and its wide beam adds a little."""
    angle = known.incidence_deg
    sea = sea_surface.el_nimri(frequency_ghz, angle, known.sea_k, wind_ms, known.salinity)[0]
    beam = sea_surface.antenna_pattern_excess(frequency_ghz, angle)
    return sea + beam * (1 - sea_surface.foam_fraction(wind_ms))


def brightness(frequency_ghz: Array, wind_ms: Array, rain_mm_h: Array, known: Conditions) -> Array:
    """Swift's Eq. 1 for two layers, below and above the aircraft, as `(sample, channel)`.

    Rain fills the air to the freezing level. It scatters under a tenth of what it removes at
    these frequencies, which only makes each layer look a little colder than it is.
    """
    secant, top_km = 1 / np.cos(np.radians(known.incidence_deg)), known.freezing_level_km
    flight_km = np.minimum(known.altitude_km, top_km)
    channels = []
    for ghz in frequency_ghz.tolist():
        cold, warm = (
            np.array(hydrometeors.rain(ghz, rain_mm_h, t)[:2]) for t in (_COLD_K, _WARM_K)
        )
        gas = _gas_opacity(ghz)
        gas_below = np.interp(known.altitude_km, atmosphere.LEVELS_KM, gas)
        layers = []
        for base_km, ceiling_km, clear in (
            (0, flight_km, gas_below),
            (flight_km, top_km, gas[-1] - gas_below),
        ):
            middle_km = (base_km + ceiling_km) / 2
            air_k = known.sea_k + (FREEZING_K - known.sea_k) * middle_km / top_km
            rain = cold + (warm - cold) * (air_k - _COLD_K) / (_WARM_K - _COLD_K)
            depth_km = (ceiling_km - base_km) / hydrometeors.thin_air_speedup(middle_km)
            opacity = clear + rain[0] * depth_km
            albedo = rain[1] * depth_km / (opacity + 1e-9)
            source_k = transfer.thin_source_k(air_k, albedo, gas[-1] + rain[0] * top_km)
            layers.append((source_k, np.exp(-opacity * secant)))
        (below_k, below), (above_k, above) = layers
        sky_k = below_k + (above_k + (COSMIC_K - above_k) * above - below_k) * below
        sea_k = sky_k + emissivity(ghz, wind_ms, known) * (known.sea_k - sky_k)
        channels.append(below_k + (sea_k - below_k) * below)
    return np.column_stack(channels)


@functools.cache
def _gas_opacity(frequency_ghz: float) -> Array:
    """From the sea up to each level."""
    heights = atmosphere.HEIGHTS_KM
    air = atmosphere.mean_temperature_k(heights), atmosphere.mean_vapour_g_m3(heights)
    layers = atmosphere.gas_absorption(frequency_ghz, *air) * atmosphere.THICKNESS_KM
    return np.append(0, np.cumsum(layers))
