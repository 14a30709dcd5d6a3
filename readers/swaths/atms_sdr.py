"""JPSS ATMS records: temperatures (SATMS or TATMS) and positions (GATMO), together or apart."""

import functools
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from stormswath.config.arrays import Array
from stormswath.config.errors import blaming
from stormswath.config.sensors import get_sensor
from stormswath.readers.files import times
from stormswath.readers.files.container import Container
from stormswath.readers.files.jpss_names import granule_key
from stormswath.readers.files.paths import NOT_SWATHS
from stormswath.readers.files.remote import File
from stormswath.readers.files.source import Source
from stormswath.readers.swath import Outline, Period, Swath, channel_group, scans_within
from stormswath.readers.swaths.reader import Reader

SDR = "All_Data/ATMS-SDR_All"
TDR = "All_Data/ATMS-TDR_All"
GEO = "All_Data/ATMS-SDR-GEO_All"
# The channels of the five feed bands, each with its own beam position.
BANDS = (slice(0, 1), slice(1, 2), slice(2, 15), slice(15, 16), slice(16, 22))
_FIRST_FILL = 65528
# Bits of QF19: a scan out of step, which is misplaced, and too few thermometers in either band.
_SCAN_FAULTS = {1: slice(None), 4: slice(0, 15), 8: slice(15, 22)}
# Bits of QF20: a gain error, and too few good views of space or of the warm target. The others, and
# all of QF21 and QF22, only advise.
_UNCALIBRATED = 2 | 8 | 16
_MAX_PARTNERS_TRIED = 200
_PRODUCTS = ("ATMS-SDR", "ATMS-TDR", "ATMS-SDR-GEO")  # The archive has a folder for each.


class AtmsSdr(Reader):
    name = "atms_sdr"

    def accepts(self, source: Source) -> bool:
        return SDR in source.container or GEO in source.container

    def outline(self, source: Source) -> Outline | None:
        with _both_halves(source) as (sdr, geo, partner):
            if sdr is not source.container:
                return None
            outline = positions_outline(geo)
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
            return Swath(sensor, _platform(sdr), groups, antenna_temperature=SDR not in sdr)


class AtmsTdr(AtmsSdr):
    """Antenna temperatures, which are another product, so that no pass mixes the two."""

    name = "atms_tdr"

    def accepts(self, source: Source) -> bool:
        return TDR in source.container and SDR not in source.container


def positions_outline(geo: Container) -> Outline:
    lat, lon = geo.raw(f"{GEO}/Latitude"), geo.raw(f"{GEO}/Longitude")
    channels = len(get_sensor("atms").channels)
    return Outline.from_scans("atms", _platform(geo), channels, _scan_times(geo), lat, lon)


def _platform(file: Container) -> str:
    return str(file.attribute("Platform_Short_Name"))


def _scan_times(geo: Container) -> NDArray[np.datetime64]:
    return times.tai_to_utc(times.since("1958-01-01", geo.raw(f"{GEO}/StartTime") / 1e6))


def _beam_positions(geo: Container, axis: str, scans: slice) -> Array:
    if f"{GEO}/Beam{axis}" in geo:
        return geo.raw(f"{GEO}/Beam{axis}", scans)
    return np.repeat(geo.raw(f"{GEO}/{axis}", scans)[..., None], len(BANDS), axis=-1)


def _temperatures(sdr: Container, scans: slice) -> NDArray[np.float32]:
    group = SDR if SDR in sdr else TDR
    name = f"{group}/{'Brightness' if group == SDR else 'Antenna'}Temperature"
    scale, offset = _factors(sdr, name)[scans].T[..., None, None]
    stored = sdr.raw(name, scans)
    tb = stored * scale + offset
    tb[stored >= _FIRST_FILL] = np.nan
    if (by_scan := f"{group}/QF19_SCAN_ATMSSDR") in sdr:
        faults = sdr.raw(by_scan, scans)
        for bit, channels in _SCAN_FAULTS.items():
            tb[faults & bit > 0, :, channels] = np.nan
    if (by_channel := f"{group}/QF20_ATMSSDR") in sdr:
        scan, channel = np.nonzero(sdr.raw(by_channel, scans) & _UNCALIBRATED)
        tb[scan, :, channel] = np.nan
    return tb


def _factors(sdr: Container, name: str) -> Array:
    """Each scan's scale and offset. A granule of an aggregate has its own, which may be fill."""
    factors = sdr.raw(f"{name}Factors").reshape(-1, 2)
    factors = np.where((factors[:, :1] > 0) & (factors[:, 1:] > -999), factors, np.nan)
    total = sdr.shape(name)[0]
    counts = [total // len(factors)] * len(factors)
    if total % len(factors):
        granule = "Data_Products/{0}/{0}_Gran_{1}"
        counts = [
            max(sdr.attribute("N_Number_Of_Scans", granule.format(_product(sdr), i)), 0)
            for i in range(len(factors))
        ]
    return np.repeat(factors, counts, axis=0)


@contextmanager
def _both_halves(source: Source) -> Iterator[tuple[Container, Container, File | None]]:
    """The temperatures, the positions, and the other file if they are apart."""
    own = source.container
    has_temperatures = SDR in own or TDR in own
    if has_temperatures and GEO in own:
        yield own, own, None
        return
    partner = source.partner or next(
        (p for p in _candidates(source.path) if _completes(p, own)), None
    )
    if partner is None:
        missing = "positions (GATMO)" if has_temperatures else "temperatures (SATMS)"
        raise ValueError(f"its file of {missing} is neither beside it nor among the inputs")
    with ExitStack() as stack:
        with blaming(partner):
            other = stack.enter_context(Source(partner))
            if not _are_halves(own, other.container):
                raise ValueError("its contents do not match the granule that it is named for")
        halves = (own, other.container) if has_temperatures else (other.container, own)
        yield *halves, partner


def _candidates(path: Path) -> list[Path]:
    """Files named for the same granule, here or where the archive keeps them, then any renamed."""
    key, place = granule_key(path.name), str(path.absolute().parent)
    folders = [place, *(re.sub("ATMS-[ST]DR(-GEO)?", kind, place) for kind in _PRODUCTS)]
    by_key = [
        _listing(f, Path(f).stat().st_mtime_ns) for f in dict.fromkeys(folders) if Path(f).is_dir()
    ]
    named = [other for listing in by_key for other in listing.get(key, ())] if key else []
    renamed = by_key[0].get(None, []) if key else [p for ps in by_key[0].values() for p in ps]
    others = sorted(named, key=lambda other: other.name, reverse=True) + renamed
    return [other for other in others if other != path.absolute()][:_MAX_PARTNERS_TRIED]


@functools.lru_cache(8)
def _listing(folder: str, _modified: int) -> dict[str | None, list[Path]]:
    by_key: dict[str | None, list[Path]] = {}
    for path in sorted(Path(folder).iterdir()):
        if path.suffix.lower() not in NOT_SWATHS:
            by_key.setdefault(granule_key(path.name), []).append(path)
    return by_key


def _completes(path: Path, own: Container) -> bool:
    with suppress(OSError, ValueError, KeyError), Source(path) as other:
        return _are_halves(own, other.container)
    return False


def _are_halves(one: Container, other: Container) -> bool:
    products = {_product(one), _product(other)}
    return (
        len(products - {""}) == 2
        and "ATMS-SDR-GEO" in products
        and _granule(one) == _granule(other)
    )


def _product(file: Container) -> str:
    return next((kind for kind in _PRODUCTS if f"All_Data/{kind}_All" in file), "")


def _granule(file: Container) -> list[object]:
    aggregate = "Data_Products/{0}/{0}_Aggr".format(_product(file))
    keys = ("AggregateBeginningDate", "AggregateBeginningTime", "AggregateNumberGranules")
    return [_platform(file), *(aggregate in file and file.attribute(k, aggregate) for k in keys)]
