"""TCVitals: the working fixes that start the models, in m/s and km."""

import re
from datetime import datetime

from stormswath.config.constants import KNOT_MS, NMI_KM
from stormswath.readers.track import Standing
from stormswath.readers.tracks.atcf import tenths
from stormswath.readers.tracks.names import atcf_season, is_test
from stormswath.readers.tracks.rows import Row, Rows, opening

_LINE = re.compile(
    r"\s*[A-Z]+\s+(\d\d)([A-Z])\s+(\S+)\s+(\d{8} \d{4})\s+(\d+[NS])\s+(\d+[EW])((?:\s+-?\d+){11})"
    # A depth, the radii of 50 kt, a forecast hour and position, and those of 64 kt.
    r"(?:\s+[A-Z]((?:\s+-?\d+){4})(?:\s+-?\d+(?:\s+-?\d+[A-Z]){2}((?:\s+-?\d+){4}))?)?"
)
_BASINS = {"L": "AL", "E": "EP", "C": "CP", "W": "WP", "A": "IO", "B": "IO", "Q": "SL"}


def accepts(text: str) -> bool:
    return any(_LINE.match(line) for line in opening(text).upper().split("\n"))


def parse(text: str, rows: Rows) -> None:
    """A fix is often sent again, corrected, so the last copy counts."""
    latest: dict[tuple[str, datetime], Row] = {}
    for line_number, line in enumerate(text.upper().split("\n"), start=1):
        try:
            if found := _LINE.match(line):
                storm = _BASINS.get(found[2], "SH") + found[1]
                if is_test(found[1]):
                    rows.tests.add(storm)
                else:
                    row = _row(line_number, found)
                    latest[storm, row.time] = row
            elif line.strip():
                raise ValueError(f"not a TCVitals line: {line[:50]!r}")
        except ValueError as error:
            rows.reject(line_number, error)
    storms: dict[str, tuple[str, datetime]] = {}
    for (key, time), row in sorted(latest.items()):
        storm, seen = storms.get(key, ("", datetime.min))
        storms[key] = storm if (time - seen).days < 10 else key + atcf_season(key, time), time
        try:
            rows.add(storms[key][0], row)
        except ValueError as error:
            rows.reject(row.line, error)


def _row(line_number: int, found: re.Match[str]) -> Row:
    _, _, pressure, isobar, isobar_km, wind_ms, rmw_km, *gales_km = map(float, found[7].split())
    stronger_km = [
        float(km) for radii in found.group(8, 9) for km in (radii or "-999 " * 4).split()
    ]
    return Row(
        line_number,
        datetime.strptime(found[4], "%Y%m%d %H%M"),
        tenths(found[5], "NS"),
        tenths(found[6], "EW"),
        wind_ms / KNOT_MS,
        pressure,
        [km / NMI_KM for km in (*gales_km, *stronger_km)],
        rmw_km / NMI_KM,
        outer_isobar_hpa=isobar,
        outer_isobar_nmi=isobar_km / NMI_KM,
        standing=Standing.WORKING,
        name=found[3],
    )
