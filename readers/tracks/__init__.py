"""Best and working tracks, from files, folders and zip archives of any known format."""

import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from stormswath.config.errors import InputError, blaming
from stormswath.config.settings import InputSettings, Settings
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

    given, paths = (settings or Settings()).input, as_list(paths)
    reader = _Reader(period, given, paths, report, on_table, on_summary)
    files: list[list[Track]] = []
    for are_shortcuts, names in itertools.groupby(paths, shortcuts.is_shortcut):
        if are_shortcuts:
            for shortcut in map(str.lower, names):
                with shortcuts.explaining(shortcut, report):
                    files += reader.through(shortcut, [*map(Wanted.parse, storms)])
        else:
            for path in expand(names, report, NOT_TRACKS, given):
                with _reporting(report):
                    files += reader.read(path)
    return [track.carried_on(given.extrapolate_hours) for track in merge(files)]


@dataclass(frozen=True)
class _Reader:
    """Each method gives a list of storms for each text, sheet or member of a zip that it reads."""

    period: Period | None
    settings: InputSettings
    named: list[str]
    on_error: Callable[[InputError], None]
    on_table: Callable[[str, dict[str, str]], None] | None
    on_summary: Callable[[str], None] | None

    def through(self, shortcut: str, wanted: list[Wanted]) -> list[list[Track]]:
        """The first of a shortcut's choices that holds all the storms, or else the last."""
        found: list[list[Track]] = []
        for choice in shortcuts.candidates(shortcut, self.period, wanted, self.settings):
            found = [tracks for path in choice for tracks in self.read(path)]
            if all(any(map(storm.matches, itertools.chain(*found))) for storm in wanted):
                break
        return found

    def read(self, path: File) -> list[list[Track]]:
        found, layers = [], list[NoFixesError]()
        with blaming(path), Source(path) as source:
            for origin, parse in parts_of(source, str(path), self.settings):
                rows = Rows(origin, self.period, self.settings)
                with _reporting(self.on_error), blaming(origin):
                    try:
                        parse(rows)
                    except NoFixesError as error:
                        layers.append(error)
                        continue
                    found.append(tracks := rows.tracks())
                    if self.on_summary and rows.taken and tracks:
                        self.on_summary(f"{origin}: {summary(tracks, rows.assumed)}")
                if self.on_table and rows.taken:
                    self.on_table(origin, rows.taken)
            # A GIS product's lines and areas are no fault, unless they are all that was asked for.
            if layers and not found and Path(str(path)) in map(Path, self.named):
                raise layers[0]
        return found


@contextlib.contextmanager
def _reporting(report: Callable[[InputError], None]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        report(error)
