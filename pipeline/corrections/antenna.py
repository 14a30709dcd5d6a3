"""From AMSU-A's antenna temperature to the Earth's brightness temperature (Mo 1999).

The side lobes see cold space and the spacecraft, so the antenna reads 1 to 3 K too cold:

    Tb = Ta + s (Ta - Tspacecraft) + c (Ta - Tspace)

where s and c are their shares relative to the Earth's, by view and channel.
"""

import csv
import functools

import numpy as np
import xarray as xr

from stormswath.config.arrays import Array
from stormswath.config.constants import COSMIC_K, DATA
from stormswath.config.platforms import platform_title
from stormswath.config.sensors import get_sensor
from stormswath.readers.swath import Swath, with_values

SENSOR, TABLE = "amsua", "amsua_antenna.csv"
_MEASURED = ("noaa15", "noaa16")
_SPACECRAFT_K = 285.0  # s is under 0.001, so 10 K of error here is under 0.01 K.


def is_needed(swath: Swath) -> bool:
    return swath.antenna_temperature and swath.sensor.name == SENSOR


def correct(group: xr.Dataset, platform: str) -> xr.Dataset:
    """`group` with brightness temperatures in `tb(scan, view, channel)`."""
    names, incidence_deg = group["channel"].values, group["incidence"].values
    spacecraft, space = (
        np.stack([_at_views(_share(platform, str(n), source), incidence_deg) for n in names], -1)
        for source in ("spacecraft", "space")
    )
    antenna_k = group["tb"].values
    tb = antenna_k + spacecraft * (antenna_k - _SPACECRAFT_K) + space * (antenna_k - COSMIC_K)
    return with_values(group, "tb", tb.astype(np.float32))


def caveats(swath: Swath) -> list[str]:
    """What a user should know if these are antenna temperatures with no table of their own."""
    instrument = f"{swath.sensor.title} on {platform_title(swath.platform)}"
    if not swath.antenna_temperature or (
        swath.sensor.name == SENSOR and swath.platform in _MEASURED
    ):
        return []
    done = (
        "the mean of NOAA-15's and 16's is used"
        if swath.sensor.name == SENSOR
        else "they are not corrected"
    )
    return [f"antenna temperatures: there is no table for {instrument}, so {done}"]


def _at_views(by_view: Array, incidence_deg: Array) -> Array:
    """Of a scan that was cut short, the side is unknown, so the mean of the two is taken."""
    if incidence_deg.shape[-1] == len(by_view):
        return by_view
    half = slice(len(by_view) // 2, None)
    nominal_deg = get_sensor(SENSOR).view_incidence_deg()
    return np.interp(incidence_deg, nominal_deg[half], (by_view + by_view[::-1])[half] / 2)


@functools.cache
def _share(platform: str, channel: str, source: str) -> Array:
    """By view. A satellite without measurements of its own gets the mean of those with them."""
    feed = "9-14" if 9 <= int(channel) <= 14 else channel
    rows = csv.reader((DATA / TABLE).read_text("ascii").splitlines())
    percent = {row[0]: np.array(row[3:], float) for row in rows if row[1:3] == [feed, source]}
    return (
        np.mean([percent[platform]] if platform in percent else [*percent.values()], axis=0) / 100
    )
