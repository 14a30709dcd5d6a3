"""What a run was asked for."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from stormswath.config.errors import SettingsError, suggestion
from stormswath.readers.files import noaa
from stormswath.readers.swath import Period
from stormswath.readers.text.dates import parse_time
from stormswath.readers.track import Track
from stormswath.readers.tracks.shortcuts import is_shortcut
from stormswath.readers.tracks.wanted import Wanted

_HALF_A_PASS = np.timedelta64(10, "m")
_AGO = re.compile(r"-?(\d{1,5}(?:\.\d+)?) ?(h|hours?|d|days?|w|weeks?)(?: ago)?")
_UNIT_S = {"h": 3600, "d": 86400, "w": 7 * 86400}


@dataclass(frozen=True)
class Request:
    """`period` limits the times of the passes, if the user stated one."""

    swaths: list[str]
    tracks: list[str]
    storms: Sequence[str]
    period: Period | None
    dry_run: bool

    @property
    def archives(self) -> set[str]:
        return {name.lower() for name in self.swaths if is_shortcut(name)}

    @functools.cached_property
    def wanted(self) -> list[Wanted]:
        return [Wanted.parse(name) for name in self.storms]

    @property
    def is_remote(self) -> bool:
        return any(re.match(r"(?i)noaa:|\w+://", name) for name in self.swaths + self.tracks)

    def check(self) -> None:
        for name in self.archives.difference(noaa.SHORTCUTS):
            raise SettingsError(f"no archive {name}; {suggestion(name, noaa.SHORTCUTS)}")
        if self.archives and not (self.storms or self.period):
            raise SettingsError(f"{min(self.archives)} needs --storm, or a period from --start")

    def wants(self, storm: Track) -> bool:
        return not self.storms or any(wanted.matches(storm) for wanted in self.wanted)

    def covers(self, time: np.datetime64) -> bool:
        return self.period is None or bool(self.period[0] <= time <= self.period[1])

    def lives(self, storms: Sequence[Track]) -> list[Period]:
        """When each storm is wanted, if at all, with room for the ends of a pass."""
        first, last = self.period or (np.datetime64("1800"), np.datetime64("2200"))
        lives = ((max(s.time[0], first), min(s.time[-1], last)) for s in storms)
        return [(start - _HALF_A_PASS, end + _HALF_A_PASS) for start, end in lives if start <= end]


def parse_period(start: str | datetime | None, end: str | datetime | None) -> Period | None:
    """An `end` with no time of day takes in that whole day."""
    if start is None and end is None:
        return None
    whole_day = np.timedelta64(86399 if re.fullmatch(r"\d{4}\D?\d\d\D?\d\d", str(end)) else 0, "s")
    first = _utc("1970-01-01" if start is None else start)
    last = _utc("2100-01-01" if end is None else end) + whole_day
    if first > last:
        raise SettingsError(f"the period ends ({end}) before it starts ({start})")
    return first, last


def _utc(value: str | datetime) -> np.datetime64:
    text, forms = str(value).strip(), "write it as 2024-10-07, 2024-10-07T12:00 or '3 days ago'"
    if not text:
        raise SettingsError(f"the start or end of the period is empty; {forms}")
    if ago := _AGO.fullmatch("0h" if text.lower() == "now" else text.lower()):
        return np.datetime64("now") - np.timedelta64(round(float(ago[1]) * _UNIT_S[ago[2][0]]), "s")
    try:
        time = parse_time(text, "ymd")
    except ValueError as error:
        raise SettingsError(f"{error}; {forms}") from error
    return np.datetime64(time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time, "s")
