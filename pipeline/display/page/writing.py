"""Drawing the storms that have changed, and then writing the index."""

import contextlib
import json
from collections.abc import Callable, Mapping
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
    look: bool = True,
) -> int:
    """Returns how many pictures were drawn. One that fails costs only itself.

    The storms' records tell what has changed. With `look`, their folders are listed too, for
    anything that a user has removed.
    """
    marks, drawn = _marks(archive), _read_drawn(archive)
    look = look or not drawn
    folders = set(archive.names(FOLDER)) - {_DRAWN} if look else set(drawn)
    storms = catalog.storms(archive) if look else list(marks)

    def is_current(storm: str) -> bool:
        same = storm in drawn and drawn[storm].mark == marks.get(storm)
        return same and (not look or drawn[storm].files == _files(archive, storm))

    changed = [storm for storm in storms if not is_current(storm)]
    drawn = {storm: drawn[storm] for storm in set(storms).difference(changed)}
    count, executor = 0, LocalExecutor("processes", progress)
    for start in range(0, len(changed), _STORMS_AT_ONCE):
        from stormswath.pipeline.display.page.drawing import draw_storms  # Slow to import.

        for page in draw_storms(archive, changed[start : start + _STORMS_AT_ONCE], executor):
            storm = page.summary.id
            mark = "" if page.errors else marks.get(storm, "")
            drawn[storm] = _Drawn(mark, _files(archive, storm), page.summary)
            count += page.redrawn
            for error in page.errors:
                on_error(error)
        _write_drawn(archive, drawn)
    archive.write("index.html", index_page(entry.summary for entry in drawn.values()))
    _forget(archive, folders - drawn.keys(), drawn)
    return count


def _marks(archive: Archive) -> dict[str, str]:
    """Each changes whenever its storm's page would."""
    catalog.require_output(archive)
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
