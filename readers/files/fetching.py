"""Fetching many files at once, and no more of them at a time than the cache can hold."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import TypeVar

from stormswath.config.errors import InputError, blaming
from stormswath.readers.files.cache import Cache
from stormswath.readers.files.connections import AT_ONCE
from stormswath.readers.files.remote import File, Remote

T = TypeVar("T")
_LOAD_SHARE = 0.5  # Of the cache, so that the load before is still there.


def cache_loads(
    items: Sequence[T], files_of: Callable[[T], Iterable[File | None]]
) -> Iterator[list[T]]:
    """The items in order, in runs whose remote files fit in the cache together."""
    load: list[T] = []
    held: set[Remote] = set()
    size = 0
    for item in items:
        own = {file for file in files_of(item) if isinstance(file, Remote)}
        added = sum(file.size or 0 for file in own - held)
        if load and added and size + added > _LOAD_SHARE * 1e6 * next(iter(own)).settings.cache_mb:
            yield load
            load, held, size, added = [], set(), 0, sum(file.size or 0 for file in own)
        load.append(item)
        held |= own
        size += added
    if load:
        yield load


def fetch_all(
    files: Iterable[File | None], progress: Callable[[str, int, int], None]
) -> dict[File, InputError]:
    """Copy the remote ones into the cache, after making room. Returns those that failed."""
    remote = [file for file in dict.fromkeys(files) if isinstance(file, Remote)]
    if not (absent := [file for file in remote if not file.is_cached]):
        return {}
    Cache(remote[0].settings).trim(sum(f.size or 0 for f in absent), {file.key for file in remote})
    failed: dict[File, InputError] = {}
    progress("fetch", 0, len(absent))
    pool = ThreadPoolExecutor(AT_ONCE)
    try:
        fetches = {pool.submit(_fetch, file): file for file in absent}
        for done, fetch in enumerate(as_completed(fetches), start=1):
            if error := fetch.result():
                failed[fetches[fetch]] = error
            progress("fetch", done, len(absent))
    except BaseException:  # An interrupted run does not wait for its downloads.
        pool.shutdown(wait=False, cancel_futures=True)
        raise
    pool.shutdown()
    return failed


def _fetch(file: Remote) -> InputError | None:
    try:
        with blaming(file):
            file.fetch()
    except InputError as error:
        return error
    return None
