"""Running jobs on a dask distributed cluster: a local one, a running one, or Slurm or PBS."""

import itertools
import logging
import re
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import dask
import distributed
from distributed.metrics import context_meter
from threadpoolctl import threadpool_limits

from stormswath.config.errors import SettingsError, describe
from stormswath.config.settings import ClusterSettings
from stormswath.pipeline.batch.executor import Executor, Job, OnResult, Progress

log = logging.getLogger(__name__)

_MAX_SUBMITTED = 1000
_MAX_KEPT = 5000
_MALLOC_TRIM = "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_"


class ClusterExecutor(Executor):
    """Jobs are submitted as others finish, so the scheduler never swells."""

    def __init__(self, client: distributed.Client, progress: Progress | None) -> None:
        super().__init__(progress)
        self._client = client

    def _run(
        self, stage: str, function: Callable[..., Any], jobs: Sequence[Job], on_result: OnResult
    ) -> None:
        with distributed.span(stage):
            # dask also blames the jobs that were queued on a dying worker, so each is tried alone.
            for suspect in self._submit(stage, function, jobs, on_result):
                if self._submit(stage, function, [suspect], on_result):
                    on_result(suspect, None)

    def _submit(
        self, stage: str, function: Callable[..., Any], jobs: Sequence[Job], on_result: OnResult
    ) -> list[Job]:
        """Returns the jobs that dask gave up on because their workers kept dying."""
        suspects = []
        waiting, finished = iter(jobs), distributed.as_completed(loop=self._client.loop)
        running: dict[distributed.Future, Job] = {}
        # The dashboard's progress bars count only the tasks that someone still holds.
        kept: deque[distributed.Future] = deque(maxlen=_MAX_KEPT)

        def top_up() -> None:
            for job in itertools.islice(waiting, _MAX_SUBMITTED - len(running)):
                # The dashboard groups tasks by the words before the first part that has a digit.
                key = f"{stage}-{re.sub(r'[^A-Za-z0-9]', '_', job.label)}_{uuid.uuid4().hex[:6]}"
                future = self._client.submit(_metered, function, job, key=key)
                running[future] = job
                finished.add(future)

        top_up()
        for future in finished:
            job = running.pop(future)
            try:
                on_result(job, future.result())
                kept.append(future)
            except distributed.KilledWorker:
                suspects.append(job)
            except distributed.CancelledError as error:
                raise ConnectionError("lost the dask scheduler; run again to resume") from error
            top_up()
        return suspects


def _metered(function: Callable[..., Any], job: Job) -> Any:
    """An overpass's stages appear in the dashboard's fine performance metrics."""
    threadpool_limits(1)
    result = function(*job.arguments)
    for stage, start, stop in getattr(result, "spans", ()):
        context_meter.digest_metric(stage, stop - start, "seconds")
    return result


@contextmanager
def cluster_executor(
    settings: ClusterSettings, workers: int | None, scheduler: str | None, progress: Progress | None
) -> Iterator[Executor]:
    with ExitStack() as stack:
        # dask has malloc hand memory back at once, which slows array code.
        stack.enter_context(dask.config.set({_MALLOC_TRIM: None}))
        try:
            with warnings.catch_warnings():  # We log the port that the dashboard really got.
                warnings.filterwarnings("ignore", r"Port \d+ is already in use")
                target = scheduler or stack.enter_context(start_cluster(settings, workers))
            client = stack.enter_context(
                distributed.Client(target, set_as_default=True, timeout=15)
            )
            log.info("dask dashboard: %s", client.dashboard_link)
            if settings.kind in ("slurm", "pbs") and not (scheduler or workers):
                # Workers that reach their walltime are replaced for as long as the run lasts.
                client.cluster.adapt(minimum_jobs=settings.jobs, maximum_jobs=settings.jobs)
                log.info("waiting for the first %s job to start", settings.kind)
            client.wait_for_workers(1, timeout=settings.worker_wait_s)
        except (OSError, ValueError, TypeError, RuntimeError, distributed.TimeoutError) as error:
            raise SettingsError(
                f"no dask workers at {scheduler or settings.kind}: {describe(error)}"
            ) from error
        if settings.performance_report:
            stack.enter_context(distributed.performance_report(str(settings.performance_report)))
        yield ClusterExecutor(client, progress)


def start_cluster(settings: ClusterSettings, workers: int | None = None) -> Any:
    """Each worker is one process with one thread, since the work holds Python's lock."""
    if workers or settings.kind not in ("slurm", "pbs"):
        return distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=settings.dashboard_address,
            silence_logs=logging.ERROR,
        )
    import dask_jobqueue

    kind = dask_jobqueue.SLURMCluster if settings.kind == "slurm" else dask_jobqueue.PBSCluster
    options = {
        "job_name": "stormswath",
        "cores": settings.cores,
        "processes": settings.cores,
        "memory": settings.memory,
        "walltime": settings.walltime,
        "queue": settings.queue,
        "account": settings.account,
        **settings.options,
    }
    scheduler = {
        "dashboard_address": settings.dashboard_address,
        **options.pop("scheduler_options", {}),
    }
    return kind(scheduler_options=scheduler, **options)
