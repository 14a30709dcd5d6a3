"""Collecting a track file's rows into storms, and reporting the rows that are bad."""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

import numpy as np

from stormswath.config.angles import wrapped_lon
from stormswath.config.settings import InputSettings
from stormswath.readers.swath import Period
from stormswath.readers.text.table import log_left_out
from stormswath.readers.track import Standing, Track
from stormswath.readers.tracks import continuity
from stormswath.readers.tracks.names import best_name, is_provisional, safe_id

log = logging.getLogger(__name__)

NO_RADII = (math.nan,) * 12
NOT_TROPICAL = {"EX", "ET", "LO", "WV", "DB", "DS", "PT"}
WIND_KT, PRESSURE_HPA = (0, 300), (800, 1100)  # Any storm lies between these.
_FILL_NMI = 999
_EPOCH = datetime(1970, 1, 1)
_MAX_NOTES = 10
_OPENING = 4000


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
    wind_minutes: float = 1
    standing: Standing = Standing.BEST
    name: str = ""


@dataclass
class Rows:
    """The rows of one file, by storm. `period`, if given, lets a parser pass over the rest.

    A storm's key is its id. If it is in `nameless_ids`, the storm takes its name as its id, or
    that entry if it has no name. `taken` says which columns of a table were taken for what,
    and `assumed` how they were read where nothing said.
    """

    origin: str
    period: Period | None = None
    settings: InputSettings = field(default_factory=InputSettings)
    names: dict[str, str] = field(default_factory=dict)
    nameless_ids: dict[str, str] = field(default_factory=dict)
    storms: dict[str, list[Row]] = field(default_factory=dict)
    rejected: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    taken: dict[str, str] = field(default_factory=dict)
    assumed: list[str] = field(default_factory=list)
    passed_over: bool = False
    tests: set[str] = field(default_factory=set)

    @property
    def years(self) -> range:
        """Those in which a storm that matters could have begun or ended."""
        first, last = (int(str(time)[:4]) for time in self.period or (1001, 9998))
        return range(first - 1, last + 2)

    def wants(self, season: int) -> bool:
        self.passed_over |= season not in self.years
        return season in self.years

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
        if self.tests:
            log.info("%s: left out the test storms %s", self.origin, " ".join(sorted(self.tests)))
        if not (self.storms or self.passed_over or self.tests):
            raise ValueError(f"holds no usable fix{''.join(f'; {r}' for r in self.rejected[:1])}")
        tracks = [track for storm in self.storms for track in self._possible_tracks(storm)]
        for note in self.notes[:_MAX_NOTES]:
            log.warning("%s: %s", self.origin, note)
        if len(self.notes) > _MAX_NOTES:
            log.warning("%s: and %d more such", self.origin, len(self.notes) - _MAX_NOTES)
        log_left_out(self.origin, self.rejected)
        return tracks

    def _possible_tracks(self, storm: str) -> Iterator[Track]:
        rows = sorted(self.storms[storm], key=lambda row: row.time)
        whole = _track(safe_id(storm), "", rows)
        parts, dropped = continuity.split_at_jumps(whole)
        for index, cause in dropped.items():
            self.reject(rows[index].line, cause)
        analysed = whole.standing != Standing.EXTRAPOLATED  # A stray forecast is no storm.
        for number, part in enumerate(part for part in parts if analysed[part].any()):
            own = [rows[index] for index in part]
            name = best_name([self.names.get(storm, ""), *(row.name for row in own)])
            label = self.nameless_ids.get(storm, storm)
            if storm in self.nameless_ids and name and not is_provisional(name, numbers=False):
                label = name
            if number:
                self.notes.append(
                    f"{whole.id} cannot be one storm, by its jumps or gaps; "
                    f"another is taken to start at line {own[0].line}"
                )
            yield whole.take(part).renamed(safe_id(label), name or "UNNAMED")


def _track(storm: str, name: str, rows: list[Row]) -> Track:
    given = dict(zip(Row._fields, zip(*rows, strict=True), strict=True))

    def within(column: str, low: float, high: float) -> np.ndarray:
        values = np.array(given[column], float)
        return np.where((values > low) & (values < high), values, np.nan)

    seconds = np.array([(time - _EPOCH).total_seconds() for time in given["time"]])
    return Track(
        id=storm,
        name=name,
        time=seconds.astype("datetime64[s]").astype("datetime64[ns]"),
        lat=np.round(np.array(given["lat"], float), 6),
        lon=np.round(wrapped_lon(np.array(given["lon"], float)), 6),
        max_wind_kt=within("max_wind_kt", *WIND_KT),
        pressure_hpa=within("pressure_hpa", *PRESSURE_HPA),
        radii_nmi=within("radii_nmi", -0.5, _FILL_NMI).reshape(-1, 3, 4),
        max_wind_radius_nmi=within("max_wind_radius_nmi", 0, _FILL_NMI),
        tropical=np.array(given["tropical"], bool),
        outer_isobar_hpa=within("outer_isobar_hpa", 900, 1100),
        outer_isobar_nmi=within("outer_isobar_nmi", 0, np.inf),
        wind_minutes=np.array(given["wind_minutes"], float),
        standing=np.array(given["standing"], np.int8),
    )


def comma_lines(text: str) -> Iterator[tuple[int, str]]:
    """Numbered upper-case lines of a comma format, even one re-saved by a spreadsheet."""
    head = text[:_OPENING]
    separator = max(";\t|", key=head.count)
    if head.count(separator) > head.count(","):
        text = text.replace(",", ".").replace(separator, ",")
    for number, line in enumerate(text.upper().replace('"', "").split("\n"), start=1):
        if line.strip(", \t"):
            yield number, line.strip()


def opening(text: str) -> str:
    """The first whole lines, by which formats are told apart."""
    return text if len(text) <= _OPENING else text[:_OPENING].rpartition("\n")[0]
