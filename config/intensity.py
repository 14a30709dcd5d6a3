"""The wind that usually goes with a central pressure."""

import numpy as np

from stormswath.config.arrays import Array


def usual_wind_kt(central_hpa: Array, environment_hpa: Array | float = 1010.0) -> Array:
    """Atkinson and Holliday's (1977) one-minute maximum wind, V = 6.7 (p_env - p_c)^0.644."""
    return 6.7 * np.maximum(environment_hpa - central_hpa, 1) ** 0.644
