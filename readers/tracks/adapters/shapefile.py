"""A shapefile: the points of its `.shp`, the columns of its `.dbf`, and any `.prj`."""

import codecs
import io
import re
from collections.abc import Callable

from stormswath.readers.text.table import Table
from stormswath.readers.tracks.adapters.features import Feature, as_table

MAGIC = b"\x00\x00\x27\x0a"
SIDE_FILES = {".dbf", ".shx", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qmd", ".qpj"}
_POINTS = (1, 11, 21)  # Plain, with height, and with a measure.


def table(shp: bytes, side_file: Callable[[str], bytes | None], code_page: str | None) -> Table:
    """`side_file` gives the file of the same name that has this suffix."""
    import shapefile

    if (dbf := side_file(".dbf")) is None:
        raise ValueError("a shapefile needs its .dbf beside it; a remote one must be in a zip")
    encoding = code_page or _encoding(side_file(".cpg") or b"")
    try:
        layer = shapefile.Reader(
            shp=io.BytesIO(shp), dbf=io.BytesIO(dbf), encoding=encoding, encodingErrors="replace"
        )
        features = [
            Feature(shape.points[0][:2] if shape.shapeType in _POINTS else None, record.as_dict())
            for shape, record in zip(layer.iterShapes(), layer.iterRecords(), strict=True)
        ]
    except Exception as error:
        raise ValueError(f"truncated or damaged shapefile ({error})") from error
    # Only WKT is taken, and without the extension by which it could name a file or a URL.
    wkt = (side_file(".prj") or b"").decode("ascii", "replace").strip()
    is_plain = re.match(r"PROJC(?:RS|S)\[", wkt) and not re.search(
        "EXTENSION|REMARK|FILE", wkt, re.I
    )
    return as_table(features, wkt if is_plain else None)


def _encoding(cpg: bytes) -> str:
    name = cpg.decode("ascii", "replace").strip()
    try:
        return codecs.lookup(f"cp{name}" if name.isdigit() else name).name
    except LookupError:
        return "utf-8"
