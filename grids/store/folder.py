"""An archive on a file system."""

import contextlib
import errno
import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import IO
from urllib.parse import quote, unquote

from stormswath.grids.store.archive import Archive
from stormswath.grids.store.owners import is_abandoned, own_name
from stormswath.grids.store.stored import Copy, Files

_FLUSHES_AT_ONCE = 8


class Folder(Archive):
    """A store is written under `.stormswath/staging`, flushed to disk, and renamed into place."""

    lists_quickly = True

    def __init__(self, root: str) -> None:
        self._top = Path(root).expanduser().absolute()
        self.root, self._staging = str(self._top), self._top / ".stormswath" / "staging"

    def read(self, name: str) -> bytes:
        with self._open(name) as file:
            return file.read()

    def names(self, folder: str = "") -> list[str]:
        try:
            return sorted(os.listdir(self._top / folder))  # noqa: PTH208
        except (FileNotFoundError, NotADirectoryError):
            return []

    def _open(self, name: str) -> IO[bytes]:
        return open(f"{self.root}/{name}", "rb")  # noqa: PTH123

    def _keys(self, store: str) -> list[str]:
        top = f"{self.root}/{store}/"
        return [f"{at}/{n}"[len(top) :].lstrip("/") for at, _, names in os.walk(top) for n in names]

    def _replace(self, name: str, write: Callable[[IO[bytes]], object]) -> None:
        with self._workspace() as work:
            with (work / "new").open("wb") as file:
                write(file)
            _flush(work / "new")
            (target := self._top / name).parent.mkdir(parents=True, exist_ok=True)
            (work / "new").replace(target)
            _flush(target.parent)

    def _publish_folder(self, store: str, files: Files) -> None:
        target = self._top / store
        with self._workspace() as work:
            new, folders, written = work / "new", {""}, []
            new.mkdir()
            for key, content in files:
                if (folder := key.rpartition("/")[0]) not in folders:
                    (new / folder).mkdir(parents=True, exist_ok=True)
                    folders.add(folder)
                if isinstance(content, Copy):
                    if content.unchanged and _linked(target / key, new / key):
                        continue
                    content = content.source.read(content.key)
                written.append(new / key)
                written[-1].write_bytes(content)
            _flush_together([*written, *(new / folder for folder in folders)])
            target.parent.mkdir(exist_ok=True)
            # A folder cannot be renamed over another. The old one waits under a name from which
            # it is put back if this process dies between the two renames.
            old = work / f"old-{quote(store, safe='')}"
            while not _renamed(work / "new", target):
                shutil.rmtree(old, ignore_errors=True)
                with contextlib.suppress(FileNotFoundError):  # Another run moved it first.
                    target.rename(old)
            _flush(target.parent)

    def remove(self, store: str) -> None:
        if (self._top / store).exists():
            with self._workspace() as work, contextlib.suppress(FileNotFoundError):
                (self._top / store).rename(work / "removed")

    def remove_if_empty(self, folder: str) -> None:
        with contextlib.suppress(OSError):
            (self._top / folder).rmdir()

    def prepare(self) -> None:
        self._staging.mkdir(parents=True, exist_ok=True)
        for work in self._staging.iterdir():
            with contextlib.suppress(FileNotFoundError):
                self._restore(work)
                if _is_abandoned(work):
                    shutil.rmtree(work, ignore_errors=True)

    @contextlib.contextmanager
    def _workspace(self) -> Iterator[Path]:
        work = self._staging / own_name()
        work.mkdir(parents=True)
        try:
            yield work
        finally:
            self._restore(work)
            shutil.rmtree(work, ignore_errors=True)

    def _restore(self, work: Path) -> None:
        if (work / "new").is_dir() and (
            str(os.getpid()) in work.name.split("+") or _is_abandoned(work)
        ):
            for old in work.glob("old-*"):
                _renamed(old, self._top / unquote(old.name.removeprefix("old-")))


def _linked(old: Path, new: Path) -> bool:
    """Take a file over from the store being replaced, which costs no copy and no flush.

    Files are never shared with another store, since an edit to one would change both.
    """
    with contextlib.suppress(OSError):
        os.link(old, new)
        return True
    return False


def _flush_together(paths: Sequence[Path]) -> None:
    """Flushed at once, the file system can commit them in few writes."""

    def flush_share(first: int) -> None:
        for path in paths[first::_FLUSHES_AT_ONCE]:
            _flush(path)

    with ThreadPoolExecutor(_FLUSHES_AT_ONCE) as pool:
        list(pool.map(flush_share, range(_FLUSHES_AT_ONCE)))


def _flush(path: Path) -> None:
    """So that a crash of the node cannot leave a name whose content never reached the disk.

    Windows flushes only what is open for writing, and no folder.
    """
    try:
        descriptor = os.open(path, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.EACCES, errno.EBADF):
            raise  # Those only say that this system does not flush such a thing.


def _renamed(source: Path, target: Path) -> bool:
    try:
        source.rename(target)
    except OSError as error:
        if error.errno not in (errno.ENOTEMPTY, errno.EEXIST):
            raise
        return False
    return True


def _is_abandoned(work: Path) -> bool:
    return is_abandoned(work.name, work.stat().st_mtime)
