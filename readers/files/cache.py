"""Copies of remote files, in a folder of bounded size that runs and workers may share."""

import contextlib
import os
import re
import shutil
import time
import uuid
from collections.abc import Callable, Container
from pathlib import Path

from stormswath.config.settings import InputSettings

_OURS = re.compile(r"[0-9a-f]{32}")
_IN_USE_S = 30.0  # Another worker may be about to open a copy this fresh.
_added_bytes: dict[Path, float] = {}


class Cache:
    """Each copy keeps its name, inside a folder named for its address and version."""

    def __init__(self, settings: InputSettings) -> None:
        home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        self.folder = settings.cache_dir or home / "stormswath"
        self._limit = settings.cache_mb * 1e6

    def path(self, key: str, name: str) -> Path:
        return self.folder / key / (re.sub(r"[^\w.-]", "_", name)[-200:].lstrip(".") or "file")

    def get(self, key: str, name: str, download: Callable[[Path], None]) -> Path:
        path = self.path(key, name)
        with contextlib.suppress(FileNotFoundError):
            os.utime(path)
            os.utime(path.parent)
            return path
        path.parent.mkdir(parents=True, exist_ok=True)
        part = path.with_name(f".{uuid.uuid4().hex}")
        try:
            download(part)
            part.replace(path)
        finally:
            part.unlink(missing_ok=True)
        _added_bytes[self.folder] = _added_bytes.get(self.folder, self._limit) + path.stat().st_size
        if _added_bytes[self.folder] > self._limit / 10:
            self.trim(spare_s=_IN_USE_S)
        return path

    def trim(self, room: int = 0, keep: Container[str] = (), spare_s: float = 0) -> None:
        """Remove the least recently used copies, but for those in `keep`, to leave `room`."""
        _added_bytes[self.folder], copies = 0, []
        for entry in self.folder.iterdir() if self.folder.is_dir() else ():
            with contextlib.suppress(OSError):
                if _OURS.fullmatch(entry.name):
                    size = sum(file.stat().st_size for file in entry.iterdir())
                    copies.append((entry.stat().st_mtime, size, entry))
        excess = sum(size for _, size, _ in copies) + room - self._limit
        for used, size, entry in sorted(copies):
            if excess > 0 and used <= time.time() - spare_s and entry.name not in keep:
                shutil.rmtree(entry, ignore_errors=True)
                excess -= size
