"""An output folder or bucket in which a store is either whole or absent.

Nothing here takes a lock, because cluster file systems often refuse them.
"""

import abc
import contextlib
import errno
import json
import os
import shutil
import socket
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from stormswath.config.errors import SettingsError
from stormswath.grids.store.zarr_files import MARKERS

_ABANDONED_AFTER_S = 24 * 3600
_UPLOAD_BATCH = 64


class Archive(abc.ABC):
    """Names are relative to the top, with `/` between their parts."""

    root: str

    @abc.abstractmethod
    def read(self, name: str) -> bytes: ...

    @abc.abstractmethod
    def write(self, name: str, content: bytes) -> None:
        """Replace one file in a single step."""

    @abc.abstractmethod
    def names(self, folder: str = "") -> list[str]: ...

    @abc.abstractmethod
    def publish(self, store: str, files: Iterable[tuple[str, bytes]]) -> None:
        """Create or replace a store."""

    @abc.abstractmethod
    def remove(self, store: str) -> None: ...

    def prepare(self) -> None:  # noqa: B027
        """Make the archive ready for a run, clearing up after any that was killed."""

    def attributes(self, store: str) -> dict[str, Any] | None:
        """A store's global attributes, or `None` if there is no such store."""
        inside = store and f"{store}/"
        with contextlib.suppress(FileNotFoundError, NotADirectoryError, ValueError):
            self.read(f"{inside}.zgroup")
            return json.loads(self.read(f"{inside}.zattrs"))
        with contextlib.suppress(FileNotFoundError, NotADirectoryError, ValueError):
            return json.loads(self.read(f"{inside}zarr.json")).get("attributes")
        return None


def open_archive(out: str | os.PathLike[str], options: Mapping[str, Any] | None = None) -> Archive:
    location = os.fspath(out).removeprefix("file://")
    return Bucket(location, options or {}) if "://" in location else Folder(location)


class Folder(Archive):
    """A store is written under `.stormswath/staging` and then renamed into place."""

    def __init__(self, root: str) -> None:
        self._top = Path(root).absolute()
        self.root, self._staging = str(self._top), self._top / ".stormswath" / "staging"

    def read(self, name: str) -> bytes:
        return (self._top / name).read_bytes()

    def names(self, folder: str = "") -> list[str]:
        try:
            return sorted(path.name for path in (self._top / folder).iterdir())
        except (FileNotFoundError, NotADirectoryError):
            return []

    def write(self, name: str, content: bytes) -> None:
        with self._workspace() as work:
            (work / "new").write_bytes(content)
            (self._top / name).parent.mkdir(parents=True, exist_ok=True)
            (work / "new").replace(self._top / name)

    def publish(self, store: str, files: Iterable[tuple[str, bytes]]) -> None:
        target = self._top / store
        with self._workspace() as work:
            made = set()
            for key, content in files:
                if (folder := key.rpartition("/")[0]) not in made:
                    (work / "new" / folder).mkdir(parents=True, exist_ok=True)
                    made.add(folder)
                (work / "new" / key).write_bytes(content)
            target.parent.mkdir(exist_ok=True)
            # A folder cannot be renamed over another. The old one waits under a name from which
            # it is put back if this process dies between the two renames.
            old = work / f"old-{quote(store, safe='')}"
            while not _renamed(work / "new", target):
                shutil.rmtree(old, ignore_errors=True)
                with contextlib.suppress(FileNotFoundError):  # Another run moved it first.
                    target.rename(old)

    def remove(self, store: str) -> None:
        with self._workspace() as work, contextlib.suppress(FileNotFoundError):
            (self._top / store).rename(work / "removed")

    def prepare(self) -> None:
        self._staging.mkdir(parents=True, exist_ok=True)
        for work in self._staging.iterdir():
            with contextlib.suppress(FileNotFoundError):
                self._restore(work)
                if _is_abandoned(work):
                    shutil.rmtree(work, ignore_errors=True)

    @contextlib.contextmanager
    def _workspace(self) -> Iterator[Path]:
        work = self._staging / f"{socket.gethostname()}+{os.getpid()}+{uuid.uuid4().hex[:8]}"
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


def _renamed(source: Path, target: Path) -> bool:
    try:
        source.rename(target)
    except OSError as error:
        if error.errno not in (errno.ENOTEMPTY, errno.EEXIST):
            raise
        return False
    return True


def _is_abandoned(work: Path) -> bool:
    host, _, rest = work.name.partition("+")
    if host == socket.gethostname() and os.name == "posix":
        try:
            os.kill(int(rest.partition("+")[0]), 0)
        except ProcessLookupError:
            return True
        except (PermissionError, ValueError):
            pass
    return time.time() - work.stat().st_mtime > _ABANDONED_AFTER_S


class Bucket(Archive):
    """Object storage has no rename, so a store's marker files are removed first and put last."""

    def __init__(self, url: str, options: Mapping[str, Any]) -> None:
        self.root, self._options = url.rstrip("/"), {"use_listings_cache": False, **options}

    def _at(self, name: str) -> tuple[Any, str]:
        import fsspec

        try:
            system, top = fsspec.core.url_to_fs(self.root, **self._options)
        except (ImportError, ValueError) as error:
            raise SettingsError(f"{self.root}: {error}") from error
        return system, f"{top}/{name}".rstrip("/")

    def read(self, name: str) -> bytes:
        system, path = self._at(name)
        return system.cat_file(path)

    def write(self, name: str, content: bytes) -> None:
        system, path = self._at(name)
        system.pipe_file(path, content)

    def names(self, folder: str = "") -> list[str]:
        system, path = self._at(folder)
        with contextlib.suppress(FileNotFoundError):
            found = (name.rstrip("/") for name in system.ls(path, detail=False))
            return sorted(name.rpartition("/")[2] for name in found if name != path)
        return []

    def prepare(self) -> None:
        self.write(".stormswath/probe", b"")

    def publish(self, store: str, files: Iterable[tuple[str, bytes]]) -> None:
        system, top = self._at(store)
        stale = set(self._unpublish(store))
        batch: dict[str, bytes] = {}
        markers: dict[str, bytes] = {}
        for key, content in files:
            (markers if key in MARKERS else batch)[f"{top}/{key}"] = content
            stale.discard(f"{top}/{key}")
            if len(batch) == _UPLOAD_BATCH:
                system.pipe(batch)
                batch.clear()
        system.pipe(batch)
        for path in stale:
            system.rm_file(path)
        for path, content in markers.items():
            system.pipe_file(path, content)

    def remove(self, store: str) -> None:
        for path in self._unpublish(store):
            self._at(store)[0].rm_file(path)

    def _unpublish(self, store: str) -> list[str]:
        """Remove the markers, and list what is left."""
        system, top = self._at(store)
        paths = system.find(top)
        markers = [f"{top}/{key}" for key in MARKERS if f"{top}/{key}" in paths]
        for path in markers:
            system.rm_file(path)
        return [path for path in paths if path not in markers]
