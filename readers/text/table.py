"""Delimited text as spreadsheets save it: any separator, title lines, a row of units."""

import csv
import itertools
import logging
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from stormswath.readers.text.columns import Column, has_time_and_place

log = logging.getLogger(__name__)

_MAX_REPORTED = 20
_SEPARATORS = ",;\t| "
_HEADER_SEARCH_LINES = 50
# A cell that no row of units would have: a number other than 1, or a year.
_DATA = re.compile(r"\s*(?!1\s*$)[+-]?[\d.,]+\s*$|.*\d{4}")

Record = tuple[int, dict[str, str]]


@dataclass(frozen=True)
class Table:
    """`headings` are as typed; `rows` yields each non-blank row with its line number."""

    headings: list[str]
    units_row: list[str]
    rows: Iterator[tuple[int, list[str]]]

    def records(
        self, columns: Mapping[str, Column], reject: Callable[[int, str], None]
    ) -> Iterator[Record]:
        """Each row's line and cells by column. One with surplus cells was split wrongly."""
        width = len(self.headings)
        for line, cells in self.rows:
            if any(cell.strip() for cell in cells[width:]):
                reject(line, f"{len(cells)} cells under {width} headings")
            else:
                cells += [""] * (width - len(cells))
                yield line, {name: cells[c.index].strip() for name, c in columns.items()}


def find_table(text: str, named: Mapping[str, str]) -> Table | None:
    """The table under the first line that heads a time and a place. `named` is the setting."""
    lines = text[: 1 << 16].split("\n")[:_HEADER_SEARCH_LINES]
    for separator, (number, line) in itertools.product(_SEPARATORS, enumerate(lines)):
        headings = _cells(line.lstrip("#"), separator)
        if len(headings) > 2 and has_time_and_place(headings, named):
            rows = _rows(text, separator, number + 1, headings)
            first = list(itertools.islice(rows, 1))
            if first and not any(_DATA.match(c) for c in first[0][1]):
                return Table(headings, first[0][1], rows)
            return Table(headings, [], itertools.chain(first, rows))
    return None


def _cells(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"not a table: {error}") from error


def _rows(
    text: str, separator: str, skipped: int, headings: list[str]
) -> Iterator[tuple[int, list[str]]]:
    # Line by line, so that a stray quote spoils one row and not all that follow.
    for number, line in enumerate(text.split("\n")[skipped:], start=skipped + 1):
        if line and line[0] != "#":
            cells = _cells(line, separator)
            if any(cell.strip() for cell in cells) and cells != headings:
                yield number, cells


def log_left_out(origin: object, problems: Sequence[str]) -> None:
    """Warn of a file's first bad rows, and count the rest."""
    for problem in problems[:_MAX_REPORTED]:
        log.warning("%s %s; left out", origin, problem)
    if (more := len(problems) - _MAX_REPORTED) > 0:
        log.warning("%s: %d more bad rows left out", origin, more)
