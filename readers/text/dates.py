"""Dates as people type them."""

import re
import warnings
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, timedelta

from dateutil import parser

from stormswath.readers.text.table import LAT, LON, number

TIME_COLUMNS = {
    "stamp": ("isotime", "datetime", "timestamp", "validtime", "dtg", "utc", "yyyymmddhh"),
    "date": ("date",),
    "time": ("time",),
    "year": ("year",),
    "month": ("month",),
    "day": ("day",),
    "hour": ("hour",),
    "minute": ("minute",),
}
_YEAR_LAST = re.compile(r"(\d\d?)([/.-])\s?(\d\d?)\2\s?(\d{4}|\d\d)\b")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)[ T_]?(\d\d)(\d\d)?(\d\d)?\s?(Z|UTC)?")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_NO_DEFAULT = (datetime(1, 1, 1), datetime(2, 2, 2))


def has_time_and_place(keys: set[str]) -> bool:
    """Whether a line with these headings begins a table of positions in time."""
    timed = keys & {*TIME_COLUMNS["stamp"], "date", "time"} or {"year", "month", "day"} <= keys
    return bool(timed and keys & set(LAT) and keys & set(LON))


def time_text(row: Mapping[str, str], clock_digits: int = 4) -> str:
    """One string from whichever of `TIME_COLUMNS` a row has.

    Spreadsheets drop a clock's leading zeros, so `clock_digits` says if it is hhmm or hhmmss.
    """
    if "stamp" in row:
        return row["stamp"]
    clock = row.get("time", "")
    if "hour" in row and ":" not in clock:
        clock = row["hour"] + (f":{row['minute']}" if "minute" in row else "")
    date = row.get("date") or "-".join(row[k] for k in ("year", "month", "day") if k in row)
    if not date or (len(clock) > 12 and "date" not in row):
        return clock
    if clock.isdigit():
        is_hour = len(clock) <= 2 and clock_digits == 4
        clock = f"{clock:0>2}00" if is_hour else clock.zfill(max(clock_digits, len(clock)))
        clock = ":".join(re.findall("..", clock))
    return f"{date} {clock}".strip()


def is_day_first(texts: Iterable[str], date_order: str) -> bool:
    """Settle day/month order for a whole column, or refuse if nothing in it does."""
    if date_order != "auto":
        return date_order == "dmy"
    found = [match for text in texts if (match := _YEAR_LAST.match(text))]
    day_first = any(int(m[1]) > 12 or m[2] == "." for m in found)
    month_first = any(int(m[3]) > 12 for m in found)
    doubtful = next((m[0] for m in found if int(m[1]) != int(m[3])), None)
    if doubtful and day_first == month_first:
        raise ValueError(
            f"the date {doubtful} is ambiguous: day or month could come first; "
            "write dates as 2019-04-03, or set input.date_order to dmy or mdy"
        )
    return day_first


def parse_time(text: str, day_first: bool = False) -> datetime:
    """A naive UTC time. A stated time zone is honoured, and none means UTC."""
    try:
        time = _parse(text.strip(), day_first)
        time = time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time
    except (ValueError, ArithmeticError, parser.UnknownTimezoneWarning) as error:
        raise ValueError(f"cannot read the time {text!r}") from error
    return time


def _parse(text: str, day_first: bool) -> datetime:
    if compact := _COMPACT.fullmatch(text.upper()):
        year, month, day, hour, minute, second = (int(p or 0) for p in compact.groups()[:6])
        return datetime(year, month, day, hour, minute, second)
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(number(text) * 86400))
    if re.match(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?Z?$", text):
        return datetime.fromisoformat(text)
    if found := _YEAR_LAST.match(text):
        day, month = (int(found[i]) for i in ((1, 3) if day_first else (3, 1)))
        year = int(found[4]) if len(found[4]) == 4 else datetime.strptime(found[4], "%y").year
        text = f"{datetime(year, month, day):%Y-%m-%d}{text[found.end() :]}"
    text = re.sub(r"(?i)\b(?:UTC|GMT)(?=[+-])", "", text)  # dateutil would reverse the sign.
    with warnings.catch_warnings(action="error", category=parser.UnknownTimezoneWarning):
        one, other = (parser.parse(text, default=default) for default in _NO_DEFAULT)
    if one != other:
        raise ValueError("part of the date is missing")
    return one
