"""What every command shares: options, logging, progress, tables and exit statuses."""

import functools
import logging
import os
import signal
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from stormswath.config.errors import InputError, SettingsError, describe

log = logging.getLogger("stormswath")

Config = Annotated[
    Path | None, typer.Option("--config", metavar="FILE.toml", help="Settings file.")
]
Overrides = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change one setting.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
_LOG_EVERY_S = 30


class _Terminated(BaseException):
    pass


class _Stderr(logging.Handler):
    """Looks up `sys.stderr` each time, since a progress bar redirects it."""

    def emit(self, record: logging.LogRecord) -> None:
        level = f"{record.levelname.lower()}: " if record.levelno > logging.INFO else ""
        stamp = "" if sys.stderr.isatty() else time.strftime("%Y-%m-%dT%H:%M:%SZ ", time.gmtime())
        print(f"{stamp}{level}{printable(record.getMessage())}", file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """File and storm names cannot move the cursor or start a new log line."""
    return "".join(c if c.isprintable() else "?" for c in text)


def command(function: Callable[..., int | None]) -> Callable[..., None]:
    """Give a command its logging and exit status. A user's mistake never shows a traceback."""

    def terminate(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # Slurm signals twice; let us tidy up.
        raise _Terminated

    @functools.wraps(function)
    def wrapped(*args: Any, **kwargs: Any) -> None:
        handler, previous = _Stderr(), signal.signal(signal.SIGTERM, terminate)
        log.addHandler(handler)
        log.setLevel(logging.INFO)
        log.propagate = False
        try:
            status = function(*args, **kwargs)
        except (InputError, SettingsError) as error:
            log.error("%s", error)
            status = 2 if isinstance(error, SettingsError) else 1
        except BrokenPipeError:  # The reader, such as `head`, has seen enough.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            status = 0
        except OSError as error:
            log.error("%s%s", f"{error.filename}: " if error.filename else "", describe(error))
            status = 1
        except MemoryError as error:
            log.error("%s", describe(error))
            status = 1
        except (_Terminated, KeyboardInterrupt) as stop:
            log.error("stopped; what was finished is kept, and the same command resumes")
            status = 128 + (signal.SIGTERM if isinstance(stop, _Terminated) else signal.SIGINT)
        finally:
            signal.signal(signal.SIGTERM, previous)
            log.removeHandler(handler)
            log.propagate = True
        raise typer.Exit(status or 0)

    return wrapped


class Failures(list[InputError]):
    """An `on_error` callback that logs each bad file and remembers it for the exit status."""

    def __call__(self, error: InputError) -> None:
        log.error("%s", error)
        self.append(error)

    @property
    def status(self) -> int:
        return 1 if self else 0


@contextmanager
def progress_display() -> Iterator[Callable[[str, int, int], None]]:
    """Bars on a terminal; otherwise a plain line now and then."""
    if not sys.stderr.isatty():
        last = time.monotonic()

        def log_line(stage: str, done: int, total: int) -> None:
            nonlocal last
            if time.monotonic() - last > _LOG_EVERY_S:
                last = time.monotonic()
                log.info("%s: %d of %d done", stage, done, total)

        yield log_line
        return

    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    # No refresh thread, which would rule out forking workers.
    with Progress(*columns, console=Console(stderr=True), auto_refresh=False) as bars:
        stages: dict[str, Any] = {}

        def update(stage: str, done: int, total: int) -> None:
            if stage not in stages:
                stages[stage] = bars.add_task(stage)
            bars.update(stages[stage], completed=done, total=total, refresh=True)

        yield update


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [[printable(str(cell)) for cell in row] for row in (headings, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(cell.ljust(w) for cell, w in zip(line, widths, strict=True)).rstrip())
