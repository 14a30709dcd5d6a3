"""What a track file holds, told by its contents: one text, a zip's members, a workbook's sheets."""

import functools
import io
import os
import re
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath

from stormswath.config.constants import MAX_TEXT_BYTES
from stormswath.config.settings import InputSettings
from stormswath.config.text import decode
from stormswath.readers.files.paths import is_clutter
from stormswath.readers.files.source import Source, check_size
from stormswath.readers.text.columns import has_time
from stormswath.readers.text.table import Table, find_table, under_header
from stormswath.readers.tracks import atcf, cma, extended, hurdat2, ibtracs, jma, table, tcvitals
from stormswath.readers.tracks.adapters import geojson, kml, netcdf, shapefile, workbook
from stormswath.readers.tracks.rows import Rows

Part = tuple[str, Callable[[Rows], None]]  # Its name in messages, and how to parse it.

# What lies beside tracks in a folder or a zip archive.
NOT_TRACKS = {".md", ".pdf", ".png", ".jpg", ".gif", ".html", ".toml", ".xml", ".xsl"}
NOT_TRACKS |= shapefile.SIDE_FILES
_LARGE_BYTES = 8 << 20
_ISO_YEAR = re.compile(rb"(\d{4})-\d\d-\d\d")
_THREE_CELLS = re.compile(rb"(?:[^,;\t|]*[,;\t|]){2}")
_STITCH_NODES = re.compile(r"\s*start\s+\d+\s+\d+\s+\d+\s+\d+\s+\d+\s")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_NO_HEADINGS = "columns headed time, lat and lon (or named in input.columns)"


def parts_of(source: Source, origin: str, settings: InputSettings) -> Iterator[Part]:
    if source.head.startswith(b"PK"):
        with zipfile.ZipFile(source.local) as archive:
            if _is_workbook(archive):
                yield from _sheets(source.read_bytes(), origin, settings)
            else:
                yield from _members(archive, origin, settings)
    elif source.head.startswith(shapefile.MAGIC):
        beside = functools.partial(_file_beside, source.path)
        yield origin, functools.partial(_parse_shapefile, source.read_bytes(), beside)
    elif source.head.startswith(_OLD_EXCEL):
        raise ValueError("an old Excel workbook; save it as .xlsx or CSV")
    else:
        yield origin, functools.partial(_parse_file, source)


def _is_workbook(archive: zipfile.ZipFile) -> bool:
    """Also refuses any zip that is too large when unpacked."""
    check_size(sum(member.file_size for member in archive.infolist()), MAX_TEXT_BYTES)
    names = archive.namelist()
    if workbook.MARK not in names and {"[Content_Types].xml", "mimetype"} & {*names}:
        raise ValueError("an office document that is not .xlsx; save the sheet as that or as CSV")
    return workbook.MARK in names


def _sheets(raw: bytes, origin: str, settings: InputSettings) -> Iterator[Part]:
    """Sheets with no track, such as notes, are passed over."""
    is_header = functools.partial(table.is_header, named=settings.columns)
    found = {name: t for name, rows in workbook.sheets(raw) if (t := under_header(rows, is_header))}
    if not found:
        raise ValueError(f"no sheet of the workbook has {_NO_HEADINGS}")
    for name, sheet in found.items():
        own = f"{origin}{os.sep}{name}" if len(found) > 1 else origin
        yield own, functools.partial(table.parse, sheet)


def _members(archive: zipfile.ZipFile, origin: str, settings: InputSettings) -> Iterator[Part]:
    paths = {PurePosixPath(m.filename.lower()): m for m in archive.infolist() if not m.is_dir()}
    wanted = [p for p in paths if not (is_clutter(Path(p)) or p.suffix in NOT_TRACKS)]
    if not wanted:
        raise ValueError("the zip archive holds no track file")

    def beside(path: PurePosixPath, suffix: str) -> bytes | None:
        member = paths.get(path.with_suffix(suffix))
        return archive.read(member) if member else None

    def parse(path: PurePosixPath, rows: Rows) -> None:
        if (raw := archive.read(paths[path])).startswith(shapefile.MAGIC):
            _parse_shapefile(raw, functools.partial(beside, path), rows)
        else:
            _parse_text(decode(raw, rows.origin, settings.code_page), rows)

    for path in wanted:
        own = f"{origin}{os.sep}{paths[path].filename}"
        if path.suffix == ".xlsx":
            raw = archive.read(paths[path])
            if _is_workbook(zipfile.ZipFile(io.BytesIO(raw))):
                yield from _sheets(raw, own, settings)
        else:
            yield own, functools.partial(parse, path)


def _file_beside(path: Path, suffix: str) -> bytes | None:
    for other in map(path.with_suffix, (suffix, suffix.upper())):
        if other.is_file():
            check_size(other.stat().st_size, MAX_TEXT_BYTES)
            return other.read_bytes()
    return None


def _parse_shapefile(shp: bytes, beside: Callable[[str], bytes | None], rows: Rows) -> None:
    _parse_table(shapefile.table(shp, beside, rows.settings.code_page), rows)


def _parse_file(source: Source, rows: Rows) -> None:
    code_page, size = rows.settings.code_page, source.local.stat().st_size
    if source.container.names():
        source.container.check_self_contained()
        if ibtracs.accepts_netcdf(source.container):
            ibtracs.parse_netcdf(source.container, rows)
        else:
            _parse_table(netcdf.table(source.container, rows.settings.columns.get("lat")), rows)
    elif rows.period and size > _LARGE_BYTES and _is_dated_table(source.head):
        check_size(size, MAX_TEXT_BYTES)
        _parse_text(decode(_wanted_years(source.local, rows), rows.origin, code_page), rows)
    else:
        _parse_text(source.read_text(code_page), rows)


def _is_dated_table(head: bytes) -> bool:
    """With one date to a row, under the heading of a fix's time."""
    if head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith((b"{", b"<")):
        return False
    found = find_table(head.decode("utf-8", "replace"), lambda headings: has_time(headings, {}))
    if found is None:
        return False
    _, cells = next(found.rows, (0, []))
    dated = [h for h, c in zip(found.headings, cells, strict=False) if _ISO_YEAR.search(c.encode())]
    return len(dated) == 1 and has_time(dated, {})


def _wanted_years(path: Path, rows: Rows) -> bytes:
    """A large table with the rows of other years blanked, so that it is never held whole."""
    kept, years, wanted = bytearray(), {b"%d" % year for year in rows.years}, True
    with path.open("rb") as file:
        for line in file:
            # A title line may have a date too, but it has fewer cells than a fix.
            if (found := _ISO_YEAR.search(line)) and _THREE_CELLS.match(line):
                wanted = found[1] in years
            rows.passed_over |= not wanted
            kept += line if wanted else b"\n"
    return bytes(kept)


def _parse_text(text: str, rows: Rows) -> None:
    for adapter in (geojson, kml):
        if adapter.accepts(text):
            return _parse_table(adapter.table(text), rows)
    for track_format in (hurdat2, atcf, extended, cma, jma, tcvitals):
        if track_format.accepts(text):
            return track_format.parse(text, rows)
    if found := find_table(text, functools.partial(table.is_header, named=rows.settings.columns)):
        return table.parse(found, rows)
    if _STITCH_NODES.match(text):
        raise ValueError(
            "TempestExtremes' plain output does not say what its columns are; "
            "run StitchNodes with --out_file_format csv"
        )
    raise ValueError(
        "not a track file: expected HURDAT2, an ATCF deck, TCVitals, IBTrACS, JMA or CMA text, "
        f"GeoJSON, KML, a shapefile, or a table, workbook or netCDF with {_NO_HEADINGS}"
    )


def _parse_table(found: Table, rows: Rows) -> None:
    if not table.is_header(found.headings, {**found.named, **rows.settings.columns}):
        raise ValueError(f"it has no {_NO_HEADINGS}, but only {', '.join(found.headings[:20])}")
    table.parse(found, rows)
