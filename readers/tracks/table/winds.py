"""Which column is the wind, and in what unit."""

import contextlib
import math
import re

import numpy as np

from stormswath.config.arrays import Array
from stormswath.readers.text.headings import understand
from stormswath.readers.tracks import ibtracs
from stormswath.readers.tracks.table.sheet import Sheet

KNOTS_IN = {unit: understand(unit, "speed").factor or 1 for unit in ("kt", "mph", "km/h", "m/s")}
_UNIT = r"(?:ms|kmh|kph|mph|kts?|knots)"
_SURELY = re.compile(
    rf"(?:max)?intensity{_UNIT}?|vmax.*|(?:max|sfc)?(?:wind|ws|uv?)(?:10m?)?(?:max)?"
)
_RIVAL = re.compile(r"wind|vmax|intens|msw")
_PERHAPS = re.compile(rf"{_RIVAL.pattern}|wnd|gust|speed|spd|strength|vel|^ws|^[vw]$|{_UNIT}$")
_SPEED_STATED = re.compile(r"(?<![a-z])(?:kts?|knots|mph|km/h|m/s)(?![a-z])", re.IGNORECASE)
_OTHER = re.compile(
    r"rad|^r\d|rmw|dir|shear|mov|motion|trans|forward|fwd|storms(?:pee|p)d|dist|lat$"
)
_AT_TEN_METRES = re.compile(r"(?:wind|ws|uv?|v)10m?")  # As model trackers write it, in m/s.
_NOT_IN_NHCS_MPH = {55, 95, 135}  # It rounds knots to five mph.


def find(sheet: Sheet) -> None:
    """Take a column that can only be the wind, and name any other that might be."""
    if "wind" in sheet.named:
        return
    like = [at for at in sheet.spare() if _is_like_a_wind(sheet, at)]
    for at in like:
        if "wind" not in sheet and _SURELY.fullmatch(sheet.names[at]):
            with contextlib.suppress(ValueError):
                sheet.use(at, "wind")
    for at in like:
        if "wind" not in sheet:
            sheet.warn_ignored(at, "is the wind", "input.columns.wind")
        elif _is_a_rival(sheet, at):
            sheet.warn(
                f"the wind is taken from {sheet.title(sheet.columns['wind'].index)}, and "
                f"{sheet.title(at)} disagrees; set input.columns.wind, or input.units.wind"
            )


def knots_by_row(sheet: Sheet) -> list[float] | None:
    """In a unit of each row's wind, or `None` if nothing states the unit."""
    if "wind" not in sheet:
        return [1.0] * len(sheet.lines)
    own = sheet.columns["wind"]
    if not own.meaning.factor and (by_row := _from_a_column_of_units(sheet)):
        return by_row
    in_cells = any(re.match(r"[\d.,]+ ?[A-DF-Z]", cell) for cell in sheet.values(own.index))
    knots = _stated_knots(sheet, own.index) or float(in_cells)
    return [knots] * len(sheet.lines) if knots else None


def minutes(sheet: Sheet) -> float:
    """Those over which the wind is a mean."""
    if "wind" not in sheet:
        return math.nan
    own = sheet.columns["wind"]
    name = sheet.names[own.index]
    in_name = re.search(r"(\d+)min", name)
    stated = own.meaning.minutes or (int(in_name[1]) if in_name else sheet.producer.wind_minutes)
    return ibtracs.WIND_MINUTES.get(name.removesuffix("wind"), stated)


def unit_by_fives(values: Array) -> str:
    """Best tracks go by five knots, so another unit shows in values converted from them."""
    values = np.unique(values)
    if len(values) < 3 or np.mean(values % 5 == 0) > 0.9:
        skipped = [mph for mph in _NOT_IN_NHCS_MPH if {mph - 5, mph + 5} <= {*values}]
        return "mph" if len(skipped) > 1 and not _NOT_IN_NHCS_MPH & {*values} else ""
    are_whole = np.all(values % 1 == 0)
    for unit, knots in KNOTS_IN.items():
        off_kt = np.abs((values * knots + 2.5) % 5 - 2.5)
        rounding_kt = 0.05 + knots * (0.5 if are_whole else 0.1)
        if knots != 1 and np.all(off_kt <= rounding_kt) and (len(values) > 5 or not are_whole):
            return unit
    return ""


def _stated_knots(sheet: Sheet, at: int) -> float | None:
    """By the heading's unit, the end of its name, or the table's producer."""
    with contextlib.suppress(ValueError):
        if factor := sheet.column(at, "wind").meaning.factor:
            return factor
    name = sheet.names[at]
    if name.removesuffix("wind") in {*ibtracs.WIND_MINUTES, "wmo"}:
        return 1.0
    in_name = re.search(f"{_UNIT}$", "ms" if _AT_TEN_METRES.fullmatch(name) else name)
    return understand(in_name[0] if in_name else sheet.producer.wind_unit, "speed").factor


def _from_a_column_of_units(sheet: Sheet) -> list[float] | None:
    for at in sheet.spare():
        units, name = sheet.values(at), sheet.names[at]
        is_anothers = _OTHER.search(name) or "gust" in name
        if len(units) < 4 and not (is_anothers or any(unit[0].isdigit() for unit in units)):
            with contextlib.suppress(ValueError):
                knots = {unit: understand(unit, "speed").factor or 0 for unit in units}
                if all(knots.values()):
                    sheet.use(at, "wind_unit")
                    return [knots.get(cell.upper(), math.nan) for cell in sheet.cells[at]]
    return None


def _is_like_a_wind(sheet: Sheet, at: int) -> bool:
    """A category is too small for one, and a pressure too large."""
    values, name = sheet.numbers(at), sheet.names[at]
    known = values[(values > 0) & (values < 900)]
    if _OTHER.search(name) or len(known) <= 0.3 * len(values) or not 7 < known.max() < 450:
        return False
    if _PERHAPS.search(name) or _SURELY.fullmatch(name) or _SPEED_STATED.search(sheet.headings[at]):
        return True
    are_fives = np.all(known % 5 == 0) and 15 <= known.min() < known.max() < 200
    return bool(are_fives or unit_by_fives(known) or _rises_as_pressure_falls(sheet, values))


def _rises_as_pressure_falls(sheet: Sheet, values: Array) -> bool:
    if "pressure" not in sheet:
        return False
    both = np.array([values, sheet.numbers(sheet.columns["pressure"].index)])
    both = both[:, (both > 0).all(axis=0)]
    varies = both.shape[1] > 3 and np.ptp(both, axis=1).all()
    return bool(varies and np.corrcoef(both)[0, 1] < -0.9)


def _is_a_rival(sheet: Sheet, at: int) -> bool:
    """Another sustained wind, and not the same in another unit or by a named agency."""
    name, own = sheet.names[at], sheet.columns["wind"].index
    is_named = "gust" in name or name.removesuffix("wind") in ibtracs.WIND_MINUTES
    if at == own or is_named or not _RIVAL.search(name):
        return False
    ours, theirs = sheet.numbers(own), sheet.numbers(at)
    both = (ours > 0) & (theirs > 0)
    ours_kt = ours[both] * (_stated_knots(sheet, own) or 1)
    units = [knots] if (knots := _stated_knots(sheet, at)) else KNOTS_IN.values()
    apart = (np.median(abs(theirs[both] * knots / ours_kt - 1)) for knots in units)
    return bool(both.any() and min(apart) > 0.04)
