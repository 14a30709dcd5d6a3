"""SMMR in the CM SAF climate record. The layout is inferred from its SSM/I sibling."""

import numpy as np

from stormswath.config.sensors import Sensor, get_sensor
from stormswath.readers.files.container import Container
from stormswath.readers.files.source import Source
from stormswath.readers.swath import Outline, Period, Swath, channel_group, scans_within
from stormswath.readers.swaths.reader import Reader
from stormswath.readers.swaths.screening import require_physical

_SCENE = "scene_env"


class SmmrCmsaf(Reader):
    name = "smmr_cmsaf"

    def accepts(self, source: Source) -> bool:
        return f"{_SCENE}/tb" in source.container and "qc_scan" in source.container

    def outline(self, source: Source) -> Outline:
        file = source.container
        count = len(_channel_names(file, get_sensor("smmr")))
        position = (file.values(f"{_SCENE}/{axis}") for axis in ("lat", "lon"))
        return Outline.from_scans("smmr", "nimbus7", count, _scan_times(file), *position)

    def read(self, source: Source, period: Period | None = None) -> Swath:
        file, sensor = source.container, get_sensor("smmr")
        names, time = _channel_names(file, sensor), _scan_times(file)
        scans = scans_within(time, period)
        tb = file.values(f"{_SCENE}/tb", scans)
        if f"{_SCENE}/ical" in file:
            # The record is tb plus this offset, which the two lowest frequencies lack.
            tb = tb + np.nan_to_num(file.values(f"{_SCENE}/ical", scans))
        rejected = (
            (file.raw("qc_scan", scans) != 0)[:, None, None]
            | (file.raw("qc_channel", scans) != 0)[:, file.raw(f"{_SCENE}/scene_channel"), None]
            | (file.raw(f"{_SCENE}/qc_fov", scans) != 0)[:, None, :]
        )
        group = channel_group(
            names,
            np.where(rejected, np.nan, tb).transpose(0, 2, 1),
            time[scans],
            *(file.values(f"{_SCENE}/{name}", scans) for name in ("lat", "lon", "eia")),
        )
        require_physical(group, sensor, "CM SAF SMMR")
        return Swath(sensor, "nimbus7", [group])


def _scan_times(file: Container) -> np.ndarray:
    microseconds = np.nan_to_num(file.values("tfrac")) if "tfrac" in file else np.zeros(1)
    return file.times("time") + microseconds.astype("timedelta64[us]")


def _channel_names(file: Container, sensor: Sensor) -> list[str]:
    """The order of the channels is not documented, so the file must state it."""
    if "central_freq" not in file or "polarization" not in file:
        raise ValueError("it does not state central_freq and polarization for its channels")
    frequencies, polarizations = file.values("central_freq"), file.raw("polarization")
    letters = [np.asarray(p, "S").tobytes()[:1].decode().upper() for p in polarizations]
    names = []
    for index in file.raw(f"{_SCENE}/scene_channel"):
        matches = [
            c.name
            for c in sensor.channels
            if abs(c.frequency_ghz - frequencies[index]) < 0.2 and c.polarization == letters[index]
        ]
        if not matches:
            raise ValueError(
                f"{frequencies[index]:g} GHz {letters[index]} is no SMMR channel; "
                "only the SMMR part of the CM SAF record is supported"
            )
        names += matches
    return names
