"""RSMC Tokyo's best-track text. Its winds are ten-minute means."""

import re
from datetime import datetime

from stormswath.readers.tracks.rows import Row, Rows, opening

_HEADER = re.compile(r"^\s*66666\s+(\d\d)(\d\d)\s", re.MULTILINE)
_FIX = re.compile(r"(\d{8})\s+002\s+(\d)\s+(\d{1,3})\s+(\d{1,4})\s+(\d{3,4})(?:\s+(\d{3})\b)?")
_EXTRATROPICAL = "6"


def accepts(text: str) -> bool:
    return _HEADER.search(opening(text)) is not None


def parse(text: str, rows: Rows) -> None:
    storm = None
    for line_number, line in enumerate(text.split("\n"), start=1):
        if header := _HEADER.match(line):
            storm = storm_id(header[1] + header[2])
            rows.names[storm] = " ".join(re.findall(r"[A-Z][A-Z-]*", line.upper()))
        elif storm and line.strip():
            try:
                rows.add(storm, _row(line_number, line.strip()))
            except ValueError as error:
                rows.reject(line_number, error)


def storm_id(number: str) -> str:
    """From the international number, such as 1919."""
    number = number.zfill(4)
    return f"JMA{_year(number[:2])}{number[2:]}"


def _year(digits: str) -> int:
    return int(digits) + (1900 if int(digits) > 50 else 2000)  # The record begins in 1951.


def _row(line_number: int, line: str) -> Row:
    if not (fix := _FIX.match(line)):
        raise ValueError(f"not a JMA fix: {line[:50]!r}")
    stamp, grade, lat, lon, pressure, wind = fix.groups()
    return Row(
        line_number,
        datetime(_year(stamp[:2]), int(stamp[2:4]), int(stamp[4:6]), int(stamp[6:])),
        int(lat) / 10,
        int(lon) / 10,
        float(wind or "nan"),
        float(pressure),
        tropical=grade != _EXTRATROPICAL,
        wind_minutes=10,
    )
