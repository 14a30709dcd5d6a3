"""Rows of one storm at one time and in different places: members, forecasts, or other storms."""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Sequence
from datetime import datetime

import numpy as np

from stormswath.readers.track import distance_km
from stormswath.readers.tracks.table import leads
from stormswath.readers.tracks.table.places import Place
from stormswath.readers.tracks.table.sheet import Sheet

_VERSION = re.compile(
    r"member|sample|reali[sz]|model|agency|source|cycle|advis|scenario|version"
    r"|^(?:ens|tech|init|run|issue|base|exp|pert)"
)
_MEMBER = re.compile(
    r"(?:ensemble|ens)?(?:member|sample|reali[sz]ation)(?:id|no|number)?|ensemble|ens"
)
_PREFERRED = re.compile(r"BEST.*|BT|OBS.*|CARQ|OFCL|CONTROL|CTRL|CTL|C00|0+(?:\.0)?")
_OTHER_STORM_KM = 400  # Versions of one storm begin nearer than this.
_LEAST_CLASHING = 0.25  # Of a storm's rows. Fewer are slips, unless a heading says otherwise.
_MOST_COLUMNS = 3


class Fixes:
    """The rows' storms, times and places. `keys` is changed in place, to `None` to drop a row."""

    def __init__(
        self, keys: list[str | None], when: Sequence[datetime | None], where: Sequence[Place | None]
    ) -> None:
        self.keys, self.when, self.where = keys, when, where
        self.time = np.array(when, "datetime64[s]")
        self.place = np.array([place or (np.nan, np.nan) for place in where])

    def by_storm(self) -> dict[str, list[int]]:
        """The usable rows, in time order."""
        storms = defaultdict(list)
        for row in np.argsort(self.time, kind="stable").tolist():
            if (key := self.keys[row]) and self.when[row] and self.where[row]:
                storms[key].append(row)
        return storms

    def clashes(self, rows: Sequence[int], labels: Sequence[Hashable] | None = None) -> int:
        """How many of these rows put their storm, or their label's, in a second place."""
        moments = [(self.keys[r], labels and labels[r], self.when[r]) for r in rows]
        places = {(moment, self.where[r]) for moment, r in zip(moments, rows, strict=True)}
        return len(places) - len(set(moments))

    def split(self, sheet: Sheet, at: int, storms: Collection[str | None]) -> None:
        """Make a storm of each value in a column, which then takes its name or else that value."""
        is_labelled = "id" in sheet or "number" in sheet
        for row, (key, value) in enumerate(zip(self.keys, sheet.cells[at], strict=True)):
            if key and key in storms:
                self.keys[row] = part = f"{key}_{value}".upper()
                sheet.rows.nameless_ids[part] = part if is_labelled else value
        sheet.use(at, "subdivision" if "id" in sheet else "id")


def separate(sheet: Sheet, fixes: Fixes) -> None:
    """Find the columns that tell such rows apart. What is left is reported row by row later."""
    _keep_one_member(sheet, fixes)
    for _ in range(_MOST_COLUMNS):
        clashing = {key: rows for key, rows in fixes.by_storm().items() if fixes.clashes(rows)}
        rows = [row for own in clashing.values() for row in own]
        if not rows:
            return
        if _keep_analyses(sheet, fixes, rows):
            continue
        if (at := _telling_column(sheet, fixes, rows)) is None:
            break
        cells = sheet.cells[at]
        if not _VERSION.search(sheet.names[at]) and _are_far_apart(fixes, clashing, cells):
            sheet.warn(f"storms are told apart by {sheet.title(at)}; or set input.columns.id")
            fixes.split(sheet, at, clashing)
        else:
            _keep_one(sheet, fixes, clashing, at)
    left = [row for row in rows if fixes.keys[row]]
    if fixes.clashes(left) > _LEAST_CLASHING * len(left):
        sheet.warn(
            f"many rows share a time in {sheet.time_title}; if another column tells them apart, "
            "name it in input.columns.time, input.columns.lead or input.columns.id"
        )


def _keep_one_member(sheet: Sheet, fixes: Fixes) -> None:
    """Members are never mixed, even where their times do not overlap."""
    for at in (at for at in sheet.spare() if _MEMBER.fullmatch(sheet.names[at])):
        mixed = {
            key: rows
            for key, rows in fixes.by_storm().items()
            if 1 < len({sheet.cells[at][row] for row in rows}) <= len(rows) / 2
        }
        if mixed:
            _keep_one(sheet, fixes, mixed, at)


def _keep_analyses(sheet: Sheet, fixes: Fixes, rows: list[int]) -> bool:
    """Of one forecast after another, the rows with no lead are the track."""
    if "lead" not in sheet:
        return False
    at = sheet.columns["lead"].index
    hours = leads.hours_of(sheet, at)
    starts = {(fixes.keys[row], fixes.when[row]) for row in rows if hours[row] == 0}
    ahead = [row for row in rows if hours[row] != 0]
    if not ahead or len(starts) == len({key for key, _ in starts}):
        return False
    for row in ahead:
        fixes.keys[row] = None
    sheet.warn(f"of its many forecasts, only the rows with 0 in {sheet.title(at)} are read")
    return True


def _telling_column(sheet: Sheet, fixes: Fixes, rows: list[int]) -> int | None:
    """One whose values each have a run of rows, and which leaves the fewest clashes."""
    clashes, merits = fixes.clashes(rows), {}
    labels = [
        sheet.columns[q].index for q in ("number", "basin", "name", "wmo_agency") if q in sheet
    ]
    for at in sheet.spare() + labels:
        cells, is_version = sheet.cells[at], bool(_VERSION.search(sheet.names[at]))
        groups = len({(fixes.keys[row], cells[row]) for row in rows})
        if is_version or (clashes >= _LEAST_CLASHING * len(rows) and groups <= len(rows) / 2):
            left = fixes.clashes(rows, cells)
            if left < clashes * (1 if is_version else 0.1):
                merits[at] = not is_version, left, groups
    return min(merits, key=merits.__getitem__, default=None)


def _are_far_apart(fixes: Fixes, clashing: dict[str, list[int]], cells: list[str]) -> bool:
    """At the first time that two of a column's values share, in most storms."""
    apart_km = []
    for rows in clashing.values():
        for a, b in itertools.pairwise(rows):
            if fixes.when[a] == fixes.when[b] and cells[a] != cells[b]:
                apart_km.append(distance_km(*fixes.place[a], *fixes.place[b]))
                break
    return bool(apart_km) and bool(np.median(apart_km) > _OTHER_STORM_KM)


def _keep_one(sheet: Sheet, fixes: Fixes, clashing: dict[str, list[int]], at: int) -> None:
    """The one asked for, or else a best track or a control, or else the first."""
    cells, asked = sheet.cells[at], sheet.rows.settings.member
    kept, count = Counter[str](), 0
    for rows in clashing.values():
        values = list(dict.fromkeys(cells[row] for row in sorted(rows)))
        wanted = [value for value in values if asked and _plain(value) == _plain(asked)]
        usual = [value for value in values if _PREFERRED.fullmatch(value.upper())]
        chosen, count = (wanted or usual or values)[0], max(count, len(values))
        kept[chosen] += 0 if wanted else 1
        for row in rows:
            if cells[row] != chosen:
                fixes.keys[row] = None
    sheet.use(at, "member")
    if unasked := [value for value, storms in kept.items() if storms]:
        advice = f"none is {asked!r}" if asked else "to choose, set input.member"
        sheet.warn(
            f"the column {sheet.title(at)} holds {count} versions of a storm, of which only "
            f"{', '.join(map(repr, unasked[:3]))} is read; {advice}"
        )


def _plain(label: str) -> str:
    return re.sub(r"\.0*$", "", label.strip().upper())
