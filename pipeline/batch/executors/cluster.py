"""Running jobs on a dask distributed cluster: a local one, a running one, or Slurm or PBS."""

import contextlib
import itertools
import logging
import os
import queue
import re
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import dask
import distributed
from distributed.metrics import context_meter

from stormswath.config.errors import SettingsError, describe
from stormswath.config.settings import ClusterSettings
from stormswath.pipeline.batch.executors.deadline import Lost, abandoning_after, exiting_after
from stormswath.pipeline.batch.executors.executor import Executor, Job, OnResult, Progress
from stormswath.pipeline.batch.executors.keeper import Keeper
from stormswath.pipeline.batch.executors.tuning import (
    tune_own_process,
    use_one_blas_thread,
)

log = logging.getLogger(__name__)

_MAX_SUBMITTED = 1000
_MAX_KEPT = 5000
_POLL_S, _GRACE_S, _ANSWER_S = 0.3, 5.0, 60.0
_MALLOC_TRIM = "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_"
_START_METHOD = "distributed.worker.multiprocessing-method"
# A worker looks at itself up to a hundred times a second, and each look takes Python's lock from
# the task. These are dask's intervals and ours, which is used unless the user has chosen another.
_INTERVALS = {
    "distributed.worker.profile.interval": ("10ms", "100ms"),
    "distributed.worker.memory.monitor-interval": ("100ms", "500ms"),
    "distributed.admin.tick.interval": ("20ms", "500ms"),
}


class ClusterExecutor(Executor):
    """Jobs are submitted as others finish, so the scheduler never swells.

    `tend` is called a few times a second, to replace worker jobs that have ended.
    """

    def __init__(
        self,
        client: distributed.Client,
        progress: Progress | None,
        settings: ClusterSettings,
        tend: Callable[[], None],
    ) -> None:
        super().__init__(progress)
        self._client, self._settings, self._tend = client, settings, tend
        self._workers: set[str] = set()
        # The dashboard's progress bars count only the tasks that someone still holds.
        self._kept: deque[distributed.Future] = deque(maxlen=_MAX_KEPT)

    def await_workers(self) -> None:
        """Return as soon as there is a worker. Raises `ConnectionError` if none comes."""
        deadline = time.monotonic() + self._settings.worker_wait_s
        while True:
            self._tend()
            workers = self._client.sync(self._client.scheduler.ncores, callback_timeout=_ANSWER_S)
            if not self._workers <= workers.keys():
                self._kept.clear()  # Or dask would do the lost worker's finished tasks again.
            self._workers = set(workers)
            if workers:
                return
            if time.monotonic() > deadline:
                raise ConnectionError(
                    f"no worker came in {self._settings.worker_wait_s:g} s "
                    "(cluster.worker_wait_s); what was finished is kept, and a rerun resumes"
                )
            time.sleep(_POLL_S)

    def _run(
        self, stage: str, function: Callable[..., Any], jobs: Sequence[Job], on_result: OnResult
    ) -> None:
        self._kept.clear()
        with distributed.span(stage):
            # dask also blames the jobs that were queued on a dying worker, so each is tried alone.
            for suspect in self._submit(stage, function, jobs, on_result):
                if self._submit(stage, function, [suspect], on_result):
                    on_result(suspect, Lost())

    def _submit(
        self, stage: str, function: Callable[..., Any], jobs: Sequence[Job], on_result: OnResult
    ) -> list[Job]:
        """Returns the jobs that dask gave up on because their workers kept dying."""
        suspects = []
        waiting, timeout_s = iter(jobs), self._settings.task_timeout_s
        finished: queue.SimpleQueue[distributed.Future] = queue.SimpleQueue()
        running: dict[distributed.Future, Job] = {}

        def top_up() -> None:
            for job in itertools.islice(waiting, _MAX_SUBMITTED - len(running)):
                # The dashboard groups tasks by the words before the first part that has a digit.
                key = f"{stage}-{re.sub(r'[^A-Za-z0-9]', '_', job.label)}_{uuid.uuid4().hex[:6]}"
                future = self._client.submit(_metered, function, job, timeout_s, key=key)
                running[future] = job
                future.add_done_callback(finished.put)

        top_up()
        while running:
            self.await_workers()
            try:
                job = running.pop(future := finished.get(timeout=_POLL_S))
            except queue.Empty:
                continue
            try:
                on_result(job, result := future.result(_GRACE_S * 2))
                if isinstance(result, Lost):
                    self._restart(future)
                else:
                    self._kept.append(future)
            except TimeoutError:  # Its worker died holding the result.
                suspects.append(job)
            except distributed.KilledWorker:
                suspects.append(job)
            except distributed.CancelledError as error:
                raise ConnectionError("lost the dask scheduler; run again to resume") from error
            top_up()
        return suspects

    def _restart(self, future: distributed.Future) -> None:
        """The abandoned thread may hold a library's lock, and so block every later task."""
        holders = self._client.who_has([future]).get(future.key, ())
        self._kept.clear()
        future.release()
        alone = [worker for worker, threads in self._client.nthreads().items() if threads == 1]
        with contextlib.suppress(ValueError, TimeoutError):  # A worker without a nanny has to do.
            self._client.restart_workers([w for w in holders if w in alone], _ANSWER_S, False)


def _metered(function: Callable[..., Any], job: Job, timeout_s: float) -> Any:
    """An overpass's stages appear in the dashboard's fine performance metrics."""
    use_one_blas_thread()
    worker = distributed.get_worker()
    # A read that hangs while it holds Python's lock can only be ended with its process.
    expendable = worker.nanny and worker.state.nthreads == 1
    with exiting_after(timeout_s + _GRACE_S) if expendable else contextlib.nullcontext():
        result = abandoning_after(timeout_s, lambda: function(*job.arguments))
    for stage, start, stop in getattr(result, "spans", ()):
        context_meter.digest_metric(stage, stop - start, "seconds")
    return result


class _Tuning(distributed.WorkerPlugin):
    def setup(self, worker: distributed.Worker) -> None:
        tune_own_process()


@contextmanager
def cluster_executor(
    settings: ClusterSettings,
    workers: int | None,
    scheduler: str | None,
    progress: Progress | None,
    forking: bool = False,
) -> Iterator[Executor]:
    """With `forking`, local workers come from the fork server, and need import nothing."""
    with ExitStack() as stack:
        # dask has malloc hand memory back at once, which slows array code.
        stack.enter_context(dask.config.set({_MALLOC_TRIM: None}))
        for key, (usual, ours) in _INTERVALS.items():
            if dask.config.get(key, None) == usual:
                stack.enter_context(dask.config.set({key: ours}))
        if forking:
            stack.enter_context(dask.config.set({_START_METHOD: "forkserver"}))
        try:
            with warnings.catch_warnings():  # We log the port that the dashboard really got.
                warnings.filterwarnings("ignore", r"Port \d+ is already in use")
                target = scheduler or stack.enter_context(start_cluster(settings, workers))
            client = stack.enter_context(
                distributed.Client(target, set_as_default=True, timeout=15)
            )
            log.info("dask dashboard: %s", client.dashboard_link)
            if not scheduler:
                client.register_plugin(_Tuning())
            executor = ClusterExecutor(client, progress, settings, _keeper(target, settings))
            executor.await_workers()
        except (OSError, ValueError, TypeError, RuntimeError, distributed.TimeoutError) as error:
            raise SettingsError(
                f"no dask workers at {scheduler or settings.kind}: {describe(error)}"
            ) from error
        if settings.performance_report:
            stack.enter_context(distributed.performance_report(str(settings.performance_report)))
        yield executor


def _keeper(cluster: Any, settings: ClusterSettings) -> Callable[[], None]:
    if isinstance(cluster, str):  # The address of someone else's.
        return lambda: None
    if isinstance(cluster, distributed.LocalCluster):
        count = len(cluster.workers)
        return Keeper(cluster, count, lambda: cluster.scale(count))
    log.info("waiting for the first %s job to start", settings.kind)
    return Keeper(cluster, settings.jobs, lambda: cluster.scale(jobs=settings.jobs))


def start_cluster(settings: ClusterSettings, workers: int | None = None) -> Any:
    """Each worker is one process with one thread, since the work holds Python's lock."""
    if workers or settings.kind not in ("slurm", "pbs"):
        return distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=settings.dashboard_address,
            silence_logs=logging.ERROR,
            env=dict(os.environ),  # The fork server may date from an earlier run.
        )
    from stormswath.pipeline.batch.executors import jobqueue

    return jobqueue.start(settings)
