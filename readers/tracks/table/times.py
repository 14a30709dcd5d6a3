"""Each row's time. Every way in which a table tells it is read, and they are compared."""

import contextlib
import itertools
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from stormswath.readers.text.clock import CALENDAR, HAS_DATE, Clock
from stormswath.readers.text.columns import TIME_AND_PLACE, Column, candidates
from stormswath.readers.text.headings import split
from stormswath.readers.text.zones import ABBREVIATIONS
from stormswath.readers.tracks.table import leads
from stormswath.readers.tracks.table.sheet import Sheet

_WHOLE = ("stamp", "date", "time", "hour", *CALENDAR)
_EXTRAS = ("minute", "second", "zone", "meridiem")
_ZONES = {name for name in ABBREVIATIONS if len(name) > 2} | {"CST", "PST"}
_LOOSE = re.compile(r"time|date|dtg|stamp|^when$|^(?:init|valid|base)")
_OF_THE_FIX = re.compile(r"valid|verif|obs|fix|synop|iso")
_OF_THE_RECORD = re.compile(r"creat|updat|modif|receiv|edit|sent")
_CLOCK = re.compile(r"\d\d?:\d\d(?::\d\d)?(?: ?[AP]M)?$", re.IGNORECASE)
_SERIAL = re.compile(r"[2-6]\d{4}\b")
_MOST_DISAGREEING = 0.2  # Of the rows. So few are slips, and more are two different times.
_SAME = timedelta(minutes=1)
_TRIAL_ROWS = 20  # A spare column with no time in these has none.

_Way = tuple[dict[str, Column], bool]  # Columns that tell a time, and if their headings say so.


class Reading(NamedTuple):
    """One way of telling the time. `is_headed` if its headings are those of a fix's time."""

    columns: dict[str, Column]
    times: list[datetime | None]
    errors: dict[int, ValueError]
    is_headed: bool

    @property
    def indices(self) -> list[int]:
        return [column.index for name, column in self.columns.items() if name in _WHOLE]


def may_be_time(heading: str) -> bool:
    return len(name := split(heading)[0]) < 30 and _LOOSE.search(name) is not None


def read(sheet: Sheet) -> list[datetime | None]:
    """Naive UTC, or `None` for a row that has been rejected."""
    _check_parts(sheet)
    leads.find(sheet)
    readings = _readable(sheet)
    best, *others = _ranked(sheet, readings)
    read_by_any = {at for reading in readings for at in reading.indices}
    clocks = [sheet.columns[p].index for p in ("hour", "time") if p in sheet]
    for part in sheet.columns.keys() & {*_WHOLE, *_EXTRAS}:
        del sheet.columns[part]
    sheet.columns = best.columns | sheet.columns

    if not best.is_headed and (passed := [s for s in readings if s.is_headed]):
        sheet.warn(
            f"the time is taken from {sheet.title(*best.indices)}, since that in "
            f"{sheet.title(*passed[0].indices)} stands still; to choose, set input.columns.time"
        )
    for row, error in best.errors.items():
        sheet.rows.reject(sheet.lines[row], error)
    for at in {*clocks} - read_by_any:
        _check_second_clock(sheet, best, at)
    times = leads.valid_times(sheet, best.times, _is_of_the_fix(sheet, best))
    for other in others:
        _compare(sheet, best._replace(times=times), other)
    return times


def _ranked(sheet: Sheet, readings: list[Reading]) -> list[Reading]:
    """The best first. One that stands still while another moves is a forecast's start."""
    if named := [
        reading for reading in readings if reading.is_headed and _is_named(sheet, reading)
    ]:
        return named[:1]
    rivals = [
        s for s in readings if not any(_OF_THE_RECORD.search(sheet.names[at]) for at in s.indices)
    ]
    moving = [
        reading
        for reading in readings
        if _is_of_the_fix(sheet, reading) or not any(_stands_still(reading, s) for s in rivals)
    ]
    headed = [reading for reading in readings if reading.is_headed]
    if "lead" in sheet and headed and not any(reading.is_headed for reading in moving):
        return headed[:1]
    return sorted(moving or readings, key=lambda reading: _rank(sheet, reading))


def _check_second_clock(sheet: Sheet, best: Reading, at: int) -> None:
    """Hours beside a whole time either repeat its clock, or are a lead, or contradict it."""
    hours = (re.match(r"\d\d?(?=:|\d\d$|\.0$|$)", cell) for cell in sheet.cells[at])
    both = {(time, int(h[0])) for time, h in zip(best.times, hours, strict=True) if time and h}
    agrees = all(time.hour % 12 == hour % 12 for time, hour in both)
    if agrees and len(both) <= len(set(best.times)):
        return
    if "lead" not in sheet and len(set(best.times)) <= len(best.times) / 2:
        sheet.use(at, "lead")
    elif not _states_zone(best):
        sheet.warn(f"the hour is taken from {sheet.time_title}, and {sheet.title(at)} disagrees")


def _check_parts(sheet: Sheet) -> None:
    """A heading such as `min`, `SS` or `date` is a part of the time only if its values can be."""

    def within(part: str, highest: float) -> bool:
        values = sheet.numbers(at := sheet.columns[part].index)
        return sheet.share(at, (values >= 0) & (values <= highest)) > 0.5

    if "minute" in sheet and not within("minute", 59):
        del sheet.columns["minute"]
    if "second" in sheet and not ("minute" in sheet and within("second", 60)):
        del sheet.columns["second"]
    if "date" in sheet and "day" not in sheet and "month" in sheet and within("date", 31):
        sheet.columns["day"] = sheet.columns.pop("date")
    for at in sheet.spare():
        if {value.replace(".", "") for value in sheet.values(at)} <= {"AM", "PM"}:
            sheet.use(at, "meridiem")
        elif "zone" not in sheet and sheet.values(at) <= _ZONES:
            sheet.use(at, "zone")


def _readable(sheet: Sheet) -> list[Reading]:
    """Those that give most rows a time, or else the first. Raises if none can be read at all."""
    readings, problems = list[Reading](), []
    for columns, is_headed in _ways(sheet):
        try:
            reading = _reading(sheet, columns, is_headed)
        except ValueError as error:
            problems.append(error)
            continue
        if not any(reading.indices == other.indices for other in readings):
            readings.append(reading)
    good = [reading for reading in readings if len(reading.errors) <= len(sheet.lines) / 2]
    # A column that merely looks like times does not stand in for one that says it is the time.
    has_heading = any(may_be_time(sheet.headings[at]) for s in good for at in s.indices)
    if any(reading.is_headed for reading in good) or (has_heading and not problems):
        return good
    if problems:
        raise problems[0]
    if not readings:
        raise ValueError("no column holds dates; name it in input.columns.time")
    return readings[:1]


def _ways(sheet: Sheet) -> Iterator[_Way]:
    """Each column of dates, and the calendar's three, with each column that may be their clock."""
    own = {part: sheet.columns[part] for part in _WHOLE if part in sheet}
    extras = {part: sheet.columns[part] for part in _EXTRAS if part in sheet}
    dates, clocks = list[_Way](), list[_Way]()
    for part, column, is_headed in _time_columns(sheet, own):
        sample = [cell for cell in sheet.cells[column.index][:200] if cell]
        is_dated = sum(bool(HAS_DATE.search(cell)) for cell in sample) > len(sample) / 2
        # A spreadsheet's day numbers, unless the day is told elsewhere and these are HMMSS.
        is_serial = not {"date", "day"} & own.keys() and all(map(_SERIAL.match, sample))
        if is_dated or (is_headed and (part in ("stamp", "date") or is_serial)):
            dates.append(({"date" if part == "date" else "stamp": column}, is_headed))
        elif is_headed or all(map(_CLOCK.match, sample)):
            clocks.append(({"hour" if part == "hour" else "time": column}, is_headed))
    if all(part in own for part in CALENDAR):
        dates.append(({part: own[part] for part in CALENDAR}, True))
    if clocks and clocks[0][1] and not dates:
        yield clocks[0]  # Its dates may be in a spelling that was not recognised.
    if not any(is_headed for _, is_headed in clocks):
        clocks.insert(0, ({}, True))
    for (date, date_is_headed), (clock, clock_is_headed) in itertools.product(dates, clocks):
        yield date | clock | extras, date_is_headed and clock_is_headed


def _time_columns(sheet: Sheet, own: dict[str, Column]) -> Iterator[tuple[str, Column, bool]]:
    """Those chosen by heading, their rivals, and then all the other spare columns."""
    parts = ("stamp", "date", "time", "hour")
    yield from ((part, own[part], True) for part in parts if part in own)
    rivals = {at: p for p in parts for at in candidates(sheet.headings, TIME_AND_PLACE[p])}
    for at in sorted(sheet.spare(), key=lambda at: at not in rivals):
        with contextlib.suppress(ValueError):  # Its zone is unknown, so it cannot be compared.
            yield rivals.get(at, "time"), sheet.column(at, "time"), at in rivals


def _reading(sheet: Sheet, columns: dict[str, Column], is_headed: bool) -> Reading:
    records = list(sheet.records(columns))
    clock = Clock(columns, records, sheet.rows.settings.date_order, daily="lead" in sheet)
    times, errors = list[datetime | None](), {}
    for row, record in enumerate(records):
        try:
            times.append(clock(record))
        except ValueError as error:
            times.append(None)
            errors[row] = error
        if not is_headed and len(errors) == row + 1 == _TRIAL_ROWS:
            errors = dict.fromkeys(range(len(records)), errors[0])
            return Reading(columns, [None] * len(records), errors, is_headed)
    used = {name: c for name, c in columns.items() if c in clock.columns or name not in _WHOLE}
    return Reading(used, times, errors, is_headed)


def _is_named(sheet: Sheet, reading: Reading) -> bool:
    named = {sheet.columns[part].index for part in sheet.named & {*_WHOLE} if part in sheet}
    return bool(named) and named <= {*reading.indices}


def _is_of_the_fix(sheet: Sheet, reading: Reading) -> bool:
    return any(_OF_THE_FIX.search(sheet.names[at]) for at in reading.indices)


def _states_zone(reading: Reading) -> bool:
    return any(column.meaning.zone for column in reading.columns.values())


def _rank(sheet: Sheet, reading: Reading) -> tuple[bool, bool, bool, int]:
    """The least is the best."""
    is_headed, of_the_fix = reading.is_headed, _is_of_the_fix(sheet, reading)
    return not is_headed, not of_the_fix, not _states_zone(reading), len(reading.errors)


def _stands_still(reading: Reading, other: Reading) -> bool:
    """Whether most of its times are each shared by several of the other's."""
    both = {(a, b) for a, b in zip(reading.times, other.times, strict=True) if a and b}
    return 0 < len({a for a, _ in both}) <= 0.6 * len({b for _, b in both})


def _compare(sheet: Sheet, best: Reading, other: Reading) -> None:
    """Refuse, warn or leave rows out, by how far and how often the other reading differs."""
    apart = {
        row: b - a
        for row, (a, b) in enumerate(zip(best.times, other.times, strict=True))
        if a and b and abs(b - a) >= _SAME and a.replace(minute=0) != b and b.replace(minute=0) != a
    }
    offsets = set(apart.values())
    is_zone = len(offsets) == 1 and abs(min(offsets)) <= timedelta(hours=14)
    if not apart or (is_zone and _states_zone(best) and not _states_zone(other)):
        return
    row = min(apart)
    ours, theirs = sheet.title(*best.indices), sheet.title(*other.indices)
    differ = f"the time in {ours} is {best.times[row]}, but in {theirs} it is {other.times[row]}"
    if not other.is_headed or (_is_of_the_fix(sheet, best) and not _is_of_the_fix(sheet, other)):
        sheet.warn(f"line {sheet.lines[row]}: {differ}; to take that, set input.columns.time")
    elif len(apart) > _MOST_DISAGREEING * len(sheet.lines):
        raise ValueError(
            f"line {sheet.lines[row]}: {differ}; name the right one in input.columns.time"
        )
    else:
        for row in apart:
            sheet.rows.reject(sheet.lines[row], f"the times in {ours} and in {theirs} differ")
            best.times[row] = None
