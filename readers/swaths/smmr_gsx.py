"""Nimbus-7 SMMR Pathfinder swaths in NSIDC's GSX netCDF form."""

import numpy as np

from stormswath.config.sensors import get_sensor
from stormswath.readers.files.container import Container
from stormswath.readers.files.source import Source
from stormswath.readers.swath import Outline, Period, Swath, channel_group, scans_within
from stormswath.readers.swaths.reader import Reader


class SmmrGsx(Reader):
    name = "smmr_gsx"

    def accepts(self, source: Source) -> bool:
        file = source.container
        return "scan_time_loc1" in file and file.attribute("short_sensor") == "SMMR"

    def outline(self, source: Source) -> Outline:
        file = source.container
        position = (file.values(f"{axis}_loc1") for axis in ("latitude", "longitude"))
        time = file.times("scan_time_loc1")
        return Outline.from_scans("smmr", "nimbus7", len(_channel_names(file)), time, *position)

    def read(self, source: Source, period: Period | None = None) -> Swath:
        file, sensor = source.container, get_sensor("smmr")
        time = file.times("scan_time_loc1")
        scans = scans_within(time, period)
        names = _channel_names(file)
        group = channel_group(
            names,
            np.stack([file.values(f"brightness_temperature_{c}", scans) for c in names], axis=-1),
            time[scans],
            file.values("latitude_loc1", scans),
            file.values("longitude_loc1", scans),
            file.values("earth_incidence_angle_loc1", scans),
            file.values("earth_azimuth_angle_loc1", scans) % 360 - 180,  # GSX gives the look.
        )
        return Swath(sensor, "nimbus7", [group])


def _channel_names(file: Container) -> list[str]:
    return [c for c in get_sensor("smmr").channel_names if f"brightness_temperature_{c}" in file]
