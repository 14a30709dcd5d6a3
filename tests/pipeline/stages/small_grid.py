"""The storm's core alone, for the tests of rain and restoration."""

import numpy as np

from tests import helpers
from tests.helpers import STORM


def product(swath, *overrides, storm=STORM):
    return helpers.product(swath, "grid.half_width_km=300", *overrides, storm=storm)


def rain_error(found, width_km):
    position = (found.x.values + 1j * found.y.values[:, None]) / 1e3
    return np.sqrt(np.nanmean((found.rain_rate.values - STORM.rain_mm_h(position, width_km)) ** 2))
