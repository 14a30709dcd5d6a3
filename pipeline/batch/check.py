"""The full check of a folder, which a run does not make."""

from stormswath.config.errors import InputError
from stormswath.config.settings import Settings
from stormswath.grids.store.archive import Archive
from stormswath.pipeline.batch.executors.executor import Progress
from stormswath.pipeline.batch.executors.local import LocalExecutor
from stormswath.pipeline.batch.report import Report
from stormswath.pipeline.batch.upkeep import Upkeep
from stormswath.pipeline.results import catalog, records


def check_folder(archive: Archive, settings: Settings, progress: Progress | None) -> Report:
    """Name the passes that are damaged, and remake any cube, history or row that is out of date.

    The report's `files` is the number of passes.
    """
    if not {catalog.NAME, ".stormswath"} & set(archive.names()):
        raise InputError(archive.root, f"not the output of a run: it has no {catalog.NAME}")
    archive.prepare()
    report, executor = Report(), LocalExecutor("processes", progress)
    upkeep = Upkeep(archive, report)
    with upkeep.keeping_catalog():
        catalogued = records.read_all(archive)
        storms = sorted({*catalog.storms(archive), *catalogued})
        upkeep.journal.claim(storms)
        for done, storm in enumerate(storms, 1):
            listed = (
                {row["store"] for row in catalogued[storm].rows()} if storm in catalogued else ()
            )
            _check_passes(archive, storm, set(listed), report)
            executor.progress("check", done, len(storms))
        upkeep.refresh_storms({}, settings.output, executor)
    return report


def _check_passes(archive: Archive, storm: str, catalogued: set[str], report: Report) -> None:
    """One that the catalogue has may be too damaged to be known for a pass."""
    present = {f"{storm}/{name}" for name in archive.names(storm)}
    readable = catalog.storm_stores(archive, storm)
    for store in sorted({*readable, *(catalogued & present)}):
        report.files += 1
        if lost := archive.lost_file(store) if store in readable else "its attributes":
            advice = "run again with its swaths, or remove it"
            report.fail(InputError(f"{archive.root}/{store}", f"it has lost {lost}; {advice}"))
