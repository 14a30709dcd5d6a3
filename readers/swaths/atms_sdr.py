"""JPSS ATMS sensor data records, in one GATMO-SATMS file or a SATMS and GATMO pair."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from stormswath.config.arrays import Array
from stormswath.config.sensors import get_sensor
from stormswath.readers.files import times
from stormswath.readers.files.container import Container
from stormswath.readers.files.source import Source
from stormswath.readers.swath import Outline, Period, Swath, channel_group, scans_within
from stormswath.readers.swaths.reader import Reader

SDR = "All_Data/ATMS-SDR_All"
GEO = "All_Data/ATMS-SDR-GEO_All"
# The channels of the five feed bands, each with its own beam position.
BANDS = (slice(0, 1), slice(1, 2), slice(2, 15), slice(15, 16), slice(16, 22))
_FIRST_FILL = 65528
_MAX_PARTNERS_TRIED = 200


class AtmsSdr(Reader):
    name = "atms_sdr"

    def accepts(self, source: Source) -> bool:
        return SDR in source.container or GEO in source.container

    def outline(self, source: Source) -> Outline | None:
        with _both_halves(source) as (sdr, geo, partner):
            if sdr is not source.container:
                return None
            lat, lon = geo.raw(f"{GEO}/Latitude"), geo.raw(f"{GEO}/Longitude")
            outline = Outline.from_scans("atms", _platform(sdr), 22, _scan_times(geo), lat, lon)
        return replace(outline, companions=(str(partner),) if partner else ())

    def read(self, source: Source, period: Period | None = None) -> Swath:
        sensor = get_sensor("atms")
        with _both_halves(source) as (sdr, geo, _):
            time = _scan_times(geo)
            scans = scans_within(time, period)
            tb = _temperatures(sdr, scans)
            lat, lon = (_beam_positions(geo, axis, scans) for axis in ("Latitude", "Longitude"))
            zenith = geo.raw(f"{GEO}/SatelliteZenithAngle", scans)
            azimuth = geo.raw(f"{GEO}/SatelliteAzimuthAngle", scans)
            groups = [
                channel_group(
                    sensor.channel_names[band],
                    tb[..., band],
                    time[scans],
                    lat[..., index],
                    lon[..., index],
                    zenith,
                    azimuth,
                )
                for index, band in enumerate(BANDS)
            ]
            return Swath(sensor, _platform(sdr), groups)


def _platform(file: Container) -> str:
    return str(file.attribute("Platform_Short_Name"))


def _scan_times(geo: Container) -> NDArray[np.datetime64]:
    return times.tai_to_utc(times.since("1958-01-01", geo.raw(f"{GEO}/StartTime") / 1e6))


def _beam_positions(geo: Container, axis: str, scans: slice) -> Array:
    if f"{GEO}/Beam{axis}" in geo:
        return geo.raw(f"{GEO}/Beam{axis}", scans)
    return np.repeat(geo.raw(f"{GEO}/{axis}", scans)[..., None], len(BANDS), axis=-1)


def _temperatures(sdr: Container, scans: slice) -> NDArray[np.float32]:
    """Each granule of an aggregate has its own scaling, and is fill alone when that is."""
    name = f"{SDR}/BrightnessTemperature"
    factors = sdr.raw(f"{name}Factors").reshape(-1, 2)
    factors = np.where((factors[:, :1] > 0) & (factors[:, 1:] > -999), factors, np.nan)
    total = sdr.shape(name)[0]
    counts = [total // len(factors)] * len(factors)
    if total % len(factors):
        granule = "Data_Products/ATMS-SDR/ATMS-SDR_Gran_{}"
        counts = [
            max(sdr.attribute("N_Number_Of_Scans", granule.format(i)), 0)
            for i in range(len(factors))
        ]
    scale, offset = np.repeat(factors, counts, axis=0)[scans].T[..., None, None]
    stored = sdr.raw(name, scans)
    tb = np.where(stored < _FIRST_FILL, stored * scale + offset, np.nan)
    if f"{SDR}/QF19_SCAN_ATMSSDR" in sdr:
        # The lowest bit is a time sequence error, which misplaces the scan.
        tb[sdr.raw(f"{SDR}/QF19_SCAN_ATMSSDR", scans) & 1 > 0] = np.nan
    # Calibration faults, by scan and channel. No bit of them is set in healthy files.
    for flags in (f"{SDR}/QF{number}_ATMSSDR" for number in (20, 21, 22)):
        if flags in sdr:
            tb = np.where(sdr.raw(flags, scans)[:, None] > 0, np.nan, tb)
    return tb


@contextmanager
def _both_halves(source: Source) -> Iterator[tuple[Container, Container, Path | None]]:
    """The temperatures, the positions, and the other file if they are apart."""
    own = source.container
    if SDR in own and GEO in own:
        yield own, own, None
        return
    wanted = GEO if SDR in own else SDR
    partner = next((p for p in _candidates(source.path) if _completes(p, own, wanted)), None)
    if partner is None:
        missing = "positions (GATMO)" if wanted == GEO else "temperatures (SATMS)"
        raise ValueError(f"its file of {missing} is not in the same folder")
    with Source(partner) as other:
        sdr, geo = (own, other.container) if wanted == GEO else (other.container, own)
        yield sdr, geo, partner


def _candidates(path: Path) -> list[Path]:
    """Neighbouring files, those named for the same granule first."""
    stamp = re.search(r"_d\d{8}_t\d{7}", path.name.lower())
    others = sorted(p for p in path.parent.iterdir() if p != path)
    others.sort(key=lambda p: not (stamp and stamp[0] in p.name.lower()))
    return others[:_MAX_PARTNERS_TRIED]


def _completes(path: Path, own: Container, wanted: str) -> bool:
    with suppress(OSError, ValueError, KeyError), Source(path) as other:
        return wanted in other.container and _granule(other.container) == _granule(own)
    return False


def _granule(file: Container) -> list[object]:
    product = "ATMS-SDR" if SDR in file else "ATMS-SDR-GEO"
    aggregate = f"Data_Products/{product}/{product}_Aggr"
    keys = ("AggregateBeginningDate", "AggregateBeginningTime", "AggregateNumberGranules")
    return [_platform(file), *(file.attribute(key, aggregate) for key in keys)]
