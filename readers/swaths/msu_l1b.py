"""MSU in NOAA's level 1b (POD) format.

No real file has been tried, and the scan record's offsets are unconfirmed. So a file is
accepted only if its calibration views, orbit and timing all come out as physics requires.
"""

import numpy as np
from numpy.typing import NDArray

from stormswath.config.arrays import Array
from stormswath.config.sensors import get_sensor
from stormswath.readers.files import times
from stormswath.readers.files.source import Source
from stormswath.readers.swath import Period, Swath, channel_group
from stormswath.readers.swaths import level1b
from stormswath.readers.swaths.reader import Reader
from stormswath.readers.swaths.screening import require_physical

_PREFIX_BYTES = (0, 122, 512)
_RECORD_BYTES = (437, 440)
_MSU = 6
_PLATFORMS = {1: 11, 2: 6, 3: 14, 4: 7, 5: 12, 6: 8, 7: 9, 8: 10}
_EARTH, _SPACE, _WARM_TARGET = slice(0, 11), 11, 12


class MsuL1b(Reader):
    name = "msu_l1b"

    def accepts(self, source: Source) -> bool:
        return _start(source.head) is not None

    def read(self, source: Source, period: Period | None = None) -> Swath:
        data = source.read_bytes(level1b.MAX_BYTES)[_start(source.head) :]
        expected = int.from_bytes(data[8:10])
        sizes = [s for s in _RECORD_BYTES if len(data) % s == 0 and len(data) // s > expected > 0]
        if not sizes:
            raise ValueError(
                f"its length does not fit {expected} MSU records of 437 or 440 bytes: "
                "it is truncated, or a channel-selected order"
            )
        scans = np.frombuffer(data, _scan_type(sizes[0]))[1 : expected + 1]
        scans = scans[scans["quality"] & level1b.DO_NOT_USE == 0]
        if scans.size == 0:
            raise ValueError("every scan is marked as unusable")

        sensor = get_sensor("msu")
        radiance = _radiance(scans)
        tb = level1b.brightness_temperature(radiance, sensor)
        time = _time(scans["date"], scans["millisecond"])
        _check(scans, time, tb, radiance)
        lat, lon = np.moveaxis(scans["position"] / 128, -1, 0)
        group = channel_group(sensor.channel_names, tb[:, _EARTH], time, lat, lon)
        require_physical(group, sensor, "MSU level 1b")
        early = np.any(time < np.datetime64("1985"))
        platform = "tirosn" if data[0] == 1 and early else f"noaa{_PLATFORMS[data[0]]}"
        return Swath(sensor, platform, [group])


def _scan_type(size: int) -> np.dtype:
    return level1b.record_type(
        size,
        date=(2, ">u2"),
        millisecond=(4, ">u4"),
        quality=(8, ">u4"),
        calibration=(16, (">i4", (4, 2))),
        linearisation=(48, (">i4", (4, 4))),
        height=(112, ">i2"),
        position=(116, (">i2", (11, 2))),
        words=(160, (">u2", (14, 8))),
    )


def _start(head: bytes) -> int | None:
    for start in _PREFIX_BYTES:
        header = head[start : start + 16]
        if len(header) == 16 and header[0] in _PLATFORMS and header[1] >> 4 == _MSU:
            codes = np.frombuffer(header, level1b.record_type(8, d=(2, ">u2"), ms=(4, ">u4")))
            first, last = _time(codes["d"], codes["ms"])
            if np.timedelta64(0, "s") <= last - first < np.timedelta64(1, "D"):
                return start
    return None


def _time(date: NDArray[np.integer], millisecond: NDArray[np.integer]) -> NDArray[np.datetime64]:
    year = (date >> 9).astype(int)
    seconds = (millisecond & (2**27 - 1)) / 1e3
    return times.from_day_of_year(year + np.where(year > 75, 1900, 2000), date & 511, seconds)


def _radiance(scans: np.ndarray) -> Array:
    counts = (scans["words"][..., 3:7] & 0x0FFF).astype(float)
    terms = scans["linearisation"][:, None] / 2.0 ** np.array([22, 30, 44, 56])
    linear = sum(terms[..., order] * counts**order for order in range(4))
    slope, intercept = np.moveaxis(scans["calibration"][:, None] / [2.0**30, 2.0**22], -1, 0)
    return slope * linear + intercept


def _check(
    scans: np.ndarray,
    time: NDArray[np.datetime64],
    tb: Array,
    radiance: Array,
) -> None:
    warm_k = np.nan_to_num(tb[:, _WARM_TARGET])
    space_k = warm_k * radiance[:, _SPACE] / np.fmax(radiance[:, _WARM_TARGET], 1e-9)
    step_s = np.diff(time) / np.timedelta64(1, "s") if len(time) > 1 else [25.6]
    for what, values, low, high in (
        ("the orbit's height in km", scans["height"], 740, 910),
        ("the time between scans in s", np.nan_to_num(step_s), 25.1, 26.1),
        ("the warm target in K", warm_k, 240, 310),
        ("cold space in K", space_k, -5, 10),
    ):
        if not low <= (value := np.median(values)) <= high:
            raise ValueError(
                f"fails the self-check for MSU level 1b: {what} is {value:.4g}, not {low} to {high}"
            )
