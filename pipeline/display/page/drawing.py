"""Storms' pages, and those of their pictures that have changed, drawn in parallel."""

import contextlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, field

from stormswath.config.errors import InputError
from stormswath.config.settings import OutputSettings
from stormswath.grids.store.archive import Archive
from stormswath.pipeline.batch.executors.deadline import Lost
from stormswath.pipeline.batch.executors.executor import Executor, Job
from stormswath.pipeline.display.page.index import FOLDER, Summary
from stormswath.pipeline.display.page.storm import Picture, lay_out
from stormswath.pipeline.results import catalog
from stormswath.pipeline.results.storm_products import form_of, history_table, write_history

_PAGE, _MARKS = "index.html", "drawn.json"


@dataclass
class Page:
    """One storm's. `marks` are those of the pictures that are up to date."""

    summary: Summary
    text: bytes
    marks: dict[str, str]
    redrawn: int
    errors: list[InputError] = field(default_factory=list)


def draw_storms(archive: Archive, storms: Sequence[str], executor: Executor) -> list[Page]:
    """A folder with no pass gets no page."""
    pages, jobs = {}, []
    for storm in storms:
        if stores := catalog.storm_stores(archive, storm):
            summary, text, pictures = lay_out(archive, storm, stores)
            marks = _current_marks(archive, storm, pictures)
            stale = [picture for picture in pictures if picture.name not in marks]
            pages[storm] = Page(summary, text, marks, len(stale))
            jobs += [Job(f"{storm}/{p.name}", (p, archive, storm)) for p in stale]
            if summary.pressure_hpa:
                pages[storm].errors += _ensure_history(archive, storm, stores)

    def record(job: Job, error: InputError | Lost | None) -> None:
        picture, _, storm = job.arguments
        if isinstance(error, Lost):
            error = InputError(f"{archive.root}/{FOLDER}/{job.label}", str(error))
        if error:
            pages[storm].errors.append(error)
        else:
            pages[storm].marks[picture.name] = picture.mark

    try:
        executor.map("draw", Picture.write, jobs, record)
    finally:
        for storm, page in pages.items():
            _save(archive, f"{FOLDER}/{storm}", page)
    return list(pages.values())


def _current_marks(archive: Archive, storm: str, pictures: Sequence[Picture]) -> dict[str, str]:
    present, drawn = archive.names(f"{FOLDER}/{storm}"), {}
    with contextlib.suppress(OSError, ValueError):
        drawn = json.loads(archive.read(f"{FOLDER}/{storm}/{_MARKS}"))
    return {p.name: p.mark for p in pictures if p.name in present and drawn.get(p.name) == p.mark}


def _ensure_history(archive: Archive, storm: str, stores: catalog.Stores) -> list[InputError]:
    """The page links to it, and a folder from release 0.1 has none."""
    if archive.has_file(history_table(storm)):
        return []
    result = write_history(archive, storm, form_of(stores, OutputSettings()))
    return [result] if isinstance(result, InputError) else []


def _save(archive: Archive, folder: str, page: Page) -> None:
    archive.write(f"{folder}/{_MARKS}", json.dumps(page.marks, sort_keys=True).encode())
    archive.write(f"{folder}/{_PAGE}", page.text)
    for name in set(archive.names(folder)) - {_PAGE, _MARKS, *page.marks}:
        archive.remove(f"{folder}/{name}")
