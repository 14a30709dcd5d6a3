"""Which storm each row belongs to. Two storms are never fused, nor two versions of one mixed."""

import itertools
import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import PurePath

import numpy as np

from stormswath.readers.track import distance_km
from stormswath.readers.tracks import jma
from stormswath.readers.tracks.names import ATCF_BASIN, atcf_season, is_provisional, safe_id
from stormswath.readers.tracks.table import versions
from stormswath.readers.tracks.table.places import Place
from stormswath.readers.tracks.table.sheet import Sheet

_STORM_ID = re.compile(rf"{ATCF_BASIN}\d{{6}}|\d{{7}}[NS]\d{{5}}")
_LIKE_AN_ID = re.compile(
    r"(?:id|ident|code|key|num|number|no|nr|index|serial|label)$|storm|cyclone"
)
_GAP_H, _JUMP_KM, _JUMP_KM_H = 24, 300, 80


def keys(
    sheet: Sheet, when: Sequence[datetime | None], where: Sequence[Place | None]
) -> list[str | None]:
    """The key of each row's storm, or `None` for a row of a version that is not the one kept."""
    _check_labels(sheet)
    found: list[str | None] = list(_labelled(sheet, when))
    fixes = versions.Fixes(found, when, where)
    versions.separate(sheet, fixes)
    if "id" not in sheet:
        _split_where_a_column_changes(sheet, fixes)
    return found


def _check_labels(sheet: Sheet) -> None:
    """An id that differs on every row numbers the rows. An ATCF id is one under any heading."""

    def holds_storm_ids(at: int) -> bool:
        return all(_STORM_ID.fullmatch(value) for value in sheet.values(at))

    for name in {"id", "number"} & sheet.columns.keys():
        at = sheet.columns[name].index
        if len(set(sheet[name])) == len(sheet.lines) > 1 and not holds_storm_ids(at):
            del sheet.columns[name]
    if "id" not in sheet and (found := [at for at in sheet.spare() if holds_storm_ids(at)]):
        sheet.use(found[0], "id")


def _labelled(sheet: Sheet, when: Sequence[datetime | None]) -> Iterator[str]:
    """By id, number or name, and else by the file's name. Blank labels mean "as above"."""
    storm, above = safe_id(PurePath(sheet.rows.origin).name.split(".")[0]), ""
    nameless, began = sheet.rows.nameless_ids, dict[str, datetime]()
    labels = zip(sheet["id"], sheet["number"], sheet["basin"], sheet["name"], when, strict=True)
    for id_, number, basin, typed, time in labels:
        id_, number = (re.sub(r"\.0*$", "", label) for label in (id_, number))
        name = safe_id(typed) if typed else ""
        if id_:
            storm = id_.upper()
        elif number.strip("0"):
            label = "_".join(filter(None, (basin, number)))
            if time and (label not in began or abs(time - began[label]).days > 120):
                began[label] = time
            storm = _agency_id(sheet, basin.upper(), number, began.get(label)) or label.upper()
            if storm == label.upper():
                nameless[storm] = label
        elif name and name != above:
            nameless[storm := name] = name if is_provisional(name) else "UNNAMED"
        above = name or above
        yield storm


def _agency_id(sheet: Sheet, basin: str, number: str, began: datetime | None) -> str:
    """The id that the agency's own text files give the storm."""
    if sheet.producer.name == "JMA" and re.fullmatch(r"\d{1,4}", number):
        return jma.storm_id(number)
    is_nhcs = sheet.producer.name == "NHC" and re.fullmatch(ATCF_BASIN, basin)
    if is_nhcs and number.isdigit() and began:
        storm = f"{basin}{int(number):02}"
        return storm + atcf_season(storm, began)
    return ""


def _split_where_a_column_changes(sheet: Sheet, fixes: versions.Fixes) -> None:
    """Storms with no name may follow each other too closely for a track's own checks to see."""
    named = {
        key
        for key, name in zip(fixes.keys, sheet["name"], strict=True)
        if name and not is_provisional(name)
    }
    steps = [
        step
        for key, rows in fixes.by_storm().items()
        if key not in named
        for step in itertools.pairwise(rows)
    ]
    if not steps:
        return
    is_break = _breaks(fixes, steps)
    for at in sorted(sheet.spare(), key=lambda at: not _LIKE_AN_ID.search(sheet.names[at])):
        cells = sheet.cells[at]
        changes = np.array([cells[a] != cells[b] and bool(cells[a] and cells[b]) for a, b in steps])
        is_id = bool(_LIKE_AN_ID.search(sheet.names[at]))
        if not 0 < changes.sum() <= len(steps) / (2 if is_id else 3) or "" in cells:
            continue
        if is_break[changes].all():
            if not is_id:
                sheet.warn(f"storms are told apart by {sheet.title(at)}; or set input.columns.id")
            fixes.split(sheet, at, {fixes.keys[before] for before, _ in steps})
            return
        if is_id:
            sheet.warn_ignored(at, "tells storms apart", "input.columns.id")


def _breaks(fixes: versions.Fixes, steps: list[tuple[int, int]]) -> np.ndarray:
    """Whether each step is a long gap or a jump."""
    before, after = np.transpose(steps)
    hours = (fixes.time[after] - fixes.time[before]) / np.timedelta64(1, "h")
    km = distance_km(*fixes.place[before].T, *fixes.place[after].T)
    is_gap = hours > max(_GAP_H, 2 * np.median(hours))
    return is_gap | (km > np.maximum(_JUMP_KM, _JUMP_KM_H * hours))
