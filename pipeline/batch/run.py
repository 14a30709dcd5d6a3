"""A whole run: index, match, process what is new, then bring the cubes and catalogue up to date."""

import contextlib
import os
import shutil
from collections.abc import Iterable, Iterator
from datetime import datetime

from stormswath.config.errors import InputError, SettingsError, describe
from stormswath.config.settings import Settings
from stormswath.grids.store.archive import Archive
from stormswath.grids.store.location import open_archive
from stormswath.pipeline.batch.executors.executor import Executor, Progress
from stormswath.pipeline.batch.executors.local import LocalExecutor
from stormswath.pipeline.batch.executors.tuning import start_fork_server
from stormswath.pipeline.batch.finding.request import Request, parse_period
from stormswath.pipeline.batch.outcome import TASK_MODULE
from stormswath.pipeline.batch.report import Report
from stormswath.pipeline.batch.steps import Batch, files_of
from stormswath.pipeline.batch.upkeep import Upkeep
from stormswath.readers.files.cache import Cache
from stormswath.readers.files.paths import Paths, as_list
from stormswath.readers.files.remote import Remote


def run(
    swaths: Paths,
    tracks: Paths,
    out: str | os.PathLike[str],
    *,
    storms: Iterable[str] = (),
    settings: Settings | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    dry_run: bool = False,
    progress: Progress | None = None,
    start: str | datetime | None = None,
    end: str | datetime | None = None,
) -> Report:
    """Write a store for every overpass of a storm in `tracks`, as `stormswath run` does.

    Files that cannot be used are listed in the report, and the rest are processed. Only a wrong
    argument or setting raises, with `SettingsError`. `progress(stage, done, total)` is called as
    tasks finish. `start` and `end` limit the passes, in UTC or as "3 days ago"; an `end` with no
    time of day takes in that whole day.
    """
    settings, report = settings or Settings(), Report()
    _check(settings, workers, scheduler)
    archive = open_archive(out, settings.output.storage_options)
    wanted = [storms] if isinstance(storms, str) else list(storms)
    request = Request(as_list(swaths), as_list(tracks), wanted, parse_period(start, end), dry_run)
    request.check()
    if not dry_run:
        _prepare(archive, out)

    with (
        report.collecting_warnings(),
        _executor(settings, workers, scheduler, progress) as executor,
    ):
        if dry_run:
            _list_work(Batch(archive, settings, executor, report, None), request, overwrite)
        else:
            upkeep = Upkeep(archive, report)
            with _saving(report, archive), upkeep.keeping_catalog():
                batch = Batch(archive, settings, executor, report, upkeep.journal)
                with contextlib.closing(batch.find_overpasses(request)) as rounds:
                    for overpasses in rounds:
                        batch.process(batch.plan(overpasses, overwrite))
                upkeep.refresh_storms(batch.tracks, settings.output, executor)
    if request.is_remote:
        Cache(settings.input).trim()
    return report


def _prepare(archive: Archive, out: object) -> None:
    try:
        archive.prepare()
    except SettingsError:
        raise
    except Exception as error:  # Each object store's client has exceptions of its own.
        raise SettingsError(f"cannot write to {out}: {describe(error)}") from error


def _list_work(batch: Batch, request: Request, overwrite: bool) -> None:
    needed: set[Remote] = set()
    for overpasses in batch.find_overpasses(request):
        for job in batch.plan(overpasses, overwrite):
            batch.report.planned.append(job.label)
            needed |= {file for file in files_of(job) if isinstance(file, Remote)}
    batch.report.bytes_to_fetch += sum(file.bytes_to_fetch for file in needed)


@contextlib.contextmanager
def _saving(report: Report, archive: Archive) -> Iterator[None]:
    """`report.json` is written however the run ends, unless a setting was wrong."""

    def save() -> None:
        try:
            archive.write("report.json", report.to_json())
        except OSError as error:
            report.fail(InputError(f"{archive.root}/report.json", describe(error)))

    try:
        yield
    except BaseException:
        if report.interrupted:
            save()
        raise
    save()


def _check(settings: Settings, workers: int | None, scheduler: str | None) -> None:
    """Find a bad table, mapping or argument now, not once for every overpass."""
    if workers is not None and (scheduler or workers < 1):
        raise SettingsError("give either a scheduler or a number of workers, at least 1")
    submit = {"slurm": "sbatch", "pbs": "qsub"}.get(settings.cluster.kind)
    if submit and not (workers or scheduler or shutil.which(submit)):
        raise SettingsError(
            f"cluster.kind is {settings.cluster.kind}, but {submit} is not installed"
        )
    if settings.input.mappings or settings.limb.tables or settings.rain.tables:
        from stormswath.pipeline.corrections.limb import read_table
        from stormswath.pipeline.stages.rain_tables import load_table
        from stormswath.readers.swaths.mapped import Mapped

        for load, paths in (
            (Mapped.load, settings.input.mappings),
            (read_table, settings.limb.tables),
            (load_table, settings.rain.tables),
        ):
            for path in paths:
                load(path)


def _executor(
    settings: Settings, workers: int | None, scheduler: str | None, progress: Progress | None
) -> contextlib.AbstractContextManager[Executor]:
    cluster = settings.cluster
    has_queue = cluster.kind in ("slurm", "pbs") and not workers
    if not (workers or scheduler or has_queue or cluster.performance_report):
        return contextlib.nullcontext(LocalExecutor(cluster.kind, progress, cluster.task_timeout_s))
    forking = not (scheduler or has_queue) and start_fork_server([TASK_MODULE])
    from stormswath.pipeline.batch.executors.cluster import cluster_executor

    return cluster_executor(cluster, workers, scheduler, progress, forking)
