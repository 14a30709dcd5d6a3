"""A track table in memory, by column, with the use that each column has been put to."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from stormswath.config.arrays import Array
from stormswath.readers.text.columns import (
    Column,
    bare_number,
    choose,
    index_of,
    is_signed,
    read_column,
)
from stormswath.readers.text.headings import split
from stormswath.readers.text.table import Table
from stormswath.readers.tracks import ibtracs
from stormswath.readers.tracks.rows import Rows
from stormswath.readers.tracks.table.quantities import IBTRACS_OWN, QUANTITIES, producer


class Sheet:
    """`columns` are by quantity, and `cells` by a column's index. `names` are the bare headings.

    `named` has the quantities whose column is not in doubt, since the user or the format gave it.
    """

    def __init__(
        self, table: Table, named: Mapping[str, str], units: Mapping[str, str], rows: Rows
    ) -> None:
        self.table, self.rows, self.headings, self.units = table, rows, table.headings, units
        self.names = [split(heading)[0] for heading in table.headings]
        self.named = {q for q, name in named.items() if index_of(table.headings, name) is not None}
        self.producer = producer(self.names)
        self.columns, warnings = choose(table.headings, table.units_row, QUANTITIES, named, units)
        rows.notes += warnings

        used = {column.index for column in self.columns.values()}
        is_ibtracs = "isotime" in self.names and "sid" in self.names
        self.lines: list[int] = []
        self.cells: dict[int, list[str]] = {
            at: []
            for at, name in enumerate(self.names)
            if at in used or not (is_ibtracs and IBTRACS_OWN.fullmatch(name))
        }
        self._numbers: dict[int, Array] = {}
        shared: dict[str, str] = {}  # Most cells repeat, and one copy of each will do.
        for line, cells in table.whole_rows(rows.reject):
            if self._is_wanted(cells):
                self.lines.append(line)
                for at, column in self.cells.items():
                    column.append(shared.setdefault(cell := cells[at].strip(), cell))

    def _is_wanted(self, cells: list[str]) -> bool:
        """A spur is IBTrACS's copy of part of a storm, as another agency had it."""
        kind, sid = (
            cells[c.index] if (c := self.columns.get(q)) else "" for q in ("track_type", "id")
        )
        return "spur" not in kind.lower() and ibtracs.is_wanted(sid.strip(), self.rows)

    def __contains__(self, quantity: str) -> bool:
        return quantity in self.columns

    def __getitem__(self, quantity: str) -> list[str]:
        """The cells of a quantity, which are blank if it has no column."""
        column = self.columns.get(quantity)
        return self.cells[column.index] if column else [""] * len(self.lines)

    def cell(self, quantity: str, row: int) -> str:
        column = self.columns.get(quantity)
        return self.cells[column.index][row] if column else ""

    def spare(self) -> list[int]:
        """The columns that hold something, and have not been put to any use."""
        used = {column.index for column in self.columns.values()}
        return [at for at, cells in self.cells.items() if at not in used and any(cells)]

    def column(self, at: int, quantity: str) -> Column:
        """As that quantity. Raises `ValueError` if the heading's unit does not suit it."""
        kind = QUANTITIES[quantity].kind if quantity in QUANTITIES else ""
        return read_column(self.headings, self.table.units_row, at, quantity, kind, self.units)

    def use(self, at: int, quantity: str) -> None:
        self.columns[quantity] = self.column(at, quantity)

    def values(self, at: int) -> set[str]:
        """A column's distinct cells, in capitals, without the blank one."""
        return {cell.upper() for cell in set(self.cells[at]) if cell}

    def numbers(self, at: int) -> Array:
        """NaN where a cell is not a number, with or without a unit. Several steps ask."""
        if at not in self._numbers:
            known = {cell: bare_number(cell) for cell in set(self.cells[at])}
            self._numbers[at] = np.array([known[cell] for cell in self.cells[at]])
        return self._numbers[at]

    def share(self, at: int, are: NDArray[np.bool_]) -> float:
        """Of a column's cells that are not blank."""
        return float(are.sum() / max(sum(map(bool, self.cells[at])), 1))

    def title(self, *columns: int) -> str:
        """For a message."""
        return " and ".join(repr(self.headings[at]) for at in columns)

    @property
    def time_title(self) -> str:
        parts = ("stamp", "date", "day", "time", "hour")
        return self.title(*(self.columns[part].index for part in parts if part in self))

    def is_negative(self, axis: str) -> bool:
        """Whether nearly all of a coordinate's cells have a minus sign."""
        return is_signed([cell for cell in self[axis] if cell])

    def warn(self, note: str) -> None:
        self.rows.notes.append(note)

    def warn_ignored(self, at: int, meaning: str, setting: str) -> None:
        """Unless its unit has been complained of already."""
        if not any(f"in the column {self.title(at)}" in note for note in self.rows.notes):
            self.warn(f"the column {self.title(at)} is ignored; if it {meaning}, set {setting}")

    def records(self, columns: Mapping[str, Column]) -> Iterator[dict[str, str]]:
        for cells in zip(*(self.cells[column.index] for column in columns.values()), strict=True):
            yield dict(zip(columns, cells, strict=True))

    def taken(self) -> dict[str, str]:
        """The use of each column, by heading."""
        uses = {column.index: name for name, column in reversed(list(self.columns.items()))}
        return {heading: uses.get(at, "") for at, heading in enumerate(self.headings)}
