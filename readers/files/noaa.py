"""Where NOAA's open archives keep the files of given days and storms.

The layout is taken from programs that read these buckets. It has only been tried on a local copy.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from stormswath.config.errors import InputError
from stormswath.config.sensors import sensor_names
from stormswath.config.settings import InputSettings
from stormswath.readers.files.remote import Remote, list_remote
from stormswath.readers.text.dates import parse_time

ATMS, TC_PRIMED = "noaa:atms", "noaa:tcprimed"
_ATMS_BUCKETS = ("noaa-nesdis-snpp-pds", "noaa-nesdis-n20-pds", "noaa-nesdis-n21-pds")
_TC_PRIMED = "s3://noaa-nesdis-tcprimed-pds/v01r01/final"
_OVERPASS = re.compile(r"TCPRIMED_[^_]+_[A-Z]{2}\d{6}_([^_]+)_[^_]+_\d+_(\d{14})\.nc")
_LISTINGS_AT_ONCE = 8

OnError = Callable[[InputError], None]


def atms_files(
    days: Iterable[np.datetime64], settings: InputSettings, on_error: OnError
) -> list[Remote]:
    folders = [
        f"s3://{bucket}/{product}/{str(day).replace('-', '/')}/"
        for day in days
        for bucket in _ATMS_BUCKETS
        for product in ("ATMS-SDR", "ATMS-SDR-GEO")
    ]
    return _listed(folders, settings, on_error)


def tc_primed_files(
    atcf_ids: Iterable[str], settings: InputSettings, on_error: OnError
) -> list[tuple[np.datetime64, Remote]]:
    """The overpasses by sensors that we know, with their times."""
    folders = [f"{_TC_PRIMED}/{s[4:]}/{s[:2]}/{last}/" for s in atcf_ids for last in (s[2:4], s)]
    timed: list[tuple[np.datetime64, Remote]] = []
    known = sensor_names()
    for file in _listed(folders, settings, on_error):
        if (found := _OVERPASS.fullmatch(file.name)) and found[1].lower() in known:
            timed.append((np.datetime64(parse_time(found[2], "ymd"), "s"), file))
    return timed


def _listed(folders: Sequence[str], settings: InputSettings, on_error: OnError) -> list[Remote]:
    """The archives are open, so no credentials are looked for unless the user gives some."""
    options = settings.storage_options
    options = {"anon": not options.keys() & {"key", "profile"}, **options}
    settings = settings.model_copy(update={"storage_options": options})
    try:
        # The first alone, so that an unreachable archive is one error and one wait.
        files = [file for folder in folders[:1] for file in list_remote(folder, settings)]
    except InputError as error:
        on_error(error)
        return []
    with ThreadPoolExecutor(_LISTINGS_AT_ONCE) as pool:
        for listing in [pool.submit(list_remote, folder, settings) for folder in folders[1:]]:
            try:
                files += listing.result()
            except InputError as error:
                on_error(error)
    return files
