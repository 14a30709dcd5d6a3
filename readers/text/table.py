"""Delimited text as spreadsheets save it: any separator, title lines, a row of units."""

import csv
import itertools
import logging
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from stormswath.readers.text.columns import Column

log = logging.getLogger(__name__)

_MAX_REPORTED = 20
_SEPARATORS = ",;\t| "
_HEADER_SEARCH_ROWS = 50
_LONGEST_RECORD = 100  # Lines.
# A cell that no row of units would have: a number other than 1, a year, or a position.
_DATA = re.compile(r"\s*(?!1\s*$)[+-]?[\d.,]+\s*$|.*\d{4}|\s*[1-9][\d.,]+ ?°?[NSEW]\s*$")
_COMMENT = re.compile(r"#(?!N/A$|[A-Z/0]+[!?]$)")  # Not a spreadsheet's #N/A or #REF!.

Record = tuple[int, dict[str, str]]
Line = tuple[int, list[str]]  # The number of a row's first line, and its cells.
IsHeader = Callable[[Sequence[str]], bool]


@dataclass(frozen=True)
class Table:
    """`headings` are as typed; `rows` yields each non-blank row with its line number.

    `named` gives the headings of quantities that the format itself defines, as GIS files do.
    """

    headings: list[str]
    units_row: list[str]
    rows: Iterator[Line]
    named: Mapping[str, str] = field(default_factory=dict)

    def whole_rows(self, reject: Callable[[int, str], None]) -> Iterator[Line]:
        """With a cell under each heading. One with surplus cells was split wrongly."""
        width = len(self.headings)
        for line, cells in self.rows:
            if any(cell.strip() for cell in cells[width:]):
                reject(line, f"{len(cells)} cells under {width} headings")
            else:
                yield line, cells + [""] * (width - len(cells))

    def records(
        self, columns: Mapping[str, Column], reject: Callable[[int, str], None]
    ) -> Iterator[Record]:
        """Each row's line and cells by column."""
        for line, cells in self.whole_rows(reject):
            yield line, {name: cells[c.index].strip() for name, c in columns.items()}


def find_table(text: str, is_header: IsHeader) -> Table | None:
    """The table under the first row of headings, whatever separates its cells."""
    for separator in _SEPARATORS:
        if under_header(_split(text[: 1 << 16], separator), is_header, separator == " "):
            return under_header(_split(text, separator), is_header, separator == " ")
    return None


def under_header(
    lines: Iterable[Line], is_header: IsHeader, is_spaced: bool = False
) -> Table | None:
    """Title lines above the headings are passed over, and so are comments and repeated headings."""
    lines = iter(lines)
    for _, typed in itertools.islice(lines, _HEADER_SEARCH_ROWS):
        headings = [" ".join(cell.split()) for cell in typed]
        if typed[0] == "#" and is_spaced:  # A comment's mark, and not a column of row numbers.
            del headings[0]
        headings[:1] = [heading.lstrip("# ") for heading in headings[:1]]
        if len(headings) > 2 and is_header(headings):
            break
    else:
        return None
    rows = (
        (line, cells)
        for line, cells in lines
        if any(map(str.strip, cells)) and not _COMMENT.match(cells[0])
        if cells not in (typed, headings)
    )
    first = list(itertools.islice(rows, 1))
    if first and not any(_DATA.match(cell) for cell in first[0][1]):
        return Table(headings, first[0][1], rows)
    return Table(headings, [], itertools.chain(first, rows))


def _split(text: str, separator: str) -> Iterator[Line]:
    single_quoted = re.compile(rf"(^|[{separator}]) *'[^']*' *([{separator}]|$)")
    lines, at = text.split("\n"), 0
    while at < len(lines):
        record = lines[at]
        if '"' in record:
            record = _quoted_record(lines[at : at + _LONGEST_RECORD], separator)
        quote = "'" if "'" in record and '"' not in record and single_quoted.search(record) else '"'
        if record.strip():
            yield at + 1, _cells(record, separator, quote)
        at += 1 + record.count("\n")


def _quoted_record(lines: list[str], separator: str) -> str:
    """The first of `lines`, with those that a quoted line break joins to it.

    A stray quote must spoil one row, and not swallow all that follow.
    """
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        cells = next(reader)
    except csv.Error:
        return lines[0]
    ends = lines[0], lines[reader.line_num - 1]
    are_rows = all(line.count(separator) >= len(cells) - 1 > 1 for line in ends)
    return lines[0] if are_rows else "\n".join(lines[: reader.line_num])


def _cells(record: str, separator: str, quote: str) -> list[str]:
    reader = csv.reader(
        [record.strip(" ")], delimiter=separator, quotechar=quote, skipinitialspace=True
    )
    try:
        return next(reader)
    except csv.Error as error:
        raise ValueError(f"not a table: {error}") from error


def log_left_out(origin: object, problems: Sequence[str]) -> None:
    """Warn of a file's first bad rows, and count the rest."""
    for problem in problems[:_MAX_REPORTED]:
        log.warning("%s %s; left out", origin, problem)
    if (more := len(problems) - _MAX_REPORTED) > 0:
        log.warning("%s: %d more bad rows left out", origin, more)
