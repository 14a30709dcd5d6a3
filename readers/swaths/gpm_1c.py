"""NASA PPS level 1C files of the GPM constellation."""

import re

import numpy as np
from numpy.typing import NDArray

from stormswath.config.sensors import Sensor, get_sensor
from stormswath.readers.files import times
from stormswath.readers.files.container import Container
from stormswath.readers.files.source import Source
from stormswath.readers.swath import Outline, Period, Swath, channel_group, scans_within
from stormswath.readers.swaths.reader import Reader

_AMSR = ("10V 10H", "18V 18H", "23V 23H", "36V 36H", "89V 89H", "89V 89H")
# The channels of the groups S1, S2 and so on.
LAYOUTS = {
    "gmi": ("10V 10H 18V 18H 23V 36V 36H 89V 89H", "166V 166H 183_3V 183_7V"),
    "tmi": ("10V 10H", "19V 19H 21V 37V 37H", "85V 85H"),
    "amsre": _AMSR,
    "amsr2": _AMSR,
    "ssmi": ("19V 19H 22V 37V 37H", "85V 85H"),
    "ssmis": ("19V 19H 22V", "37V 37H", "150H 183_1H 183_3H 183_7H", "91V 91H"),
    "atms": ("1", "2", "16", "17 18 19 20 21 22"),
    "mhs": ("1 2 3 4 5",),
    "amsub": ("16 17 18 19 20",),
}
_INTERFERENCE = 2


class Gpm1c(Reader):
    name = "gpm_1c"

    def accepts(self, source: Source) -> bool:
        return "S1/Tc" in source.container

    def outline(self, source: Source) -> Outline:
        file = source.container
        sensor, platform = _instrument(file)
        count = len(set(" ".join(LAYOUTS[sensor.name]).split()))
        position = (file.values(f"S1/{axis}") for axis in ("Latitude", "Longitude"))
        return Outline.from_scans(sensor.name, platform, count, scan_times(file, "S1"), *position)

    def read(self, source: Source, period: Period | None = None) -> Swath:
        file = source.container
        sensor, platform = _instrument(file)
        groups = []
        for number, channels in enumerate(LAYOUTS[sensor.name], start=1):
            name = f"S{number}"
            time = scan_times(file, name)
            scans = scans_within(time, period)
            quality = file.raw(f"{name}/Quality", scans)
            # -4 and -5 only say that some channels are fill; the others stay usable.
            usable = ((quality >= 0) & (quality != _INTERFERENCE)) | np.isin(quality, (-4, -5))
            tb = file.values(f"{name}/Tc", scans)
            incidence = file.values(f"{name}/incidenceAngle", scans)
            groups.append(
                channel_group(
                    channels.split(),
                    np.where(usable[..., None] & (tb > 0), tb, np.nan),
                    time[scans],
                    file.values(f"{name}/Latitude", scans),
                    file.values(f"{name}/Longitude", scans),
                    incidence.mean(axis=-1) if incidence.ndim == 3 else incidence,
                )
            )
        return Swath(sensor, platform, groups)


def scan_times(file: Container, group: str) -> NDArray[np.datetime64]:
    year, month, day, hour, minute, second, milli = (
        file.raw(f"{group}/ScanTime/{part}").astype(float)
        for part in ("Year", "Month", "DayOfMonth", "Hour", "Minute", "Second", "MilliSecond")
    )
    return times.from_calendar(year, month, day, hour * 3600 + minute * 60 + second + milli / 1e3)


def _instrument(file: Container) -> tuple[Sensor, str]:
    header = dict(re.findall(r"(\w+)=([^;]*);", file.attribute("FileHeader") or ""))
    name = header.get("InstrumentName", "no named instrument")
    if name.lower() not in LAYOUTS:
        raise ValueError(f"GPM 1C from {name} is not supported, only {', '.join(LAYOUTS)}")
    return get_sensor(name), header.get("SatelliteName", "")
