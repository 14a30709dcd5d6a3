"""Talking to buckets and web servers, patiently. No secret is ever shown."""

import os
import re
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from stormswath.config.errors import InputError, describe
from stormswath.config.settings import InputSettings

T = TypeVar("T")
_BACK_OFF_S = (0.3, 1.0, 3.0)
_TRANSIENT_STATUSES = (408, 429, 500, 502, 503, 504)
AT_ONCE = 16  # Requests to one server.
# By process. A forked worker keeps its parent's too, since closing them would cut the parent off.
_systems: dict[tuple[int, str, str], Any] = {}


def redacted(text: str) -> str:
    """With the password and the query, which may be a signature, taken out of every URL."""
    return re.sub(r"(://[^?\s]*)\?[^\s'\"]*", r"\1", re.sub(r"://[^/\s]*@", "://", text))


def file_system(url: str, settings: InputSettings) -> Any:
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
            "max_pool_connections": AT_ONCE,
        }
        options["config_kwargs"] = limits_s | options.get("config_kwargs", {})
        options = {k: v for k, v in options.items() if k not in ("headers", "ssl", "proxy")}
    system = _systems[key] = fsspec.core.url_to_fs(url, **options)[0]
    system.retries = 2  # s3fs has quick ones of its own.
    return system


def with_retries(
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
            refused |= "Credentials" in type(cause).__name__
            refused |= status is not None and status not in _TRANSIENT_STATUSES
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
