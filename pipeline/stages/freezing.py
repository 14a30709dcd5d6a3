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
_DRY_AIR_K = 30.0  # Even hail seldom leaves ± 3 this much warmer than ± 7.


def may_freeze(lat: np.ndarray, land: np.ndarray) -> NDArray[np.bool_]:
    """It may wherever the latitude is unknown."""
    return ~(np.abs(lat) <= np.where(land > 0.5, _SNOW_DEG, _SEA_ICE_DEG))


def where_the_ice_is(
    sensor: Sensor, names: Sequence[str], tb: Array
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Whether `tb(..., channel)` shows ice aloft, or on the ground. Neither, with no 183 GHz.

    183 ± 3 GHz is cold only if ice lies above the vapour, or if the air is so dry that snow on the
    ground shows through. Dry air is warmer than snow, so it then warms ± 3 above ± 7 by more than
    the snow's scattering grows from 89 to 160 GHz. Ice aloft does the reverse.
    """
    upper_ghz = np.array([sensor.channel(name).bands_ghz[-1] for name in names])
    low, high, line, wing = (
        np.fmax.reduce(tb[..., (upper_ghz >= a) & (upper_ghz <= b)], axis=-1, initial=np.nan)
        for a, b in _BANDS_GHZ
    )
    is_cold, warming_k = line < _COLDER_THAN_VAPOUR_K, line - wing
    aloft = is_cold & (warming_k < np.fmax(low - high, 0))
    return aloft, is_cold & (warming_k > np.maximum(low - high, _DRY_AIR_K))
