"""AMSU-A (sequence 310008) and ATMS (310061) in WMO BUFR, through ecCodes."""

import threading
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stormswath.config.arrays import Array
from stormswath.config.sensors import Sensor, get_sensor
from stormswath.readers.files import times
from stormswath.readers.files.source import Source
from stormswath.readers.swath import Period, Swath, channel_group
from stormswath.readers.swaths.reader import Reader

_PLATFORMS = {
    **{3: "metopb", 4: "metopa", 5: "metopc", 223: "noaa19", 784: "aqua"},
    **{206: "noaa15", 207: "noaa16", 208: "noaa17", 209: "noaa18"},
    **{224: "npp", 225: "noaa20", 226: "noaa21"},
}
# By sequence: the sensor, the key that numbers its channels, and the number of the first.
_SEQUENCES = {
    310008: ("amsua", "tovsOrAtovsOrAvhrrInstrumentationChannelNumber", 28),
    310009: ("amsua", "tovsOrAtovsOrAvhrrInstrumentationChannelNumber", 28),
    310061: ("atms", "channelNumber", 1),
}
_GEOMETRY = ("latitude", "longitude", "satelliteZenithAngle")
_DO_NOT_USE_SCAN = 1 << 23
_ECCODES = threading.Lock()  # Its builds are not all thread-safe.

Views = dict[str, NDArray[Any]]


class Bufr(Reader):
    name = "bufr"

    def accepts(self, source: Source) -> bool:
        start = source.head.find(b"BUFR", 0, 256)  # A bulletin's heading may come first.
        return start >= 0 and source.head[start + 7 : start + 8] in (b"\2", b"\3", b"\4")

    def read(self, source: Source, period: Period | None = None) -> Swath:
        with _ECCODES:
            messages = list(_messages(source.local))
        kinds = Counter((sensor, platform) for sensor, platform, _ in messages)
        if len(kinds) != 1:
            found = ", ".join(f"{s.title} on {p}" for s, p in kinds) or "no AMSU-A or ATMS"
            raise ValueError(f"holds {found}; give one instrument on one satellite to a file")
        sensor, platform, first = messages[0]
        views = {key: np.concatenate([m[key] for *_, m in messages]) for key in first}
        return Swath(sensor, platform, [_as_scans(views, sensor)])


def _messages(path: Path) -> Iterator[tuple[Sensor, str, Views]]:
    try:
        import eccodes
    except (ImportError, RuntimeError) as error:
        raise ValueError("BUFR needs ecCodes: install stormswath with its bufr extra") from error

    with path.open("rb") as file:
        try:
            while (message := eccodes.codes_bufr_new_from_file(file)) is not None:
                try:
                    yield from _decode(eccodes, message)
                finally:
                    eccodes.codes_release(message)
        except eccodes.CodesInternalError as error:
            raise ValueError(f"truncated or damaged BUFR ({error})") from error


def _decode(eccodes: Any, message: int) -> Iterator[tuple[Sensor, str, Views]]:
    sequence = int(eccodes.codes_get_array(message, "unexpandedDescriptors")[0])
    if sequence not in _SEQUENCES:
        return
    count = eccodes.codes_get(message, "numberOfSubsets")
    if count > 1 and not eccodes.codes_get(message, "compressedData"):
        raise ValueError("uncompressed BUFR with several subsets a message is not supported")
    eccodes.codes_set(message, "skipExtraKeyAttributes", 1)
    eccodes.codes_set(message, "unpack", 1)

    def get(key: str, rank: int = 1) -> Array:
        values = eccodes.codes_get_double_array(message, f"#{rank}#{key}")
        return np.broadcast_to(np.where(np.abs(values) < 2e9, values, np.nan), count)

    name, channel_key, first_number = _SEQUENCES[sequence]
    sensor = get_sensor(name)
    ranks = range(1, len(sensor.channels) + 1)
    if any(np.any(np.abs(get(channel_key, r) - (first_number + r - 1)) > 0) for r in ranks):
        return  # HIRS and MHS use the same sequence, with other channel numbers.
    tb = np.stack([get("brightnessTemperature", rank) for rank in ranks], axis=-1)
    if eccodes.codes_is_defined(message, "scanLineStatusFlagsForAtovs"):
        tb[np.nan_to_num(get("scanLineStatusFlagsForAtovs")) >= _DO_NOT_USE_SCAN] = np.nan
    if name == "atms":  # No bit of these is set in healthy files.
        flags = np.stack([get("channelDataQualityFlags", rank) for rank in ranks], axis=-1)
        tb[_is_set(flags, 12) | _is_set(get("geolocationQuality"), 4)[:, None]] = np.nan
    elif eccodes.codes_is_defined(message, "fieldOfViewQualityFlagsForAtovs"):
        # Of 24 bits, numbered from the left, bit n + 1 condemns channel n and bit 22 all of them.
        flags = get("fieldOfViewQualityFlagsForAtovs")[:, None]
        masks = [1 << (23 - rank) | 1 << 2 for rank in ranks]
        tb[_is_set(flags, 24) & (np.nan_to_num(flags).astype(int) & masks > 0)] = np.nan
    seconds = get("hour") * 3600 + get("minute") * 60 + get("second")
    views = {key: get(key) for key in (*_GEOMETRY, "fieldOfViewNumber")} | {
        "tb": tb,
        "time": times.from_calendar(get("year"), get("month"), get("day"), seconds),
    }
    satellite = int(get("satelliteIdentifier")[0])
    yield sensor, _PLATFORMS.get(satellite, f"wmo{satellite}"), views


def _is_set(flags: Array, width: int) -> NDArray[np.bool_]:
    """BUFR writes a missing value as all ones."""
    return (flags > 0) & (flags < 2**width - 1)


def _as_scans(views: Views, sensor: Sensor) -> Any:
    """Messages need not hold whole scans, and scan numbers restart, so go by time and view."""
    view, time = views["fieldOfViewNumber"] - 1, views["time"]
    usable = np.flatnonzero((view >= 0) & (view < sensor.views) & ~np.isnat(time))
    if usable.size == 0:
        raise ValueError("holds only fill")
    order = usable[np.lexsort((view[usable], time[usable]))]
    view, time = view[order].astype(int), time[order]
    late = np.diff(time) / np.timedelta64(1, "s") > sensor.scan_period_s
    starts = np.concatenate([[True], (np.diff(view) < 0) | late])
    scan = np.cumsum(starts) - 1

    def arrange(key: str) -> Array:
        array = np.full((scan[-1] + 1, sensor.views, *views[key].shape[1:]), np.nan)
        array[scan, view] = views[key][order]
        return array

    # Producers disagree on which way the azimuth points, so it is left to the scan geometry.
    lat, lon, zenith = (arrange(key) for key in _GEOMETRY)
    return channel_group(sensor.channel_names, arrange("tb"), time[starts], lat, lon, zenith)
