"""TC PRIMED overpass files. No real file has been tried."""

import re
from collections.abc import Iterator

import numpy as np

from stormswath.config.sensors import Sensor, get_sensor
from stormswath.readers.files.container import Container
from stormswath.readers.files.source import Source
from stormswath.readers.swath import Period, Swath, channel_group
from stormswath.readers.swaths.reader import Reader
from stormswath.readers.swaths.screening import require_physical

_ROOT = "passive_microwave"
_VARIABLE = re.compile(r"TB_[AB]?(\d+(?:\.\d+)?)(?:_(\d+(?:\.\d+)?))?Q?([VH])")


class TcPrimed(Reader):
    name = "tc_primed"

    def accepts(self, source: Source) -> bool:
        return _ROOT in source.container and "overpass_metadata" in source.container

    def read(self, source: Source, period: Period | None = None) -> Swath:
        file = source.container
        sensor = get_sensor(file.text("overpass_metadata/instrument_name").ravel()[0])
        groups = []
        for name in (f"{_ROOT}/{n}" for n in file.names(_ROOT) if re.fullmatch(r"S\d+", n)):
            if variables := dict(_channels(file, name, sensor)):
                group = channel_group(
                    list(variables),
                    np.stack([file.values(v) for v in variables.values()], axis=-1),
                    file.times(f"{name}/ScanTime"),
                    file.values(f"{name}/latitude"),
                    file.values(f"{name}/longitude"),
                )
                require_physical(group, sensor, "TC PRIMED")
                groups.append(group)
        if not groups:
            raise ValueError("holds no TB_ variables")
        return Swath(sensor, str(file.text("overpass_metadata/platform_name").ravel()[0]), groups)


def _channels(file: Container, group: str, sensor: Sensor) -> Iterator[tuple[str, str]]:
    """Each temperature variable, by the channel that its frequency and polarisation name."""
    for variable in (name for name in file.names(group) if name.startswith("TB_")):
        found = _VARIABLE.fullmatch(variable)
        matches = [
            channel.name
            for channel in sensor.channels
            if found
            and abs(channel.frequency_ghz - float(found[1])) < 0.35
            and abs(sum(channel.offsets_ghz) - float(found[2] or 0)) < 0.5
            and channel.polarization.endswith(found[3])
        ]
        if len(matches) != 1:
            raise ValueError(f"cannot tell which {sensor.title} channel {variable} is")
        yield matches[0], f"{group}/{variable}"
