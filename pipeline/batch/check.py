"""The full check of a folder, which a run does not make."""

import re

from stormswath.config.errors import InputError
from stormswath.config.settings import Settings
from stormswath.grids.store.archive import Archive
from stormswath.grids.store.stored import is_store
from stormswath.pipeline.batch.executors.deadline import Lost
from stormswath.pipeline.batch.executors.executor import Job, Progress
from stormswath.pipeline.batch.executors.local import LocalExecutor
from stormswath.pipeline.batch.report import Report
from stormswath.pipeline.batch.upkeep import Upkeep
from stormswath.pipeline.results import catalog, records

_NAMED_AS_A_PASS = re.compile(r"\d{8}T\d{4}_[\w-]+\.zarr(\.zip)?")
_Faults = dict[str, str | None]  # What is wrong with each pass, if anything.


def check_folder(archive: Archive, settings: Settings, progress: Progress | None) -> Report:
    """Name the passes that are damaged, and remake any cube, history or row that is out of date.

    The report's `files` is the number of passes. A folder with no cube at all is given none.
    """
    records.require_output(archive)
    archive.prepare()
    has_cubes = any(is_store(name) and ".history." not in name for name in archive.names())
    output = settings.output.model_copy(update={"cubes": settings.output.cubes and has_cubes})
    report, executor = Report(), LocalExecutor("processes", progress)

    def record(job: Job, faults: _Faults | Lost) -> None:
        if isinstance(faults, Lost):
            faults = {job.label: str(faults)}
        report.files += len(faults)
        for store, fault in faults.items():
            if fault:
                report.fail(InputError(f"{archive.root}/{store}", fault))

    upkeep = Upkeep(archive, report)
    with upkeep.keeping_catalog():
        storms = sorted({*catalog.storms(archive), *records.read_all(archive)})
        upkeep.journal.claim(storms)
        executor.map("check", _faults, [Job(storm, (archive, storm)) for storm in storms], record)
        upkeep.refresh_storms({}, output, executor)
    return report


def _faults(archive: Archive, storm: str) -> _Faults:
    """A pass may be too damaged to be known for one by more than its name."""
    faults = {store: _fault(archive, store) for store in catalog.storm_stores(archive, storm)}
    for name in filter(_NAMED_AS_A_PASS.fullmatch, archive.names(storm)):
        if (store := f"{storm}/{name}") not in faults and not archive.attributes(store):
            faults[store] = _has_lost("its attributes")
    return faults


def _fault(archive: Archive, store: str) -> str | None:
    with archive.opened(store) as stored:
        if lost := stored.lost_file():
            return _has_lost(lost)
        if damaged := stored.unreadable_file():
            return f"{damaged} is damaged; remove the pass, and run again with its swaths"
    return None


def _has_lost(what: str) -> str:
    return f"it has lost {what}; run again with its swaths, or remove it"
