"""Turning the files, folders and globs that a user names into a list of files."""

import glob
import os
from collections.abc import Callable, Container, Iterable, Iterator
from pathlib import Path

from stormswath.config.errors import InputError, describe

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
# What lies beside swaths in a download folder.
NOT_SWATHS = {
    *(".csv", ".html", ".json", ".log", ".md", ".pdf", ".toml", ".txt", ".xml"),
    *(".jpg", ".png", ".md5", ".sha256", ".part", ".py", ".sh"),
}


def as_list(paths: Paths) -> list[Path]:
    return [Path(p) for p in ([paths] if isinstance(paths, str | os.PathLike) else paths)]


def expand(
    paths: Paths, on_error: Callable[[InputError], None], skip_suffixes: Container[str] = ()
) -> list[Path]:
    """Each file once, in the order given. Folders are searched to any depth.

    Inside folders, hidden files, read-mes, Zarr stores and `skip_suffixes` are passed over.
    """
    files: dict[Path, Path] = {}
    for path in as_list(paths):
        # An existing name is never a pattern, whatever brackets it holds.
        matches = [str(path)] if os.path.lexists(path) else glob.glob(str(path), recursive=True)  # noqa: PTH207
        if not matches:
            on_error(InputError(path, "no such file or folder"))
        for match in map(Path, sorted(matches)):
            for file in _walk(match, on_error, skip_suffixes) if match.is_dir() else [match]:
                files.setdefault(file.absolute(), file)
    return list(files.values())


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
