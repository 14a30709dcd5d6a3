"""Best and working tracks, from files, folders and zip archives of any known format."""

import contextlib
import itertools
import os
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from stormswath.config.constants import MAX_TEXT_BYTES
from stormswath.config.errors import InputError, blaming
from stormswath.config.settings import Settings
from stormswath.config.text import decode
from stormswath.readers.files.paths import Paths, as_list, expand, is_clutter
from stormswath.readers.files.remote import File
from stormswath.readers.files.source import Source, check_size
from stormswath.readers.swath import Period
from stormswath.readers.track import Track
from stormswath.readers.tracks import (
    atcf,
    cma,
    extended,
    hurdat2,
    ibtracs,
    jma,
    shortcuts,
    table,
    tcvitals,
)
from stormswath.readers.tracks.merge import merge
from stormswath.readers.tracks.rows import Rows
from stormswath.readers.tracks.wanted import Wanted

_NOT_TRACKS = {".md", ".pdf", ".png", ".html", ".toml"}
_LARGE_BYTES = 8 << 20
_ISO_YEAR = re.compile(rb"(\d{4})-\d\d-\d\d")


def read_tracks(
    paths: Paths,
    period: Period | None = None,
    *,
    settings: Settings | None = None,
    on_error: Callable[[InputError], None] | None = None,
    on_table: Callable[[str, dict[str, str]], None] | None = None,
    storms: Sequence[str] = (),
) -> list[Track]:
    """The storms in `paths`, each once. Bad rows are logged with their line and left out.

    Storms in years far from `period` may be left out, which saves parsing them. An unreadable
    file raises `InputError`, unless `on_error` is given to take it and let the rest be read.
    `on_table` is told of each table, and what each of its columns was taken for. A path may be a
    shortcut such as `noaa:ibtracs`, which fetches the smallest file that holds `storms`.
    """

    def report(error: InputError) -> None:
        if on_error is None:
            raise error
        on_error(error)

    given, wanted = (settings or Settings()).input, [*map(Wanted.parse, storms)]
    files: list[list[Track]] = []

    def read(path: File) -> list[list[Track]]:
        found = []
        with blaming(path), Source(path) as source:
            for origin, parse in _members(source, str(path)):
                rows = Rows(origin, period, given)
                with _reporting(report), blaming(origin):
                    parse(rows)
                    found.append(rows.tracks())
                if on_table and rows.taken:
                    on_table(origin, rows.taken)
        return found

    def through(shortcut: str) -> list[list[Track]]:
        found: list[list[Track]] = []
        for choice in shortcuts.candidates(shortcut, period, wanted, given):
            found = [tracks for path in choice for tracks in read(path)]
            if all(any(map(storm.matches, itertools.chain(*found))) for storm in wanted):
                break
        return found

    for is_shortcut, names in itertools.groupby(as_list(paths), shortcuts.is_shortcut):
        for shortcut in map(str.lower, names if is_shortcut else ()):
            with shortcuts.explaining(shortcut, report):
                files += through(shortcut)
        for path in expand(() if is_shortcut else names, report, _NOT_TRACKS, given):
            with _reporting(report):
                files += read(path)
    return [track.carried_on(given.extrapolate_hours) for track in merge(files)]


@contextlib.contextmanager
def _reporting(report: Callable[[InputError], None]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        report(error)


def _members(source: Source, origin: str) -> Iterator[tuple[str, Callable[[Rows], None]]]:
    """The name of the file, or of each file in a zip archive, and how to parse it."""
    if not source.head.startswith(b"PK"):
        yield origin, lambda rows: _parse_file(source, rows)
        return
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

            def parse(rows: Rows, member: zipfile.ZipInfo = member) -> None:
                _parse(decode(archive.read(member), rows.origin, rows.settings.code_page), rows)

            yield f"{origin}{os.sep}{member.filename}", parse


def _parse_file(source: Source, rows: Rows) -> None:
    code_page, size = rows.settings.code_page, source.local.stat().st_size
    if source.container.names():
        if not ibtracs.accepts_netcdf(source.container):
            raise ValueError("a netCDF or HDF5 file, but not IBTrACS tracks")
        ibtracs.parse_netcdf(source.container, rows)
    elif rows.period and size > _LARGE_BYTES and _ISO_YEAR.search(source.head):
        check_size(size, MAX_TEXT_BYTES)
        _parse(decode(_wanted_years(source.local, rows), rows.origin, code_page), rows)
    else:
        _parse(source.read_text(code_page), rows)


def _wanted_years(path: Path, rows: Rows) -> bytes:
    """A large table with the rows of other years blanked, so that it is never held whole."""
    kept, years, wanted = bytearray(), {b"%d" % year for year in rows.years}, True
    with path.open("rb") as file:
        for line in file:
            # A title line may have a date too, but it has fewer cells than a fix.
            if (found := _ISO_YEAR.search(line)) and len(
                re.split(rb"[,;\t|]", line, maxsplit=2)
            ) > 2:
                wanted = found[1] in years
            rows.passed_over |= not wanted
            kept += line if wanted else b"\n"
    return bytes(kept)


def _parse(text: str, rows: Rows) -> None:
    for track_format in (hurdat2, atcf, extended, cma, jma, tcvitals):
        if track_format.accepts(text):
            return track_format.parse(text, rows)
    if not table.accepts(text, rows.settings.columns):
        raise ValueError(
            "not a track file: expected HURDAT2, an ATCF deck, TCVitals, IBTrACS, JMA or CMA text, "
            "or a table with columns headed time, lat and lon (or named in input.columns)"
        )
    return table.parse(text, rows)
