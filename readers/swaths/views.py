"""BUFR's loose fields of view, put back into scans, and the flags that both its readers meet."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stormswath.config.arrays import Array
from stormswath.config.sensors import Sensor
from stormswath.readers.files.times import is_plausible
from stormswath.readers.swath import channel_group

# WMO's code table 0 01 007. NCEP's converter wrote 14 for NOAA-14 until February 2002.
_PLATFORMS = {
    **{708: "tirosn", 706: "noaa6", 707: "noaa7", 14: "noaa14", 223: "noaa19", 784: "aqua"},
    **{200 + i: f"noaa{n}" for i, n in enumerate((8, 9, 10, 11, 12, 14, 15, 16, 17, 18))},
    **{4: "metopa", 3: "metopb", 5: "metopc", 224: "npp", 225: "noaa20", 226: "noaa21"},
}
# Of ATMS's channel flags (0 33 081): a gain error, and too few good views of space or of the warm
# target. The others, such as the Moon's, only advise.
_UNUSABLE = 256 | 64 | 32
# Scans with a smaller share of their views than this are no scans, unless they are so few.
_LEAST_COMPLETE, _SPARE_SCANS = 0.05, 100
_SECOND = np.timedelta64(1, "s")


class Views(NamedTuple):
    """The first axis of each is the view, in the file's order. `number` counts from 1."""

    number: Array
    time: NDArray[np.datetime64]
    lat: Array
    lon: Array
    zenith_deg: Array
    tb: Array


def platform_of(satellite: int) -> str:
    return _PLATFORMS.get(satellite, f"wmo{satellite}")


def unusable_atms(channel_flags: Array, geolocation_quality: Array) -> NDArray[np.bool_]:
    """`(view, channel)`. BUFR writes a missing flag as all ones, which may arrive as NaN."""
    flags = np.where(channel_flags < 2**12 - 1, channel_flags, 0).astype(int)
    misplaced = (geolocation_quality > 0) & (geolocation_quality < 2**4 - 1)
    return (flags & _UNUSABLE > 0) | misplaced[:, None]


def repeats_antenna_temperature(tb: Array, antenna_k: Array) -> bool:
    """Early ATMS files give the antenna temperature again as the brightness temperature."""
    difference_k = np.abs(tb - antenna_k)
    return bool((difference_k == 0).sum() > (difference_k > 0).sum())


def as_scans(views: Views, sensor: Sensor) -> Any:
    """A channel group. Scans may come cut, shuffled or twice, and only some files number them.

    So the views are sorted by when their scan began. Of a view that came twice, the more complete
    copy is kept. Producers disagree on which way the azimuth points, so it is left out.
    """
    usable = (views.number >= 1) & (views.number <= sensor.views) & is_plausible(views.time)
    views = Views._make(values[usable] for values in views)
    view = views.number.astype(int) - 1
    scan, time = _scans(views, sensor)

    fullest_first = np.argsort(np.isnan(views.tb).sum(axis=1), kind="stable")
    place = (scan * sensor.views + view)[fullest_first]
    kept = fullest_first[np.unique(place, return_index=True)[1]]

    def arranged(values: Array) -> Array:
        array = np.full((len(time), sensor.views, *values.shape[1:]), np.nan, np.float32)
        array[scan[kept], view[kept]] = values[kept]
        return array

    geometry = map(arranged, (views.lat, views.lon, views.zenith_deg))
    return channel_group(sensor.channel_names, arranged(views.tb), time, *geometry)


def _scans(views: Views, sensor: Sensor) -> tuple[NDArray[np.integer], NDArray[np.datetime64]]:
    """The scan that each view is of, and when each scan began."""
    elapsed_s = (views.number.astype(int) - 1) * _dwell_s(views, sensor)
    began = views.time - (elapsed_s * 1e9).astype("timedelta64[ns]")
    order = np.argsort(began, kind="stable")
    step_s = np.diff(began[order], prepend=np.datetime64(0, "s")) / _SECOND
    starts = step_s > sensor.scan_period_s / 2
    if _LEAST_COMPLETE * (starts.sum() - _SPARE_SCANS) * sensor.views > len(began):
        raise ValueError("damaged BUFR: the times of its views do not make up scans")
    scan = np.empty(len(began), int)
    scan[order] = np.cumsum(starts) - 1
    # Times are rounded, so the middle of a scan's estimates is the best.
    middle = np.flatnonzero(starts) + np.bincount(scan, minlength=starts.sum()) // 2
    return scan, began[order[middle]].astype("datetime64[ms]")


def _dwell_s(views: Views, sensor: Sensor) -> float:
    """The time from one view to the next, which is 0 in files that give a scan one time."""
    step_s = np.diff(views.time) / _SECOND
    next_view = (np.diff(views.number) == 1) & (step_s >= 0) & (step_s < sensor.scan_period_s / 2)
    return float(step_s[next_view].mean()) if next_view.any() else 0.0
