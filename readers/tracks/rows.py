"""Collecting a track file's rows into storms, and reporting the rows that are bad."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

import numpy as np

from stormswath.config.angles import wrapped_lon
from stormswath.readers.swath import Period
from stormswath.readers.text.table import log_left_out
from stormswath.readers.track import Track

NO_RADII = (math.nan,) * 12
NOT_TROPICAL = {"EX", "ET", "LO", "WV", "DB", "DS", "PT"}
_STRAY = np.timedelta64(30, "D")
_EPOCH = datetime(1970, 1, 1)


class Row(NamedTuple):
    line: int
    time: datetime
    lat: float
    lon: float
    max_wind_kt: float = math.nan
    pressure_hpa: float = math.nan
    radii_nmi: Sequence[float] = NO_RADII
    max_wind_radius_nmi: float = math.nan
    tropical: bool = True
    outer_isobar_hpa: float = math.nan
    outer_isobar_nmi: float = math.nan


@dataclass
class Rows:
    """The rows of one file, by storm. `period`, if given, lets a parser pass over the rest."""

    origin: str
    period: Period | None = None
    date_order: str = "auto"
    code_page: str | None = None
    names: dict[str, str] = field(default_factory=dict)
    storms: dict[str, list[Row]] = field(default_factory=dict)
    rejected: list[str] = field(default_factory=list)
    passed_over: bool = False

    def may_overlap(self, season: int) -> bool:
        if self.period is None:
            return True
        first, last = (int(str(time)[:4]) for time in self.period)
        return first - 1 <= season <= last + 1

    def add(self, storm: str, row: Row) -> None:
        if not (abs(row.lat) <= 90 and abs(row.lon) <= 360):
            raise ValueError(f"no such position: latitude {row.lat:g}, longitude {row.lon:g}")
        if not 1800 < row.time.year < 2200:
            raise ValueError(f"no storm was tracked in {row.time.year}")
        self.storms.setdefault(storm, []).append(row)

    def reject(self, line: int, cause: object) -> None:
        cause = "too few fields" if isinstance(cause, IndexError) else cause
        self.rejected.append(f"line {line}: {cause}")

    def tracks(self) -> list[Track]:
        """The storms, after logging the rows left out. Raises if nothing was usable."""
        if not self.storms and not self.passed_over:
            raise ValueError(f"holds no usable fix{''.join(f'; {r}' for r in self.rejected[:1])}")
        tracks = [track for storm in self.storms for track in self._split(storm)]
        log_left_out(self.origin, self.rejected)
        return tracks

    def _split(self, storm: str) -> Iterator[Track]:
        """A month's silence means a reused invest number or name, or else a mistyped date."""
        rows = self._one_per_time(self.storms[storm])
        track = _track(safe_id(storm), self.names.get(storm) or "UNNAMED", rows)
        parts = np.split(np.arange(len(rows)), np.flatnonzero(np.diff(track.time) > _STRAY) + 1)
        longest = max(parts, key=len)
        for part in parts:
            if part is longest or (len(part) > 1 and not is_numbered(track.id)):
                yield track.take(part)
            else:
                for row in (rows[index] for index in part):
                    self.reject(row.line, f"{row.time:%Y-%m-%d} is far from {track.id}'s dates")

    def _one_per_time(self, rows: list[Row]) -> list[Row]:
        first: dict[datetime, Row] = {}
        for row in rows:
            kept = first.setdefault(row.time, row)
            if (kept.lat, kept.lon) != (row.lat, row.lon):
                self.reject(row.line, f"a second position for the time on line {kept.line}")
        return sorted(first.values(), key=lambda row: row.time)


def safe_id(text: str) -> str:
    """Capitals, digits, `-` and `_` only, so that an id is never a path or a formula."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[^\w-]+", "_", plain.upper()).strip("_-")[:48] or "STORM"


def is_atcf_id(storm: str) -> bool:
    return re.fullmatch(r"[A-Z]{2}\d{6}", storm) is not None


def is_numbered(storm: str) -> bool:
    """An ATCF id that names one storm for ever, unlike the invest numbers from 70 up."""
    return is_atcf_id(storm) and int(storm[2:4]) < 70


def _track(storm: str, name: str, rows: list[Row]) -> Track:
    _, time, *columns = zip(*rows, strict=True)
    lat, lon, wind, pressure, radii, rmw, tropical, isobar, isobar_nmi = (
        np.array(c, float) for c in columns
    )
    seconds = np.array([(t - _EPOCH).total_seconds() for t in time]).astype("datetime64[s]")
    return Track(
        id=storm,
        name=" ".join("".join(c if c.isprintable() else " " for c in name).split()),
        time=seconds.astype("datetime64[ns]"),
        lat=lat,
        lon=np.round(wrapped_lon(lon), 6),
        max_wind_kt=np.where((wind > 0) & (wind < 300), wind, np.nan),
        pressure_hpa=np.where((pressure > 800) & (pressure < 1100), pressure, np.nan),
        radii_nmi=np.where(radii >= 0, radii, np.nan).reshape(-1, 3, 4),
        max_wind_radius_nmi=np.where(rmw > 0, rmw, np.nan),
        tropical=tropical > 0,
        outer_isobar_hpa=np.where((isobar > 900) & (isobar < 1100), isobar, np.nan),
        outer_isobar_nmi=np.where(isobar_nmi > 0, isobar_nmi, np.nan),
    )


def comma_lines(text: str) -> Iterator[tuple[int, str]]:
    """Numbered upper-case lines of a comma format, even one re-saved by a spreadsheet."""
    head = text[:4000]
    separator = max(";\t|", key=head.count)
    if head.count(separator) > head.count(","):
        text = text.replace(",", ".").replace(separator, ",")
    for number, line in enumerate(text.upper().replace('"', "").split("\n"), start=1):
        if line.strip(", \t"):
            yield number, line.strip()
