"""From the user's arguments to storms and the granules that may have seen them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from stormswath.config.settings import Settings
from stormswath.pipeline.batch.finding.archives import Archives
from stormswath.pipeline.batch.finding.index import Granule, Index
from stormswath.pipeline.batch.finding.request import Request
from stormswath.pipeline.batch.finding.storms import read_storms
from stormswath.pipeline.batch.report import Report
from stormswath.readers.files import noaa
from stormswath.readers.files.fetching import cache_loads
from stormswath.readers.files.jpss_names import paired
from stormswath.readers.files.paths import NOT_SWATHS, expand
from stormswath.readers.files.remote import File, Remote

_LONGEST_PASS = np.timedelta64(40, "m")
_DAWN, _DUSK = np.datetime64("1900", "ns"), np.datetime64("2200", "ns")


class Round(NamedTuple):
    """Granules that hold the whole of every pass after `since` and up to `until`, and some more."""

    granules: list[Granule]
    since: np.datetime64
    until: np.datetime64


class Search:
    """`storms` are all that were read, wanted or not."""

    def __init__(self, request: Request, settings: Settings, index: Index, report: Report) -> None:
        self._index, self._fetch = index, not request.dry_run  # A dry run fetches no whole swath.
        named = [name for name in request.swaths if name.lower() not in request.archives]
        found = expand(named, report.fail, NOT_SWATHS, settings.input)
        self._granules = self._indexed(
            [f if isinstance(f, Remote) else f.absolute() for f in found]
        )
        self.storms = read_storms(request, self._granules, settings, report.fail)

        archives = Archives(request, [*filter(request.wants, self.storms)], settings, report)
        overpasses = archives.tc_primed_files()
        report.files += len(found) + len(overpasses)
        self._granules += self._indexed(overpasses) + archives.jpss_granules(index)
        self._cycles = archives.reanalysis_files()

    def rounds(self) -> Iterator[Round]:
        """In time order. There is only one unless the reanalysis files outgrow the cache.

        Each round's files are fetched as it is asked for, so they are used before they are dropped.
        The last hour's go on to the next round, since a pass may lie across the cut.
        """
        since: np.datetime64 = _DAWN
        carried: list[Granule] = []
        loads = list(cache_loads([*self._cycles], self._cycles.__getitem__))
        for cycles in loads:
            if since.astype("datetime64[M]") < cycles[0].astype("datetime64[M]"):
                self._index.save()
            new = self._indexed([file for cycle in cycles for file in self._cycles[cycle]])
            until = _DUSK if cycles is loads[-1] else cycles[-1] + noaa.HALF_CYCLE - _LONGEST_PASS
            yield Round(carried + new + self._others(since, until), since, until)
            since, carried = until, [g for g in new if g.path in self._cycles[cycles[-1]]]
        if not loads:
            self._index.save()
            yield Round(self._granules, _DAWN, _DUSK)

    def _indexed(self, files: Sequence[File]) -> list[Granule]:
        return self._index.build(paired(files), self._fetch)

    def _others(self, since: np.datetime64, until: np.datetime64) -> list[Granule]:
        first, last = since - _LONGEST_PASS, until + _LONGEST_PASS
        return [
            granule
            for granule in self._granules
            if (outline := granule.outline) and outline.time[0] < last and outline.time[-1] > first
        ]
