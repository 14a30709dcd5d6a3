"""SFMR flights, from CSV or NOAA-style netCDF."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stormswath.config.angles import wrapped_lon
from stormswath.config.arrays import Array
from stormswath.config.constants import FREEZING_K
from stormswath.config.errors import blaming
from stormswath.readers.files import times
from stormswath.readers.files.container import Container
from stormswath.readers.files.source import Source
from stormswath.readers.text import dates
from stormswath.readers.text.table import (
    LAT,
    LON,
    degrees,
    find_table,
    heading_key,
    log_left_out,
    number,
)

_OPTIONAL = {
    "altitude": ("altitude", "alt", "ralt", "altitudem", "altitudekm", "altitudeft"),
    "roll": ("roll", "rang"),
    "pitch": ("pitch", "pang"),
    "sst": ("sst", "seatemperature"),
    "flag": ("flag",),
}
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


def read_flight(
    path: str | os.PathLike[str], channels_ghz: Mapping[str, float], date_order: str = "auto"
) -> Flight:
    """`channels_ghz` names the temperature columns, unless they are named like `tb_4.55`."""
    with blaming(path), Source(path) as source:
        if source.container.names():
            time, columns, channels = _from_netcdf(source.container, channels_ghz)
        else:
            time, columns, channels = _from_csv(source, channels_ghz, date_order)
        return _flight(time, columns, channels)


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


def _kilometres_per_unit(label: str) -> float:
    words = re.split(r"[^a-z]+", label.lower())
    return 1 if "km" in words else 0.3048e-3 if {"ft", "feet"} & set(words) else 1e-3


def _from_netcdf(file: Container, given: Mapping[str, float]) -> _Parts:
    names = {heading_key(name): name for name in file.names()}
    found = {
        column: name
        for column, aliases in {"lat": LAT, "lon": LON, "time": ("time",), **_OPTIONAL}.items()
        if (name := next((names[alias] for alias in aliases if alias in names), None))
    }
    if missing := {"time", "lat", "lon"} - found.keys():
        raise ValueError(f"not an SFMR flight: it has no {' or '.join(sorted(missing)).upper()}")
    channels = _channels(file.names(), given)
    columns = {key: file.values(name) for key, name in (found | {c: c for c in channels}).items()}
    if "date" in names:
        date, clock = file.raw(names["date"]).astype(float), columns["time"]
        seconds = clock // 10000 * 3600 + clock // 100 % 100 * 60 + clock % 100
        time = times.from_calendar(date // 10000, date // 100 % 100, date % 100, seconds)
    else:
        time = file.times(found["time"])
    if any(values.shape != (time.size,) for values in columns.values()):
        raise ValueError("not an SFMR flight: its variables are not one series in time")
    if "altitude" in found:
        units = f"{found['altitude']} {file.attribute('units', found['altitude'])}"
        columns["altitude"] *= _kilometres_per_unit(units)
    return time, columns, channels


def _from_csv(source: Source, given: Mapping[str, float], date_order: str) -> _Parts:
    table = find_table(source.read_text(), dates.has_time_and_place)
    if table is None:
        raise ValueError("not an SFMR flight: no line has the headings time, lat and lon")
    channels = _channels(table.headings, given)
    places = table.columns({"lat": LAT, "lon": LON, **dates.TIME_COLUMNS, **_OPTIONAL})
    places |= {name: table.headings.index(name) for name in channels}
    names = [name for name in places if name in _OPTIONAL or name in channels]
    problems, time, values = [], [], []

    def reject(line: int, cause: object) -> None:
        problems.append(f"line {line}: {cause}")

    picked = list(table.records(places, reject))
    day_first = dates.is_day_first((dates.time_text(row, 6) for _, row in picked), date_order)
    for line, row in picked:
        try:
            when = dates.parse_time(dates.time_text(row, 6), day_first)
            lat = degrees(row["lat"], "NS", table.headings[places["lat"]])
            lon = degrees(row["lon"], "EW", table.headings[places["lon"]])
            values.append([lat, lon, *(number(row[name]) for name in names)])
            time.append(when)
        except ValueError as error:
            reject(line, error)
    if not values:
        raise ValueError("; ".join(["holds no usable row", *problems[:1]]))
    log_left_out(source.path, problems)
    columns = dict(zip(["lat", "lon", *names], np.array(values).T, strict=True))
    if "altitude" in columns:
        columns["altitude"] *= _kilometres_per_unit(table.headings[places["altitude"]])
    return np.array(time, "datetime64[ms]"), columns, channels


def _flight(
    time: NDArray[np.datetime64], columns: dict[str, Array], channels: dict[str, float]
) -> Flight:
    def within(name: str, low: float, high: float) -> Array:
        values = columns.get(name, np.full(len(time), np.nan)).astype(float)
        return np.where((values >= low) & (values <= high), values, np.nan)

    tb = np.column_stack([within(name, 60, 330) for name in channels])
    tb[within("flag", 0, np.inf) > 0] = np.nan
    lat, lon = within("lat", -90, 90), wrapped_lon(within("lon", -360, 360))
    rows = np.flatnonzero(times.is_plausible(time) & np.isfinite(lat + lon))
    rows = rows[np.unique(time[rows], return_index=True)[1]]
    if not np.isfinite(tb[rows]).any():
        raise ValueError("holds only fill: no sample has a time, a position and a temperature")
    sea_k = np.fmin(within("sst", 271, 310), within("sst", -2, 37) + FREEZING_K)
    optional = (
        within("altitude", 0.05, 25),
        within("roll", -90, 90),
        within("pitch", -90, 90),
        sea_k,
    )
    frequency = np.array([*channels.values()])
    time = time[rows].astype("datetime64[ns]")
    return Flight(time, lat[rows], lon[rows], frequency, tb[rows], *(v[rows] for v in optional))
