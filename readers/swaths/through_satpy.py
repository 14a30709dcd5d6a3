"""Formats that satpy decodes: AMSR2 level 1B and ATMS level 1B.

satpy gives the temperatures and positions. It has no scan times, so those come from the file.
"""

import re
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stormswath.config.angles import lat_lon_of, unit_vectors
from stormswath.config.sensors import get_sensor
from stormswath.readers.files import times
from stormswath.readers.files.source import Source
from stormswath.readers.swath import Outline, Period, Swath, channel_group
from stormswath.readers.swaths.reader import Reader
from stormswath.readers.swaths.screening import require_physical

_NETCDF = threading.Lock()  # netCDF-C is not thread-safe.


class Amsr2L1b(Reader):
    name = "satpy amsr2_l1b"
    _ALIAS = "GW1AM2_202001010000_001A_L1SGBTBR_2220220.h5"
    _LOW = (("06", 6.9), ("07", 7.3), ("10", 10.7), ("18", 18.7), ("23", 23.8), ("36", 36.5))
    _GROUPS = (
        {f"{name}{p}": f"btemp_{ghz}{p.lower()}" for name, ghz in _LOW for p in "VH"},
        {"89V": "btemp_89.0av", "89H": "btemp_89.0ah"},
        {"89V": "btemp_89.0bv", "89H": "btemp_89.0bh"},
    )

    def accepts(self, source: Source) -> bool:
        file = source.container
        return "Brightness Temperature (36.5GHz,V)" in file and "Scan Time" in file

    def outline(self, source: Source) -> Outline:
        position = (
            source.container.raw(f"{axis} of Observation Point for 89A")
            for axis in ("Latitude", "Longitude")
        )
        channels = len(get_sensor("amsr2").channels)
        return Outline.from_scans("amsr2", "gcomw1", channels, self._scan_times(source), *position)

    def read(self, source: Source, period: Period | None = None) -> Swath:
        sensor, time, groups = get_sensor("amsr2"), self._scan_times(source), []
        with _scene(source, "amsr2_l1b", self._ALIAS) as scene:
            for datasets in self._GROUPS:
                tb, lat, lon = _load(scene, list(datasets.values()))
                tb[tb > 650] = np.nan  # satpy scales the fill value, to 655.35 K.
                groups.append(channel_group(list(datasets), tb, time, lat, lon))
                require_physical(groups[-1], sensor, "AMSR2 level 1B")
        return Swath(sensor, "gcomw1", [*_coregistered(groups[0], groups[1], source), *groups[1:]])

    @staticmethod
    def _scan_times(source: Source) -> NDArray[np.datetime64]:
        # Atomic seconds since 1993, when TAI was already 27 s ahead of UTC.
        return times.tai_to_utc(times.since("1993-01-01", source.container.raw("Scan Time") + 27))


def _coregistered(low: Any, horn_89a: Any, source: Source) -> Iterator[Any]:
    """Each low frequency at its own positions, which the file gives as shifts from 89 GHz.

    With t the angle from sample 2i of 89A to the next, sample i lies A1 t along that arc and
    A2 t to its left.
    """
    along, aside = (
        dict(re.findall(r"(\d+)G-(-?[\d.]+)", source.container.attribute(name) or ""))
        for name in ("CoRegistrationParameterA1", "CoRegistrationParameterA2")
    )
    if not (along and aside):
        yield low
        return
    points = unit_vectors(horn_89a["lat"].values, horn_89a["lon"].values)
    first, second = points[..., 0::2], points[..., 1::2]
    for band in dict.fromkeys(str(name)[:2] for name in low["channel"].values):
        a1, a2 = (float(shifts[str(int(band))]) for shifts in (along, aside))
        position = lat_lon_of(first + a1 * (second - first) + a2 * np.cross(first, second, axis=0))
        names = [f"{band}V", f"{band}H"]
        yield channel_group(names, low["tb"].sel(channel=names), low["time"], *position)


class AtmsL1b(Reader):
    name = "satpy atms_l1b_nc"
    _ALIAS = "SNDR.SNPP.ATMS.20200101T0000.m06.g001.L1B.std.v03_15.G.200101000000.nc"

    def accepts(self, source: Source) -> bool:
        return "antenna_temp" in source.container and "obs_time_utc" in source.container

    def read(self, source: Source, period: Period | None = None) -> Swath:
        sensor = get_sensor("atms")
        with _scene(source, "atms_l1b_nc", self._ALIAS) as scene:
            tb, lat, lon = _load(scene, sensor.channel_names)
        file = source.container
        if "instrument_state" in file:
            tb[file.raw("instrument_state") != 0] = np.nan
        if "antenna_temp_qc" in file:
            tb[file.raw("antenna_temp_qc") >= 2] = np.nan
        year, month, day, hour, minute, second, milli, _ = file.values("obs_time_utc").T
        seconds = hour * 3600.0 + minute * 60 + second + milli / 1e3
        time = np.fmin.reduce(times.from_calendar(year, month, day, seconds), axis=0)
        zenith = file.values("sat_zen") if "sat_zen" in file else None
        group = channel_group(sensor.channel_names, tb, time, lat, lon, zenith)
        require_physical(group, sensor, "ATMS level 1B")
        return Swath(sensor, str(file.attribute("platform")), [group], antenna_temperature=True)


@contextmanager
def _scene(source: Source, reader: str, alias: str) -> Iterator[Any]:
    """satpy goes by file name, so it is shown a link with a name that it expects."""
    import satpy

    source.close_container()
    with _NETCDF, tempfile.TemporaryDirectory(prefix="stormswath-") as folder:
        link = Path(folder) / alias
        link.symlink_to(source.local.absolute())
        with satpy.config.set(download_aux=False):
            yield satpy.Scene([str(link)], reader=reader)


def _load(scene: Any, names: list[str]) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    import dask

    scene.load(names)
    if missing := [name for name in names if name not in scene]:
        raise ValueError(f"satpy could not load {missing[0]}")
    lon, lat = scene[names[0]].attrs["area"].get_lonlats()
    lat, lon, *tb = dask.compute(lat, lon, *(scene[n].data for n in names), scheduler="synchronous")
    return np.stack(tb, axis=-1).astype(np.float32), lat, lon
