"""AMSU-A (sequence 310008) and ATMS (310061) in WMO BUFR, through ecCodes."""

import functools
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from stormswath.config.arrays import Array
from stormswath.config.sensors import Sensor, get_sensor
from stormswath.readers.files import times
from stormswath.readers.files.source import Source
from stormswath.readers.swath import Period, Swath
from stormswath.readers.swaths.reader import Reader
from stormswath.readers.swaths.views import (
    Views,
    as_scans,
    platform_of,
    repeats_antenna_temperature,
    unusable_atms,
)

# By sequence: the sensor, the key that numbers its channels, and the number of the first.
_SEQUENCES = {
    310008: ("amsua", "tovsOrAtovsOrAvhrrInstrumentationChannelNumber", 28),
    310009: ("amsua", "tovsOrAtovsOrAvhrrInstrumentationChannelNumber", 28),
    310061: ("atms", "channelNumber", 1),
}
_GEOMETRY = ("latitude", "longitude", "satelliteZenithAngle")
_DO_NOT_USE_SCAN, _MISSING_FLAGS = 1 << 23, (1 << 24) - 1
_ECCODES = threading.Lock()  # Its builds are not all thread-safe.


class _Message(NamedTuple):
    sensor: Sensor
    platform: str
    antenna_temperature: bool
    views: Views


class WmoBufr(Reader):
    name = "bufr"

    def accepts(self, source: Source) -> bool:
        start = source.head.find(b"BUFR", 0, 256)  # A bulletin's heading may come first.
        return start >= 0 and source.head[start + 7 : start + 8] in (b"\2", b"\3", b"\4")

    def read(self, source: Source, period: Period | None = None) -> Swath:
        with _ECCODES:
            messages = list(_messages(source.local))
        kinds = Counter((sensor, platform) for sensor, platform, *_ in messages)
        if len(kinds) != 1:
            found = ", ".join(f"{s.title} on {p}" for s, p in kinds) or "no AMSU-A or ATMS"
            raise ValueError(f"holds {found}; give one instrument on one satellite to a file")
        sensor, platform, is_antenna, _ = messages[0]
        columns = zip(*(views for *_, views in messages), strict=True)
        group = as_scans(Views(*map(np.concatenate, columns)), sensor)
        return Swath(sensor, platform, [group], is_antenna)


def _messages(path: Path) -> Iterator[_Message]:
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


def _decode(eccodes: Any, message: int) -> Iterator[_Message]:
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
    has = functools.partial(eccodes.codes_is_defined, message)
    is_antenna = has("antennaTemperature") and repeats_antenna_temperature(
        tb[:, 0], get("antennaTemperature")
    )
    tb = np.where(_flagged(get, has, sensor), np.nan, tb)
    seconds = get("hour") * 3600 + get("minute") * 60 + get("second")
    time = times.from_calendar(get("year"), get("month"), get("day"), seconds)
    lat, lon, zenith_deg = map(get, _GEOMETRY)
    views = Views(get("fieldOfViewNumber"), time, lat, lon, zenith_deg, tb)
    yield _Message(sensor, platform_of(int(get("satelliteIdentifier")[0])), bool(is_antenna), views)


def _flagged(get: Callable[..., Array], has: Callable[[str], bool], sensor: Sensor) -> np.ndarray:
    """What must not be used. It broadcasts to `(view, channel)`."""
    ranks, bad = range(1, len(sensor.channels) + 1), np.zeros(1, bool)
    if has("scanLineStatusFlagsForAtovs"):
        bad = get("scanLineStatusFlagsForAtovs")[:, None] >= _DO_NOT_USE_SCAN
    if sensor.name == "atms":
        flags = np.stack([get("channelDataQualityFlags", rank) for rank in ranks], axis=-1)
        return bad | unusable_atms(flags, get("geolocationQuality"))
    if has("fieldOfViewQualityFlagsForAtovs"):
        # Of 24 bits, numbered from the left, bit n + 1 condemns channel n and bit 22 all of them.
        flags = get("fieldOfViewQualityFlagsForAtovs")[:, None]
        masks = [1 << (23 - rank) | 1 << 2 for rank in ranks]
        return bad | (flags < _MISSING_FLAGS) & (np.nan_to_num(flags).astype(int) & masks > 0)
    return bad
