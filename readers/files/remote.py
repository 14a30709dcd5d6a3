"""A file behind a URL, and its copy in the cache."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

from stormswath.config.constants import MAX_UNPACKED_BYTES
from stormswath.config.errors import InputError
from stormswath.config.settings import InputSettings
from stormswath.readers.files.cache import Cache
from stormswath.readers.files.connections import file_system, redacted, with_retries


@dataclass(frozen=True, repr=False)
class Remote:
    """One version of one remote file. As text it is its address without any credentials."""

    url: str
    size: int | None
    version: str
    settings: InputSettings = field(compare=False)

    def __repr__(self) -> str:
        return redacted(self.url)

    @property
    def name(self) -> str:
        return unquote(str(self).rpartition("/")[2])

    @property
    def parent(self) -> str:
        return str(self).rpartition("/")[0]

    @property
    def is_cached(self) -> bool:
        return Cache(self.settings).path(self.key, self.name).exists()

    @property
    def bytes_to_fetch(self) -> int:
        return 0 if self.is_cached else self.size or 0

    def fetch(self) -> Path:
        """A copy on disk."""
        if (self.size or 0) > MAX_UNPACKED_BYTES:
            raise InputError(self, f"larger than the limit of {MAX_UNPACKED_BYTES >> 20} MiB")

        def download(target: Path) -> None:
            system = file_system(self.url, self.settings)
            system.get_file(self.url, str(target))
            got = target.stat().st_size
            # A track file may have grown since it was listed.
            if self.size not in (None, got) and system.info(self.url)["size"] != got:
                raise ConnectionError(f"only {got} of its {self.size} bytes arrived")

        def retried_download(target: Path) -> None:
            with_retries(lambda: download(target), self.url, self.settings)

        return Cache(self.settings).get(self.key, self.name, retried_download)

    @property
    def key(self) -> str:
        """Of its copy in the cache."""
        server = self.settings.storage_options.get("endpoint_url")
        return hashlib.sha256(f"{server} {self.url} {self.version}".encode()).hexdigest()[:32]


File = Path | Remote


def local(file: File) -> Path:
    return file.fetch() if isinstance(file, Remote) else file
