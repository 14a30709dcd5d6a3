"""What makes a worker process quick at array code, and keeps a client from sitting idle."""

import contextlib
import ctypes
import functools
import gc
import importlib
import sys
import threading
from collections.abc import Iterator, Sequence

from threadpoolctl import threadpool_limits

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # From glibc's malloc.h.
_KEPT_BYTES, _LARGEST_REUSED_BYTES = 128 << 20, 32 << 20


@functools.cache
def tune_own_process() -> None:
    """Only for the command's process and its workers, never for a user's program.

    glibc hands each large array back to the system, and the next one then costs a fault for every
    page. Collecting garbage often only costs time, as arrays are freed without it.
    """
    gc.set_threshold(200_000)
    with contextlib.suppress(AttributeError, OSError, TypeError):  # Not glibc.
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_REUSED_BYTES)
        mallopt(_M_ARENA_MAX, 1)  # The arenas of other threads are handed back regardless.


def use_one_blas_thread() -> None:
    """Workers times BLAS threads would swamp a node."""
    _limit_threads(len(sys.modules))


@functools.lru_cache(1)
def _limit_threads(_modules: int) -> None:
    """Finding the libraries takes as long as a small task, so it is done only after an import."""
    threadpool_limits(1)


@contextlib.contextmanager
def importing(modules: Sequence[str]) -> Iterator[None]:
    """Import them in the background of a block that only waits. It must not fork."""

    def load() -> None:
        with contextlib.suppress(Exception):  # Whatever then needs the module will say why.
            for module in modules:
                importlib.import_module(module)

    thread = threading.Thread(target=load, daemon=True)
    thread.start()
    try:
        yield
    finally:
        thread.join()


def start_fork_server(modules: Sequence[str]) -> bool:
    """Start a process that imports them once, for local dask workers to be forked from.

    Call it before importing `distributed`, so that the two overlap. Returns whether it started.
    """
    if sys.platform != "linux":
        return False
    from multiprocessing import forkserver

    forkserver.set_forkserver_preload([f"{__package__}.tuned", "distributed", *modules])
    try:
        forkserver.ensure_running()
    except OSError:  # As when the temporary folder's path is too long for a socket.
        return False
    return True
