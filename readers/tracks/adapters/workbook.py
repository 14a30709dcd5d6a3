"""Excel workbooks: each visible sheet is a table of its cells' saved values."""

import io
import warnings
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import Any

from stormswath.readers.text.table import Line
from stormswath.readers.tracks.adapters.features import as_text

MARK = "xl/workbook.xml"
_MOST_ROWS, _MOST_COLUMNS = 1 << 20, 1000


def sheets(raw: bytes) -> Iterator[tuple[str, Iterator[Line]]]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # Of styles and extensions that it drops.
        book = openpyxl.load_workbook(
            io.BytesIO(raw), read_only=True, data_only=True, keep_links=False
        )
    for sheet in book.worksheets:
        if sheet.sheet_state == "visible":
            yield sheet.title, _lines(sheet)


def _lines(sheet: Any) -> Iterator[Line]:
    sheet.reset_dimensions()  # Some programs state them wrongly.
    for number, row in enumerate(sheet.iter_rows(), start=1):
        if number > _MOST_ROWS:
            raise ValueError(f"a sheet has more than {_MOST_ROWS:,} rows")
        if cells := [_text(cell) for cell in row[:_MOST_COLUMNS]]:
            yield number, cells


def _text(cell: Any) -> str:
    """A date that is shown with no clock has none, and is not a fix at midnight."""
    value = cell.value
    if isinstance(value, datetime):
        value = (value + timedelta(milliseconds=500)).replace(microsecond=0)
        if value.time() == time() and "h" not in cell.number_format.lower():
            value = value.date()
    elif isinstance(value, timedelta):
        return f"{value // timedelta(hours=1)}:{value.seconds // 60 % 60:02}:00"
    return as_text(value)
