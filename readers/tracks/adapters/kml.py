"""KML placemarks, with their data in any of the ways that NHC, GDAL and Google Earth give it."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError

from stormswath.readers.text.table import Table
from stormswath.readers.tracks.adapters.features import Feature, as_table

_NOT_DATA = {"description", "styleUrl", "visibility", "open", "Snippet", "snippet"}


def accepts(text: str) -> bool:
    return text.lstrip().startswith("<") and re.search(r"<(\w+:)?kml\b", text[:4000]) is not None


def table(text: str) -> Table:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.fromstring(text.lstrip(), forbid_dtd=True)
    except DefusedXmlException as error:
        raise ValueError(
            "KML with a DOCTYPE is not read, since it may refer to other files"
        ) from error
    except ParseError as error:
        raise ValueError(f"damaged KML: {error}") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    features = [
        feature
        for folder in root.iter()
        for mark in folder.findall("Placemark")
        for feature in _features(mark, folder.findtext("name", ""))
    ]
    # A point's name is mostly a label for the map, and is the storm's only if others share it.
    labels = [feature.properties["placemark"] for feature in features if feature.point]
    if len(set(labels)) <= len(labels) / 2:
        features = [Feature(p, {"name": own["placemark"], **own}) for p, own in features]
    return as_table(features)


def _features(mark: Element, folder: str) -> Iterator[Feature]:
    own = {e.tag: (e.text or "").strip() for e in mark if not len(e) and e.tag not in _NOT_DATA}
    own |= {"placemark": own.pop("name", ""), "folder": folder}
    own |= {data.get("name", ""): data.findtext("value", "") for data in mark.iter("Data")}
    own |= {data.get("name", ""): data.text or "" for data in mark.iter("SimpleData")}
    if when := mark.findtext("TimeStamp/when") or mark.findtext("TimeSpan/begin"):
        own["timestamp"] = when
    for track in mark.iter("Track"):
        for time, place in zip(track.findall("when"), track.findall("coord"), strict=True):
            yield Feature(_point(place.text), own | {"timestamp": time.text or ""})
    if mark.find(".//Track") is None:
        yield Feature(_point(mark.findtext(".//Point/coordinates")), own)


def _point(coordinates: str | None) -> tuple[float, float] | None:
    if len(numbers := (coordinates or "").replace(",", " ").split()) < 2:
        return None
    return float(numbers[0]), float(numbers[1])
