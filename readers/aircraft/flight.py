"""SFMR flights, from CSV or NOAA-style netCDF."""

import logging
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stormswath.config.angles import wrapped_lon
from stormswath.config.arrays import Array
from stormswath.config.errors import blaming
from stormswath.config.settings import InputSettings
from stormswath.readers.aircraft.sea import sea_temperature_k
from stormswath.readers.files import times
from stormswath.readers.files.container import Container
from stormswath.readers.files.source import Source
from stormswath.readers.text.clock import Clock
from stormswath.readers.text.columns import (
    TIME_AND_PLACE,
    Column,
    Quantity,
    choose,
    has_time_and_place,
    positions,
)
from stormswath.readers.text.table import find_table, log_left_out

log = logging.getLogger(__name__)

_OPTIONAL = {
    "altitude": Quantity(("(?:radar|gps|flight)?(?:altitude|alt|height)|ralt",), "height"),
    "roll": Quantity(("roll(?:angle)?|rang",), "angle"),
    "pitch": Quantity(("pitch(?:angle)?|pang",), "angle"),
    "sst": Quantity(("sst|sea(?:surface)?temperature",)),
    "salinity": Quantity(("saln|salinity|sss",)),
    "flag": Quantity(("flag",)),
}
_INVALID = 2  # A flag of 1 is only "questionable", and the fit has its own checks.
_METRE_KM = 1e-3
_CHANNEL = re.compile(r"t_?b[ _]?\(?(\d)[._,p](\d+)\s*_?(ghz)?\)?\s*([(\[]k[)\]])?", re.IGNORECASE)


@dataclass(frozen=True)
class Flight:
    """One row per sample, in time order; `tb` is `(sample, channel)` by rising frequency.

    What the file does not give is NaN.
    """

    time: NDArray[np.datetime64]
    lat: Array
    lon: Array
    frequency_ghz: Array
    tb: Array
    altitude_km: Array
    roll_deg: Array
    pitch_deg: Array
    sea_k: Array
    salinity: Array | None = None


def read_flight(
    path: str | os.PathLike[str],
    channels_ghz: Mapping[str, float],
    settings: InputSettings | None = None,
) -> Flight:
    """`channels_ghz` names the temperature columns, unless they are named like `tb_4.55`."""
    settings = settings or InputSettings()
    with blaming(path), Source(path) as source:
        if source.container.names():
            time, columns, channels = _from_netcdf(source, channels_ghz, settings)
        else:
            time, columns, channels = _from_csv(source, channels_ghz, settings)
        return _flight(str(path), time, columns, channels)


_Parts = tuple[NDArray[np.datetime64], dict[str, Array], dict[str, float]]


def _channels(names: Iterable[str], given: Mapping[str, float]) -> dict[str, float]:
    spelt = {name.strip().lower(): name for name in names}
    if missing := [name for name in given if name.lower() not in spelt]:
        raise ValueError(f"sfmr.channels_ghz names {missing[0]}, which is not in the file")
    channels = {spelt[name.lower()]: ghz for name, ghz in given.items()} or {
        name: float(f"{found[1]}.{found[2]}")
        for key, name in spelt.items()
        if (found := _CHANNEL.fullmatch(key)) and 3 <= int(found[1]) < 9
    }
    if len(set(channels.values())) < max(len(channels), 2):
        raise ValueError(
            "needs brightness temperatures at two or more different C-band frequencies: name "
            "them like tb_4.55, or list them in the setting sfmr.channels_ghz"
        )
    return dict(sorted(channels.items(), key=lambda item: item[1]))


def _from_netcdf(source: Source, given: Mapping[str, float], settings: InputSettings) -> _Parts:
    file = source.container
    names = file.names()
    wanted = {name: TIME_AND_PLACE[name] for name in ("lat", "lon")} | _OPTIONAL
    wanted |= {"time": Quantity(("time",)), "date": Quantity(("date",))}
    units = [str(file.attribute("units", name) or "") for name in names]
    found, warnings = choose(names, units, wanted, settings.columns, settings.units)
    for warning in warnings:
        log.warning("%s: %s", source.path, warning)
    if missing := {"time", "lat", "lon"} - found.keys():
        raise ValueError(f"not an SFMR flight: it has no {' or '.join(sorted(missing)).upper()}")
    channels = _channels(names, given or _described_channels(file))
    time = _netcdf_times(file, found.pop("time").heading, found.pop("date", None))
    columns = {name: file.values(name) for name in channels}
    columns |= {name: _in_our_units(file, name, column) for name, column in found.items()}
    if any(values.shape != (time.size,) for values in columns.values()):
        raise ValueError("not an SFMR flight: its variables are not one series in time")
    return time, columns, channels


def _netcdf_times(file: Container, name: str, dates: Column | None) -> NDArray[np.datetime64]:
    """By CF units, or else as NOAA's YYYYMMDD and HHMMSS."""
    if dates is None or " since " in str(file.attribute("units", name)):
        return file.times(name)
    date, clock = file.raw(dates.heading).astype(float), file.values(name)
    seconds = clock // 10000 * 3600 + clock // 100 % 100 * 60 + clock % 100
    return times.from_calendar(date // 10000, date // 100 % 100, date % 100, seconds)


def _in_our_units(file: Container, name: str, column: Column) -> Array:
    meaning, usual = column.meaning, _METRE_KM if name == "altitude" else 1
    values = file.values(column.heading) * meaning.scale * (meaning.factor or usual)
    return -values if meaning.hemisphere in ("S", "W") and np.nanmedian(values) > 0 else values


def _described_channels(file: Container) -> dict[str, float]:
    """NOAA's `TB1` to `TB6` give their frequencies in words."""
    about = {n: str(file.attribute("long_name", n)) for n in file.names() if re.match(r"TB\d$", n)}
    found = {name: re.search(r"(\d\.\d+) ?GHz", text, re.I) for name, text in about.items()}
    return {name: float(ghz[1]) for name, ghz in found.items() if ghz}


def _from_csv(source: Source, given: Mapping[str, float], settings: InputSettings) -> _Parts:
    text = source.read_text(settings.code_page)
    table = find_table(text, lambda headings: has_time_and_place(headings, settings.columns))
    if table is None:
        raise ValueError("not an SFMR flight: no line has the headings time, lat and lon")
    channels = _channels(table.headings, given)
    wanted = TIME_AND_PLACE | _OPTIONAL | dict.fromkeys(channels, Quantity(()))
    named = settings.columns | {name: name.strip() for name in channels}
    found, warnings = choose(table.headings, table.units_row, wanted, named, settings.units)
    for warning in warnings:
        log.warning("%s: %s", source.path, warning)
    names = [name for name in found if name not in TIME_AND_PLACE]
    problems, time, values = [], [], []

    def reject(line: int, cause: object) -> None:
        problems.append(f"line {line}: {cause}")

    records = list(table.records(found, reject))
    cells = [row for _, row in records]
    clock, place = Clock(found, cells, settings.date_order, seconds=True), positions(found, cells)
    for line, row in records:
        try:
            when = clock(row)
            numbers = (found[n].value(row[n], _METRE_KM if n == "altitude" else 1) for n in names)
            values.append([*place(row), *numbers])
            time.append(when)
        except ValueError as error:
            reject(line, error)
    if not values:
        raise ValueError("; ".join(["holds no usable row", *problems[:1]]))
    log_left_out(source.path, problems)
    columns = dict(zip(["lat", "lon", *names], np.array(values).T, strict=True))
    return np.array(time, "datetime64[ms]"), columns, channels


def _flight(
    origin: str, time: NDArray[np.datetime64], columns: dict[str, Array], channels: dict[str, float]
) -> Flight:
    absent = np.full(len(time), np.nan)

    def within(name: str, low: float, high: float) -> Array:
        values = columns.get(name, absent).astype(float)
        return np.where((values >= low) & (values <= high), values, np.nan)

    tb = np.column_stack([within(name, 60, 330) for name in channels])
    tb[within("flag", 0, np.inf) >= _INVALID] = np.nan
    lat, lon = within("lat", -90, 90), wrapped_lon(within("lon", -360, 360))
    rows = _usable_rows(origin, time, lat, lon)
    if not np.isfinite(tb[rows]).any():
        raise ValueError("holds only fill: no sample has a time, a position and a temperature")
    optional = {
        "altitude": within("altitude", 0.05, 25),
        "roll": within("roll", -90, 90),
        "pitch": within("pitch", -90, 90),
        "sst": sea_temperature_k(columns.get("sst", absent).astype(float)),
        "salinity": within("salinity", 5, 42),
    }
    for name, kept in optional.items():
        if np.isnan(kept).all() and (columns.get(name, absent) > 0).any():
            log.warning("%s: no %s is possible, so it is left out; check its unit", origin, name)
    frequency, time = np.array([*channels.values()]), time[rows].astype("datetime64[ns]")
    others = (values[rows] for values in optional.values())
    return Flight(time, lat[rows], lon[rows], frequency, tb[rows], *others)


def _usable_rows(
    origin: str, time: NDArray[np.datetime64], lat: Array, lon: Array
) -> NDArray[np.intp]:
    """Those with a time and a place, in time order and without repeats."""
    rows = np.flatnonzero(times.is_plausible(time) & np.isfinite(lat + lon))
    distinct = len(np.unique(np.column_stack([time[rows].astype(float), lat[rows]]), axis=0))
    rows = rows[np.unique(time[rows], return_index=True)[1]]
    if len(rows) < 0.8 * distinct:
        raise ValueError(
            f"its {distinct} samples share {len(rows)} times, as when a spreadsheet drops the "
            "seconds; save the time column with them"
        )
    if 0 < len(rows) < len(time):
        lost = len(time) - len(rows)
        log.warning("%s: %d samples lack a time or place, or repeat one; left out", origin, lost)
    return rows
