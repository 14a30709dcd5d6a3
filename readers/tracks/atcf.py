"""ATCF b-decks: a line per time and wind threshold, often cut short in old seasons."""

import math
import re
from datetime import datetime, timedelta

from stormswath.readers.text.table import number
from stormswath.readers.track import TRACK_THRESHOLDS_KT
from stormswath.readers.tracks.rows import NO_RADII, NOT_TROPICAL, Row, Rows, comma_lines

_LINE = re.compile(r"([A-Z]{2})\s*,\s*(\d\d?)\s*,\s*(\d{10})\s*,")
_PLACEHOLDER = re.compile(r"INVEST|GENESIS\d*|NONAME|")
_QUADRANTS = ("NEQ", "SEQ", "SWQ", "NWQ")
_NEW_STORM_AFTER = timedelta(days=120)


def accepts(text: str) -> bool:
    return any(_LINE.match(line) for _, line in comma_lines(text[:2000]))


def parse(text: str, rows: Rows) -> None:
    fixes: dict[tuple[str, datetime], Row] = {}
    storms: dict[str, tuple[str, datetime]] = {}
    named = re.search(r"b([a-z]{2}\d\d)(\d{4})[^/]*$", rows.origin.lower())
    for line_number, line in comma_lines(text):
        try:
            cells = [cell.strip() for cell in line.split(",")] + [""] * 28
            if not _LINE.match(line):
                raise ValueError(f"not a b-deck line: {line[:50]!r}")
            if cells[4] not in ("BEST", ""):
                raise ValueError(f"technique {cells[4]} is not a best track")
            row, key = _row(line_number, cells), f"{cells[0]}{cells[1]:0>2}"
            storm, seen = storms.get(key, ("", datetime.min))
            if named and named[1].upper() == key:
                storm = f"{key}{named[2]}"
            elif abs(row.time - seen) > _NEW_STORM_AFTER:  # Several seasons in one file.
                storm = f"{key}{_season(cells[0], row.time)}"
            storms[key] = storm, row.time
            if (storm, row.time) not in fixes:
                rows.add(storm, row)
            _add_radii(fixes.setdefault((storm, row.time), row), cells)
            if not _PLACEHOLDER.fullmatch(cells[27]) or not rows.names.get(storm):
                rows.names[storm] = cells[27]
        except ValueError as error:
            rows.reject(line_number, error)


def _season(basin: str, time: datetime) -> int:
    """The southern season begins in July and takes the number of the year it ends in."""
    return time.year + (basin == "SH" and time.month >= 7)


def _row(line_number: int, cells: list[str]) -> Row:
    minutes = int(cells[3]) if cells[3].isdigit() and int(cells[3]) < 60 else 0
    return Row(
        line_number,
        datetime.strptime(cells[2], "%Y%m%d%H").replace(minute=minutes),
        _tenths(cells[6], "NS"),
        _tenths(cells[7], "EW"),
        number(cells[8]),
        number(cells[9]),
        list(NO_RADII),
        number(cells[19]),
        cells[10] not in NOT_TROPICAL,
        number(cells[17]),
        number(cells[18]),
    )


def _tenths(text: str, letters: str) -> float:
    if not re.fullmatch(rf"\d+[{letters}]", text):
        raise ValueError(f"{text!r} is not a position in tenths of a degree")
    return int(text[:-1]) / (-10 if text[-1] == letters[1] else 10)


def _add_radii(row: Row, cells: list[str]) -> None:
    """Fill in one threshold. Zero is only believed where the storm is too weak to have radii."""
    radii = row.radii_nmi
    assert isinstance(radii, list)
    given = [number(cell) for cell in cells[13:17]]
    for index, threshold in enumerate(TRACK_THRESHOLDS_KT):
        quadrants = slice(4 * index, 4 * index + 4)
        if 0 < row.max_wind_kt < threshold:
            radii[quadrants] = [0.0] * 4
        elif abs(number(cells[11]) - threshold) <= 1 and any(radius > 0 for radius in given):
            if cells[12] in _QUADRANTS:
                turn = -_QUADRANTS.index(cells[12])
                radii[quadrants] = given[turn:] + given[:turn]
            else:
                radii[quadrants] = [given[0] if cells[12] == "AAA" else math.nan] * 4
