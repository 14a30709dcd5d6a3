"""ATCF decks: a line per time and wind threshold, often cut short in old seasons.

A b-deck is a best track. Of an a-deck, the working fixes (CARQ) and the last official forecast
are read, and the models' forecasts are not.
"""

import math
import re
from datetime import datetime, timedelta

from stormswath.readers.text.numbers import number
from stormswath.readers.track import TRACK_THRESHOLDS_KT, Standing
from stormswath.readers.tracks.names import ATCF_BASIN, atcf_season, is_test
from stormswath.readers.tracks.rows import NO_RADII, NOT_TROPICAL, Row, Rows, comma_lines, opening

_LINE = re.compile(r"([A-Z]{2})\s*,\s*([A-Z\d]?\d)\s*,\s*(\d{10})\s*,[^,]*,\s*([^,\s]*)")
_FILE_NAME = re.compile(rf"(?<![A-Z])[AB]({ATCF_BASIN}[A-Z\d]\d)((?:18|19|20)\d\d)[^/]*$")
_QUADRANTS = ("NEQ", "SEQ", "SWQ", "NWQ")
_OFFICIAL = ("OFCL", "JTWC")
_NEW_STORM_AFTER = timedelta(days=120)

# By storm and time: the standing and lead of the best line for it, and that line's fix.
_Fixes = dict[tuple[str, datetime], tuple[tuple[int, float], Row]]


def accepts(text: str) -> bool:
    return any(_LINE.match(line) for _, line in comma_lines(opening(text)))


def parse(text: str, rows: Rows) -> None:
    lines = [(number, line, _LINE.match(line)) for number, line in comma_lines(text)]
    keys = {f"{found[1]}{found[2]:0>2}" for *_, found in lines if found}
    techniques = {found[4] for *_, found in lines if found}
    if not techniques & {"BEST", "", "CARQ"}:
        raise ValueError("an ATCF deck with forecasts only: it has no BEST or CARQ line")
    ids, fixes = _StormIds(rows.origin, len(keys) == 1), _Fixes()
    for line_number, line, found in lines:
        if found and "CARQ" in techniques and found[4] not in ("BEST", "CARQ", *_OFFICIAL):
            continue
        if found and is_test(f"{found[2]:0>2}"):
            rows.tests.add(f"{found[1]}{found[2]}")
            continue
        try:
            if not found or ("CARQ" not in techniques and found[4] not in ("BEST", "")):
                raise ValueError(f"not a best-track line: {line[:50]!r}")
            cells = [cell.strip() for cell in line.split(",")] + [""] * 28
            row = _row(line_number, cells)
            if row.standing == Standing.EXTRAPOLATED and row.lat == row.lon == 0:
                continue  # A forecast of strength alone.
            _keep_best(fixes, ids.of(f"{cells[0]}{cells[1]:0>2}", row.time), row, cells)
        except ValueError as error:
            rows.reject(line_number, error)
    _add_fixes(fixes, rows)


class _StormIds:
    """A line has its storm's basin and number, but not its season."""

    def __init__(self, origin: str, has_one_storm: bool) -> None:
        self._named, self._has_one_storm = _FILE_NAME.search(origin.upper()), has_one_storm
        self._last: dict[str, tuple[str, datetime]] = {}

    def of(self, number: str, time: datetime) -> str:
        # JTWC's archive has files whose lines carry another storm's number.
        if self._named and (self._named[1] == number or self._has_one_storm):
            return self._named[1] + self._named[2]
        storm, seen = self._last.get(number, ("", datetime.min))
        if abs(time - seen) > _NEW_STORM_AFTER:  # Several seasons in one file.
            storm = number + atcf_season(number, time)
        self._last[number] = storm, time
        return storm


def _keep_best(fixes: _Fixes, storm: str, row: Row, cells: list[str]) -> None:
    """Of the lines for one time, the most trusted give the position, and each some radii."""
    rank = row.standing, abs(number(cells[5] or "0")) * bool(row.standing)
    if (storm, row.time) not in fixes or rank < fixes[storm, row.time][0]:
        fixes[storm, row.time] = rank, row
    kept_rank, kept = fixes[storm, row.time]
    if rank == kept_rank and (kept.lat, kept.lon) != (row.lat, row.lon):
        raise ValueError(f"a second position for the time on line {kept.line}")
    if rank == kept_rank and row.standing != Standing.EXTRAPOLATED:
        _add_radii(kept, cells)


def _add_fixes(fixes: _Fixes, rows: Rows) -> None:
    """Only the latest forecast counts, and only beyond the last analysis."""
    ahead = {
        key: key[1] - timedelta(hours=lead)
        for key, ((_, lead), row) in fixes.items()
        if row.standing == Standing.EXTRAPOLATED
    }
    analysed = dict(sorted(fixes.keys() - ahead.keys()))
    issued = dict(sorted((storm, time) for (storm, _), time in ahead.items()))
    for (storm, time), (_, row) in fixes.items():
        current = time > analysed.get(storm, datetime.max) and ahead[storm, time] == issued[storm]
        if current or (storm, time) not in ahead:
            try:
                rows.add(storm, row)
            except ValueError as error:
                rows.reject(row.line, error)


def _row(line_number: int, cells: list[str]) -> Row:
    time = datetime.strptime(cells[2], "%Y%m%d%H")
    lat, lon = tenths(cells[6], "NS"), tenths(cells[7], "EW")
    if cells[4] in ("BEST", ""):
        standing = Standing.BEST
        time += timedelta(minutes=int(cells[3]) if cells[3].isdigit() and int(cells[3]) < 60 else 0)
    else:
        lead_h = int(cells[5])
        standing = Standing.WORKING if cells[4] == "CARQ" and lead_h <= 0 else Standing.EXTRAPOLATED
        time += timedelta(hours=lead_h)
    return Row(
        line_number,
        time,
        lat,
        lon,
        number(cells[8]),
        number(cells[9]),
        list(NO_RADII),
        number(cells[19]),
        cells[10] not in NOT_TROPICAL,
        number(cells[17]),
        number(cells[18]),
        standing=standing,
        name=cells[27],
    )


def tenths(text: str, letters: str) -> float:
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
