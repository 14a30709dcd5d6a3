"""The files of NOAA's archives that some storms need."""

import logging
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from stormswath.config.constants import COVERAGE_KM
from stormswath.config.settings import Settings
from stormswath.pipeline.batch.finding.index import Granule, Index
from stormswath.pipeline.batch.finding.match import Overpass, match
from stormswath.pipeline.batch.finding.request import Request
from stormswath.pipeline.batch.report import Report
from stormswath.readers.files import noaa
from stormswath.readers.files.jpss_names import granule_key, paired, start_time
from stormswath.readers.files.remote import Remote
from stormswath.readers.track import Track
from stormswath.readers.tracks.names import is_atcf_id

log = logging.getLogger(__name__)

_ATMS_LAUNCH = np.datetime64("2011-10-28")


class Archives:
    """`storms` are the wanted ones."""

    def __init__(
        self, request: Request, storms: Sequence[Track], settings: Settings, report: Report
    ) -> None:
        self._request, self._settings, self._report = request, settings, report
        self._storms = [storm for storm in storms if request.lives([storm])]
        self._lives = request.lives(storms)
        self._sensors = {sensor for name in request.archives for sensor in noaa.SHORTCUTS[name]}
        self._jpss_days: set[np.datetime64] = set()

    def jpss_granules(self, index: Index) -> list[Granule]:
        """Those of the ATMS passes in the satellites' own buckets."""
        days = sorted({day for day in self._steps("D") if day >= _ATMS_LAUNCH})
        if "atms" not in self._sensors or not days:
            return []
        from stormswath.pipeline.batch.finding.orbits import near_storms  # Slow to import.

        files, warnings = noaa.jpss_files(days, self._settings.input, self._report.fail)
        self._report.files += len(files)
        pairs = paired([file for file in files if granule_key(file.name)])
        time = np.array([start_time(file.name) for file, _ in pairs], "datetime64[ns]")
        self._jpss_days = set(np.unique(time.astype("datetime64[D]"))) - {noaa.JPSS_BEGINS}
        alive = np.any([(time >= start) & (time <= end) for start, end in self._lives], axis=0)
        pairs = [pair for pair, wanted in zip(pairs, np.ravel(alive), strict=True) if wanted]
        if halves := sum(partner is None for _, partner in pairs):
            log.warning("%s: %d granules wait for their other half", noaa.ATMS, halves)
        for warning in warnings:
            log.warning("%s", warning)

        def passes(granules: Sequence[Granule], margin_km: float) -> list[Overpass]:
            return match(granules, self._storms, COVERAGE_KM + margin_km, self._settings.scans_km)

        whole = [pair for pair in pairs if pair[1]]
        return near_storms(
            whole, self._storms, index, passes, self._request.dry_run, self._report.fail
        )

    def reanalysis_files(self) -> dict[np.datetime64, list[Remote]]:
        """By synoptic hour, in order. ATMS's are left out on days that `jpss_granules` found."""
        if not self._sensors:
            return {}
        cycles = sorted(
            {(hour + noaa.HALF_CYCLE).astype("M8[6h]").astype("M8[h]") for hour in self._steps("h")}
        )
        files = defaultdict(list)
        for sensor in sorted(self._sensors):
            wanted = [cycle for cycle in cycles if sensor != "atms" or not self._is_in_jpss(cycle)]
            for cycle, file in noaa.reanalysis_files(
                sensor, wanted, self._settings.input, self._report.fail
            ):
                files[cycle].append(file)
                self._report.files += 1
        if self._lives and not (self._report.files or self._report.failed):
            archives = " or ".join(sorted(self._request.archives))
            log.warning("%s has no file for those days; %s", archives, noaa.spans(self._sensors))
        return dict(sorted(files.items()))

    def tc_primed_files(self) -> list[Remote]:
        files = []
        for storm in self._storms if noaa.TC_PRIMED in self._request.archives else ():
            if not is_atcf_id(storm.id):
                log.warning("%s goes by ATCF id, and %s has none", noaa.TC_PRIMED, storm.title)
                continue
            timed = noaa.tc_primed_files(storm.id, self._settings.input, self._report.fail)
            if timed is None:
                break
            files += [file for time, file in timed if self._request.covers(time)]
        return files

    def _steps(self, unit: str) -> list[np.datetime64]:
        """Each day or hour in which a storm was alive."""
        ends = (np.array(life).astype(f"datetime64[{unit}]") for life in self._lives)
        return [step for first, last in ends for step in np.arange(first, last + 1)]

    def _is_in_jpss(self, cycle: np.datetime64) -> bool:
        ends = cycle - noaa.HALF_CYCLE, cycle + noaa.HALF_CYCLE
        return all(end.astype("datetime64[D]") in self._jpss_days for end in ends)
