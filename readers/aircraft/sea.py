"""The sea's temperature, as both kinds of aircraft file give it."""

import numpy as np

from stormswath.config.arrays import Array
from stormswath.config.constants import FREEZING_K


def sea_temperature_k(values: Array) -> Array:
    """From kelvin or Celsius, told by size. NaN for what no open sea could be."""
    kelvin = np.where(values < 100, values + FREEZING_K, values)
    return np.where((kelvin >= 271) & (kelvin <= 310.15), kelvin, np.nan)
