"""What a column's heading says: a name, and then its unit, zone, sign, scale or date order."""

import functools
import re
import unicodedata
from dataclasses import dataclass
from datetime import tzinfo

from stormswath.config.constants import KNOT_MS, NMI_KM
from stormswath.readers.text.zones import ZONE, zone

# For each kind of quantity, what a value in each unit is in ours: knots, hPa, n mi, km, degrees.
UNITS: dict[str, dict[str, float]] = {
    "speed": {
        r"kts?|kn|knots?": 1,
        r"km ?(?:/|per)? ?h(?:r|our)?(?:\^?-1)?|kph|kmph": 1 / NMI_KM,
        r"mph|mi(?:les)? ?(?:/|per) ?h(?:r|our)?": 1.609344 / NMI_KM,
        r"m(?:et(?:re|er)s?)? ?(?:/|per|\.)? ?s(?:ec|econd)?(?:(?:\^|\*\*)?-?1)?|mps": 1 / KNOT_MS,
    },
    "pressure": {
        r"h ?pa|mb|mbars?|millibars?|hectopascals?": 1,
        r"k ?pa": 10,
        r"pa|pascals?": 0.01,
        r"in(?:ches)? ?hg": 33.8639,
        r"mm ?hg": 1.33322,
    },
    "radius": {r"nm|n ?mi|n ?miles?|nautical miles?": 1, r"km": 1 / NMI_KM, r"mi|miles?": 0.868976},
    "height": {r"km": 1, r"m|met(?:re|er)s?": 1e-3, r"ft|feet": 0.3048e-3},
    "angle": {r"(?:decimal )?(?:deg(?:rees?)?|°)|dd": 1, r"rad(?:ians?)?": 57.29577951308232},
}
_SCALE = r"(?:[x*] ?)?(0\.0*1)|(tenths?|hundredths?)(?: of)?(?: an?)?|[x*] ?(10+)|1/(10+)"
_HEMISPHERE = r"(?:positive |\+ ?)?(n|s|e|w|north|south|east|west)(?: positive)?"
_DATE_PATTERN = r"(?:yyyy|yy|mmm|mm|dd|hh|ss)(?:[-/.: t]?(?:yyyy|yy|mmm|mm|dd|hh|ss))*"
_AVERAGING = r"(\d\d?)[- ]?min(?:utes?)?"
# Remarks that change nothing.
_HARMLESS = (
    r"lat|long?|latitude|longitude|wmo|usa|wgs ?84|n/?a|in|at|of|mean|max(?:imum)?|min(?:imum)?"
    r"|sustained|surface|estimated|10 ?m|time|date|iso(?: ?8601)?|24 ?h(?:r|our)?|hours?|hrs?|h"
    r"|year|month|day|text|best track|[ns]/[ns]|[ew]/[ew]|-?180|360|0|to|1|k|c|°c|degc|psu"
)
_ANY_UNIT = "|".join(unit for units in UNITS.values() for unit in units)
_TRAILING = re.compile(
    rf"(?<=\w)[ ,]+((?:in )?(?:{_ANY_UNIT}|(?:deg(?:rees?)?|°)? ?{_HEMISPHERE}|{_SCALE}|{ZONE}"
    rf"|{_AVERAGING}|(?=\w{{4}}|\w\w\W){_DATE_PATTERN}|local time))$",
    re.IGNORECASE,
)
# The headings of JMA's own tables, and their Chinese fellows.
_IN_ENGLISH = {
    **{"年": "year", "月": "month", "日": "day", "時": "hour", "时": "hour", "階級": "grade"},
    **{"日時": "date time", "時間": "time", "时间": "time", "台風名": "name", "名称": "name"},
    **{"緯度": "lat", "纬度": "lat", "経度": "lon", "經度": "lon", "经度": "lon"},
    **{"中心気圧": "pressure", "中心气压": "pressure", "最大風速": "wind", "最大风速": "wind"},
    "台風番号": "international number id",
}
_HYPHEN = re.compile(r"(?i)(?<=[a-z])-(?!yy|mm|dd)(?=[a-z])")  # But not in a date's pattern.
_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")


@dataclass(frozen=True)
class Meaning:
    """`factor` turns a value into our unit, and is `None` if the heading gives no unit."""

    factor: float | None = None
    scale: float = 1.0
    hemisphere: str = ""
    zone: tzinfo | None = None
    pattern: str = ""
    minutes: int | None = None


@functools.lru_cache(4096)
def split(heading: str) -> tuple[str, str]:
    """The name, bare of case and punctuation, and whatever else the heading states.

    >>> split("Max. wind_kt"), split("Lon (°W)")
    (('maxwind', 'kt'), ('lon', '°W'))
    """
    text = unicodedata.normalize("NFKC", heading.replace("º", "°")).replace("\N{MINUS SIGN}", "-")
    text = re.split(r"/(?=[^/()]*[^\x00-\u024f])", text)[0]  # The same again in another script.
    stated = [part for part in _BRACKETS.findall(text) if not part.lower().startswith("or ")]
    text = _BRACKETS.sub(" ", text).replace("_", " ").replace("°", " °").strip()
    text = _IN_ENGLISH.get(text) or _HYPHEN.sub(" ", text)
    while found := _TRAILING.search(text):
        stated.insert(0, found[1])
        text = text[: found.start()]
    if found := re.fullmatch(rf"({ZONE}) +(time|date.*|hour)", text, re.IGNORECASE):
        stated, text = [found[1], *stated], found[found.re.groups]
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", text).lower()), " ".join(stated)


@functools.lru_cache(4096)
def understand(stated: str, kind: str) -> Meaning:
    """`kind` is `time` or one of `UNITS`. Raises `ValueError` if any of `stated` is left over."""
    stated = re.sub(r"\b([dD]eg(?:rees)?)S\b", r"\1 S", stated)  # Not the plural's s.
    rest = unicodedata.normalize("NFKC", stated).lower().replace("\N{MINUS SIGN}", "-")

    def take(pattern: str) -> re.Match[str] | None:
        nonlocal rest
        if found := re.search(rf"(?<![a-z])(?:{pattern})(?![a-z])", rest, re.IGNORECASE):
            rest = f"{rest[: found.start()]} {rest[found.end() :]}"
        return found

    if kind == "time":
        pattern, named = take(_DATE_PATTERN), take(rf"(?!local.*(?:utc|gmt))(?:{ZONE})")
        meaning = Meaning(
            zone=zone(named[0].strip()) if named else None, pattern=pattern[0] if pattern else ""
        )
        while take("utc|local" if named else "utc"):
            pass
    else:
        rest = re.sub(r"\b(deg|degrees)([new])\b", r"\1 \2", rest.replace("_", " "))
        rest = rest.replace("°", " ° ") if kind == "angle" else rest
        averaging, scale = take(_AVERAGING), take(_SCALE)
        factor = next((value for unit, value in UNITS[kind].items() if take(unit)), None)
        take("[ns]/[ns]|[ew]/[ew]")
        side = take(_HEMISPHERE) if kind == "angle" else None
        if side:
            take(f"{side[1][0]}(?:orth|outh|ast|est)?")
        while factor and any(take(unit) for unit, value in UNITS[kind].items() if value == factor):
            pass  # The heading and the row of units may both give it.
        meaning = Meaning(
            factor,
            _scale(scale) if scale else 1.0,
            side[1][0].upper() if side else "",
            minutes=int(averaging[1]) if averaging else None,
        )
    if re.search(r"\w", rest := re.sub(rf"(?<!\w)(?:{_HARMLESS})(?!\w)", " ", rest)):
        raise ValueError(f"{rest.strip()!r} is not understood")
    return meaning


def _scale(found: re.Match[str]) -> float:
    if found[2]:
        return 0.1 if found[2].startswith("tenth") else 0.01
    return float(found[1]) if found[1] else 1 / float(found[3] or found[4])
