"""The archive at a path or a URL."""

import os
from collections.abc import Mapping
from typing import Any

from stormswath.grids.store.archive import Archive
from stormswath.grids.store.bucket import Bucket
from stormswath.grids.store.folder import Folder


def open_archive(out: str | os.PathLike[str], options: Mapping[str, Any] | None = None) -> Archive:
    location = os.fspath(out).removeprefix("file://")
    return Bucket(location, options or {}) if "://" in location else Folder(location)
