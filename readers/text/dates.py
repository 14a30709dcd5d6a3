"""Dates as people type them."""

import re
import warnings
from collections.abc import Iterable
from datetime import datetime, timedelta

from dateutil import parser

from stormswath.readers.text.numbers import number
from stormswath.readers.text.zones import ABBREVIATIONS

_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d)?Z?)?")
_SHORT_FIRST = re.compile(r"(\d\d?)([/.-])\s?(\d\d?)\2\s?(\d{4}|\d\d?)\b")
_COMPACT = re.compile(r"(\d{8})(?:[ T_]?(\d\d)(\d\d)?(\d\d)?)?(?:\.0)?\s?(Z|UTC)?")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_NO_DEFAULT = (datetime(1, 1, 1), datetime(2, 2, 2))


def stated_order(pattern: str) -> str:
    """`dmy`, `mdy` or `ymd` from a pattern such as `dd/mm/yyyy`; empty if it gives none."""
    order = "".join(dict.fromkeys(re.findall("[dmy]", pattern.partition("hh")[0])))
    return order if order in ("dmy", "mdy", "ymd") else ""


def column_order(texts: Iterable[str], date_order: str) -> str:
    """Settle day/month order for a whole column, or refuse if nothing in it does."""
    found = [match for text in texts if (match := _SHORT_FIRST.match(text))]
    if not found:
        return "ymd"
    if date_order != "auto":
        return date_order
    day_first = any(int(m[1]) > 12 or m[2] == "." for m in found)
    month_first = any(int(m[3]) > 12 for m in found)
    doubtful = next((m[0] for m in found if int(m[1]) != int(m[3])), None)
    if doubtful and day_first == month_first:
        raise ValueError(
            f"the date {doubtful} is ambiguous: day or month could come first; "
            "write dates as 2019-04-03, or set input.date_order to dmy or mdy"
        )
    return "dmy" if day_first else "mdy"


def parse_time(text: str, order: str) -> datetime:
    """A time, which is naive unless the text states its zone."""
    try:
        return _parse(text.strip(), order)
    except (ValueError, ArithmeticError, parser.UnknownTimezoneWarning) as error:
        raise ValueError(f"cannot read the time {text!r}") from error


def _parse(text: str, order: str) -> datetime:
    if _ISO.fullmatch(text):
        return datetime.fromisoformat(text)
    if compact := _COMPACT.fullmatch(text.upper()):
        layout = {"ymd": "%Y%m%d", "dmy": "%d%m%Y", "mdy": "%m%d%Y"}[order]
        clock = ":".join(part or "00" for part in compact.groups()[1:4]) + "Z" * bool(compact[5])
        return datetime.fromisoformat(f"{datetime.strptime(compact[1], layout).date()} {clock}")
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(number(text) * 86400))
    if re.fullmatch(r"1\d{12}", text):  # Milliseconds since 1970, as ArcGIS writes them.
        return datetime(1970, 1, 1) + timedelta(milliseconds=int(text))
    if found := _SHORT_FIRST.match(text):
        part = dict(zip(order, found.group(1, 3, 4), strict=True))
        year = int(part["y"]) if len(part["y"]) == 4 else datetime.strptime(part["y"], "%y").year
        text = f"{datetime(year, int(part['m']), int(part['d'])).date()}{text[found.end() :]}"
    text = re.sub(r"(?i)\b(?:UTC|GMT) ?(?=[+-])", "", text)  # dateutil would reverse the sign.
    with warnings.catch_warnings(action="error", category=parser.UnknownTimezoneWarning):
        one, other = (parser.parse(text.upper(), default=d, tzinfos=_offset) for d in _NO_DEFAULT)
    if one != other:
        raise ValueError("part of the date is missing")
    return one


def _offset(name: str | None, seconds: int | None) -> int | None:
    if seconds is None and name and name not in ABBREVIATIONS:
        raise ValueError(f"{name} is not one definite time zone")
    return ABBREVIATIONS.get(name or "") if seconds is None else seconds
