"""What NOAA's binary level 1b formats share."""

from typing import Any

import numpy as np

from stormswath.config.arrays import Array
from stormswath.config.constants import LIGHT_SPEED_MM_GHZ
from stormswath.config.sensors import Sensor

MAX_BYTES = 64 << 20
DO_NOT_USE = 1 << 31
# Planck's constants for radiance in mW / (m2 sr cm-1).
_C1, _C2 = 1.1910659e-5, 1.438833


def record_type(size: int, **fields: tuple[int, Any]) -> np.dtype:
    """A record of `size` bytes from `name=(offset, type)`."""
    offsets, formats = zip(*fields.values(), strict=True)
    return np.dtype(
        {"names": list(fields), "offsets": offsets, "formats": formats, "itemsize": size}
    )


def brightness_temperature(radiance: Array, sensor: Sensor) -> Array:
    """Invert Planck's law, with the sensor's channels on the last axis."""
    wavenumber = np.array([c.frequency_ghz for c in sensor.channels]) * 10 / LIGHT_SPEED_MM_GHZ
    radiance = np.where(radiance > 0, radiance, np.nan)
    return _C2 * wavenumber / np.log1p(_C1 * wavenumber**3 / radiance)
