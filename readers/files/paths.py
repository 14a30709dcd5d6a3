"""Turning the files, folders, globs and URLs that a user names into a list of files."""

import glob
import os
import re
from collections.abc import Callable, Container, Iterable, Iterator
from pathlib import Path

from stormswath.config.errors import InputError, describe
from stormswath.config.settings import InputSettings
from stormswath.readers.files.connections import redacted
from stormswath.readers.files.listing import list_remote
from stormswath.readers.files.remote import File, Remote

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
# What lies beside swaths in a download folder.
NOT_SWATHS = {
    *(".csv", ".html", ".json", ".log", ".md", ".pdf", ".toml", ".txt", ".xml"),
    *(".jpg", ".png", ".md5", ".sha256", ".part", ".py", ".sh"),
}


def as_list(paths: Paths) -> list[str]:
    return [os.fspath(p) for p in ([paths] if isinstance(paths, str | os.PathLike) else paths)]


def expand(
    paths: Paths,
    on_error: Callable[[InputError], None],
    skip_suffixes: Container[str] = (),
    settings: InputSettings | None = None,
) -> list[File]:
    """Each file once, in the order given. Folders are searched to any depth.

    Inside folders, hidden files, read-mes, Zarr stores and `skip_suffixes` are passed over.
    """
    files: dict[object, File] = {}
    for name in (name.removeprefix("file://") for name in as_list(paths)):
        if re.match(r"[a-z][a-z\d+]+://", name):
            found = _remote(name, on_error, skip_suffixes, settings or InputSettings())
            files |= {file: file for file in found}
            continue
        # An existing name is never a pattern, whatever brackets it holds.
        matches = [name] if os.path.lexists(name) else glob.glob(name, recursive=True)  # noqa: PTH207
        if not matches:
            on_error(InputError(name, "no such file or folder"))
        for match in map(Path, sorted(matches)):
            for file in _walk(match, on_error, skip_suffixes) if match.is_dir() else [match]:
                files.setdefault(file.absolute(), file)
    return list(files.values())


def _remote(
    url: str,
    on_error: Callable[[InputError], None],
    skip_suffixes: Container[str],
    settings: InputSettings,
) -> list[Remote]:
    try:
        found = list_remote(url, settings, on_error)
    except InputError as error:
        on_error(error)
        return []
    if not found:
        on_error(InputError(redacted(url), "no such file or folder"))
    return [
        file
        for file in found
        if file.url == url
        or not (is_clutter(name := Path(file.name)) or name.suffix.lower() in skip_suffixes)
    ]


def is_clutter(path: Path) -> bool:
    """Whether a file found in a folder or zip archive is hidden or a read-me."""
    return path.name.lower().startswith((".", "readme"))


def _walk(
    top: Path, on_error: Callable[[InputError], None], skip_suffixes: Container[str]
) -> Iterator[Path]:
    def unreadable(error: OSError) -> None:
        on_error(InputError(error.filename, describe(error)))

    seen = set()
    for folder, subfolders, names in os.walk(top, onerror=unreadable, followlinks=True):
        if (real := os.path.realpath(folder)) in seen:  # A link back up the tree.
            subfolders.clear()
            continue
        seen.add(real)
        subfolders[:] = sorted(s for s in subfolders if s[0] != "." and not s.endswith(".zarr"))
        for name in sorted(names):
            path = Path(folder, name)
            if not is_clutter(path) and path.suffix.lower() not in skip_suffixes:
                yield path
