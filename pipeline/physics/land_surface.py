"""Emissivity of land, snow and sea ice: three numbers span the spectra that are observed."""

import numpy as np
from numpy.typing import ArrayLike

from stormswath.pipeline.physics.sea_surface import Pair, fresnel

_SOIL_PERMITTIVITY = 5.0
_GRAINS_GHZ = 45.0  # Where scattering by grains of sand or snow reaches half its strength.


def emissivity(
    frequency_ghz: float,
    incidence_deg: ArrayLike,
    canopy: ArrayLike,
    bareness: ArrayLike,
    scattering: ArrayLike,
) -> Pair:
    """V and H, as e = canopy (1 - bareness r) - scattering f^2 / (f^2 + (45 GHz)^2).

    `canopy` is a closed forest's emissivity, near 0.95 and unpolarised. `bareness`, from 0 to 1,
    is how much of smooth soil's reflectivity r shows. `scattering` is near 0.03 for desert and up
    to 0.35 for deep snow or old ice.
    """
    loss = np.multiply(scattering, frequency_ghz**2 / (frequency_ghz**2 + _GRAINS_GHZ**2))
    vertical, horizontal = (
        np.clip(np.multiply(canopy, 1 - np.multiply(bareness, 1 - smooth)) - loss, 0, 1)
        for smooth in fresnel(_SOIL_PERMITTIVITY, incidence_deg)
    )
    return vertical, horizontal
