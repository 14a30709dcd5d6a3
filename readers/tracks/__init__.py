"""Best tracks, from files, folders and zip archives of any known format."""

import os
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from stormswath.config.constants import MAX_TEXT_BYTES
from stormswath.config.errors import InputError, blaming
from stormswath.config.settings import Settings
from stormswath.config.text import decode
from stormswath.readers.files.paths import Paths, expand, is_clutter
from stormswath.readers.files.source import Source, check_size
from stormswath.readers.swath import Period
from stormswath.readers.track import Track
from stormswath.readers.tracks import atcf, extended, hurdat2, ibtracs, jma, plain_csv
from stormswath.readers.tracks.merge import merge
from stormswath.readers.tracks.rows import Rows


def read_tracks(
    paths: Paths,
    period: Period | None = None,
    *,
    settings: Settings | None = None,
    on_error: Callable[[InputError], None] | None = None,
) -> list[Track]:
    """The storms in `paths`, each once. Bad rows are logged with their line and left out.

    Storms in years far from `period` may be left out, which saves parsing them. An unreadable
    file raises `InputError`, unless `on_error` is given to take it and let the rest be read.
    """

    def report(error: InputError) -> None:
        if on_error is None:
            raise error
        on_error(error)

    given = (settings or Settings()).input
    files: list[list[Track]] = []
    for path in expand(paths, report, skip_suffixes={".md", ".pdf", ".png", ".html", ".toml"}):
        try:
            with blaming(path), Source(path) as source:
                files += _read(
                    source,
                    lambda origin: Rows(origin, period, given.date_order, given.code_page),
                    report,
                )
        except InputError as error:
            report(error)
    return merge(files)


def _read(
    source: Source, new_rows: Callable[[str], Rows], report: Callable[[InputError], None]
) -> Iterable[list[Track]]:
    rows = new_rows(str(source.path))
    if source.head.startswith(b"PK"):
        return list(_read_zip(source, new_rows, report))
    if not source.container.names():
        return [_parse(source.read_text(rows.code_page), rows)]
    if not ibtracs.accepts_netcdf(source.container):
        raise ValueError("a netCDF or HDF5 file, but not IBTrACS tracks")
    ibtracs.parse_netcdf(source.container, rows)
    return [rows.tracks()]


def _read_zip(
    source: Source, new_rows: Callable[[str], Rows], report: Callable[[InputError], None]
) -> Iterator[list[Track]]:
    with zipfile.ZipFile(source.local) as archive:
        if "[Content_Types].xml" in archive.namelist() or "mimetype" in archive.namelist():
            raise ValueError("a spreadsheet workbook; save the sheet as CSV")
        members = [
            m for m in archive.infolist() if not (m.is_dir() or is_clutter(Path(m.filename)))
        ]
        if not members:
            raise ValueError("the zip archive holds no track file")
        check_size(sum(member.file_size for member in members), MAX_TEXT_BYTES)
        for member in members:
            origin = f"{source.path}{os.sep}{member.filename}"
            try:
                with blaming(origin):
                    rows = new_rows(origin)
                    tracks = _parse(decode(archive.read(member), origin, rows.code_page), rows)
                yield tracks
            except InputError as error:
                report(error)


def _parse(text: str, rows: Rows) -> list[Track]:
    for track_format in (hurdat2, atcf, extended, jma, ibtracs, plain_csv):
        if track_format.accepts(text):
            track_format.parse(text, rows)
            return rows.tracks()
    raise ValueError(
        "not a track file: expected HURDAT2, an ATCF b-deck, IBTrACS, JMA text, or a table with "
        "columns headed time, lat and lon"
    )
