"""GeoJSON. The collection's own properties hold for each of its features."""

import json
import re
from typing import Any

from stormswath.readers.text.table import Table
from stormswath.readers.tracks.adapters.features import Feature, as_table


def accepts(text: str) -> bool:
    return re.match(r'\s*\{\s*"', text) is not None


def table(text: str) -> Table:
    try:
        top = json.loads(text)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"damaged JSON: {error}") from error
    if top.get("type") not in ("FeatureCollection", "Feature"):
        raise ValueError("JSON, but not GeoJSON features")
    shared = top.get("properties") or {}
    features = (
        Feature(_point(feature.get("geometry") or {}), shared | (feature.get("properties") or {}))
        for feature in top.get("features", [top])
    )
    return as_table(features, _crs(top))


def _point(geometry: dict[str, Any]) -> tuple[float, float] | None:
    coordinates = geometry.get("coordinates") or []
    if geometry.get("type") == "MultiPoint" and len(coordinates) == 1:
        return coordinates[0][0], coordinates[0][1]
    is_point = geometry.get("type") == "Point" and len(coordinates) > 1
    return (coordinates[0], coordinates[1]) if is_point else None


def _crs(top: dict[str, Any]) -> str | None:
    """Older files may name one. A link to one is never followed."""
    name = str(((top.get("crs") or {}).get("properties") or {}).get("name"))
    return f"EPSG:{found[1]}" if (found := re.search(r"EPSG:[\d.]*?:?(\d+)$", name)) else None
