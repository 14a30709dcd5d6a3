"""What a 10.7 GHz radiometer sees of the sea through one layer of rain."""

from typing import NamedTuple

import numpy as np

from stormswath.config.arrays import Array
from stormswath.config.constants import COSMIC_K, FREEZING_K
from stormswath.pipeline.physics import atmosphere, hydrometeors, sea_surface, transfer
from stormswath.pipeline.physics.drop_spectra import RADIOMETER_GHZ

LAPSE_K_PER_KM = 5.7
CLOUD_KG_M2 = 0.2  # Between 0.5 and 1.5 km.
_TROPOPAUSE_K, _SURFACE_HPA = 205, 1008


class Radiometer(NamedTuple):
    """The one-layer model of 10.7 GHz H. Each field has one value per profile."""

    sea_k: Array
    air_k: Array
    clear_opacity: Array
    albedo: Array
    incidence_deg: Array
    error_k: Array

    def brightness(self, wind_ms: Array, rain_opacity: Array) -> Array:
        """The arguments are `(..., profile)`."""
        opacity = self.clear_opacity + rain_opacity
        passed = np.exp(-opacity / np.cos(np.radians(self.incidence_deg)))
        _, emissivity = sea_surface.meissner_wentz(
            RADIOMETER_GHZ, self.incidence_deg, self.sea_k, wind_ms
        )
        source_k = transfer.thin_source_k(self.air_k, self.albedo * rain_opacity / opacity, opacity)
        sky_k = source_k + (COSMIC_K - source_k) * passed
        leaving_sea_k = sky_k + emissivity * (self.sea_k - sky_k)
        return source_k + (leaving_sea_k - source_k) * passed


def sea_temperature_k(freezing_level_km: Array) -> Array:
    """A guess for when none is given: a moist lapse rate down from the freezing level."""
    return np.clip(FREEZING_K + LAPSE_K_PER_KM * freezing_level_km, 272, 304)


def clear_absorption(sea_k: Array) -> Array:
    """Per km in the standard layers, as `(profile, layer)`: saturated air and the paper's cloud."""
    heights = atmosphere.HEIGHTS_KM
    air_k = np.maximum(sea_k[:, None] - LAPSE_K_PER_KM * heights, _TROPOPAUSE_K)
    gas = atmosphere.gas_absorption(
        RADIOMETER_GHZ, air_k, atmosphere.saturation_g_m3(air_k), _SURFACE_HPA
    )
    cloud = CLOUD_KG_M2 * hydrometeors.cloud_absorption(RADIOMETER_GHZ, air_k)
    return gas + cloud * ((heights > 0.5) & (heights < 1.5))
