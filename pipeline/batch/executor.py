"""Running jobs as dask tasks on this machine, with no set-up."""

import abc
import contextlib
import functools
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

_MAX_WORKERS = 8
_GRAPH_SIZE = 512


class Job(NamedTuple):
    label: str
    arguments: tuple[Any, ...]


# Takes a job and its result, which is None if the job kills whatever process runs it.
OnResult = Callable[[Job, Any], None]
# Takes a stage's name, and how many of its jobs are done out of how many.
Progress = Callable[[str, int, int], None]


class Executor(abc.ABC):
    def __init__(self, progress: Progress | None) -> None:
        self._progress = progress or (lambda stage, done, total: None)

    def map(
        self, stage: str, function: Callable[..., Any], jobs: Sequence[Job], on_result: OnResult
    ) -> None:
        """Call `function(*job.arguments)` for each job. Results arrive in any order."""
        done = 0

        def finished(job: Job, result: Any) -> None:
            nonlocal done
            on_result(job, result)
            self._progress(stage, done := done + 1, len(jobs))

        if jobs:
            self._progress(stage, 0, len(jobs))
            self._run(stage, function, jobs, finished)

    @abc.abstractmethod
    def _run(
        self, stage: str, function: Callable[..., Any], jobs: Sequence[Job], on_result: OnResult
    ) -> None: ...


class LocalExecutor(Executor):
    """`kind` is `processes`, `threads` or `serial`.

    Processes are forked, so they start with everything imported. Where forking is unsafe (not
    Linux, or a program that has threads of its own, such as a notebook), threads are used.
    """

    def __init__(self, kind: str, progress: Progress | None) -> None:
        super().__init__(progress)
        can_fork = sys.platform == "linux" and threading.active_count() == 1
        can_fork &= not multiprocessing.current_process().daemon
        self._kind = "threads" if kind == "processes" and not can_fork else kind

    def _run(
        self, stage: str, function: Callable[..., Any], jobs: Sequence[Job], on_result: OnResult
    ) -> None:
        from dask.system import CPU_COUNT

        # Workers times BLAS threads would swamp the machine.
        with threadpool_limits(1):
            for start in range(0, len(jobs), _GRAPH_SIZE):
                waiting = dict(enumerate(jobs[start : start + _GRAPH_SIZE]))
                while waiting:
                    workers = min(CPU_COUNT, _MAX_WORKERS, len(waiting))
                    # One dead worker breaks the pool. Rerun alone, only the culprit dies again.
                    for suspect in self._compute(stage, function, waiting, on_result, workers):
                        alone = {suspect: waiting.pop(suspect)}
                        if self._compute(stage, function, alone, on_result, 1):
                            on_result(alone[suspect], None)

    def _compute(
        self,
        stage: str,
        function: Callable[..., Any],
        waiting: dict[int, Job],
        on_result: OnResult,
        workers: int,
    ) -> list[int]:
        """Remove jobs from `waiting` as they finish. Returns those under way at a crash."""
        import dask.local
        import dask.multiprocessing
        import dask.threaded

        graph = {
            (stage, i): (functools.partial(function, *job.arguments),) for i, job in waiting.items()
        }
        started = []

        def before(key: Any, *_: Any) -> None:
            started.append(key[1])

        def after(key: Any, result: Any, *_: Any) -> None:
            on_result(waiting.pop(key[1]), result)

        options: dict[str, Any] = {"callbacks": [(None, None, before, after, None)], "chunksize": 1}
        if self._kind == "serial":
            dask.local.get_sync(graph, list(graph), **options)
        elif self._kind == "threads":
            dask.threaded.get(graph, list(graph), num_workers=workers, **options)
        else:
            with contextlib.suppress(BrokenExecutor), _forked_pool(workers) as pool:
                dask.multiprocessing.get(
                    graph, list(graph), pool=pool, optimize_graph=False, **options
                )
        return [index for index in started if index in waiting]


@contextlib.contextmanager
def _forked_pool(workers: int) -> Iterator[ProcessPoolExecutor]:
    """Workers watch a pipe that closes when we leave or are killed, so none is ever orphaned."""
    watched, held = os.pipe()
    context = multiprocessing.get_context("fork")
    pool = ProcessPoolExecutor(workers, context, _watch_parent, (watched, held))
    try:
        yield pool
    finally:
        os.close(held)
        pool.shutdown(cancel_futures=True)
        os.close(watched)


def _watch_parent(watched: int, held: int) -> None:
    def exit_on_close() -> None:
        os.read(watched, 1)
        os._exit(0)

    os.close(held)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_on_close, daemon=True).start()
