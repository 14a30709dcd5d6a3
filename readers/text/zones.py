"""Time zones by the names that people give them."""

import re
import zoneinfo
from datetime import timedelta, timezone, tzinfo

_HOURS = {
    **{"UTC": 0, "UT": 0, "GMT": 0, "Z": 0, "ZULU": 0, "CVT": -1, "ADT": -3, "AST": -4},
    **{"EDT": -4, "EST": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7, "HST": -10},
    **{"CET": 1, "CEST": 2, "EAT": 3, "MUT": 4, "RET": 4, "PKT": 5, "IST": 5.5, "ICT": 7},
    **{"HKT": 8, "BJT": 8, "PHT": 8, "PHST": 8, "SGT": 8, "AWST": 8, "JST": 9, "KST": 9},
    **{"ACST": 9.5, "AEST": 10, "CHST": 10, "AEDT": 11, "FJT": 12, "NZST": 12, "NZDT": 13},
}
# Each of these means several zones in which cyclones are watched, or none in particular.
_AMBIGUOUS = ("CST", "PST", "BST", "LOCAL", "LST", "LT", "ET", "CT")
_OFFSET = r"(?:UTC|GMT)? ?([+-]) ?(\d\d?)(?::?(\d\d)|\.(5))?"
_REGION = r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|US)/[A-Za-z_/]+"
ZONE = rf"{_REGION}|{_OFFSET}(?!\d)|(?<![a-z])(?:{'|'.join([*_HOURS, *_AMBIGUOUS])})(?![a-z])"
ABBREVIATIONS = {name: round(hours * 3600) for name, hours in _HOURS.items()}


def zone(name: str) -> tzinfo:
    """From `EDT`, `UTC+8` or `Asia/Tokyo`."""
    if name.upper() in _HOURS:
        return timezone(timedelta(hours=_HOURS[name.upper()]))
    if found := re.fullmatch(_OFFSET, f"+{name}" if name[:1].isdigit() else name, re.IGNORECASE):
        minutes = int(found[2]) * 60 + int(found[3] or 0) + 6 * int(found[4] or 0)
        return timezone(timedelta(minutes=minutes if found[1] == "+" else -minutes))
    for known in zoneinfo.available_timezones() if "/" in name else ():
        if known.lower() == name.lower():
            return zoneinfo.ZoneInfo(known)
    raise ValueError(f"{name!r} is not one definite time zone")
