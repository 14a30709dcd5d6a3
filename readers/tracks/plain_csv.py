"""A table of time, latitude and longitude, as someone would save it from a spreadsheet."""

import re
from pathlib import PurePath

from stormswath.config.constants import KNOT_MS
from stormswath.readers.text import dates
from stormswath.readers.text.table import LAT, LON, Table, degrees, find_table, number
from stormswath.readers.tracks.rows import Row, Rows

_COLUMNS = dates.TIME_COLUMNS | {
    "lat": LAT,
    "lon": LON,
    "id": ("atcfid", "stormid", "trackid", "sid", "id"),
    "name": ("name", "stormname", "storm"),
    "wind": ("maxwind", "vmax", "wind", "windspeed", "maxwindspeed", "windms", "vmaxms"),
    "pressure": ("pressure", "centralpressure", "minpressure", "mslp", "pmin", "pres"),
}
_KNOTS_PER_UNIT = {r"km\W?h|kph": 1 / 1.852, r"mph": 1.609344 / 1.852, r"m[/ _]?s": 1 / KNOT_MS}


def accepts(text: str) -> bool:
    return _table(text) is not None


def parse(text: str, rows: Rows) -> None:
    table = _table(text)
    assert table is not None
    columns = table.columns(_COLUMNS)
    headings = {name: table.headings[at] for name, at in columns.items()}
    unit = headings.get("wind", "").lower()
    to_knots = next((f for pattern, f in _KNOTS_PER_UNIT.items() if re.search(pattern, unit)), 1)
    picked = list(table.records(columns, rows.reject))
    day_first = dates.is_day_first((dates.time_text(row) for _, row in picked), rows.date_order)
    # An "id" that differs on every row numbers the rows, not the storms.
    use_id = len({row.get("id") for _, row in picked}) < max(len(picked), 2)
    storm = PurePath(rows.origin).name.split(".")[0]
    for line_number, row in picked:
        storm = (use_id and row.get("id")) or row.get("name") or storm  # Blank means "as above".
        try:
            fix = Row(
                line_number,
                dates.parse_time(dates.time_text(row), day_first),
                degrees(row["lat"], "NS", headings["lat"]),
                degrees(row["lon"], "EW", headings["lon"]),
                number(row.get("wind", "")) * to_knots,
                _pressure_hpa(row.get("pressure", "")),
            )
            rows.add(storm.upper(), fix)
        except ValueError as error:
            rows.reject(line_number, error)
        rows.names[storm.upper()] = row.get("name") or rows.names.get(storm.upper(), "")


def _table(text: str) -> Table | None:
    return find_table(text, dates.has_time_and_place)


def _pressure_hpa(text: str) -> float:
    """No pressure is near 1 hPa, so `1,005` and `1.005` can only have a thousands mark."""
    value = number(text)
    return round(value * 1000, 1) if value < 2 else value
