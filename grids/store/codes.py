"""Numbers for sensors, satellites and channels that mean the same in every cube.

Stored cubes depend on these lists, so they may only be added to, at their ends.
"""

import zlib
from collections.abc import Iterable, Sequence
from typing import Any

SENSORS = (
    *("atms", "amsua", "msu", "scams", "amsub", "mhs"),
    *("smmr", "ssmi", "ssmis", "tmi", "gmi", "amsre", "amsr2"),
)
PLATFORMS = (
    *("noaa20", "noaa21", "npp", "metopa", "metopb", "metopc", "aqua", "gcomw1", "gpm", "trmm"),
    *("nimbus6", "nimbus7", "seasat", "tirosn", "simulated"),
    *(f"noaa{number}" for number in range(6, 20)),
    *(f"f{number:02}" for number in range(8, 20)),
)
_FIRST_UNLISTED, _CHANNELS_A_SENSOR = 1000, 100


def code(name: str, listed: Sequence[str]) -> int:
    """Its place in the list. Any other name, such as a user's sensor, gives its own number."""
    if name in listed:
        return listed.index(name)
    return _FIRST_UNLISTED + zlib.crc32(name.encode()) % 10_000_000


def channel_code(sensor: str, number: int) -> int:
    """100 times the sensor's code, plus the channel's own number."""
    return _CHANNELS_A_SENSOR * code(sensor, SENSORS) + number


def flags(names: Iterable[str], listed: Sequence[str]) -> dict[str, Any]:
    """CF's attributes for the whole list, so that joined cubes are still described."""
    every = sorted({*listed, *names}, key=lambda name: code(name, listed))
    return {"flag_values": [code(name, listed) for name in every], "flag_meanings": " ".join(every)}
