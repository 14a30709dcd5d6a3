"""CIRA's Extended Best Track (Demuth, DeMaria and Knaff 2006): a fixed-width line per fix."""

import re
from datetime import datetime

from stormswath.readers.tracks.rows import Row, Rows, opening

# Three-digit radii run into each other, so each quadrant is cut by its width.
_LINE = re.compile(
    r"(?P<storm>[A-Z]{2}\d\d)\d\d(?:\d\d)? +(?P<name>\S.*?) +(?P<when>\d{6}) (?P<year>\d{4})"
    r" +(?P<lat>-?[\d.]+) *(?P<west>-?[\d.]+) +(?P<wind>-?\d+) +(?P<pressure>-?\d+)"
    r" +(?P<rmw>-?\d+) +-?\d+ +(?P<isobar>-?\d+) +(?P<isobar_radius>-?\d+)"
    r" (?P<r34>[ \d-]{12}) (?P<r50>[ \d-]{12}) (?P<r64>[ \d-]{12}) +(?P<stage>\S)"
)
_TROPICAL, _SUBTROPICAL = "*", "S"


def accepts(text: str) -> bool:
    return any(_LINE.match(line.strip().upper()) for line in opening(text).splitlines())


def parse(text: str, rows: Rows) -> None:
    for line_number, line in enumerate(text.upper().split("\n"), start=1):
        if not line.strip():
            continue
        try:
            if not (fix := _LINE.match(line.strip())):
                raise ValueError(f"not an Extended Best Track line: {line[:50]!r}")
            storm = fix["storm"] + _season(line.split()[0], fix["year"])
            if rows.wants(int(fix["year"])):
                rows.add(storm, _row(line_number, fix))
                rows.names[storm] = fix["name"]
        except ValueError as error:
            rows.reject(line_number, error)


def _season(storm: str, year: str) -> str:
    """A storm that lives into January keeps the year in its id."""
    return year if year.endswith(storm[-2:]) else str(int(year) - 1)


def _row(line_number: int, fix: re.Match[str]) -> Row:
    radii = fix["r34"] + fix["r50"] + fix["r64"]
    return Row(
        line_number,
        datetime.strptime(fix["year"] + fix["when"], "%Y%m%d%H"),
        float(fix["lat"]),
        -float(fix["west"]),
        float(fix["wind"]),
        float(fix["pressure"]),
        [float(radii[start : start + 3]) for start in range(0, len(radii), 3)],
        float(fix["rmw"]),
        fix["stage"] in (_TROPICAL, _SUBTROPICAL),
        float(fix["isobar"]),
        float(fix["isobar_radius"]),
    )
