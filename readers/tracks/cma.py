"""The China Meteorological Administration's best tracks. Winds are two-minute means in m/s."""

import re
from datetime import datetime

from stormswath.config.constants import KNOT_MS
from stormswath.readers.tracks.rows import Row, Rows, opening

_HEADER = re.compile(r"\s*66666\s+\S+\s+\d+\s+(\d+)\s+\S+\s+\d\s+\d+\s+(.*?)\s*(?:\d{8})?\s*$")
_FIX = re.compile(r"^\s*(\d{10})\s+(\d)\s+(\d{1,3})\s+(\d{1,4})\s+(\d{1,4})\s+(\d+)", re.MULTILINE)
_EXTRATROPICAL = "9"
_BELOW_TEN = "9"  # The wind column's code for "under 10 m/s".


def accepts(text: str) -> bool:
    return "66666" in opening(text) and _FIX.search(opening(text)) is not None


def parse(text: str, rows: Rows) -> None:
    storm, header = "", None
    for line_number, line in enumerate(text.split("\n"), start=1):
        if found := _HEADER.match(line):
            storm, header = "", found
        elif header and line.strip():
            try:
                row = _row(line_number, line)._replace(
                    name=header[2].upper().replace("(NAMELESS)", "")
                )
                serial = int(header[1])
                # A season's first storm may begin in the December before.
                season = row.time.year + (row.time.month == 12 and serial <= 2)
                branch = re.search(r"\(-\)(\d)", header[2])  # A second centre of the same storm.
                storm = storm or f"CMA{season}{serial:02}{f'_{branch[1]}' if branch else ''}"
                rows.add(storm, row)
            except ValueError as error:
                rows.reject(line_number, error)


def _row(line_number: int, line: str) -> Row:
    if not (fix := _FIX.match(line)):
        raise ValueError(f"not a CMA fix: {line[:50]!r}")
    stamp, grade, lat, lon, pressure, wind = fix.groups()
    return Row(
        line_number,
        datetime.strptime(stamp, "%Y%m%d%H"),
        int(lat) / 10,
        int(lon) / 10,
        float("nan" if wind == _BELOW_TEN else wind) / KNOT_MS,
        float(pressure),
        tropical=grade != _EXTRATROPICAL,
        wind_minutes=2,
    )
