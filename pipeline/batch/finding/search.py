"""From the user's arguments to storms and the granules that may have seen them."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stormswath.config.constants import COVERAGE_KM
from stormswath.config.errors import SettingsError, suggestion
from stormswath.config.settings import Settings
from stormswath.pipeline.batch.finding.index import Granule, Index
from stormswath.pipeline.batch.finding.match import Overpass, match
from stormswath.pipeline.batch.report import Report
from stormswath.readers.files import noaa
from stormswath.readers.files.jpss_names import granule_key, paired, start_time
from stormswath.readers.files.paths import NOT_SWATHS, Paths, as_list, expand
from stormswath.readers.files.remote import Remote
from stormswath.readers.swath import Period
from stormswath.readers.track import Track
from stormswath.readers.tracks import read_tracks
from stormswath.readers.tracks.names import is_atcf_id

log = logging.getLogger(__name__)

_HALF_A_PASS = np.timedelta64(10, "m")
_YEAR_IN_ID = re.compile(r"[A-Z]{2}\d\d(\d{4})")


@dataclass(frozen=True)
class Request:
    """`period` limits the times of the passes, if the user stated one."""

    swaths: Paths
    tracks: Paths
    storms: Sequence[str]
    period: Period | None
    dry_run: bool

    @property
    def archives(self) -> set[str]:
        return {name.lower() for name in as_list(self.swaths) if name.lower().startswith("noaa:")}

    def check(self) -> None:
        known = (noaa.ATMS, noaa.TC_PRIMED)
        for name in self.archives.difference(known):
            raise SettingsError(f"no archive {name}; {suggestion(name, known)}")
        if self.archives and not (self.storms or self.period):
            raise SettingsError(f"{min(self.archives)} needs --storm, or a period from --start")

    def wants(self, storm: Track) -> bool:
        names = {name.upper() for name in self.storms}
        return not names or bool(names & {storm.id, storm.name.upper()})

    def covers(self, time: np.datetime64) -> bool:
        return self.period is None or bool(self.period[0] <= time <= self.period[1])


class Search:
    """`storms` are all that were read, wanted or not."""

    def __init__(self, request: Request, settings: Settings, index: Index, report: Report) -> None:
        self._request, self._settings, self._index, self._report = request, settings, index, report
        named = [name for name in as_list(request.swaths) if name.lower() not in request.archives]
        found = expand(named, report.fail, NOT_SWATHS, settings.input)
        self.granules = self._indexed([f if isinstance(f, Remote) else f.absolute() for f in found])
        self.storms = self._read_storms()
        wanted = list(filter(request.wants, self.storms))
        if noaa.ATMS in request.archives:
            self.granules += self._from_atms_archive(wanted)
        if noaa.TC_PRIMED in request.archives:
            self.granules += self._from_tc_primed(wanted)

    def _indexed(self, files: Sequence) -> list[Granule]:
        """A dry run fetches no file just to see where it is."""
        self._report.files += len(files)
        return self._index.build(paired(files), fetch=not self._request.dry_run)

    def _read_storms(self) -> list[Track]:
        """Only the years that matter, unless a named storm is not among them."""
        request, report = self._request, self._report
        times = [t for g in self.granules if g.outline for t in g.outline.time[[0, -1]]]
        years = [_YEAR_IN_ID.fullmatch(name.upper()) for name in request.storms]
        if request.archives:
            times = [np.datetime64(year[1]) for year in years if year] if all(years) else []
        period = request.period or ((min(times), max(times)) if times else None)
        names = {name.upper() for name in request.storms}
        for years_read in dict.fromkeys((period, None)):
            storms = read_tracks(
                request.tracks, years_read, settings=self._settings, on_error=report.fail
            )
            known = {label.upper() for storm in storms for label in (storm.id, storm.name)}
            if names <= known:
                return storms
        if not storms:
            return []
        name = min(names - known)
        hint = suggestion(name, known) if len(known) < 40 else "`stormswath tracks` lists them"
        raise SettingsError(f"no storm {name} in the track files; {hint}")

    def _lives(self, storms: Sequence[Track]) -> list[Period]:
        """When each storm is wanted, with room for the ends of a pass."""
        first, last = self._request.period or (np.datetime64("1800"), np.datetime64("2200"))
        lives = ((max(s.time[0], first), min(s.time[-1], last)) for s in storms)
        return [(start - _HALF_A_PASS, end + _HALF_A_PASS) for start, end in lives if start <= end]

    def _from_atms_archive(self, storms: Sequence[Track]) -> list[Granule]:
        from stormswath.pipeline.batch.finding.orbits import near_storms

        lives = [
            life for life in self._lives(storms) if life[1] > np.datetime64("2011-11")
        ]  # Launch.
        days = {
            day for a, b in lives for day in np.arange(a.astype("M8[D]"), b.astype("M8[D]") + 1)
        }
        files = noaa.atms_files(sorted(days), self._settings.input, self._report.fail)
        self._report.files += len(files)
        pairs = paired([file for file in files if granule_key(file.name)])
        time = np.array([start_time(file.name) for file, _ in pairs], "datetime64[ns]")
        alive = np.any(
            [np.zeros(len(time), bool), *((time >= a) & (time <= b) for a, b in lives)], 0
        )
        pairs = [pair for pair, wanted in zip(pairs, alive, strict=True) if wanted]
        if halves := sum(partner is None for _, partner in pairs):
            log.warning("%s: %d granules wait for their other half", noaa.ATMS, halves)
        if lives and not files and not self._report.failed:
            log.warning("%s has no file for those days; it begins in November 2022", noaa.ATMS)

        def passes(granules: Sequence[Granule], margin_km: float) -> list[Overpass]:
            return match(granules, storms, COVERAGE_KM + margin_km, self._settings.scans_km)

        whole = [pair for pair in pairs if pair[1]]
        return near_storms(whole, storms, self._index.build, passes, self._request.dry_run)

    def _from_tc_primed(self, storms: Sequence[Track]) -> list[Granule]:
        storms = [storm for storm in storms if self._lives([storm])]
        for storm in storms:
            if not is_atcf_id(storm.id):
                log.warning("%s goes by ATCF id, and %s has none", noaa.TC_PRIMED, storm.title)
        ids = [storm.id for storm in storms if is_atcf_id(storm.id)]
        timed = noaa.tc_primed_files(ids, self._settings.input, self._report.fail)
        return self._indexed([file for time, file in timed if self._request.covers(time)])
