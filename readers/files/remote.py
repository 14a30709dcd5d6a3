"""Files behind a URL: listing them, and fetching them patiently. No secret is ever shown."""

import hashlib
import os
import re
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import unquote, urlsplit

from stormswath.config.constants import MAX_UNPACKED_BYTES
from stormswath.config.errors import InputError, describe
from stormswath.config.settings import InputSettings
from stormswath.readers.files.cache import Cache

T = TypeVar("T")
_BACK_OFF_S = (0.3, 1.0, 3.0)
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)
_VERSION_KEYS = ("ETag", "Last-Modified", "LastModified", "mtime", "updated", "created")
_MAX_DEPTH = 8
# By process. A forked worker keeps its parent's too, since closing them would cut the parent off.
_systems: dict[tuple[int, str, str], Any] = {}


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
    def bytes_to_fetch(self) -> int:
        return 0 if Cache(self.settings).path(self._key, self.name).exists() else self.size or 0

    def fetch(self) -> Path:
        """A copy on disk."""
        if (self.size or 0) > MAX_UNPACKED_BYTES:
            raise InputError(self, f"larger than the limit of {MAX_UNPACKED_BYTES >> 20} MiB")

        def download(target: Path) -> None:
            system = _system(self.url, self.settings)
            system.get_file(self.url, str(target))
            got = target.stat().st_size
            # A track file may have grown since it was listed.
            if self.size not in (None, got) and system.info(self.url)["size"] != got:
                raise ConnectionError(f"only {got} of its {self.size} bytes arrived")

        def patient_download(target: Path) -> None:
            _patiently(lambda: download(target), self.url, self.settings)

        return Cache(self.settings).get(self._key, self.name, patient_download)

    @property
    def _key(self) -> str:
        server = self.settings.storage_options.get("endpoint_url")
        return hashlib.sha256(f"{server} {self.url} {self.version}".encode()).hexdigest()[:32]


File = Path | Remote


def local(file: File) -> Path:
    return file.fetch() if isinstance(file, Remote) else file


def redacted(text: str) -> str:
    """With the password and the query, which may be a signature, taken out of every URL."""
    return re.sub(r"(://[^?\s]*)\?[^\s'\"]*", r"\1", re.sub(r"://[^/\s]*@", "://", text))


def list_remote(url: str, settings: InputSettings) -> list[Remote]:
    """The file at `url`, or those in that folder or matching that glob. Empty if there is none."""

    def listing() -> dict[str, dict[str, Any]]:
        system = _system(url, settings)
        if url.startswith("http"):
            return dict(_web_files(system, url, _MAX_DEPTH))
        matches = system.glob(url, detail=True) if re.search(r"[*?[]", url) else {url: {}}
        found: dict[str, dict[str, Any]] = {}
        for path, about in matches.items():
            found |= (
                {path: about} if about.get("type") == "file" else system.find(path, detail=True)
            )
        scheme = url.partition("://")[0]
        return {f"{scheme}://{p}": about for p, about in found.items() if not p.endswith("/")}

    nothing: dict[str, dict[str, Any]] = {}
    return [
        Remote(address, about.get("size"), _version(about), settings)
        for address, about in sorted(_patiently(listing, url, settings, nothing).items())
        if ".zarr/" not in address
    ]


def _version(about: dict[str, Any]) -> str:
    """A file that tells nothing of itself is fetched afresh each time."""
    stated = next((about[key] for key in _VERSION_KEYS if about.get(key)), None)
    return f"{about.get('size')}:{stated or time.time_ns()}"


def _web_files(system: Any, url: str, depth: int) -> Iterator[tuple[str, dict[str, Any]]]:
    """A web folder is a page of links."""
    if "*" in urlsplit(url).path:
        links = system.glob(url)
    elif url.endswith("/") or (about := system.info(url)).get("mimetype") == "text/html":
        top = url.rstrip("/") + "/"
        links = [
            link for link in system.ls(top, detail=False) if link.startswith(top) and link != top
        ]
    else:
        yield url, about
        return
    for link in dict.fromkeys(links) if depth else ():
        if not re.search(r"[?#]|/\.\.?(/|$)|\.html?$", link):
            yield from _web_files(system, link, depth - 1)


def _system(url: str, settings: InputSettings) -> Any:
    import fsspec

    scheme, wait_s = url.partition("://")[0], settings.timeout_s
    options = {"use_listings_cache": False, "skip_instance_cache": True, **settings.storage_options}
    key = os.getpid(), scheme, f"{options}{wait_s}"
    if key in _systems:
        return _systems[key]
    if scheme.startswith("http"):
        import aiohttp

        # The same setting may hold the keys to a bucket, which a web server must not be sent.
        options = {
            k: v
            for k, v in options.items()
            if k in ("headers", "ssl", "proxy", "client_kwargs", "skip_instance_cache")
        }
        client = {
            k: v
            for k, v in options.get("client_kwargs", {}).items()
            if not re.search("endpoint|region|aws", k)
        }
        limits = aiohttp.ClientTimeout(None, sock_connect=wait_s, sock_read=wait_s)
        options["client_kwargs"] = {"timeout": limits, "trust_env": True, **client}
    elif scheme.startswith("s3"):
        limits_s = {
            "connect_timeout": wait_s,
            "read_timeout": wait_s,
            "retries": {"max_attempts": 0},
        }
        options["config_kwargs"] = limits_s | options.get("config_kwargs", {})
        options = {k: v for k, v in options.items() if k not in ("headers", "ssl", "proxy")}
    system = _systems[key] = fsspec.core.url_to_fs(url, **options)[0]
    system.retries = 2  # s3fs has quick ones of its own.
    return system


def _patiently(
    action: Callable[[], T], url: str, settings: InputSettings, absent: T | None = None
) -> T:
    """Try again after throttling, a timeout or a dropped connection, but not after a refusal."""
    for pause_s in (*_BACK_OFF_S, None):
        try:
            return action()
        except Exception as error:  # Each protocol's client has exceptions of its own.
            # fsspec reports any failure of a web server as a missing file.
            cause = error.__cause__ if url.startswith("http") and error.__cause__ else error
            status = getattr(cause, "status", None)
            missing = isinstance(cause, FileNotFoundError) or status == 404
            if missing and absent is not None:
                return absent
            refused = isinstance(cause, PermissionError | ValueError | TypeError | ImportError)
            refused |= "Credentials" in type(cause).__name__ or status not in (
                None,
                *_PASSING_STATUSES,
            )
            if missing or refused or pause_s is None:
                words = "it is no longer there" if missing else _explained(cause, settings)
                raise InputError(redacted(url), words) from None
            time.sleep(pause_s)
    raise AssertionError


def _explained(error: BaseException, settings: InputSettings) -> str:
    words = redacted(describe(error))
    for secret in _texts(settings.storage_options):
        words = words.replace(secret, "...") if len(secret) > 3 and "://" not in secret else words
    if "Credentials" in type(error).__name__:
        words += "; for an open bucket, set input.storage_options.anon to true"
    return f"could not be fetched: {words}"


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, dict):
        yield from (text for inner in value.values() for text in _texts(inner))
    elif isinstance(value, str):
        yield value
