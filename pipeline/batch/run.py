"""A whole run: index, match, process what is new, then rebuild the catalogue and cubes."""

import contextlib
import os
import shutil
from collections.abc import Iterable
from datetime import datetime

from stormswath.config.errors import SettingsError, describe
from stormswath.config.settings import Settings
from stormswath.grids.store.location import open_archive
from stormswath.pipeline.batch.executors.executor import Executor, Progress
from stormswath.pipeline.batch.executors.local import LocalExecutor
from stormswath.pipeline.batch.finding.request import Request, parse_period
from stormswath.pipeline.batch.report import Report
from stormswath.pipeline.batch.steps import Batch, files_of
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
        try:
            archive.prepare()
        except SettingsError:
            raise
        except Exception as error:  # Each object store's client has exceptions of its own.
            raise SettingsError(f"cannot write to {out}: {describe(error)}") from error

    with (
        report.collecting_warnings(),
        _executor(settings, workers, scheduler, progress) as executor,
    ):
        batch = Batch(archive, settings, executor, report)
        with contextlib.nullcontext() if dry_run else batch.bookkeeping():
            needed: set[Remote] = set()
            with contextlib.closing(batch.find_overpasses(request)) as rounds:
                for overpasses in rounds:
                    jobs = batch.plan(overpasses, overwrite)
                    if dry_run:
                        report.planned += [job.label for job in jobs]
                        needed |= {
                            f for job in jobs for f in files_of(job) if isinstance(f, Remote)
                        }
                    else:
                        batch.process(jobs)
            report.bytes_to_fetch += sum(file.bytes_to_fetch for file in needed)
            if not dry_run:
                batch.refresh_storms()
    if request.is_remote:
        Cache(settings.input).trim()
    return report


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
    if workers or scheduler or cluster.kind in ("slurm", "pbs") or cluster.performance_report:
        from stormswath.pipeline.batch.executors.cluster import cluster_executor

        return cluster_executor(cluster, workers, scheduler, progress)
    return contextlib.nullcontext(LocalExecutor(cluster.kind, progress, cluster.task_timeout_s))
