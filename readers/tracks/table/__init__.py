"""A table of time, latitude and longitude: IBTrACS, an agency's, a model's, or anyone's own.

A heading says what a column is for, and the values must bear it out. The columns that no heading
explains are `spare`. Each step looks through them for any that could change its answer, and either
uses that column or names it.
"""

import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence

from stormswath.readers.text.columns import has_time, headed
from stormswath.readers.text.table import Table
from stormswath.readers.tracks import ibtracs
from stormswath.readers.tracks.rows import Row, Rows
from stormswath.readers.tracks.table import checks, geography, places, storms, times
from stormswath.readers.tracks.table.intensity import Intensities
from stormswath.readers.tracks.table.sheet import Sheet


def is_header(headings: Sequence[str], named: Mapping[str, str]) -> bool:
    """`named` is the setting `input.columns`."""
    placed = {"lat", "lon"} <= headed(headings, named) or bool(places.pairs(headings))
    return placed and (has_time(headings, named) or any(map(times.may_be_time, headings)))


def parse(table: Table, rows: Rows) -> None:
    named = {**table.named, **rows.settings.columns}
    pair, units = places.choose_pair(table.headings, named)
    sheet = Sheet(table, named | pair, units | rows.settings.units, rows)
    if not sheet.lines:
        return
    when, where = times.read(sheet), places.read(sheet)
    keys, intensities = storms.keys(sheet, when, where), Intensities(sheet)

    atcf_ids = defaultdict(list)
    for at, (line, time, place, storm) in enumerate(
        zip(sheet.lines, when, where, keys, strict=True)
    ):
        if time and place and storm:
            standing = ibtracs.standing(sheet.cell("track_type", at))
            fix = Row(line, time, *place, name=sheet.cell("name", at), standing=standing)
            try:
                rows.add(storm, intensities.added_to(fix, at))
                atcf_ids[storm].append(sheet.cell("atcf_id", at))
            except ValueError as error:
                rows.reject(line, error)
    ibtracs.use_atcf_ids(rows, atcf_ids.items())
    if rows.storms:
        _check(sheet, intensities, rows)
    rows.taken = sheet.taken()


def _check(sheet: Sheet, intensities: Intensities, rows: Rows) -> None:
    fixes = [fix for own in rows.storms.values() for fix in own]
    unsigned = geography.unsigned(sheet, rows.storms)
    rows.notes += checks.wind_warnings(sheet, intensities.has_unit, fixes)
    rows.notes += itertools.islice(geography.hemisphere_warnings(sheet, rows.storms, unsigned), 1)
    rows.notes += itertools.islice(checks.order_warnings(sheet, rows.storms), 3)
    rows.assumed += [geography.assumption(sheet, axis) for axis in unsigned]
    if not intensities.has_unit:
        rows.assumed.append(f"{sheet.title(sheet.columns['wind'].index)} as knots")
