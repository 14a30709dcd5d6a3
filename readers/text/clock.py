"""The time of each row of a table, from whichever columns tell it."""

import itertools
import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, time, timedelta
from typing import NamedTuple

from stormswath.readers.text import dates
from stormswath.readers.text.columns import Column
from stormswath.readers.text.headings import split
from stormswath.readers.text.numbers import number
from stormswath.readers.text.zones import zone

CALENDAR = ("year", "month", "day")
_TELLING = ("stamp", "date", "time", "hour", "day")
HAS_DATE = re.compile(r"\d{8}|\d[-/.] ?\w+[-/.] ?\d|\d{4}.*:|^\d{5}[.,]\d|\w{3,} \d+,? \d{4}")
_HAS_CLOCK = re.compile(r":|\d{10}|\d[ T_]\d\d(\d\d)?$|^\d{5}[.,]\d|\d ?(z|utc|am|pm)$", re.I)
_AFTER_MIDNIGHT = re.compile(r"[ T_]0*[1-9]\d*[:Z]|:0*[1-9]|^\d{8}[ T_]?0*[1-9]|^\d{5}[.,]0*[1-9]")
_ENDS_AT_THE_HOUR = re.compile(r"^\d{10}$|\d[ T_]\d\d$")
_ZONE_OFFSET = re.compile(r"(?<=:\d\d) ?[+-][\d:]+$")
_BARE_CLOCK = re.compile(r"(\d+)(?:[.,](\d+))? ?(?:z|utc|h)?", re.I)


class _Form(NamedTuple):
    """Of a clock with no colon: its digits, and if it is a share of a day or written 6.30."""

    digits: int
    in_days: bool
    has_point: bool


class Clock:
    """Call it with each of `rows`. What is decided for a whole column is decided at the start.

    Spreadsheets drop a clock's leading zeros, so `seconds` says that `530` is 00:05:30.
    `daily` lets dates with no clock mean midnight, as a forecast's start may.
    """

    def __init__(
        self,
        columns: Mapping[str, Column],
        rows: Sequence[dict[str, str]],
        date_order: str,
        seconds: bool = False,
        daily: bool = False,
    ) -> None:
        self._date = _date_column(columns, rows)
        self._clock = _clock_column(columns, rows, self._date)
        dated_by = (self._date,) if self._date else CALENDAR
        _continue_from_above(rows, dated_by, self._clock)
        self.columns = [columns[name] for name in (*dated_by, self._clock) if name]

        used = [columns[name] for name in (self._clock, self._date or "day") if name]
        self._zone = next((c.meaning.zone for c in used if c.meaning.zone), None)
        self._order = dates.stated_order(used[-1].meaning.pattern) or dates.column_order(
            (row[self._date] for row in rows if self._date), date_order
        )
        patterns = " ".join(f"{c.meaning.pattern} {split(c.heading)[0]}" for c in used)
        cells = [row.get(self._clock, "") for row in rows]
        self._form = _clock_form(cells, patterns, self._clock == "time", seconds)
        timed = (_HAS_CLOCK.search(row.get(self._date, "")) for row in rows)
        if rows and not (self._clock or daily or any(timed)):
            raise ValueError(
                f"the column {used[-1].heading!r} gives no time of day, and no other column does; "
                "add it, or name its column in input.columns.hour"
            )

    def __call__(self, row: Mapping[str, str]) -> datetime:
        """Naive UTC."""
        if self._date:
            when = dates.parse_time(row[self._date], self._order)
        else:
            parts = (re.sub(r"[.,]0*$", "", row[name]) for name in ("year", "month", "day"))
            when = dates.parse_time("-".join(parts), "ymd")
        if self._clock and when.time() == time():
            when = self._with_clock(when, row)
        elif row.get("minute") and _ENDS_AT_THE_HOUR.search(row.get(self._date, "")):
            when += timedelta(minutes=number(row["minute"]))
        if half := row.get("meridiem", "")[:1].upper():
            when = when.replace(hour=when.hour % 12 + 12 * (half == "P"))
        if when.tzinfo is None:
            when = when.replace(tzinfo=self._zone or zone(row.get("zone") or "UTC"))
        try:
            return when.astimezone(UTC).replace(tzinfo=None)
        except OverflowError as error:
            raise ValueError(f"no such time: {when}") from error

    def _with_clock(self, day: datetime, row: Mapping[str, str]) -> datetime:
        text, form = row[self._clock], self._form
        if form.has_point and (found := re.fullmatch(r"(\d\d?)[.,](\d\d?)", text)):
            text = f"{found[1]}:{found[2]:0<2}"  # A spreadsheet saves 6.30 as 6.3.
        if not text:
            raise ValueError("no time of day")
        if not (bare := _BARE_CLOCK.fullmatch(text.replace("24:00", "2400"))):
            text = re.sub(r"^(\d\d)(\d\d) ", r"\1:\2 ", text)
            return dates.parse_time(f"{day.date()} {text}", "ymd")
        fraction = float(f"0.{bare[2] or 0}")
        if form.in_days:
            return day + timedelta(seconds=round(fraction * 86400))
        digits = bare[1].zfill(form.digits)
        hour, minute, second = (int(digits[at : at + 2] or 0) for at in (0, 2, 4))
        if hour > 24 or minute > 59 or second > 60 or len(digits) > 6:
            raise ValueError(f"cannot read the time {text!r}")
        seconds = second + fraction * 60 ** (3 - form.digits // 2)
        if form.digits == 2:
            seconds += 60 * number(row.get("minute") or "0") + number(row.get("second") or "0")
        day = day.replace(tzinfo=UTC) if text[-1] in "zZcC" else day
        return day + timedelta(hours=hour, minutes=minute, seconds=seconds)


def _date_column(columns: Mapping[str, Column], rows: Sequence[Mapping[str, str]]) -> str:
    """Empty if the date is in `CALENDAR`'s three."""

    def holds_dates(name: str) -> bool:
        may_be_serial = not {"date", "day"} & columns.keys()
        cells = (row[name] for row in rows[:50])
        return any(HAS_DATE.search(c) or (may_be_serial and re.match(r"\d{5}$", c)) for c in cells)

    dated = (name for name in ("stamp", "time", "date") if name in columns)
    found = next((name for name in dated if name == "date" or holds_dates(name)), "")
    if found or set(CALENDAR) <= columns.keys():
        return found
    return next(name for name in _TELLING if name in columns)


def _clock_column(
    columns: Mapping[str, Column], rows: Sequence[Mapping[str, str]], date: str
) -> str:
    """Empty if there is none. A date that has its own times of day has them at midnight too."""
    if any(_AFTER_MIDNIGHT.search(_ZONE_OFFSET.sub("", row.get(date, ""))) for row in rows):
        return ""
    return next((n for n in ("time", "hour", "stamp") if n in columns and n != date), "")


def _clock_form(cells: Sequence[str], patterns: str, is_time: bool, seconds: bool) -> _Form:
    """`is_time` if the column is headed as a time, and not as an hour."""
    bare = [found for cell in cells if (found := _BARE_CLOCK.fullmatch(cell))]
    longest = max((max(len(m[1]), 4 * (int(m[1]) > 24)) for m in bare), default=0)
    digits = 6 if longest > 4 else 4 if longest > 2 or "hhmm" in patterns else 2
    if "hhmmss" in patterns or (seconds and is_time and "hhmm" not in patterns):
        digits = 6
    are_fractions = bool(bare) and all(m[1] == "0" and m[2] for m in bare if m[0] != "0")
    return _Form(digits, is_time and are_fractions, "hh.mm" in patterns)


def _continue_from_above(
    rows: Sequence[dict[str, str]], dated_by: Sequence[str], clock: str
) -> None:
    """A blank zone, or a blank date beside a time of day, means "as above"."""
    for above, row in itertools.pairwise(rows):
        names = [*dated_by] * bool(row.get(clock)) + ["zone"] * ("zone" in row)
        row.update({name: above[name] for name in names if not row[name]})
