"""Whether a table's storms are where storms go. A position with no sign reads as north and east."""

import itertools
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from stormswath.config.angles import wrapped_lon
from stormswath.config.arrays import Array
from stormswath.grids.land import land_fraction
from stormswath.readers.text.columns import is_lettered
from stormswath.readers.tracks.rows import Row
from stormswath.readers.tracks.table.sheet import Sheet

Storms = Mapping[str, list[Row]]

_SIDES = {"lat": ("north", "south"), "lon": ("east", "west")}
_MIRRORS = {("lon",): (1, -1), ("lat",): (-1, 1), ("lat", "lon"): (-1, -1)}
_BASINS = {
    "lon": {"AL", "EP", "CP", "NA", "ATL", "ATLANTIC"},  # Those that are west,
    "lat": {"SH", "SI", "SP", "AU"},  # south,
    "": {"WP", "IO", "NI", "JMA", "HKO", "IMD"},  # and neither.
}
_HURRICANE_KT = 64
_INLAND_DEG, _MOST_CHECKED = 1.0, 3000
_MOST_ODD_STORMS, _LEAST_DRIFT_DEG = 0.25, 1.0
_BELTS_DEG = (20, 26, 28, 34)  # The trades fade between the first two, and the westerlies grow.


def unsigned(sheet: Sheet, storms: Storms) -> list[str]:
    """The axes whose hemisphere nothing states. A table with one minus sign has all it needs."""
    cells = {axis: sheet.values(sheet.columns[axis].index) for axis in _SIDES}
    if any(cell[0] in "-\N{MINUS SIGN}" for own in cells.values() for cell in own):
        # Under "west", negative numbers are taken as west already, but they might mean east.
        reversed_ = (a for a in _SIDES if sheet.columns[a].meaning.hemisphere in ("S", "W"))
        return [axis for axis in reversed_ if sheet.is_negative(axis)]
    if sheet.table.named or ((basins := _basins(sheet, storms)) and basins <= _BASINS[""]):
        return []
    stated = [a for a in _SIDES if sheet.columns[a].meaning.hemisphere]
    stated += [a for a in _SIDES if any(map(is_lettered, cells[a]))]
    stated += ["lon"] * any(fix.lon > 180 for own in storms.values() for fix in own)
    return [axis for axis in _SIDES if axis not in stated]


def assumption(sheet: Sheet, axis: str) -> str:
    return f"{sheet.title(sheet.columns[axis].index)} as {_SIDES[axis][sheet.is_negative(axis)]}"


def hemisphere_warnings(sheet: Sheet, storms: Storms, axes: list[str]) -> Iterator[str]:
    """The strongest first. `axes` are the `unsigned` ones."""
    basins = _basins(sheet, storms)
    for axis in axes:
        if basins & _BASINS[axis] and not sheet.is_negative(axis):
            yield f"its storms are not in the basin that it names; {_advice(sheet, axis)}"
    yield from _inland_warnings(sheet, [fix for own in storms.values() for fix in own], axes)
    if "lat" in axes and _are_many(storms, _is_in_the_souths_season):
        yield f"its storms are read as northern, in the south's season; {_advice(sheet, 'lat')}"
    if axes and _are_many(storms, _opposes_steering_flow):
        either = ", or ".join(_advice(sheet, axis) for axis in reversed(axes))
        yield f"its storms run against the prevailing winds; {either}"


def _basins(sheet: Sheet, storms: Storms) -> set[str]:
    of_ids = {key[:2] for key in storms if key[2:].isdigit()}
    given = of_ids | {basin.upper() for basin in sheet["basin"]}
    return {
        basin
        for basin in given | {sheet.producer.name}
        if any(basin in own for own in _BASINS.values())
    }


def _advice(sheet: Sheet, *axes: str) -> str:
    columns = sheet.title(*(sheet.columns[axis].index for axis in axes))
    if any(map(sheet.is_negative, axes)):
        return f"if a minus sign in {columns} means the other hemisphere, reverse the signs"
    sides = [_SIDES[axis][1] for axis in axes]
    settings = (f"input.units.{a}={side[0].upper()}" for a, side in zip(axes, sides, strict=True))
    return f"if {columns} should be {' and '.join(sides)}, set {' and '.join(settings)}"


def _inland_warnings(sheet: Sheet, fixes: list[Row], axes: list[str]) -> Iterator[str]:
    """A hurricane does not last far inland, and no storm spends its life there."""
    strong = [fix for fix in fixes if fix.max_wind_kt >= _HURRICANE_KT]
    checked = strong or fixes
    lat, lon = np.array([(f.lat, f.lon) for f in checked[:: 1 + len(checked) // _MOST_CHECKED]]).T
    if (inland := _inland(lat, lon)) <= (0.4 if strong else 0.7):
        return
    odd = f"{inland:.0%} of its {'hurricane-force ' * bool(strong)}fixes are far inland"
    better = [
        _advice(sheet, *mirrored)
        for mirrored, (north, east) in _MIRRORS.items()
        if {*mirrored} <= {*axes} and _inland(north * lat, east * lon) < inland / 2
    ]
    if better:
        yield f"{odd}; {', or '.join(better[:2])}"
    elif strong or (len(fixes) > 8 and inland == 1):
        columns = sheet.title(*(sheet.columns[axis].index for axis in _SIDES))
        yield f"{odd}; check the signs of {columns}, and which is which"


def _inland(lat: Array, lon: Array) -> float:
    """The share of these places that have land all round them."""
    around = [(0, 0), *itertools.product((-_INLAND_DEG, _INLAND_DEG), repeat=2)]
    land = [land_fraction(np.clip(lat + north, -90, 90), lon + east) for north, east in around]
    return float(np.mean(np.min(land, axis=0) > 0.5))


def _are_many(storms: Storms, is_odd: Callable[[list[Row]], bool]) -> bool:
    return sum(map(is_odd, storms.values())) > _MOST_ODD_STORMS * len(storms)


def _is_in_the_souths_season(fixes: list[Row]) -> bool:
    """The north's few winter storms keep near the equator."""
    return (
        all(fix.time.month in (12, 1, 2, 3, 4) for fix in fixes) and max(f.lat for f in fixes) > 17
    )


def _opposes_steering_flow(fixes: list[Row]) -> bool:
    """A track with its longitudes reversed runs east in the tropics, and recurves the wrong way."""
    steps = itertools.pairwise(sorted(fixes, key=lambda fix: fix.time))
    lat, east = np.transpose(
        [(abs(a.lat), wrapped_lon(b.lon - a.lon)) for a, b in steps] or [(0, 0)]
    )
    # West in the trades and east in the westerlies both count as usual.
    usual_deg = east * np.interp(lat, _BELTS_DEG, (-1, 0, 0, 1))
    return bool(usual_deg.sum() < -_LEAST_DRIFT_DEG)
