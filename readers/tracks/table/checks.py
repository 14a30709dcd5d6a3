"""A table's storms as a forecaster would read them: do they make sense, and if not, what would?"""

import itertools
from collections.abc import Iterator, Mapping
from datetime import datetime

import numpy as np

from stormswath.config.intensity import usual_wind_kt
from stormswath.readers.tracks.rows import Row
from stormswath.readers.tracks.table.sheet import Sheet
from stormswath.readers.tracks.table.winds import KNOTS_IN, unit_by_fives

_SHALLOWEST_HPA = 1000  # A higher pressure says too little of the wind.
# The wind over that usual for its pressure, if its unit is unknown and if it is stated.
_FITTING, _FITTING_IF_STATED = (0.68, 1.6), (0.58, 1.75)
_MOST_SLIPS = 0.35  # Of a storm's steps. With more against the rest, its rows are in no order.


def wind_warnings(sheet: Sheet, has_unit: bool, fixes: list[Row]) -> Iterator[str]:
    """Whether the wind fits the pressure, and what was assumed if nothing can tell."""
    wind_kt, pressure_hpa = np.array([(fix.max_wind_kt, fix.pressure_hpa) for fix in fixes]).T
    if "wind" not in sheet or not (known := (wind_kt > 0) & (wind_kt < 900)).any():
        return
    deep = known & (pressure_hpa > 850) & (pressure_hpa < _SHALLOWEST_HPA)
    ratio = np.median(wind_kt[deep] / usual_wind_kt(pressure_hpa[deep])) if deep.any() else 1.0
    misfit = f"it is {ratio:.1f} times what the pressures suggest"
    column, setting = sheet.title(sheet.columns["wind"].index), "set input.units.wind"
    if has_unit:
        if not _FITTING_IF_STATED[0] < ratio < _FITTING_IF_STATED[1]:
            yield f"the wind in {column} does not fit: {misfit}; if its unit is wrong, {setting}"
        return
    assumed = f"the column {column} has no unit, so it is read as knots"
    if unit := unit_by_fives(wind_kt[known]):
        yield f"{assumed}, but its values are those of a best track in {unit}; {setting}={unit}"
    elif not _FITTING[0] < ratio < _FITTING[1]:
        unit = min(KNOTS_IN, key=lambda unit: abs(np.log(ratio * KNOTS_IN[unit])))
        yield f"{assumed}, but then {misfit}; {setting}={unit}"
    elif _is_in_pascals(sheet):
        yield f"{assumed}, but the pressure is in Pa; if it is a model's, {setting}=m/s"
    elif not deep.any():
        yield f"{assumed}, with no pressure to check that by; if it is not, {setting}"


def _is_in_pascals(sheet: Sheet) -> bool:
    if "pressure" not in sheet:
        return False
    values = sheet.numbers(sheet.columns["pressure"].index)
    return bool(np.any((values > 80_000) & (values < 110_000) & (values != 99_999)))


def order_warnings(sheet: Sheet, storms: Mapping[str, list[Row]]) -> Iterator[str]:
    """A table may run forward, backward or in no order, but a few rows against the rest slipped."""
    column = sheet.time_title
    for fixes in storms.values():
        times = [fix.time for fix in fixes]
        if _reads_better_swapped(times):
            yield (
                f"line {fixes[0].line}: the dates in {column} would make one storm with day and "
                "month exchanged; mend them, or set input.date_order"
            )
            continue
        steps = np.sign([(b - a).total_seconds() for a, b in itertools.pairwise(times)])
        against = np.flatnonzero(steps == (-1 if steps.sum() >= 0 else 1))
        if 0 < len(against) <= _MOST_SLIPS * len(steps):
            before, fix = fixes[against[0] : against[0] + 2]
            if abs((fix.time - before.time).days) < 10:  # Else it is another storm of that name.
                yield f"line {fix.line}: {fix.time} in {column} is out of order after {before.time}"


def _reads_better_swapped(times: list[datetime]) -> bool:
    """As when a spreadsheet has turned 1 September into 9 January."""
    days = sorted({time.date() for time in times})
    if (days[-1] - days[0]).days < 25:
        return False
    swapped = sorted(d.replace(month=d.day, day=d.month) if d.day <= 12 else d for d in days)
    return swapped != days and all((b - a).days <= 2 for a, b in itertools.pairwise(swapped))
