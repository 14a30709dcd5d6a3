"""Bounding how long one task may take."""

import contextlib
import faulthandler
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Lost:
    """The result of a job that killed its process, or was given up after `timeout_s`."""

    timeout_s: float | None = None

    def __str__(self) -> str:
        if self.timeout_s is None:
            return "it crashes the process that works on it"
        return f"it did not finish in {self.timeout_s:g} s (cluster.task_timeout_s)"


@contextlib.contextmanager
def exiting_after(seconds: float) -> Iterator[None]:
    """End this process if the block outlasts `seconds`, even inside a C library."""
    with open(os.devnull, "w") as silence:  # noqa: PTH123
        faulthandler.dump_traceback_later(seconds, exit=True, file=silence)
        try:
            yield
        finally:
            faulthandler.cancel_dump_traceback_later()


def abandoning_after(seconds: float, work: Callable[[], Any]) -> Any:
    """For a process that is not ours to end: the work's thread is left behind."""
    result: Future[Any] = Future()

    def attempt() -> None:
        try:
            result.set_result(work())
        except BaseException as error:
            result.set_exception(error)

    thread = threading.Thread(target=attempt, daemon=True)
    thread.start()
    thread.join(seconds)
    return result.result() if result.done() else Lost(seconds)
