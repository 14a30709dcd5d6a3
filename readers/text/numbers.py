"""Numbers and positions as people type them."""

import math
import re
import unicodedata

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--"}
_DIGITS = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?")
_SEXAGESIMAL = re.compile(r"(-?)(\d+) ?[°:] ?([\d.]+) ?[':\u2032]? ?(?:([\d.]+) ?[\"\u2033]?)?")


def number(text: str) -> float:
    """A number with a decimal point or comma; NaN for an empty cell."""
    if not text:
        return math.nan
    if _DIGITS.fullmatch(text):
        return float(text)
    plain = re.sub(r"[\s']", "", unicodedata.normalize("NFKC", text)).lower()
    plain = plain.replace("\N{MINUS SIGN}", "-")
    if plain in _MISSING:
        return math.nan
    if "," in plain and "." in plain:  # The one that comes first separates thousands.
        plain = plain.replace(min(",.", key=plain.index), "")
    plain = plain.replace(",", ".")
    if not _DIGITS.fullmatch(plain):
        raise ValueError(f"{text!r} is not a number")
    return float(plain)


def degrees(text: str, letters: str) -> float:
    """`-12.5`, `12.5S`, `S 12,5°` or `12°30'S`, where `letters` is `NS` or `EW`."""
    plain = text.upper().replace("º", "°").strip()
    digits = plain.strip(letters + "° ")
    if parts := _SEXAGESIMAL.fullmatch(digits):
        value = int(parts[2]) + number(parts[3]) / 60 + number(parts[4] or "0") / 3600
        value = -value if parts[1] else value
    elif math.isnan(value := number(digits)):
        raise ValueError("no position")
    return -abs(value) if letters[1] in (plain[:1], plain.rstrip("° ")[-1:]) else value
