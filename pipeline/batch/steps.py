"""The steps of a run, and the state that they share."""

import functools
import json
import logging
import time
from collections.abc import Generator, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from stormswath.config.constants import COVERAGE_KM
from stormswath.config.digest import digest
from stormswath.config.errors import InputError
from stormswath.config.settings import Settings
from stormswath.grids.store.archive import Archive
from stormswath.pipeline.batch import fingerprint, invests
from stormswath.pipeline.batch.executors.deadline import Lost
from stormswath.pipeline.batch.executors.executor import Executor, Job
from stormswath.pipeline.batch.finding.index import Granule, Index
from stormswath.pipeline.batch.finding.match import Earlier, Overpass, match
from stormswath.pipeline.batch.finding.request import Request
from stormswath.pipeline.batch.finding.search import Round, Search
from stormswath.pipeline.batch.outcome import TASK_MODULE, Outcome, make_store
from stormswath.pipeline.batch.passed_over import PassedOver
from stormswath.pipeline.batch.report import Report
from stormswath.pipeline.results import catalog, records
from stormswath.pipeline.results.journal import Journal
from stormswath.pipeline.results.users_files import keep_variables, remove_store
from stormswath.readers.files.fetching import cache_loads, fetch_all
from stormswath.readers.files.remote import File
from stormswath.readers.track import Track

log = logging.getLogger(__name__)

_AROUND_A_FILE = np.timedelta64(5, "m")  # An outline has only some of its file's scans.


class Batch:
    """`tracks` are of the storms with an overpass in this run. A dry run has no `journal`."""

    def __init__(
        self,
        archive: Archive,
        settings: Settings,
        executor: Executor,
        report: Report,
        journal: Journal | None,
    ) -> None:
        self.archive, self.settings, self.journal = archive, settings, journal
        self.executor, self.report = executor, report
        self.tracks: dict[str, Track] = {}
        self._passed_over = PassedOver(archive)
        self._recipe = fingerprint.of_recipe(settings)
        self._warned: set[str] = set()
        self._indexed: set[str] = set()
        self._thinned: set[str] = set()
        # Each storm's stores as they were when we first looked.
        self._existing = functools.cache(functools.partial(catalog.storm_stores, archive))

    def find_overpasses(self, request: Request) -> Generator[list[Overpass], None, None]:
        """A round at a time. Also moves or withdraws the stores that a newer track made wrong."""
        version = fingerprint.of_readers(self.settings)
        index = Index(
            self.archive, self.settings, version, self.executor, self.report, request.dry_run
        )
        if self.journal:
            self.executor.expect(TASK_MODULE)
        try:
            with self.report.timing("index"):
                search = Search(request, self.settings, index, self.report)
            storms, pass_times = self._settle(search.storms, request)
            start = time.perf_counter()
            for found in search.rounds():
                self.report.add_seconds("index", time.perf_counter() - start)
                yield self._match(found, storms, pass_times, request)
                start = time.perf_counter()
        finally:
            index.save()

    def _settle(
        self, storms: Sequence[Track], request: Request
    ) -> tuple[list[Track], dict[str, np.ndarray]]:
        """The wanted storms under their final ids, and the times of the passes that they have."""
        known = records.read_all(self.archive)
        for storm in self.journal.claimed if self.journal else ():  # Its record may be out of date.
            known[storm] = records.from_stores(self.archive, storm)
        settled = invests.settle(self.archive, known, storms, self.journal)
        wanted = [new for old, new in zip(storms, settled, strict=True) if request.wants(old)]
        return wanted, {
            storm.id: catalog.pass_times(row["time"] for row in known[storm.id].rows())
            for storm in wanted
            if storm.id in known
        }

    def _match(
        self,
        found: Round,
        storms: Sequence[Track],
        pass_times: Mapping[str, np.ndarray],
        request: Request,
    ) -> list[Overpass]:
        with self.report.timing("match"):
            overpasses = match(found.granules, storms, COVERAGE_KM, self.settings.scans_km)
        self._indexed = {granule.path.name for granule in found.granules}
        if self.journal:
            for storm in _seen_during(found.granules, pass_times):
                self._withdraw(storm, [o for o in overpasses if o.track.id == storm], self.journal)
        due = [o for o in overpasses if found.since < o.nearest <= found.until]
        log.info("%d files hold %d possible overpasses", len(self._indexed), len(due))
        due = [overpass for overpass in due if request.covers(overpass.nearest)]
        self.tracks |= {overpass.track.id: overpass.track for overpass in due}
        if self.journal:
            self.journal.claim(self.tracks)
        return due

    def _withdraw(self, storm: str, overpasses: Sequence[Overpass], journal: Journal) -> None:
        """Remove what a provisional track took for a pass, and the present one does not."""
        for name, attrs in self._existing(storm).items():
            reread = _is_provisional(attrs) and self._indexed.issuperset(
                json.loads(attrs["source_files"])
            )
            if reread and not any(o.could_be(name) for o in overpasses):
                journal.claim([storm])
                remove_store(self.archive, name)
                invests.clear_if_empty(self.archive, storm)
                log.info("withdrew %s: the track no longer puts the storm there", name)

    def plan(self, overpasses: Sequence[Overpass], overwrite: bool) -> list[Job]:
        """A job for each overpass that is new or has changed."""
        jobs = []
        for overpass in overpasses:
            storm, mark = overpass.track.id, fingerprint.of_overpass(overpass, self._recipe)
            earlier = {
                name: Earlier() if overwrite else self._earlier(name, attrs, overpass)
                for name, attrs in self._existing(storm).items()
                if overpass.could_be(name)
            }
            if [old.fingerprint for old in earlier.values()] == [mark]:
                self.report.skip(next(iter(earlier)), "up to date")
            elif not overwrite and (
                reason := self._passed_over.reason(storm, self._skip_key(mark, earlier))
            ):
                self.report.skip(overpass.label, reason)
            else:
                arguments = overpass, mark, earlier, self.settings, self.archive
                jobs.append(Job(overpass.label, arguments))
        return jobs

    def process(self, jobs: list[Job]) -> None:
        if not jobs:
            return
        self.executor.need(TASK_MODULE)
        self._keep_users_variables([job.arguments[0] for job in jobs])
        try:
            for load in cache_loads(jobs, files_of):
                # One that fails is tried again by its task, which knows what to make of the rest.
                fetch_all((file for job in load for file in files_of(job)), self.executor.progress)
                self.executor.map("overpass", make_store, load, self._record)
        finally:
            self._passed_over.save()
        while self._thinned:
            invests.clear_if_empty(self.archive, self._thinned.pop())

    def _keep_users_variables(self, overpasses: Sequence[Overpass]) -> None:
        """Stores are found by name, since adding a variable can wipe their attributes."""
        folders = functools.cache(self.archive.names)
        for overpass in overpasses:
            stores = (f"{overpass.track.id}/{name}" for name in folders(overpass.track.id))
            for store in filter(overpass.could_be, stores):
                keep_variables(self.archive, store)

    def _record(self, job: Job, outcome: Outcome | Lost) -> None:
        overpass, mark, earlier, *_ = job.arguments
        if self.journal:
            self.journal.keep_alive()
        if isinstance(outcome, Lost):
            files = ", ".join(str(granule.path) for granule in overpass.granules)
            self.report.fail(InputError(job.label, f"{outcome}; suspect {files}"))
            return
        for error in outcome.errors:
            self.report.fail(error)
        for warning in (w for w in outcome.warnings if w not in self._warned):
            log.warning("%s: %s", outcome.store, warning)
        # Every store records its own, but a season would say these a thousand times.
        self._warned |= {w for w in outcome.warnings if w.startswith("antenna")}
        for stage, start, stop in outcome.spans:
            self.report.add_seconds(stage, stop - start)
        if outcome.store:
            self.report.written.append(outcome.store)
            log.info("wrote %s", outcome.store)
        elif outcome.skipped:
            storm = overpass.track.id
            self.report.skip(job.label, outcome.skipped)
            if not outcome.errors:
                self._passed_over.add(storm, self._skip_key(mark, earlier), outcome.skipped)
            if any(old.provisional for old in earlier.values()):  # Its task may have withdrawn it.
                self._thinned.add(storm)

    def _earlier(self, store: str, attrs: dict[str, Any], overpass: Overpass) -> Earlier:
        if lost := self.archive.lost_file(store):
            log.warning("%s has lost %s, and is redone", store, lost)
            return Earlier()
        # A file that is still here but no longer near the storm is no loss.
        needed = {granule.path.name for granule in overpass.granules}
        sources = json.loads(attrs["source_files"])
        at_risk = frozenset(name for name in sources if name in needed or name not in self._indexed)
        return Earlier(attrs["fingerprint"], at_risk, attrs["source_scans"], _is_provisional(attrs))

    def _skip_key(self, mark: str, earlier: Iterable[str]) -> str:
        return digest([mark, self.settings.overpass.min_coverage, sorted(earlier)])


def files_of(job: Job) -> list[File]:
    """Those that an overpass's job reads."""
    return [
        f for granule in job.arguments[0].granules for f in (granule.path, granule.partner) if f
    ]


def _seen_during(granules: Sequence[Granule], pass_times: Mapping[str, np.ndarray]) -> list[str]:
    """The storms that have a pass at the time of one of these granules."""
    outlines = [granule.outline for granule in granules if granule.outline]
    starts = np.sort(np.array([o.time[0] for o in outlines], "datetime64[ns]")) - _AROUND_A_FILE
    ends = np.sort(np.array([o.time[-1] for o in outlines], "datetime64[ns]")) + _AROUND_A_FILE
    return [
        storm
        for storm, times in pass_times.items()
        if (starts.searchsorted(times) > ends.searchsorted(times)).any()
    ]


def _is_provisional(attrs: dict[str, Any]) -> bool:
    return attrs.get("track", "best") != "best"
