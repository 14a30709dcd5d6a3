"""An output folder or bucket in which a store is either whole or absent.

Nothing here takes a lock, because cluster file systems often refuse them.
"""

import abc
import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import IO, Any

from stormswath.grids.store.stored import ZIP, Files, Stored, write_zip


class Archive(abc.ABC):
    """Names are relative to the top, with `/` between their parts.

    A store whose name ends in `.zip` is one file.
    """

    root: str
    lists_quickly = False  # Whether thousands of names take only milliseconds.

    @abc.abstractmethod
    def read(self, name: str) -> bytes: ...

    @abc.abstractmethod
    def names(self, folder: str = "") -> list[str]: ...

    @abc.abstractmethod
    def remove(self, store: str) -> None: ...

    @abc.abstractmethod
    def remove_if_empty(self, folder: str) -> None:
        """In one step, so that what another run has just put there stays."""

    @abc.abstractmethod
    def prepare(self) -> None:
        """Make the archive ready for a run, clearing up after any that was killed."""

    @abc.abstractmethod
    def _open(self, name: str) -> IO[bytes]: ...

    @abc.abstractmethod
    def _keys(self, store: str) -> list[str]:
        """The files under a folder, at any depth."""

    @abc.abstractmethod
    def _replace(self, name: str, write: Callable[[IO[bytes]], object]) -> None: ...

    @abc.abstractmethod
    def _publish_folder(self, store: str, files: Files) -> None: ...

    def has_file(self, name: str) -> bool:
        with contextlib.suppress(FileNotFoundError, NotADirectoryError), self._open(name):
            return True
        return False

    def starts_with(self, name: str, start: bytes) -> bool:
        """Without reading the rest of the file."""
        with self._open(name) as file:
            return file.read(len(start)) == start

    def write(self, name: str, content: bytes) -> None:
        """Replace one file in a single step."""
        self._replace(name, lambda file: file.write(content))

    def publish(self, store: str, files: Files) -> None:
        """Create or replace a store, in whichever form it had."""
        if store.endswith(ZIP):
            self._replace(store, functools.partial(write_zip, files))
        else:
            self._publish_folder(store, files)
        self.remove(store.removesuffix(ZIP) if store.endswith(ZIP) else store + ZIP)

    @contextlib.contextmanager
    def opened(self, store: str) -> Iterator[Stored]:
        with contextlib.ExitStack() as cleanup:
            if store.endswith(ZIP):
                yield Stored.zipped(store, lambda: self._open(store), cleanup)
            else:
                yield Stored(
                    store, lambda key: self.read(f"{store}/{key}"), lambda: self._keys(store)
                )

    def attributes(self, store: str) -> dict[str, Any] | None:
        """A store's global attributes, or `None` if there is no such store."""
        with self.opened(store) as stored:
            return stored.attributes()

    def lost_file(self, store: str) -> str | None:
        with self.opened(store) as stored:
            return stored.lost_file()
