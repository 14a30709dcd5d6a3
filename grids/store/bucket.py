"""An archive in object storage, through fsspec."""

import contextlib
import tempfile
from collections.abc import Callable, Mapping
from typing import IO, Any

from stormswath.config.errors import SettingsError
from stormswath.grids.store.archive import Archive
from stormswath.grids.store.stored import MARKERS, Copy, Files

_UPLOAD_BATCH = 64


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

    def _open(self, name: str) -> IO[bytes]:
        system, path = self._at(name)
        # A zip's files are not read in order, so a few blocks are kept.
        caching = {"cache_type": "blockcache", "cache_options": {"maxblocks": 8}}
        return system.open(path, "rb", block_size=1 << 18, **caching)

    def _keys(self, store: str) -> list[str]:
        system, top = self._at(store)
        return [path[len(top) + 1 :] for path in system.find(top)]

    def _replace(self, name: str, write: Callable[[IO[bytes]], object]) -> None:
        system, path = self._at(name)
        with tempfile.NamedTemporaryFile(prefix="stormswath-") as file:
            write(file)
            file.flush()
            system.put_file(file.name, path)

    def names(self, folder: str = "") -> list[str]:
        system, path = self._at(folder)
        # Asked to list what is not there, s3fs would list the whole of the folder above.
        with contextlib.suppress(FileNotFoundError):
            system.info(path)
            found = (name.rstrip("/") for name in system.ls(path, detail=False))
            return sorted(name.rpartition("/")[2] for name in found if name != path)
        return []

    def prepare(self) -> None:
        self.write(".stormswath/probe", b"")

    def _publish_folder(self, store: str, files: Files) -> None:
        system, top = self._at(store)
        stale = set(self._unpublish(store))
        batch: dict[str, bytes] = {}
        markers: dict[str, bytes] = {}
        for key, content in files:
            there = (path := f"{top}/{key}") in stale
            stale.discard(path)
            if isinstance(content, Copy):
                if content.unchanged and there:
                    continue
                content = content.source.read(content.key)
            (markers if key in MARKERS else batch)[path] = content
            if len(batch) == _UPLOAD_BATCH:
                system.pipe(batch)
                batch.clear()
        if batch:
            system.pipe(batch)
        for path in stale:
            system.rm_file(path)
        for path, content in markers.items():
            system.pipe_file(path, content)

    def remove(self, store: str) -> None:
        for path in self._unpublish(store):
            self._at(store)[0].rm_file(path)

    def remove_if_empty(self, folder: str) -> None:
        """A bucket has no empty folders."""

    def _unpublish(self, store: str) -> list[str]:
        """Remove the markers, and list what is left."""
        system, top = self._at(store)
        paths = system.find(top)
        markers = [f"{top}/{key}" for key in MARKERS if f"{top}/{key}" in paths]
        for path in markers:
            system.rm_file(path)
        return [path for path in paths if path not in markers]
