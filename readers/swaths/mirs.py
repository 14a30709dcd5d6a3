"""The ATMS temperatures inside NOAA's MiRS imaging product."""

from stormswath.config.sensors import get_sensor
from stormswath.readers.files import times
from stormswath.readers.files.source import Source
from stormswath.readers.swath import Period, Swath, channel_group
from stormswath.readers.swaths.reader import Reader


class Mirs(Reader):
    """`YM` is as measured. `BT`, which satpy reads, has MiRS's own adjustments of up to 4.4 K."""

    name = "mirs"

    def accepts(self, source: Source) -> bool:
        return "BT" in source.container and "ScanTime_UTC" in source.container

    def read(self, source: Source, period: Period | None = None) -> Swath:
        file, sensor = source.container, get_sensor("atms")
        if file.shape("YM")[1:] != (sensor.views, len(sensor.channels)):
            raise ValueError(f"MiRS from {file.attribute('instrument_name')}: only ATMS is read")
        clock = (file.values(f"ScanTime_{part}") for part in ("year", "doy", "UTC"))
        geometry = (file.values(name) for name in ("Latitude", "Longitude", "LZ_angle"))
        group = channel_group(
            sensor.channel_names, file.values("YM"), times.from_day_of_year(*clock), *geometry
        )
        return Swath(sensor, str(file.attribute("satellite_name")), [group])
