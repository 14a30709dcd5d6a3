"""Which column of a table holds which quantity, and its cells in our units."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from stormswath.readers.text.headings import Meaning, split, understand
from stormswath.readers.text.numbers import degrees, number

_UNIT_IN_CELL = re.compile(r"(.*\d)\s*([a-df-zA-DF-Z°][^\d]*(?:-1)?)")
_LETTERED = re.compile(r"^[NSEW]|[NSEW]\W*$", re.IGNORECASE)


class Quantity(NamedTuple):
    """`names` are patterns for the heading's bare name, best first. `kind` is that of its unit."""

    names: tuple[str, ...]
    kind: str = ""


_PLACE = "(?:storm|centre|center|tc|track|best|bt|aircraft|gps)?"
_OF = "(?:(?:of)?(?:the)?cent(?:re|er))?"
TIME_AND_PLACE = {
    "stamp": Quantity(
        (
            "isotime|date(?:and)?time|timestamp|validtime|(?:atcf)?dtg|tm|yyyymmddhh(?:mm)?|synoptictime",
        ),
        "time",
    ),
    "date": Quantity(("(?:obs|valid|fix)?date|yyyymmdd",), "time"),
    "time": Quantity(("(?:obs|valid|fix|observation)?time|hhmm(?:ss)?", "utc|gmt|z"), "time"),
    "year": Quantity(("year|yr|yyyy",), "time"),
    "month": Quantity(("month|mon?|mm",), "time"),
    "day": Quantity(("day|dy|dd",), "time"),
    "hour": Quantity(("hours?|hrs?|hh|h",), "time"),
    "minute": Quantity(("minutes?|min|mn",), "time"),
    "second": Quantity(("seconds?|sec|ss",), "time"),
    "zone": Quantity(("timezone|tz", "(?:utc|gmt|tz|timezone)offset")),
    "lat": Quantity(("lat|latitude", "usalat", f"{_PLACE}lat(?:itude)?{_OF}|clat"), "angle"),
    "lon": Quantity(
        ("lon|long|lng|longitude", "usalon", f"{_PLACE}lon(?:g|gitude)?{_OF}|clon"), "angle"
    ),
}


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    kind: str
    meaning: Meaning

    def value(self, text: str, default_factor: float = 1.0) -> float:
        """A cell in our unit. A unit in the cell overrules the heading's."""
        factor = self.meaning.factor
        try:
            value = number(text)
        except ValueError:
            if not (self.kind and (found := _UNIT_IN_CELL.fullmatch(text))):
                raise
            value, factor = number(found[1]), understand(found[2], self.kind).factor or factor
        return value * self.meaning.scale * (factor or default_factor)


def bare_number(text: str) -> float:
    """A cell without any unit that it has. NaN if it is no number."""
    try:
        return number(found[1] if (found := _UNIT_IN_CELL.fullmatch(text)) else text)
    except ValueError:
        return math.nan


def positions(
    columns: Mapping[str, Column], rows: Sequence[Mapping[str, str]]
) -> Callable[[Mapping[str, str]], tuple[float, float]]:
    """A function that gives a row's degrees north and east."""

    def reader(name: str, letters: str) -> Callable[[str], float]:
        meaning = columns[name].meaning
        bare = [row[name] for row in rows if row[name] and not is_lettered(row[name])]
        sign = -1 if meaning.hemisphere == letters[1] and not is_signed(bare) else 1
        factor = meaning.scale * (meaning.factor or 1)
        return lambda text: degrees(text, letters) * factor * (1 if is_lettered(text) else sign)

    north, east = reader("lat", "NS"), reader("lon", "EW")
    return lambda row: (north(row["lat"]), east(row["lon"]))


def has_time_and_place(headings: Sequence[str], named: Mapping[str, str]) -> bool:
    return has_time(headings, named) and {"lat", "lon"} <= headed(headings, named)


def has_time(headings: Sequence[str], named: Mapping[str, str]) -> bool:
    found = headed(headings, named)
    return bool(found & {"stamp", "date", "time"}) or {"year", "month", "day"} <= found


def headed(headings: Sequence[str], named: Mapping[str, str]) -> set[str]:
    """The parts of a time and a place that have a column."""
    found = {q for q, quantity in TIME_AND_PLACE.items() if candidates(headings, quantity)}
    return found | {q for q, heading in named.items() if index_of(headings, heading) is not None}


def choose(
    headings: Sequence[str],
    units_row: Sequence[str],
    quantities: Mapping[str, Quantity],
    named: Mapping[str, str],
    units: Mapping[str, str],
) -> tuple[dict[str, Column], list[str]]:
    """The column of each quantity, and warnings. `named` and `units` are the user's settings.

    A time or position that is not understood raises `ValueError`. Anything else is left out.
    """
    columns, warnings = {}, []
    given = {q: at for q, name in named.items() if (at := index_of(headings, name)) is not None}
    for name, quantity in quantities.items():
        if name in named and name not in given:
            warnings.append(f"input.columns.{name} names {named[name]!r}, which is not here")
        found = [at for at in candidates(headings, quantity) if at not in given.values()]
        usable, problem = [], ""
        for at in [given[name]] if name in given else found:
            try:
                usable.append(read_column(headings, units_row, at, name, quantity.kind, units))
            except ValueError as error:
                problem = str(error)
        if len(usable) > 1 and usable[0].heading.lower() == usable[1].heading.lower():
            raise ValueError(f"two columns are headed {usable[0].heading}; keep one")
        if usable:
            columns[name] = usable[0]
        elif problem and name in TIME_AND_PLACE:
            raise ValueError(problem)
        elif problem:
            warnings.append(f"{problem}; until then it is left out")
    return columns, warnings


def read_column(
    headings: Sequence[str],
    units_row: Sequence[str],
    at: int,
    name: str,
    kind: str,
    units: Mapping[str, str],
) -> Column:
    """The column `at` as the quantity `name`. Raises `ValueError` if its unit is not understood."""
    in_row = units_row[at].strip("()[] ") if at < len(units_row) else ""
    stated, told = f"{split(headings[at])[1]} {in_row}", units.get(name)
    if kind == "time" and name not in ("year", "month", "day"):
        told = units.get("time") or told
    try:
        meaning = _meaning(stated, told, kind) if kind else Meaning()
        return Column(at, headings[at].strip(), kind, meaning)
    except ValueError as error:
        setting = "time" if kind == "time" else name
        raise ValueError(
            f"in the column {headings[at]!r}, {error}; set input.units.{setting}"
        ) from error


def _meaning(stated: str, told: str | None, kind: str) -> Meaning:
    """What the user has `told` overrules the heading, which keeps whatever else it `stated`."""
    if not told:
        return understand(stated, kind)
    given = understand(told, kind)
    try:
        own = understand(stated, kind)
    except ValueError:
        return given
    if given.factor:  # A unit comes with its own scale and sign.
        own = replace(own, scale=1.0, hemisphere="")
    return replace(own, **{k: v for k, v in vars(given).items() if v != getattr(Meaning(), k)})


def is_signed(positions: Sequence[str]) -> bool:
    """Under "west", numbers that are nearly all negative already carry their sign."""
    return sum(text[0] in "-\N{MINUS SIGN}" for text in positions) > 0.9 * len(positions)


def is_lettered(position: str) -> bool:
    """Whether it has its hemisphere, as `12.5S` does."""
    return _LETTERED.search(position) is not None


def candidates(headings: Sequence[str], quantity: Quantity) -> list[int]:
    names = [split(heading)[0] for heading in headings]
    found = (at for p in quantity.names for at, name in enumerate(names) if re.fullmatch(p, name))
    return list(dict.fromkeys(found))


def index_of(headings: Sequence[str], heading: str) -> int | None:
    typed = [text.strip().casefold() for text in headings]
    wanted = " ".join(heading.split()).casefold()
    return typed.index(wanted) if wanted in typed else None
