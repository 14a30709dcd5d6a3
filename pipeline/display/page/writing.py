"""Drawing the pictures that have changed, in parallel, and then writing the page."""

import contextlib
import json
from collections.abc import Callable

from stormswath.config.errors import InputError
from stormswath.config.settings import OutputSettings
from stormswath.grids.store.archive import Archive
from stormswath.pipeline.batch.executors.deadline import Lost
from stormswath.pipeline.batch.executors.executor import Job, Progress
from stormswath.pipeline.batch.executors.local import LocalExecutor
from stormswath.pipeline.display.page import layout
from stormswath.pipeline.results import catalog
from stormswath.pipeline.results.storm_products import write_history

_DRAWN = f"{layout.PICTURES}/drawn.json"


def write_page(
    archive: Archive, progress: Progress | None, on_error: Callable[[InputError], None]
) -> int:
    """Returns how many pictures were drawn. One that fails costs only itself."""
    if "catalog.csv" not in archive.names():
        raise InputError(archive.root, "not the output of a run: it has no catalog.csv")
    text, pictures = layout.lay_out(archive)
    drawn: dict[str, str] = {}
    with contextlib.suppress(OSError, ValueError):
        drawn = json.loads(archive.read(_DRAWN))
    folders = {picture.name.rpartition("/")[0] for picture in pictures}
    present = {f"{folder}/{name}" for folder in folders for name in archive.names(folder)}
    stale = [p for p in pictures if p.name not in present or drawn.get(p.name) != p.mark]

    def record(job: Job, result: InputError | bool | Lost) -> None:
        if result is True:
            drawn[job.label] = job.arguments[0].mark
        else:
            on_error(
                result if isinstance(result, InputError) else InputError(job.label, str(result))
            )

    try:
        jobs = [Job(picture.name, (picture, archive)) for picture in stale]
        LocalExecutor("processes", progress).map("draw", layout.Picture.write, jobs, record)
    finally:
        wanted = {picture.name for picture in pictures}
        archive.write(
            _DRAWN, json.dumps({n: drawn[n] for n in sorted(wanted & set(drawn))}).encode()
        )
    for storm in catalog.storms(archive):  # A folder from release 0.1 has none yet.
        if f"{storm}.history.csv" not in archive.names():
            write_history(archive, storm, OutputSettings())
    archive.write("index.html", text.encode("utf-8", "replace"))
    everything = {f"{layout.PICTURES}/{name}" for name in archive.names(layout.PICTURES)} | present
    for name in everything - wanted - folders - {_DRAWN}:
        archive.remove(name)
    return len(stale)
