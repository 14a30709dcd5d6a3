"""Where the ground or the sea may be frozen, and where the ice that is seen must be aloft."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from stormswath.config.arrays import Array
from stormswath.config.sensors import Sensor

# Nearer the equator than these latitudes, what looks like snow or sea ice is a storm's ice aloft.
_SNOW_DEG, _SEA_ICE_DEG = 27.0, 42.0
# Two windows, and the upper side bands of the vapour line at 183 ± 3 and ± 7 GHz.
_BANDS_GHZ = ((85, 92), (150, 167), (186, 187), (189.5, 191))
_COLDER_THAN_VAPOUR_K = 238.0  # At 183 ± 3 GHz, moist air alone is never this cold.


def may_freeze(lat: np.ndarray, land: np.ndarray) -> NDArray[np.bool_]:
    """It may wherever the latitude is unknown."""
    return ~(np.abs(lat) <= np.where(land > 0.5, _SNOW_DEG, _SEA_ICE_DEG))


def ice_aloft(sensor: Sensor, names: Sequence[str], tb: Array) -> NDArray[np.bool_]:
    """Whether `tb(..., channel)` is that of deep convection. Never, without the vapour channels.

    183 ± 3 GHz is cold only if ice lies above the vapour, or if the air is so dry that snow on the
    ground shows through. Dry air is warmer than snow, so it then warms ± 3 above ± 7 by more than
    the snow's scattering grows from 89 to 160 GHz. Ice aloft does the reverse.
    """
    upper_ghz = np.array([sensor.channel(name).bands_ghz[-1] for name in names])
    low, high, line, wing = (
        np.fmax.reduce(tb[..., (upper_ghz >= a) & (upper_ghz <= b)], axis=-1, initial=np.nan)
        for a, b in _BANDS_GHZ
    )
    return (line < _COLDER_THAN_VAPOUR_K) & (line - wing < np.fmax(low - high, 0))
