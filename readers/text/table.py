"""Delimited text as spreadsheets save it: any separator, title lines, decimal commas."""

import csv
import io
import itertools
import logging
import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

log = logging.getLogger(__name__)

_MAX_REPORTED = 20
_SEPARATORS = ",;\t| "
_HEADER_SEARCH_LINES = 50
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--"}
_DIGITS = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?")

LAT = ("lat", "latitude")
LON = ("lon", "long", "lng", "longitude")


@dataclass(frozen=True)
class Table:
    """`headings` are as typed; `rows` yields each non-blank row with its line number."""

    headings: list[str]
    rows: Iterator[tuple[int, list[str]]]

    def columns(self, aliases: Mapping[str, Sequence[str]]) -> dict[str, int]:
        """The position of each column that is present under one of its names."""
        keys = [heading_key(heading) for heading in self.headings]
        found = {}
        for column, names in aliases.items():
            if name := next((name for name in names if name in keys), None):
                if keys.count(name) > 1:
                    raise ValueError(f"two columns are headed {name}; keep one")
                found[column] = keys.index(name)
        return found

    def records(
        self, columns: Mapping[str, int], reject: Callable[[int, str], None]
    ) -> Iterator[tuple[int, dict[str, str]]]:
        """Each row's line and cells by column. One with surplus cells was split wrongly."""
        width = len(self.headings)
        for line, cells in self.rows:
            if any(cell.strip() for cell in cells[width:]):
                reject(line, f"{len(cells)} cells under {width} headings")
            else:
                cells += [""] * (width - len(cells))
                yield line, {name: cells[at].strip() for name, at in columns.items()}


def heading_key(heading: str) -> str:
    """`Lat. (°N)` gives `lat`: no case, accents, punctuation or trailing unit."""
    text = unicodedata.normalize("NFKD", re.sub(r"[(\[].*?[)\]]", "", heading)).lower()
    text = re.sub(r"[ _](utc|deg|degrees|kts?|knots|hpa|mb)$", "", text.strip())
    return re.sub(r"[^a-z0-9]", "", text)


def find_table(text: str, is_header: Callable[[set[str]], bool]) -> Table | None:
    """The table under the first line whose headings satisfy `is_header`."""
    lines = text[: 1 << 16].split("\n")[:_HEADER_SEARCH_LINES]
    for separator, (number, line) in itertools.product(_SEPARATORS, enumerate(lines)):
        headings = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
        if is_header({heading_key(heading) for heading in headings}):
            return Table(headings, _rows(text, separator, number + 1, headings))
    return None


def _rows(
    text: str, separator: str, skipped: int, headings: list[str]
) -> Iterator[tuple[int, list[str]]]:
    # Line by line, so that a stray quote spoils one row and not all that follow.
    for number, line in itertools.islice(enumerate(io.StringIO(text), start=1), skipped, None):
        cells = next(csv.reader([line.strip(" \n")], delimiter=separator, skipinitialspace=True))
        if any(cell.strip() for cell in cells) and line[0] != "#" and cells != headings:
            yield number, cells


def log_left_out(origin: object, problems: Sequence[str]) -> None:
    """Warn of a file's first bad rows, and count the rest."""
    for problem in problems[:_MAX_REPORTED]:
        log.warning("%s %s; left out", origin, problem)
    if (more := len(problems) - _MAX_REPORTED) > 0:
        log.warning("%s: %d more bad rows left out", origin, more)


def number(text: str) -> float:
    """A number with a decimal point or comma; NaN for an empty cell."""
    plain = (
        re.sub(r"[\s']", "", unicodedata.normalize("NFKC", text))
        .lower()
        .replace("\N{MINUS SIGN}", "-")
    )
    if plain in _MISSING:
        return math.nan
    if "," in plain and "." in plain:  # The one that comes first separates thousands.
        plain = plain.replace(min(",.", key=plain.index), "")
    plain = plain.replace(",", ".")
    if not _DIGITS.fullmatch(plain):
        raise ValueError(f"{text!r} is not a number")
    return float(plain)


def degrees(text: str, letters: str, heading: str = "") -> float:
    """`-12.5`, `12.5S` or `S 12,5°`, where `letters` is `NS` or `EW`.

    A heading such as `Lon (°W)` gives the hemisphere of bare numbers.
    """
    plain = text.upper().replace("°", "").strip()
    digits = plain.strip(letters)
    value = number(digits)
    if math.isnan(value):
        raise ValueError("no position")
    if digits != plain:
        return -abs(value) if letters[1] in plain else value
    flipped = re.search(rf"[(\[][^)\]/]*\b{letters[1]}(EST|OUTH)?\s*[)\]]", heading.upper())
    return -abs(value) if flipped else value
