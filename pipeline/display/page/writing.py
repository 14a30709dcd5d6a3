"""Drawing the storms that have changed, and then writing the index."""

import contextlib
import json
from collections.abc import Callable, Mapping, Sequence
from importlib.metadata import version
from typing import NamedTuple

from stormswath.config.digest import digest
from stormswath.config.errors import InputError
from stormswath.grids.store.archive import Archive
from stormswath.pipeline.batch.executors.executor import Progress
from stormswath.pipeline.batch.executors.local import LocalExecutor
from stormswath.pipeline.display.page.index import FOLDER, Summary, index_page
from stormswath.pipeline.results import catalog, records

_DRAWN = "storms.json"
_STORMS_AT_ONCE = 50  # A report that is killed loses no more than these.


class _Drawn(NamedTuple):
    """A storm as it was when its page was made. `mark` is empty if a picture failed."""

    mark: str
    files: str
    summary: Summary


def write_page(
    archive: Archive,
    progress: Progress | None,
    on_error: Callable[[InputError], None],
    list_folders: bool = True,
) -> int:
    """Returns how many pictures were drawn. One that fails costs only itself.

    The storms' records tell what has changed. With `list_folders`, so does anything that a user has
    removed. It is all done again if another run has changed the records meanwhile.
    """
    records.require_output(archive)
    count, marks = 0, _marks(archive)
    for _ in range(catalog.MAX_ROUNDS):
        before = _read_drawn(archive)
        list_folders = list_folders or not before
        storms = catalog.storms(archive) if list_folders else list(marks)
        drawn = {s: before[s] for s in storms if s in before and before[s].mark == marks.get(s)}
        if list_folders:
            drawn = {s: entry for s, entry in drawn.items() if entry.files == _files(archive, s)}
        changed = [storm for storm in storms if storm not in drawn]
        count += _draw(archive, changed, marks, drawn, progress, on_error)
        archive.write("index.html", index_page(entry.summary for entry in drawn.values()))
        folders = set(archive.names(FOLDER)) - {_DRAWN} if list_folders else set(before)
        if (latest := _marks(archive)) == marks:
            _forget(archive, folders - drawn.keys(), drawn)
            break
        marks, list_folders = latest, False
    return count


def _draw(
    archive: Archive,
    storms: Sequence[str],
    marks: Mapping[str, str],
    drawn: dict[str, _Drawn],
    progress: Progress | None,
    on_error: Callable[[InputError], None],
) -> int:
    """Their pages are added to `drawn`, which is saved after each batch."""
    count, executor = 0, LocalExecutor("processes", progress)
    for start in range(0, len(storms), _STORMS_AT_ONCE):
        from stormswath.pipeline.display.page.drawing import draw_storms  # Slow to import.

        for page in draw_storms(archive, storms[start : start + _STORMS_AT_ONCE], executor):
            storm = page.summary.id
            mark = "" if page.errors else marks.get(storm, "")
            drawn[storm] = _Drawn(mark, _files(archive, storm), page.summary)
            count += page.redrawn
            for error in page.errors:
                on_error(error)
        _write_drawn(archive, drawn)
    return count


def _marks(archive: Archive) -> dict[str, str]:
    """Each changes whenever its storm's page would."""
    software = version("stormswath")
    return {storm: f"{software} {r.mark}" for storm, r in records.read_all(archive).items()}


def _files(archive: Archive, storm: str) -> str:
    return digest([archive.names(storm), archive.names(f"{FOLDER}/{storm}")])


def _read_drawn(archive: Archive) -> dict[str, _Drawn]:
    with contextlib.suppress(OSError, ValueError, TypeError):
        entries = json.loads(archive.read(f"{FOLDER}/{_DRAWN}")).items()
        return {storm: _Drawn(mark, files, Summary(*row)) for storm, (mark, files, row) in entries}
    return {}


def _write_drawn(archive: Archive, drawn: Mapping[str, _Drawn]) -> None:
    archive.write(f"{FOLDER}/{_DRAWN}", json.dumps(drawn, sort_keys=True).encode())


def _forget(archive: Archive, gone: set[str], drawn: Mapping[str, _Drawn]) -> None:
    if gone:
        _write_drawn(archive, drawn)
    for name in gone:
        archive.remove(f"{FOLDER}/{name}")
