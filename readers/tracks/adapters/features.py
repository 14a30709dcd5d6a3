"""Points with properties, as every GIS format has them."""

import math
from collections.abc import Iterable, Mapping
from datetime import date, time
from typing import Any, NamedTuple

from stormswath.config.constants import MAX_TEXT_BYTES
from stormswath.readers.files.source import check_size
from stormswath.readers.text.table import Table

_GEOMETRY = {"lat": "geometry y", "lon": "geometry x"}
_WGS84 = "EPSG:4326"


class NoFixesError(ValueError):
    """A layer of lines or areas, such as GIS products have beside their points."""


class Feature(NamedTuple):
    """`point` is x and y, or `None` for any other geometry."""

    point: tuple[float, float] | None
    properties: Mapping[str, Any]


def as_table(features: Iterable[Feature], crs: str | None = None) -> Table:
    """A row for each point, numbered as the features are, with its position from the geometry.

    With no points the properties must hold the position, as they do in IBTrACS's lines.
    """
    numbered = list(enumerate(features, start=1))
    points = [(number, feature) for number, feature in numbered if feature.point]
    headings = list(dict.fromkeys(name for _, f in points or numbered for name in f.properties))
    if not points and not any(heading.lower().startswith("lat") for heading in headings):
        raise NoFixesError("holds no points, and a track's fixes must be points with a time")
    check_size(len(points or numbered) * len(headings), MAX_TEXT_BYTES)
    rows = [(n, [as_text(f.properties.get(h)) for h in headings]) for n, f in points or numbered]
    for (_, cells), place in zip(
        rows, _in_degrees([f.point for _, f in points], crs), strict=False
    ):
        cells[:0] = map(as_text, place)
    named = _GEOMETRY if points else {}
    return Table([*named.values(), *(" ".join(h.split()) for h in headings)], [], iter(rows), named)


def as_text(value: Any) -> str:
    """A cell as a table would have it. Lists and the like are blank."""
    if isinstance(value, date | time):
        return value.isoformat().replace("T", " ")
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.14g}"
    return str(value) if isinstance(value, str | int) else ""


def _in_degrees(points: list[Any], crs: str | None) -> list[tuple[float, float]]:
    """Latitude and longitude."""
    if crs and points:
        from pyproj import CRS, Transformer

        # The projection's own datum is kept, which needs no grid file and is near enough.
        if (given := CRS.from_user_input(crs)).is_projected:
            inverse = Transformer.from_crs(given, given.geodetic_crs or _WGS84, always_xy=True)
            points = list(inverse.itransform(points))
    return [(y, x) for x, y in points]
