"""Best and working tracks, from files, folders and zip archives of any known format."""

import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from stormswath.config.errors import InputError, blaming
from stormswath.config.settings import Settings
from stormswath.readers.files.paths import Paths, as_list, expand
from stormswath.readers.files.remote import File
from stormswath.readers.files.source import Source
from stormswath.readers.swath import Period
from stormswath.readers.track import Track
from stormswath.readers.tracks import shortcuts
from stormswath.readers.tracks.adapters.features import NoFixesError
from stormswath.readers.tracks.merge import merge
from stormswath.readers.tracks.parts import NOT_TRACKS, parts_of
from stormswath.readers.tracks.rows import Rows
from stormswath.readers.tracks.summary import summary
from stormswath.readers.tracks.wanted import Wanted


def read_tracks(
    paths: Paths,
    period: Period | None = None,
    *,
    settings: Settings | None = None,
    on_error: Callable[[InputError], None] | None = None,
    on_table: Callable[[str, dict[str, str]], None] | None = None,
    storms: Sequence[str] = (),
    on_summary: Callable[[str], None] | None = None,
) -> list[Track]:
    """The storms in `paths`, each once. Bad rows are logged with their line and left out.

    Storms in years far from `period` may be left out, which saves parsing them. An unreadable
    file raises `InputError`, unless `on_error` is given to take it and let the rest be read.
    `on_table` is told of each table, and what each of its columns was taken for, and
    `on_summary` gets a line on the storms that it was understood to hold. A path may be a
    shortcut such as `noaa:ibtracs`, which fetches the smallest file that holds `storms`.
    """

    def report(error: InputError) -> None:
        if on_error is None:
            raise error
        on_error(error)

    given, wanted = (settings or Settings()).input, [*map(Wanted.parse, storms)]
    paths = as_list(paths)
    files: list[list[Track]] = []

    def read(path: File) -> list[list[Track]]:
        found, layers = [], list[NoFixesError]()
        with blaming(path), Source(path) as source:
            for origin, parse in parts_of(source, str(path), given):
                rows = Rows(origin, period, given)
                with _reporting(report), blaming(origin):
                    try:
                        parse(rows)
                    except NoFixesError as error:
                        layers.append(error)
                        continue
                    found.append(tracks := rows.tracks())
                    if on_summary and rows.taken and tracks:
                        on_summary(f"{origin}: {summary(tracks, rows.assumed)}")
                if on_table and rows.taken:
                    on_table(origin, rows.taken)
            # A GIS product's lines and areas are no fault, unless they are all that was asked for.
            if layers and not found and Path(str(path)) in map(Path, paths):
                raise layers[0]
        return found

    def through(shortcut: str) -> list[list[Track]]:
        found: list[list[Track]] = []
        for choice in shortcuts.candidates(shortcut, period, wanted, given):
            found = [tracks for path in choice for tracks in read(path)]
            if all(any(map(storm.matches, itertools.chain(*found))) for storm in wanted):
                break
        return found

    for is_shortcut, names in itertools.groupby(paths, shortcuts.is_shortcut):
        for shortcut in map(str.lower, names if is_shortcut else ()):
            with shortcuts.explaining(shortcut, report):
                files += through(shortcut)
        for path in expand(() if is_shortcut else names, report, NOT_TRACKS, given):
            with _reporting(report):
                files += read(path)
    return [track.carried_on(given.extrapolate_hours) for track in merge(files)]


@contextlib.contextmanager
def _reporting(report: Callable[[InputError], None]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        report(error)
