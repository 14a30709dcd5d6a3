"""NHC's HURDAT2: a header line for each storm, then its fixes."""

import itertools
import re
from datetime import datetime

from stormswath.readers.text.numbers import degrees, number
from stormswath.readers.tracks.rows import NO_RADII, NOT_TROPICAL, Row, Rows, comma_lines, opening

_HEADER = re.compile(r"([A-Z]{2}\d{6})\s*,([^,]*),\s*(\d+)[\s,]*$")
_DATED = re.compile(r"\d{8}\s*,")
# Official releases have lost the comma after a latitude, or gained a point there.
_LOST_COMMA = re.compile(r"(\d[NS])[. ]+(?=-?\d)")


def accepts(text: str) -> bool:
    """A table's short row can look like a header, so a fix must follow it."""
    lines = [line for _, line in comma_lines(opening(text))]
    return any(_HEADER.match(a) and _DATED.match(b) for a, b in itertools.pairwise(lines))


def parse(text: str, rows: Rows) -> None:
    storm, wanted, promised = None, True, {}
    for line_number, line in comma_lines(text):
        if not line[0].isdigit() and (header := _HEADER.match(line)):
            storm = header[1]
            wanted = rows.wants(int(storm[4:]))
            rows.names[storm] = header[2].strip()
            if wanted:
                promised[storm] = line_number, int(header[3])
        elif storm and wanted:
            try:
                rows.add(storm, _row(line_number, line))
            except (ValueError, IndexError) as error:
                rows.reject(line_number, error)
    for storm, (line_number, count) in promised.items():
        if (found := len(rows.storms.get(storm, ()))) < count:
            rows.reject(line_number, f"{count - found} of the {count} fixes promised for {storm}")


def _row(line_number: int, line: str) -> Row:
    date, clock, _, status, lat, lon, *rest = [
        cell.strip() for cell in _LOST_COMMA.sub(r"\1,", line).split(",")
    ] + [""] * 21
    if not (len(date) == 8 and (date + clock).isdigit() and lat[-1:] in "NS" and lon[-1:] in "EW"):
        raise ValueError(f"not a HURDAT2 fix: {line[:50]!r}")
    try:
        values = [float(cell or "nan") for cell in rest[:15]]
    except ValueError:
        values = [number(cell) for cell in rest[:15]]
    return Row(
        line_number,
        datetime(int(date[:4]), int(date[4:6]), int(date[6:]), *divmod(int(clock), 100)),
        degrees(lat, "NS"),
        degrees(lon, "EW"),
        values[0],
        values[1],
        values[2:14] if rest[2] else NO_RADII,
        values[14],
        status not in NOT_TROPICAL,
    )
