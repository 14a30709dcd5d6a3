"""Each row's position: which pair of columns holds it, and what gives it its sign."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from stormswath.config.angles import wrapped_lon
from stormswath.readers.text.columns import headed, is_lettered, positions
from stormswath.readers.tracks.table.sheet import Sheet

Place = tuple[float, float]

_AXES = {"lat": "lat(?:itude)?", "lon": "lon(?:gitude|g)?|lng"}
_LETTERS = {"lat": ("N", "S"), "lon": ("E", "W")}
_WORDS = {"NORTH": "N", "SOUTH": "S", "EAST": "E", "WEST": "W", "NH": "N", "SH": "S"}
# A tracker gives the place of the least pressure, which is the centre, and that of the peak wind.
_CENTRE = re.compile(r"(?:min)?(?:p|pres|pressure|m?slp|psl|ps)(?:min)?|eye|c|ctr|fix|obs|deg|dd")
_OF_MOTION = re.compile(r"mov|motion|head|course|bearing|dir|quad|shear")
_OF_POSITION = re.compile(
    r"^(?:hem|lat|lon|sign)|hemi|(?:hem|lat|long?|itude|sign)$|^(?:ns|ew|we)$"
)
_NEAR_DEG = 4.0  # A column that stays this near a coordinate is another version of it.


def pairs(headings: Sequence[str]) -> dict[str, tuple[str, str]]:
    """Headings of a latitude and a longitude, by whatever else both of them say."""
    found: dict[str, dict[str, str]] = {axis: {} for axis in _AXES}
    for heading in headings:
        plain = re.sub(r"[^a-z0-9]", "", re.split(r"[(\[]", heading)[0].lower())
        for axis, pattern in _AXES.items():
            if match := re.search(pattern, plain):
                found[axis].setdefault(plain.replace(match[0], "", 1), heading)
    both = (tag for tag in found["lat"] if tag in found["lon"])
    return {tag: (found["lat"][tag], found["lon"][tag]) for tag in both}


def choose_pair(
    headings: Sequence[str], named: Mapping[str, str]
) -> tuple[dict[str, str], dict[str, str]]:
    """The columns and units to read by, where the usual headings would not find the centre.

    A letter that both headings end in tells their pair from another, and is no hemisphere.
    """
    found = pairs(headings)
    lettered = {heading for tag in "nsew" for heading in found.get(tag, ())}
    units = dict.fromkeys(_AXES, "deg")
    if lettered & {named.get(axis) for axis in _AXES}:
        return {}, units
    if _AXES.keys() <= headed([h for h in headings if h not in lettered], named):
        return {}, {}
    centres = [tag for tag in found if _CENTRE.fullmatch(tag)] or list(found)
    if len(centres) > 1:
        listed = ", or ".join(" and ".join(map(repr, found[tag])) for tag in centres)
        raise ValueError(
            f"the centre could be in {listed}; name it in input.columns.lat and input.columns.lon"
        )
    pair = found[centres[0]]
    return dict(zip(_AXES, pair, strict=True)), units if lettered & {*pair} else {}


def read(sheet: Sheet) -> list[Place | None]:
    """Degrees north and east, or `None` for a row that has been rejected."""
    for axis in _AXES:
        _sign_by_letters(sheet, axis)
    columns = {axis: sheet.columns[axis] for axis in _AXES}
    records = list(sheet.records(columns))
    place, found = positions(columns, records), list[Place | None]()
    for line, record in zip(sheet.lines, records, strict=True):
        try:
            found.append(place(record))
        except ValueError as error:
            sheet.rows.reject(line, error)
            found.append(None)
    if not _AXES.keys() & sheet.rows.settings.columns.keys():
        _name_other_positions(sheet, found)
    return found


def _sign_by_letters(sheet: Sheet, axis: str) -> None:
    """Join a column of N and S, or of E and W, to its numbers."""
    own, letters = sheet.columns[axis].index, _LETTERS[axis]
    for at in sorted(sheet.spare(), key=lambda at: abs(at - own - 0.5)):
        said = set(map(_letter, sheet.values(at)))
        name = sheet.names[at]
        is_position = bool(_OF_POSITION.search(name))
        if not said <= {*letters} or (_OF_MOTION.search(name) and not is_position):
            continue
        if is_position or (abs(at - own) == 1 and len(name) < 4) or len(said) == 2:
            _join_letters(sheet, axis, at)
            return
        if letters[1] in said and not sheet.is_negative(axis):
            meaning = f"says that {sheet.title(own)} is {letters[1]}"
            sheet.warn_ignored(at, meaning, f"input.units.{axis}={letters[1]}")


def _letter(cell: str) -> str:
    return _WORDS.get(cell.upper(), cell.upper().lstrip("°"))


def _join_letters(sheet: Sheet, axis: str, at: int) -> None:
    own, positive = sheet.columns[axis].index, _LETTERS[axis][0]
    letters = list(map(_letter, sheet.cells[at]))
    if axis == "lat" and any(
        letter == positive and number.startswith("-")
        for letter, number in zip(letters, sheet.cells[own], strict=True)
    ):
        raise ValueError(f"the columns {sheet.title(own, at)} disagree on the hemisphere")
    sheet.cells[own] = [
        number + letter if number and not is_lettered(number) else number
        for number, letter in zip(sheet.cells[own], letters, strict=True)
    ]
    sheet.use(at, f"{axis}_hemisphere")


def _name_other_positions(sheet: Sheet, found: list[Place | None]) -> None:
    """Warn of a spare pair that follows the track, and is not just the same to fewer decimals."""
    own = np.array([place or (np.nan, np.nan) for place in found])
    others: list[list[tuple[int, bool]]] = [[], []]
    for at in sheet.spare():
        values = sheet.numbers(at)
        for axis, near in enumerate(others):
            apart = np.abs(wrapped_lon(values - own[:, axis]))
            apart = np.fmin(apart, np.abs(wrapped_lon(-values - own[:, axis])))
            if sheet.share(at, apart < _NEAR_DEG) > 0.8:
                rounding = 1.0 if (values[np.isfinite(values)] % 1 == 0).all() else 0.051
                near.append((at, bool(np.nanmax(apart) > rounding)))
    for (lat, lat_differs), (lon, lon_differs) in zip(*others, strict=False):
        if lat != lon and (lat_differs or lon_differs):
            taken = sheet.title(*(sheet.columns[axis].index for axis in _AXES))
            sheet.warn(
                f"the centre is taken from {taken}, and not from {sheet.title(lat, lon)}; "
                "to choose, set input.columns.lat and input.columns.lon"
            )
