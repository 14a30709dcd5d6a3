"""The steps of a run, and the state that they share."""

import contextlib
import functools
import json
import logging
import operator
import time
from collections.abc import Generator, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from stormswath.config.constants import COVERAGE_KM
from stormswath.config.digest import digest
from stormswath.config.errors import InputError, SettingsError, describe
from stormswath.config.settings import Settings
from stormswath.grids.store.archive import Archive
from stormswath.pipeline.batch import fingerprint, invests
from stormswath.pipeline.batch.executors.deadline import Lost
from stormswath.pipeline.batch.executors.executor import Executor, Job
from stormswath.pipeline.batch.finding.index import Index
from stormswath.pipeline.batch.finding.match import Earlier, Overpass, match
from stormswath.pipeline.batch.finding.request import Request
from stormswath.pipeline.batch.finding.search import Round, Search
from stormswath.pipeline.batch.report import Report
from stormswath.pipeline.results import catalog, storm_products
from stormswath.pipeline.results.kept_tracks import keep_track
from stormswath.pipeline.results.users_files import keep_variables, warn_of_strangers
from stormswath.readers.files.fetching import cache_loads, fetch_all
from stormswath.readers.files.remote import File
from stormswath.readers.track import Track

if TYPE_CHECKING:
    from stormswath.pipeline.batch.overpass_task import Outcome

log = logging.getLogger(__name__)

_PASSED_OVER = ".stormswath/passed_over.json"


class Batch:
    def __init__(
        self, archive: Archive, settings: Settings, executor: Executor, report: Report
    ) -> None:
        self.archive, self.settings = archive, settings
        self.executor, self.report = executor, report
        self._passed_over: dict[str, str] = {}
        self._recipe = fingerprint.of_recipe(settings)
        self._tracks: dict[str, Track] = {}
        self._warned: set[str] = set()
        self._indexed: set[str] = set()
        self._existing: dict[str, catalog.Stores] = {}

    def find_overpasses(self, request: Request) -> Generator[list[Overpass], None, None]:
        """A round at a time. Also moves or withdraws the stores that a newer track made wrong."""
        version = fingerprint.of_readers(self.settings)
        index = Index(
            self.archive, self.settings, version, self.executor, self.report, request.dry_run
        )
        try:
            with self._timed("index"):
                search = Search(request, self.settings, index, self.report)
            storms = self._settle(search.storms, request)
            start = time.perf_counter()
            for found in search.rounds():
                self._add_seconds("index", time.perf_counter() - start)
                yield self._match(found, storms, request)
                start = time.perf_counter()
        finally:
            index.save()

    def _settle(self, storms: Sequence[Track], request: Request) -> list[Track]:
        """The wanted storms under their final ids. What the folder has of them is noted."""
        settled = invests.settle(self.archive, storms, request.dry_run)
        wanted = [new for old, new in zip(storms, settled, strict=True) if request.wants(old)]
        for storm in set(catalog.storms(self.archive)) & {storm.id for storm in wanted}:
            self._existing[storm] = catalog.storm_stores(self.archive, storm)
        with contextlib.suppress(OSError, ValueError):
            self._passed_over = json.loads(self.archive.read(_PASSED_OVER))
        return wanted

    def _match(self, found: Round, storms: Sequence[Track], request: Request) -> list[Overpass]:
        with self._timed("match"):
            overpasses = match(found.granules, storms, COVERAGE_KM, self.settings.scans_km)
        self._indexed = {granule.path.name for granule in found.granules}
        for storm in self._existing if not request.dry_run else ():
            self._withdraw(storm, [o for o in overpasses if o.track.id == storm])
        due = [o for o in overpasses if found.since < o.nearest <= found.until]
        log.info("%d files hold %d possible overpasses", len(self._indexed), len(due))
        due = [overpass for overpass in due if request.covers(overpass.nearest)]
        self._tracks |= {overpass.track.id: overpass.track for overpass in due}
        return due

    def _withdraw(self, storm: str, overpasses: Sequence[Overpass]) -> None:
        """Remove what a provisional track took for a pass, and the present one does not."""
        for name, attrs in self._existing[storm].items():
            reread = _is_provisional(attrs) and self._indexed.issuperset(
                json.loads(attrs["source_files"])
            )
            if reread and not any(o.could_be(name) for o in overpasses):
                keep_variables(self.archive, name)
                self.archive.remove(name)
                log.info("withdrew %s: the track no longer puts the storm there", name)

    def plan(self, overpasses: Sequence[Overpass], overwrite: bool) -> list[Job]:
        """A job for each overpass that is new or has changed."""
        jobs = []
        for overpass in overpasses:
            mark = fingerprint.of_overpass(overpass, self._recipe)
            earlier = {
                name: Earlier() if overwrite else self._earlier(name, attrs, overpass)
                for name, attrs in self._existing.get(overpass.track.id, {}).items()
                if overpass.could_be(name)
            }
            if [old.fingerprint for old in earlier.values()] == [mark]:
                self.report.skip(next(iter(earlier)), "up to date")
            elif not overwrite and (reason := self._passed_over.get(self._skip_key(mark, earlier))):
                self.report.skip(overpass.label, reason)
            else:
                jobs.append(
                    Job(overpass.label, (overpass, mark, earlier, self.settings, self.archive))
                )
        return jobs

    def process(self, jobs: list[Job]) -> None:
        if not jobs:
            return
        # Slow to import, and often not needed.
        from stormswath.pipeline.batch.overpass_task import make_store

        def record(job: Job, outcome: "Outcome | Lost") -> None:
            overpass, mark, earlier, *_ = job.arguments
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
                self._add_seconds(stage, stop - start)
            if outcome.store:
                self.report.written.append(outcome.store)
                log.info("wrote %s", outcome.store)
            elif outcome.skipped:
                self.report.skip(job.label, outcome.skipped)
                if not outcome.errors:
                    self._passed_over[self._skip_key(mark, earlier)] = outcome.skipped

        folders = functools.cache(self.archive.names)
        for overpass in (job.arguments[0] for job in jobs):
            stores = (f"{overpass.track.id}/{name}" for name in folders(overpass.track.id))
            # By name, since adding a variable can wipe the attributes that we know a store by.
            for store in filter(overpass.could_be, stores):
                keep_variables(self.archive, store)
        for load in cache_loads(jobs, files_of):
            # One that fails is tried again by its task, which knows what to make of the rest.
            fetch_all((file for job in load for file in files_of(job)), self.executor.progress)
            self.executor.map("overpass", make_store, load, record)

    def refresh_storms(self) -> None:
        """Bring each storm's cube, history and copy of its track up to date."""
        archive, output = self.archive, self.settings.output

        def record(job: Job, result: InputError | int | Lost) -> None:
            if isinstance(result, Lost):
                result = InputError(job.label + output.suffix, str(result))
            if isinstance(result, InputError):
                self.report.fail(result)
            elif result:
                log.warning("%s.zarr leaves out %d overpasses on another grid", job.label, result)

        with self._timed("cubes"):
            for storm, stores in self._existing.items():
                if stores:
                    invests.clear_if_empty(archive, storm)
            jobs = []
            for storm in catalog.storms(archive):
                stores = catalog.storm_stores(archive, storm)
                warn_of_strangers(archive, storm, set(stores))
                if stores and storm in self._tracks:
                    keep_track(archive, self._tracks[storm])
                if stale := storm_products.stale(archive, storm, stores, output):
                    jobs += [Job(storm, (write, archive, storm, output)) for write in stale]
            self.executor.map("cube", operator.call, jobs, record)

    @contextlib.contextmanager
    def bookkeeping(self) -> Iterator[None]:
        """The catalogue and report are written however the run ends."""
        try:
            yield
        except SettingsError:
            raise
        except BaseException:
            self.report.interrupted = True
            self._write_summaries()
            raise
        self._write_summaries()

    def _write_summaries(self) -> None:
        for name, write in (
            ("catalog.csv", lambda _: catalog.write_catalog(self.archive)),
            (
                _PASSED_OVER,
                lambda name: self.archive.write(name, json.dumps(self._passed_over).encode()),
            ),
            ("report.json", lambda name: self.archive.write(name, self.report.to_json())),
        ):
            try:
                write(name)
            except OSError as error:
                self.report.fail(InputError(f"{self.archive.root}/{name}", describe(error)))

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

    @contextlib.contextmanager
    def _timed(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self._add_seconds(stage, time.perf_counter() - start)

    def _add_seconds(self, stage: str, seconds: float) -> None:
        self.report.seconds[stage] = self.report.seconds.get(stage, 0) + seconds


def files_of(job: Job) -> list[File]:
    """Those that an overpass's job reads."""
    return [
        f for granule in job.arguments[0].granules for f in (granule.path, granule.partner) if f
    ]


def _is_provisional(attrs: dict[str, Any]) -> bool:
    return attrs.get("track", "best") != "best"
