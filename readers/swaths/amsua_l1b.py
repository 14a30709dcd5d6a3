"""AMSU-A in NOAA's level 1b (KLM) format."""

import numpy as np

from stormswath.config.sensors import get_sensor
from stormswath.readers.files import times
from stormswath.readers.files.source import Source
from stormswath.readers.swath import Period, Swath, channel_group
from stormswath.readers.swaths import level1b
from stormswath.readers.swaths.reader import Reader

RECORD_BYTES = 2560
HEADER = level1b.record_type(
    RECORD_BYTES,
    name=(22, "S42"),
    header_records=(14, ">u2"),
    spacecraft=(72, ">u2"),
    scans=(144, ">u2"),
)
SCAN = level1b.record_type(
    RECORD_BYTES,
    year=(2, ">u2"),
    day=(4, ">u2"),
    millisecond=(8, ">u4"),
    quality=(24, ">u4"),
    channel_quality=(32, (">u2", 15)),
    calibration=(80, (">i4", (15, 3))),
    angles=(472, (">i2", (30, 3))),
    position=(652, (">i4", (30, 2))),
    a1_mode=(900, "u1"),
    a2_mode=(2188, "u1"),
    a1_counts=(904, (">u2", (30, 17))),
    a2_counts=(2192, (">u2", (30, 4))),
)
_PLATFORMS = {
    4: "noaa15",
    2: "noaa16",
    6: "noaa17",
    7: "noaa18",
    8: "noaa19",
    12: "metopa",
    11: "metopb",
    13: "metopc",
}
_ARCHIVE_HEADER_BYTES = 512
_NO_CALIBRATION = 0b111000  # No good warm-target count, space count or thermometer.
# As NCEP does: do not use, time error, no calibration, no position, and two of frame faults.
_BAD_SCAN = sum(1 << bit for bit in (31, 30, 28, 27, 2, 1))
_FULL_SCAN = 2


class AmsuaL1b(Reader):
    name = "amsua_l1b"

    def accepts(self, source: Source) -> bool:
        return _start(source.head) is not None

    def read(self, source: Source, period: Period | None = None) -> Swath:
        platform, scans = _records(source.read_bytes(level1b.MAX_BYTES)[_start(source.head) :])
        sensor = get_sensor("amsua")
        tb = level1b.brightness_temperature(_radiance(scans), sensor)
        position = scans["position"] * 1e-4
        position[(scans["quality"] & _BAD_SCAN > 0) | ~position.any(axis=(1, 2))] = np.nan
        group = channel_group(
            sensor.channel_names,
            np.where(_uncalibrated(scans)[:, None], np.nan, tb),
            times.from_day_of_year(scans["year"], scans["day"], scans["millisecond"] / 1e3),
            position[..., 0],
            position[..., 1],
            scans["angles"][..., 1] / 100,
        )
        return Swath(sensor, platform, [group], antenna_temperature=True)


def _records(data: bytes) -> tuple[str, np.ndarray]:
    """The satellite, and a record for each scan."""
    records, remainder = divmod(len(data), RECORD_BYTES)
    if remainder or records < 2:
        raise ValueError("truncated: it ends inside a record; fetch it again")
    header = np.frombuffer(data, HEADER, 1)[0]
    scans = np.frombuffer(data, SCAN)[max(header["header_records"], 1) :]
    if len(scans) < header["scans"]:
        raise ValueError(f"truncated: {len(scans)} of {header['scans']} scans; fetch it again")
    if header["spacecraft"] not in _PLATFORMS:
        raise ValueError(f"unknown spacecraft code {header['spacecraft']}")
    return _PLATFORMS[header["spacecraft"]], scans


def _radiance(scans: np.ndarray) -> np.ndarray:
    """a0 + a1 C + a2 C^2 for the counts C, as `(scan, view, channel)`. A count of 0 is missing."""
    counts = np.dstack([scans["a2_counts"][..., 2:], scans["a1_counts"][..., 4:]]).astype(float)
    a2, a1, a0 = np.moveaxis(scans["calibration"][:, None] * [1e-19, 1e-13, 1e-9], -1, 0)
    return np.where(counts == 0, np.nan, a0 + counts * (a1 + counts * a2))


def _uncalibrated(scans: np.ndarray) -> np.ndarray:
    """`(scan, channel)`. A dead channel's coefficients are zero, or have overflowed."""
    dead = (np.abs(scans["calibration"].astype(np.int64)) >= 2**31 - 1).any(axis=-1)
    dead |= scans["channel_quality"] & _NO_CALIBRATION > 0
    dead[:, :2] |= scans["a2_mode"][:, None] & _FULL_SCAN == 0
    dead[:, 2:] |= scans["a1_mode"][:, None] & _FULL_SCAN == 0
    return dead


def _start(head: bytes) -> int | None:
    """Where the header record begins, found by the data set name inside it."""
    starts = (0, _ARCHIVE_HEADER_BYTES)
    return next((start for start in starts if head[start + 25 : start + 31] == b".AMAX."), None)
