"""Which column of a table holds which quantity, and its cells in our units."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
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
TIME_AND_PLACE = {
    "stamp": Quantity(
        ("isotime|date(?:and)?time|timestamp|validtime|dtg|tm|yyyymmddhh(?:mm)?|synoptictime",),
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
    "zone": Quantity(("timezone|tz",)),
    "lat": Quantity(("lat|latitude", "usalat", f"{_PLACE}lat(?:itude)?|clat"), "angle"),
    "lon": Quantity(
        ("lon|long|lng|longitude", "usalon", f"{_PLACE}lon(?:g|gitude)?|clon"), "angle"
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


def positions(
    columns: Mapping[str, Column], rows: Sequence[Mapping[str, str]]
) -> Callable[[Mapping[str, str]], tuple[float, float]]:
    """A function that gives a row's degrees north and east."""

    def reader(name: str, letters: str) -> Callable[[str], float]:
        meaning = columns[name].meaning
        bare = [row[name] for row in rows if row[name] and not _LETTERED.search(row[name])]
        # Under "west", numbers that are nearly all negative already carry their sign.
        signed = sum(text[0] in "-\N{MINUS SIGN}" for text in bare) > 0.9 * len(bare)
        sign = -1 if meaning.hemisphere == letters[1] and not signed else 1
        factor = meaning.scale * (meaning.factor or 1)
        return lambda text: (
            degrees(text, letters) * factor * (1 if _LETTERED.search(text) else sign)
        )

    north, east = reader("lat", "NS"), reader("lon", "EW")
    return lambda row: (north(row["lat"]), east(row["lon"]))


def has_time_and_place(headings: Sequence[str], named: Mapping[str, str]) -> bool:
    found = {q for q, quantity in TIME_AND_PLACE.items() if _candidates(headings, quantity)}
    found |= {q for q, heading in named.items() if _named(headings, heading) is not None}
    timed = found & {"stamp", "date", "time"} or {"year", "month", "day"} <= found
    return bool(timed and {"lat", "lon"} <= found)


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
    given = {q: at for q, name in named.items() if (at := _named(headings, name)) is not None}
    for name, quantity in quantities.items():
        if name in named and name not in given:
            warnings.append(f"input.columns.{name} names {named[name]!r}, which is not here")
        found = [at for at in _candidates(headings, quantity) if at not in given.values()]
        usable, problem = [], ""
        for at in [given[name]] if name in given else found:
            in_row = units_row[at].strip("()[] ") if at < len(units_row) else ""
            stated = units.get(name) or f"{split(headings[at])[1]} {in_row}"
            if quantity.kind == "time" and name not in ("year", "month", "day"):
                stated = units.get("time") or stated
            try:
                meaning = understand(stated, quantity.kind) if quantity.kind else Meaning()
                usable.append(Column(at, headings[at].strip(), quantity.kind, meaning))
            except ValueError as error:
                setting = "time" if quantity.kind == "time" else name
                problem = f"in the column {headings[at]!r}, {error}; set input.units.{setting}"
        if len(usable) > 1 and usable[0].heading.lower() == usable[1].heading.lower():
            raise ValueError(f"two columns are headed {usable[0].heading}; keep one")
        if usable:
            columns[name] = usable[0]
        elif problem and name in TIME_AND_PLACE:
            raise ValueError(problem)
        elif problem:
            warnings.append(f"{problem}; until then it is left out")
    return columns, warnings


def _candidates(headings: Sequence[str], quantity: Quantity) -> list[int]:
    names = [split(heading)[0] for heading in headings]
    found = (at for p in quantity.names for at, name in enumerate(names) if re.fullmatch(p, name))
    return list(dict.fromkeys(found))


def _named(headings: Sequence[str], heading: str) -> int | None:
    typed = [text.strip().casefold() for text in headings]
    return typed.index(heading.casefold()) if heading.casefold() in typed else None
