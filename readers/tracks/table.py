"""A table of time, latitude and longitude: IBTrACS, BoM, HKO, IMD, or anyone's spreadsheet."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import PurePath

import numpy as np

from stormswath.config.constants import KNOT_MS, QUADRANTS
from stormswath.readers.text.clock import Clock
from stormswath.readers.text.columns import TIME_AND_PLACE, Column, Quantity, choose, positions
from stormswath.readers.text.headings import split, understand
from stormswath.readers.text.table import Record, Table, find_table
from stormswath.readers.track import TRACK_THRESHOLDS_KT
from stormswath.readers.tracks import ibtracs
from stormswath.readers.tracks.names import is_provisional, safe_id
from stormswath.readers.tracks.rows import NOT_TROPICAL, Row, Rows

_SYSTEM = "(?:storm|track|cyclone|tropicalcyclone|disturbance|system|tc|typhoon|hurricane|event)"
_AGENCY = f"(?:{'|'.join(ibtracs.WIND_MINUTES)})"
_WIND = (
    r"(?:estimated|est)?(?:max|maximum|peak)?(?:\d+min(?:ute)?)?(?:sustained|sust)?(?:surface|sfc)?"
    r"(?:winds?(?:speed|spd|max)?|vmax|msw|mws|wspd)(?:10m?|ms|kts?|kmh|mph)?|maxspeed"
)
_PRESSURE = (
    r"(?:estimated|est)?(?:min|minimum)?(?:central|centre|center)?(?:mean)?(?:sealevel|surface)?"
    r"(?:pres|press|pressure|m?slp|psl|pmin|ecp|mcp|cp|pc|msl)(?:min)?"
)
_FILL = re.compile(r"999|1e\+?\d\d")
_RADII = [f"r{kt}_{quadrant.lower()}" for kt in TRACK_THRESHOLDS_KT for quadrant in QUADRANTS]
QUANTITIES = TIME_AND_PLACE | {
    "id": Quantity(("sid|serialnum", "(?:usa)?atcf(?:id)?", f"{_SYSTEM}(?:id|code)", "id|key")),
    "atcf_id": Quantity(("(?:usa)?atcf(?:id)?",)),
    "number": Quantity((f"{_SYSTEM}(?:number|num|no)|hkocode", "serial.*|number|num|cy|track")),
    "basin": Quantity(("basin(?:oforigin)?",)),
    "name": Quantity((f"{_SYSTEM}?name", _SYSTEM.replace("|track", "").replace("|event", ""))),
    "wind": Quantity(("usawind", _WIND, "wmowind", f"{_AGENCY}wind"), "speed"),
    "pressure": Quantity(("usapres", _PRESSURE, "wmopres", f"{_AGENCY}pres"), "pressure"),
    "wmo_wind": Quantity(("wmowind",), "speed"),
    "wmo_pressure": Quantity(("wmopres",), "pressure"),
    "wmo_agency": Quantity(("wmoagency|center",)),
    "max_wind_radius": Quantity(("(?:usa)?rmw|rmax|radiusofmax(?:imum)?winds?",), "radius"),
    "status": Quantity(("nature|status",)),
    "track_type": Quantity(("tracktype",)),
    **{name: Quantity((f"(?:usa)?{name.replace('_', '')}",), "radius") for name in _RADII},
}
# Agencies' tables, known by a heading: the minutes of their mean winds, and their unit in knots.
_AGENCIES = {
    "disturbanceid": (10, 1 / KNOT_MS),  # BoM
    "hkocode": (10, 1.0),
    "serialnumberofsystemduringyear": (3, 1.0),  # IMD
    "ecp": (3, 1.0),
}


def accepts(text: str, named: Mapping[str, str]) -> bool:
    return find_table(text, named) is not None


def parse(text: str, rows: Rows) -> None:
    given = rows.settings
    table = find_table(text, given.columns)
    assert table is not None
    columns, warnings = choose(
        table.headings, table.units_row, QUANTITIES, given.columns, given.units
    )
    records = [r for r in table.records(columns, rows.reject) if _is_wanted(r[1], rows)]
    cells = [row for _, row in records]
    # An "id" that differs on every row numbers the rows, not the storms.
    for name in {"id", "number"} & columns.keys():
        if len({row[name] for row in cells}) == len(cells) > 1 and "sid" not in _names(table):
            del columns[name]
    rows.notes += [*warnings, *_overlooked(table, columns)]
    rows.taken = _taken(table, columns)

    clock, place = Clock(columns, cells, given.date_order), positions(columns, cells)
    minutes, knots = _wind_convention(table, columns.get("wind"))
    atcf_ids = defaultdict(list)
    for (line, row), storm in zip(records, _storms(records, columns, rows), strict=True):
        try:
            fix = Row(line, clock(row), *place(row), name=row.get("name", ""), wind_minutes=minutes)
            rows.add(storm, _with_intensity(fix, row, columns, knots, rows))
            atcf_ids[storm].append(row.get("atcf_id", ""))
        except ValueError as error:
            rows.reject(line, error)
    ibtracs.use_atcf_ids(rows, atcf_ids.items())
    if "wind" in columns and columns["wind"].meaning.factor is None:
        rows.notes += _doubts(columns["wind"], (r for fixes in rows.storms.values() for r in fixes))


def _names(table: Table) -> list[str]:
    return [split(heading)[0] for heading in table.headings]


def _is_wanted(row: Mapping[str, str], rows: Rows) -> bool:
    """A spur is IBTrACS's copy of part of a storm, as another agency had it."""
    return "spur" not in row.get("track_type", "").lower() and ibtracs.is_wanted(
        row.get("id", ""), rows
    )


def _storms(records: Sequence[Record], columns: Mapping[str, Column], rows: Rows) -> Iterable[str]:
    """The key of each row's storm. Blank labels mean "as above"."""
    storm = PurePath(rows.origin).name.split(".")[0].upper()
    above = ""
    for _, row in records:
        id_, number = (
            re.sub(r"\.0*$", "", row[n]) if n in columns else "" for n in ("id", "number")
        )
        name = safe_id(row["name"]) if row.get("name") else ""
        if id_:
            storm = id_.upper()
        elif number.strip("0"):
            label = "_".join(part for part in (row.get("basin"), number) if part)
            rows.nameless_ids[storm := label.upper()] = label
        elif name and name != above:
            rows.nameless_ids[storm := name] = name if is_provisional(name) else "UNNAMED"
        above = name or above
        yield storm


def _wind_convention(table: Table, wind: Column | None) -> tuple[float, float]:
    """The averaging period in minutes, and the knots in a unit if the heading names none."""
    names = _names(table)
    minutes, knots = next((_AGENCIES[n] for n in _AGENCIES if n in names), (math.nan, 1.0))
    name = split(wind.heading)[0] if wind else ""
    if wind and wind.meaning.minutes:
        minutes = wind.meaning.minutes
    elif stated := re.search(r"(\d+)min", name):
        minutes = int(stated[1])
    # Model trackers write the wind at 10 m, in m/s.
    if unit := re.search(r"(ms|kmh|mph|kts?)$", re.sub("^wind10m?$", "ms", name)):
        knots = understand(unit[1], "speed").factor or knots
    return ibtracs.WIND_MINUTES.get(name.removesuffix("wind"), minutes), knots


def _with_intensity(
    fix: Row, row: Mapping[str, str], columns: Mapping[str, Column], knots: float, rows: Rows
) -> Row:
    def value(name: str, default_factor: float = 1.0) -> float:
        """An unreadable intensity does not cost the position."""
        try:
            return columns[name].value(row[name], default_factor) if row.get(name) else math.nan
        except ValueError as error:
            rows.reject(fix.line, f"under {columns[name].heading!r}, {error}, so that cell is")
            return math.nan

    wind, pressure = value("wind", knots), value("pressure")
    if "pressure" in columns and columns["pressure"].meaning.factor is None:
        pressure = _hectopascals(pressure)
    elif pressure < 2:
        pressure = round(pressure * 1000, 1)
    for name, given, low, high in (("wind", wind, 0, 300), ("pressure", pressure, 800, 1100)):
        if given > 0 and not low < given < high and not _FILL.match(row[name]):
            cause = f"under {columns[name].heading!r}, {row[name]} is no storm's, so that cell is"
            rows.reject(fix.line, cause)
    agency = ibtracs.WIND_MINUTES.get(row.get("wmo_agency", "").lower(), math.nan)
    return fix._replace(
        max_wind_kt=wind if wind > 0 else value("wmo_wind"),
        wind_minutes=fix.wind_minutes if wind > 0 and fix.wind_minutes > 0 else agency,
        pressure_hpa=pressure if pressure > 0 else value("wmo_pressure"),
        radii_nmi=ibtracs.filled_radii([value(name) for name in _RADII], wind),
        max_wind_radius_nmi=value("max_wind_radius"),
        tropical=row.get("status", "").upper() not in NOT_TROPICAL,
    )


def _hectopascals(value: float) -> float:
    """Pressures vary so little that their size tells their unit. `1,005` has a thousands mark."""
    return next((round(value * f, 4) for f in (1, 0.01, 10, 1000) if 850 < value * f < 1060), value)


def _doubts(wind: Column, fixes: Iterable[Row]) -> list[str]:
    """Winds without a unit are taken as knots, so compare them with the pressures."""
    pairs = np.array([(f.max_wind_kt, f.pressure_hpa) for f in fixes if 850 < f.pressure_hpa < 995])
    if pairs.size == 0 or not (known := pairs[:, 0] > 0).any():
        return []
    expected_kt = 6.7 * (1010 - pairs[known, 1]) ** 0.644  # Atkinson and Holliday (1977).
    if 0.66 < (ratio := np.median(pairs[known, 0] / expected_kt)) < 1.65:
        return []
    return [
        f"the column {wind.heading!r} has no unit, and as knots it is {ratio:.1f} times what the "
        "pressures suggest; set input.units.wind"
    ]


def _overlooked(table: Table, columns: Mapping[str, Column]) -> list[str]:
    """Columns that look like a quantity for which none was taken."""
    hints = {"wind": "wind|vmax|intensity.", "pressure": "pres|slp"}
    taken = {column.index for column in columns.values()}
    return [
        f"the column {heading.strip()!r} is ignored; if it is the {quantity}, set "
        f"input.columns.{quantity}"
        for quantity, hint in hints.items()
        if quantity not in columns
        for at, heading in enumerate(table.headings)
        if at not in taken and re.search(hint, heading.lower())
    ]


def _taken(table: Table, columns: Mapping[str, Column]) -> dict[str, str]:
    uses = {column.index: name for name, column in reversed(list(columns.items()))}
    return {heading.strip(): uses.get(at, "") for at, heading in enumerate(table.headings)}
