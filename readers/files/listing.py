"""The files at a URL."""

import re
import time
from collections.abc import Callable
from typing import Any

from stormswath.config.errors import InputError
from stormswath.config.settings import InputSettings
from stormswath.readers.files.connections import file_system, redacted, with_retries
from stormswath.readers.files.remote import Remote
from stormswath.readers.files.web import Choose, Site

_ONE_CONNECTION = ("ftp", "sftp", "ssh", "smb")  # fsspec cannot share these between threads.
_VERSION_KEYS = ("ETag", "Last-Modified", "LastModified", "mtime", "updated", "created")


def list_remote(
    url: str, settings: InputSettings, on_error: Callable[[InputError], None], choose: Choose = list
) -> list[Remote]:
    """The file at `url`, or those in that folder or matching that glob. Empty if there is none.

    If `url` itself cannot be reached, that is raised; a bad link below it goes to `on_error`.
    `choose` picks among the names that are found.
    """
    if (scheme := url.partition("://")[0]) in _ONE_CONNECTION:
        raise InputError(
            redacted(url), f"{scheme} is not read; fetch the files first, or use https"
        )
    if url.startswith("http"):
        found = dict(Site(settings, on_error, choose).files(url))
    else:
        found = with_retries(lambda: _objects(url, settings), url, settings, {})
        names = set(choose([address.rpartition("/")[2] for address in found]))
        found = {a: about for a, about in found.items() if a.rpartition("/")[2] in names}
    return [
        Remote(address, about.get("size"), _version(about), settings)
        for address, about in sorted(found.items())
        if ".zarr/" not in address
    ]


def _objects(url: str, settings: InputSettings) -> dict[str, dict[str, Any]]:
    system, scheme = file_system(url, settings), url.partition("://")[0]
    matches = system.glob(url, detail=True) if re.search(r"[*?[]", url) else {url: {}}
    found: dict[str, dict[str, Any]] = {}
    for path, about in matches.items():
        found |= {path: about} if about.get("type") == "file" else system.find(path, detail=True)
    return {f"{scheme}://{path}": about for path, about in found.items() if not path.endswith("/")}


def _version(about: dict[str, Any]) -> str:
    """A file that tells nothing of itself is fetched afresh each time."""
    stated = next((about[key] for key in _VERSION_KEYS if about.get(key)), None)
    return f"{about.get('size')}:{stated or time.time_ns()}"
