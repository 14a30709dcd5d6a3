"""Running jobs as dask tasks on this machine, with no set-up."""

import contextlib
import functools
import importlib
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from typing import Any

from threadpoolctl import threadpool_limits

from stormswath.config.constants import TASK_TIMEOUT_S
from stormswath.pipeline.batch.executors.deadline import Lost, abandoning_after, exiting_after
from stormswath.pipeline.batch.executors.executor import Executor, Job, OnResult, Progress
from stormswath.pipeline.batch.executors.tuning import importing, tune_own_process

# The threads of fsspec and zarr-python, both of which start afresh in a forked process.
_FORK_SAFE = ("fsspecIO", "zarr_", "asyncio_")
_MAX_WORKERS = 8
_GRAPH_SIZE = 512


class LocalExecutor(Executor):
    """`kind` is `processes`, `threads` or `serial`.

    Processes are forked, so they start with everything imported. Where forking is unsafe (not
    Linux, or a program that has threads of its own, such as a notebook), threads are used.
    """

    def __init__(
        self, kind: str, progress: Progress | None, timeout_s: float = TASK_TIMEOUT_S
    ) -> None:
        super().__init__(progress)
        self._timeout_s = timeout_s
        others = [t for t in threading.enumerate() if not t.name.startswith(_FORK_SAFE)]
        can_fork = sys.platform == "linux" and len(others) == 1
        can_fork &= not multiprocessing.current_process().daemon
        self._kind = "threads" if kind == "processes" and not can_fork else kind
        self._expected: list[str] = []

    def expect(self, module: str) -> None:
        self._expected.append(module)

    def need(self, module: str) -> None:
        importlib.import_module(module)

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
                            on_result(alone[suspect], Lost())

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

        bounded = _in_own_process if self._kind == "processes" else abandoning_after
        graph = {
            (stage, i): (
                functools.partial(
                    bounded, self._timeout_s, functools.partial(function, *job.arguments)
                ),
            )
            for i, job in waiting.items()
        }
        started: dict[int, float] = {}

        def before(key: Any, *_: Any) -> None:
            started[key[1]] = time.monotonic()

        def after(key: Any, result: Any, *_: Any) -> None:
            on_result(waiting.pop(key[1]), result)

        options: dict[str, Any] = {"callbacks": [(None, None, before, after, None)], "chunksize": 1}
        if self._kind == "serial":
            dask.local.get_sync(graph, list(graph), **options)
        elif self._kind == "threads":
            dask.threaded.get(graph, list(graph), num_workers=workers, **options)
        else:
            with contextlib.suppress(BrokenExecutor), _forked_pool(workers) as pool:
                pool.submit(int)  # The first task forks them all.
                with importing(self._expected):
                    dask.multiprocessing.get(
                        graph, list(graph), pool=pool, optimize_graph=False, **options
                    )
        for index, start in started.items():
            if index in waiting and time.monotonic() - start >= self._timeout_s:
                on_result(waiting.pop(index), Lost(self._timeout_s))
        return [index for index in started if index in waiting]


def _in_own_process(timeout_s: float, work: Callable[[], Any]) -> Any:
    with exiting_after(timeout_s):
        return work()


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

    tune_own_process()
    os.close(held)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_on_close, daemon=True).start()
