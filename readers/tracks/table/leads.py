"""A forecast's table gives the time at which it began, and how far ahead each row is."""

import re
from datetime import datetime, timedelta

import numpy as np

from stormswath.config.arrays import Array
from stormswath.readers.tracks.table.sheet import Sheet

_LEAD = re.compile(
    r"(?:forecast|fcst|fc)?(?:lead|tau|step|horizon|offset|elapsed)(?:time)?[a-z]{0,7}"
    r"|(?:forecast|fcst|fcast|fc|f)(?:hours?|hrs?|h|period|range)|(?:hours?|hrs)(?:ahead|since.*)"
)
_UNIT_HOURS = {
    r"\b(?:d|days?)\b": 24,
    r"\bmin(?:ute)?s?\b": 1 / 60,
    r"\b(?:s|sec(?:ond)?s?)\b": 1 / 3600,
}
_LONGEST_H = 24 * 60


def find(sheet: Sheet) -> None:
    """Take a column as the `lead`, if its heading and its values are those of one."""
    if "lead" in sheet:
        return
    if "hour" in sheet and "hour" not in sheet.named:
        hours = sheet.numbers(sheet.columns["hour"].index)
        hours = hours[np.isfinite(hours)]
        if 24 < hours.max(initial=0) < 400 and np.all(hours % 3 == 0) and np.any(hours % 15):
            sheet.use(sheet.columns.pop("hour").index, "lead")  # Neither hours nor HHMM.
            return
    for at in (at for at in sheet.spare() if _LEAD.fullmatch(sheet.names[at])):
        is_count = sheet.names[at] == "step" and np.any(sheet.numbers(at) % 3 > 0)
        if not is_count and sheet.share(at, np.abs(hours_of(sheet, at)) < _LONGEST_H) > 0.8:
            sheet.use(at, "lead")
            return


def hours_of(sheet: Sheet, at: int) -> Array:
    """From numbers, or from spans such as `0 days 06:00:00`."""
    if any(re.search(r"\d ?[A-DF-Z:]", cell) for cell in sheet.values(at)):
        import pandas as pd  # Slow to import, and a run does not need it.

        return np.asarray(pd.to_timedelta(sheet.cells[at], errors="coerce") / pd.Timedelta(hours=1))
    stated = " ".join([sheet.headings[at], *sheet.table.units_row[at : at + 1]])
    words = re.sub(r"[\W_]", " ", stated)
    unit_h = next((h for unit, h in _UNIT_HOURS.items() if re.search(unit, words.lower())), 1)
    return sheet.numbers(at) * unit_h


def valid_times(
    sheet: Sheet, times: list[datetime | None], are_valid: bool
) -> list[datetime | None]:
    """The times at which the rows hold. `are_valid` if a heading says that `times` already are."""
    if "lead" not in sheet or are_valid:
        return times
    at = sheet.columns["lead"].index
    hours = np.nan_to_num(hours_of(sheet, at))
    leads = [timedelta(hours=float(h)) for h in hours]
    starts = {time - lead for time, lead in zip(times, leads, strict=True) if time}
    # Taking the leads from valid times gathers them onto a few starts, and scatters any others.
    if len(starts) > len(set(filter(None, times))):
        return [time and time + lead for time, lead in zip(times, leads, strict=True)]
    if len(set(leads)) == 1 and leads[0]:
        sheet.warn(f"the times are taken to include the lead in {sheet.title(at)} already")
    return times
