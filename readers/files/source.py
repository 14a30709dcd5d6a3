"""A file as it arrived: perhaps renamed, perhaps gzipped."""

import functools
import gzip
import os
import tempfile
import zlib
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from stormswath.config.constants import MAX_TEXT_BYTES, MAX_UNPACKED_BYTES
from stormswath.config.platforms import platform_key
from stormswath.config.text import decode
from stormswath.readers.files.container import Container, open_container
from stormswath.readers.files.remote import File, Remote

_GZIP = b"\x1f\x8b"


class Source:
    """An input file, opened once and shared by every reader that is asked about it.

    `path` is the name the user gave (or its copy, if that is remote), `local` the unpacked file,
    `head` its first bytes and `container` its arrays when it is netCDF or HDF5. `partner` is its
    other half, if that is known. `sensor` and `platform` choose among several instruments.
    """

    def __init__(
        self,
        path: str | os.PathLike[str] | Remote,
        partner: File | None = None,
        sensor: str | None = None,
        platform: str | None = None,
    ) -> None:
        self.path = self.local = path.fetch() if isinstance(path, Remote) else Path(path)
        self.partner, self._instrument = partner, (sensor, platform)
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        if self.path.exists() and not self.path.is_file():
            raise ValueError("not a regular file")
        with ExitStack() as cleanup:
            self.head = self._read_head()
            if self.head.startswith(_GZIP):
                folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="stormswath-"))
                self.local = Path(folder) / "unpacked"
                _unpack(self.path, self.local)
                self.head = self._read_head()
            if not self.head:
                raise ValueError("the file is empty")
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self.close_container()
        self._cleanup.close()

    @functools.cached_property
    def container(self) -> Container:
        """The file's arrays and attributes. It has none unless the file is netCDF or HDF5."""
        return open_container(self.local, self.head)

    def asks_for(self, sensor: str, platform: str) -> bool:
        pairs = zip(self._instrument, (sensor, platform), strict=True)
        return all(not asked or platform_key(asked) == platform_key(held) for asked, held in pairs)

    def close_container(self) -> None:
        """HDF5 will not let another library open the file, with locks, while we have it without."""
        if "container" in vars(self):
            vars(self).pop("container").close()

    def read_bytes(self, limit: int = MAX_TEXT_BYTES) -> bytes:
        check_size(self.local.stat().st_size, limit)
        return self.local.read_bytes()

    def read_text(self, code_page: str | None = None) -> str:
        decode(self.head[: len(self.head) // 4 * 4], None)  # Refuses a binary file unread.
        return decode(self.read_bytes(), str(self.path), code_page)

    def _read_head(self) -> bytes:
        with self.local.open("rb") as file:
            return file.read(4096)


def check_size(size: int, limit: int) -> None:
    if size > limit:
        raise ValueError(f"larger than the limit of {limit >> 20} MiB when unpacked")


def _unpack(packed: Path, unpacked: Path) -> None:
    # The trailer's size wraps at 4 GiB and is garbage in a cut file, so only counting will do.
    # No real file packs a hundredfold, which stops a runaway stream within a second or so.
    limit = min(MAX_UNPACKED_BYTES, max(100 * packed.stat().st_size, 256 << 20))
    try:
        with gzip.open(packed) as stream, unpacked.open("wb") as file:
            while block := stream.read(1 << 22):
                check_size(file.tell() + len(block), limit)
                file.write(block)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise ValueError(f"truncated or damaged gzip file; fetch it again ({error})") from error
