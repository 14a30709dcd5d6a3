"""Where NOAA's open archives keep the files of given days and storms.

The layouts are taken from programs that read these buckets. They have only been tried on copies.
"""

import itertools
import logging
import re
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from stormswath.config.errors import InputError
from stormswath.config.platforms import platform_title
from stormswath.config.sensors import sensor_names
from stormswath.config.settings import InputSettings
from stormswath.readers.files.connections import AT_ONCE
from stormswath.readers.files.listing import list_remote
from stormswath.readers.files.remote import Remote
from stormswath.readers.files.web import Choose
from stormswath.readers.text.dates import parse_time

log = logging.getLogger(__name__)

ATMS, SOUNDERS, TC_PRIMED = "noaa:atms", "noaa:sounders", "noaa:tcprimed"
# The reanalysis archive: each sensor's name in its files, and its first and last days.
REANALYSIS = {
    "msu": ("1bmsu", "1979-01-01", "2007-02-28"),
    "amsua": ("1bamua", "1998-10-26", "2100"),
    "amsub": ("1bamub", "1998-10-26", "2014-06-30"),
    "mhs": ("1bmhs", "2005-01-01", "2100"),
    "atms": ("atms", "2012-02-15", "2022-11-30"),
}
SHORTCUTS = {f"noaa:{sensor}": [sensor] for sensor in REANALYSIS}
SHORTCUTS |= {SOUNDERS: ["msu", "amsua", "atms"], TC_PRIMED: []}
# The first and last days of each satellite's own bucket.
JPSS_BEGINS = np.datetime64("2022-11-07")
_JPSS: dict[str, tuple[Any, str]] = {
    "npp": (JPSS_BEGINS, "2026-11-02"),
    "noaa20": (JPSS_BEGINS, "2100"),
    "noaa21": ("2023-02-27", "2100"),
}
HALF_CYCLE = np.timedelta64(3, "h")  # A reanalysis file holds this long before and after its hour.
_OVERPASS = re.compile(r"TCPRIMED_[^_]+_[A-Z]{2}\d{6}_([^_]+)_[^_]+_\d+_(\d{14})\.nc")
_MOST_NAMED = 8

OnError = Callable[[InputError], None]


def first_day(shortcuts: Iterable[str]) -> np.datetime64:
    """Before this, none of these archives has anything."""
    days = [REANALYSIS[sensor][1] for name in shortcuts for sensor in SHORTCUTS[name] or ["msu"]]
    return np.datetime64(min(days, default="1800"))


def spans(sensors: Iterable[str]) -> str:
    """The years for which these sensors can be had, in words."""
    years = ((s, REANALYSIS[s][1][:4], REANALYSIS[s][2][:4]) for s in sorted(sensors))
    return ", ".join(f"{s} is there from {a}" + f" to {b}" * (b < "2022") for s, a, b in years)


def reanalysis_files(
    sensor: str, cycles: Iterable[np.datetime64], settings: InputSettings, on_error: OnError
) -> list[tuple[np.datetime64, Remote]]:
    """One sensor's files for these synoptic hours. Any that are missing or empty are named."""
    kind, first, last = REANALYSIS[sensor]
    last_day = min(np.datetime64(last, "D"), np.datetime64("today") - 1)
    hours = [c.item() for c in cycles if np.datetime64(first) <= c.astype("M8[D]") <= last_day]
    wanted = {f"gdas.{hour:%Y%m%d.t%H}z.{kind}.tm00.bufr_d": hour for hour in hours}
    folders = [f"{settings.address(sensor)}/{hour:%Y/%m}/bufr/" for hour in hours]
    listed = _listed(
        [*dict.fromkeys(folders)], settings, on_error, lambda names: [*wanted.keys() & names]
    )
    if listed is None:
        return []
    sizes = {file.name: file.size for file in listed}
    for fault, size in (("has no", "absent"), ("has an empty", 0)):
        if names := [name for name in wanted if sizes.get(name, "absent") == size]:
            log.warning("noaa:%s %s %s", sensor, fault, _some(names))
    return [(np.datetime64(wanted[file.name], "h"), file) for file in listed if file.size != 0]


def jpss_files(
    days: Sequence[np.datetime64], settings: InputSettings, on_error: OnError
) -> tuple[list[Remote], list[str]]:
    """ATMS granules, and a warning for each satellite that has none on days when it should."""
    files, warnings = [], []
    for platform, (first, last) in _JPSS.items():
        folders = [
            f"{settings.address(platform)}/{product}/{day.item():%Y/%m/%d}/"
            for day, product in itertools.product(days, ("ATMS-SDR", "ATMS-SDR-GEO"))
        ]
        if (listed := _listed(folders, settings, on_error)) is None:
            continue
        files += listed
        held = {file.parent[-10:].replace("/", "-") for file in listed}
        last_day = min(np.datetime64(last, "D"), np.datetime64("today") - 1)
        due = [str(day) for day in days if np.datetime64(first, "D") <= day <= last_day]
        if empty := [day for day in due if day not in held]:
            warnings.append(f"{ATMS} has nothing from {platform_title(platform)} on {_some(empty)}")
    return files, warnings


def tc_primed_files(
    storm: str, settings: InputSettings, on_error: OnError
) -> list[tuple[np.datetime64, Remote]] | None:
    """The overpasses by sensors that we know, with their times, of the storm with this ATCF id.

    `None` if the archive cannot be reached.
    """
    for stage in ("final", "preliminary"):
        season = f"{settings.address('tcprimed')}/{stage}/{storm[4:]}/{storm[:2]}"
        files = _listed([f"{season}/{storm[2:4]}/", f"{season}/{storm}/"], settings, on_error)
        if files is None:
            return None
        if files:
            break
    if not files or stage != "final":
        log.warning(
            "%s has %s files for %s", TC_PRIMED, "only preliminary" if files else "no", storm
        )
    known = sensor_names()
    return [
        (np.datetime64(parse_time(found[2], "ymd"), "s"), file)
        for file in files or ()
        if (found := _OVERPASS.fullmatch(file.name)) and found[1].lower() in known
    ]


def anonymous(settings: InputSettings) -> InputSettings:
    """The archives are open, so no credentials are looked for unless the user gives some."""
    options = settings.storage_options
    options = {"anon": not options.keys() & {"key", "profile"}, **options}
    return settings.model_copy(update={"storage_options": options})


def _listed(
    folders: Sequence[str], settings: InputSettings, on_error: OnError, choose: Choose = list
) -> list[Remote] | None:
    """`None` if the first folder fails, so that an unreachable server is one error and one wait."""

    def listing(folder: str) -> list[Remote] | None:
        try:
            return list_remote(folder, anonymous(settings), on_error, choose)
        except InputError as error:
            on_error(error)
            return None

    if (files := listing(folders[0]) if folders else []) is None:
        return None
    with ThreadPoolExecutor(AT_ONCE) as pool:
        return files + [file for more in pool.map(listing, folders[1:]) for file in more or ()]


def _some(names: Sequence[str]) -> str:
    rest = f" and {len(names) - _MOST_NAMED} more, to {names[-1]}" * (len(names) > _MOST_NAMED)
    return ", ".join(names[:_MOST_NAMED]) + rest
