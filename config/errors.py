"""The two errors a user can cause, and helpers for wording them."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(Exception):
    """A file cannot be used. The message is one line: the file, then the cause."""

    def __init__(self, path: object, cause: str) -> None:
        super().__init__(str(path), cause)
        self.path = str(path)
        self.cause = " ".join(cause.split())

    def __str__(self) -> str:
        return f"{self.path}: {self.cause}"


class SettingsError(Exception):
    """A setting or argument is wrong, so nothing was run."""


@contextmanager
def blaming(path: object) -> Iterator[None]:
    """Turn any failure inside the block into an `InputError` that names `path`.

    Damaged files make parsers fail in every imaginable way, so nothing narrower would do.
    """
    try:
        yield
    except (InputError, SettingsError):
        raise
    except Exception as error:
        raise InputError(path, describe(error)) from error


def describe(error: BaseException) -> str:
    """One line on an exception, for a user."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    if isinstance(error, MemoryError):
        return "ran out of memory; give the job more, or ask for fewer years or a smaller grid"
    if type(error) in (ValueError, OSError, ConnectionError, InputError):
        return str(error)
    return f"{type(error).__name__}: {error}"


def suggestion(name: str, known: Iterable[str]) -> str:
    """The closest known name as a question, or the whole list when none is close."""
    names = sorted(known)
    close = difflib.get_close_matches(name, names, n=1)
    return f"did you mean {close[0]}?" if close else f"choose from {', '.join(names)}"
