"""Tracks in netCDF: one storm, a row of fixes for each storm, or CF's ragged arrays."""

import math
from collections.abc import Iterator
from datetime import timedelta

import numpy as np

from stormswath.config.constants import MAX_TEXT_BYTES
from stormswath.readers.files.container import Container
from stormswath.readers.files.source import check_size
from stormswath.readers.text.columns import TIME_AND_PLACE, candidates
from stormswath.readers.text.table import Table
from stormswath.readers.tracks.adapters.features import as_text
from stormswath.readers.tracks.table.places import pairs

_CELL_BYTES = 8  # What a cell would take as text, for the limit of size.
_LABELS = ("name", "storm_name", "sid", "atcf_id", "storm_id", "basin")
_STANDARD = {
    "latitude": "lat",
    "longitude": "lon",
    "tropical_cyclone_maximum_sustained_wind_speed": "wind",
}


def table(file: Container, named_lat: str | None) -> Table:
    """A row for each latitude. Variables of other shapes are left out."""
    names = [name for name in file.names() if file.is_array(name)]
    standard = {_STANDARD.get(str(file.attribute("standard_name", name))): name for name in names}
    lats = [name for name in names if name == named_lat]
    lats += [names[at] for at in candidates(names, TIME_AND_PLACE["lat"])]
    lats += filter(None, [standard.get("lat"), *(lat for lat, _ in pairs(names).values())])
    if not lats or len(shape := file.shape(lats[0])) not in (1, 2):
        raise ValueError("a netCDF or HDF5 file, but not tracks: it has no series of latitudes")
    check_size(math.prod(shape) * len(names) * _CELL_BYTES, MAX_TEXT_BYTES)

    placed = np.flatnonzero(np.isfinite(file.values(lats[0])))
    columns = {name: cells.ravel()[placed] for name, cells in _columns(file, names, shape)}
    if len(shape) == 2:
        track = placed % shape[1] if _is_time_first(file, names, shape) else placed // shape[1]
        columns["track number"] = (track + 1).astype(str)
    for label in _LABELS:
        if isinstance(value := file.attribute(label), str) and label not in columns:
            columns[label] = np.full(len(placed), value)
    units = [_unit(file, name) if name in names else "" for name in columns]
    rows = zip(
        (placed + 1).tolist(),
        map(list, zip(*(c.tolist() for c in columns.values()), strict=True)),
        strict=True,
    )
    return Table(
        list(columns), units, rows, {q: n for q, n in standard.items() if q and n in columns}
    )


def _is_time_first(file: Container, names: list[str], shape: tuple[int, ...]) -> bool:
    times = {file.shape(name) for name in names if " since " in str(file.attribute("units", name))}
    return shape[:1] in times and not times & {shape, shape[1:]}


def _columns(
    file: Container, names: list[str], shape: tuple[int, ...]
) -> Iterator[tuple[str, np.ndarray]]:
    """As text in the latitudes' shape, with a storm's own values repeated along it."""
    ragged = [name for name in names if file.attribute("sample_dimension", name)]
    counts = file.raw(ragged[0]) if ragged else None
    for name in names:
        own = file.shape(name)[: -1 if file.is_characters(name) else None]
        is_time = " since " in str(file.attribute("units", name))
        if own in (shape, ()) or (own == shape[1:] and (is_time or own != shape[:1])):
            yield name, np.broadcast_to(_cells(file, name, is_time), shape)
        elif own == shape[:1]:
            yield name, np.broadcast_to(_cells(file, name, is_time)[:, None], shape)
        elif (
            counts is not None
            and own == counts.shape
            and counts.sum() == shape[0]
            and name not in ragged
        ):
            yield name, np.repeat(_cells(file, name, is_time), counts)


def _cells(file: Container, name: str, is_time: bool) -> np.ndarray:
    if not file.is_numbers(name):
        return file.text(name)
    if is_time:
        return _times(file, name)
    values = file.values(name)
    # Single precision would otherwise print as 25.899999619.
    return np.vectorize(as_text, otypes=[object])(values.astype(str).astype(float))


def _times(file: Container, name: str) -> np.ndarray:
    """To the minute, by the file's own calendar: a model's year may have no leap day."""
    from netCDF4 import num2date

    values = file.values(name)
    known = np.isfinite(values) & (file.raw(name) != np.iinfo(np.int64).min)  # xarray's NaT.
    cells = np.full(values.shape, "", object)
    units, calendar = file.attribute("units", name), file.attribute("calendar", name) or "standard"
    if units.startswith("nanoseconds"):
        values, units = values / 1e9, units.removeprefix("nano")
    dates = np.asarray(num2date(values[known], units, calendar)) + timedelta(seconds=30)
    cells[known] = [date.strftime("%Y-%m-%d %H:%M") for date in dates]
    return cells


def _unit(file: Container, name: str) -> str:
    """CLIMADA keeps its units among the file's attributes."""
    unit = str(file.attribute("units", name) or file.attribute(f"{name}_unit") or "")
    return "" if " since " in unit else unit
