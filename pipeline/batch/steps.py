"""The steps of a run, and the state that they share."""

import contextlib
import json
import logging
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from stormswath.config.constants import COVERAGE_KM
from stormswath.config.digest import digest
from stormswath.config.errors import InputError, SettingsError, describe, suggestion
from stormswath.config.settings import Settings
from stormswath.grids.store.archive import Archive
from stormswath.pipeline.batch import fingerprint
from stormswath.pipeline.batch.executor import Executor, Job
from stormswath.pipeline.batch.index import Granule, Index
from stormswath.pipeline.batch.match import Earlier, Overpass, match
from stormswath.pipeline.batch.report import Report
from stormswath.pipeline.results import catalog
from stormswath.pipeline.results.kept_tracks import keep_track
from stormswath.readers.files.paths import NOT_SWATHS, Paths, expand
from stormswath.readers.track import Track
from stormswath.readers.tracks import read_tracks

if TYPE_CHECKING:
    from stormswath.pipeline.batch.overpass_task import Outcome

log = logging.getLogger(__name__)

_PASSED_OVER = ".stormswath/passed_over.json"


class Batch:
    def __init__(
        self, archive: Archive, settings: Settings, executor: Executor, report: Report
    ) -> None:
        self.archive, self.settings, self.executor, self.report = (
            archive,
            settings,
            executor,
            report,
        )
        self._passed_over: dict[str, str] = {}
        self._indexed: set[str] = set()

    def find_overpasses(
        self, swaths: Paths, tracks: Paths, wanted: list[str], save_index: bool
    ) -> list[Overpass]:
        with self._timed("index"):
            paths = [path.absolute() for path in expand(swaths, self.report.fail, NOT_SWATHS)]
            index = Index(
                self.archive, self.settings.input.mappings, fingerprint.of_readers(self.settings)
            )
            granules = index.build(paths, self.executor, self.report, save_index)
        with self._timed("match"):
            storms = self._storms(tracks, wanted, granules)
            overpasses = match(granules, storms, COVERAGE_KM, self.settings.scans_km)
        self._indexed = {granule.path.name for granule in granules}
        self.report.files = len(paths)
        log.info("%d files hold %d possible overpasses", len(paths), len(overpasses))
        return overpasses

    def plan(self, overpasses: Sequence[Overpass], overwrite: bool) -> list[Job]:
        """A job for each overpass that is new or has changed."""
        recipe, jobs = fingerprint.of_recipe(self.settings), []
        existing = {
            s: catalog.storm_stores(self.archive, s) for s in {o.track.id for o in overpasses}
        }
        with contextlib.suppress(OSError, ValueError):
            self._passed_over = json.loads(self.archive.read(_PASSED_OVER))
        for overpass in overpasses:
            mark = fingerprint.of_overpass(overpass, recipe)
            stores = existing[overpass.track.id].items()
            earlier = {
                name: Earlier() if overwrite else self._earlier(attrs, overpass)
                for name, attrs in stores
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
        from stormswath.pipeline.batch.overpass_task import (
            make_store,
        )  # Slow, and often not needed.

        def record(job: Job, outcome: "Outcome | None") -> None:
            overpass, mark, earlier, *_ = job.arguments
            if outcome is None:
                files = ", ".join(str(granule.path) for granule in overpass.granules)
                self.report.fail(InputError(job.label, f"it kills its worker; suspect {files}"))
                return
            for error in outcome.errors:
                self.report.fail(error)
            for warning in outcome.warnings:
                log.warning("%s: %s", outcome.store, warning)
            for stage, start, stop in outcome.spans:
                self._add_seconds(stage, stop - start)
            if outcome.store:
                self.report.written.append(outcome.store)
                log.info("wrote %s", outcome.store)
            elif outcome.skipped:
                self.report.skip(job.label, outcome.skipped)
                if not outcome.errors:
                    self._passed_over[self._skip_key(mark, earlier)] = outcome.skipped

        self.executor.map("overpass", make_store, jobs, record)

    def refresh_cubes(self) -> None:
        def record(job: Job, result: InputError | int | None) -> None:
            if not isinstance(result, int):
                self.report.fail(result or InputError(f"{job.label}.zarr", "it kills its worker"))
            elif result:
                log.warning("%s.zarr leaves out %d overpasses on another grid", job.label, result)

        if self.settings.output.cubes:
            with self._timed("cubes"):
                version, archive = self.settings.output.zarr_format, self.archive
                stale = (
                    s for s in catalog.storms(archive) if catalog.cube_is_stale(archive, s, version)
                )
                jobs = [Job(storm, (archive, storm, version)) for storm in stale]
                self.executor.map("cube", catalog.write_cube, jobs, record)

    def refresh_histories(self, overpasses: Sequence[Overpass]) -> None:
        with self._timed("histories"):
            tracks = {overpass.track.id: overpass.track for overpass in overpasses}
            for storm in catalog.storms(self.archive):
                if storm in tracks:
                    keep_track(self.archive, tracks[storm])
                try:
                    catalog.refresh_history(self.archive, storm, self.settings.output.zarr_format)
                except OSError as error:
                    self.report.fail(InputError(f"{storm}.history.zarr", describe(error)))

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

    def _storms(self, tracks: Paths, wanted: list[str], granules: list[Granule]) -> list[Track]:
        times = [
            t for granule in granules if granule.outline for t in granule.outline.time[[0, -1]]
        ]
        # With --storm every year is read, so that a mistyped id can be told from a quiet day.
        period = (min(times), max(times)) if times and not wanted else None
        storms = read_tracks(tracks, period, settings=self.settings, on_error=self.report.fail)
        known = {label.upper() for storm in storms for label in (storm.id, storm.name)}
        names = {name.upper() for name in wanted}
        for name in sorted(names - known if storms else ()):
            hint = suggestion(name, known) if len(known) < 40 else "`stormswath tracks` lists them"
            raise SettingsError(f"no storm {name} in the track files; {hint}")
        return [s for s in storms if not names or names & {s.id, s.name.upper()}]

    def _earlier(self, attrs: dict[str, Any], overpass: Overpass) -> Earlier:
        # A file that is still here but no longer near the storm is no loss.
        needed = {granule.path.name for granule in overpass.granules}
        sources = json.loads(attrs["source_files"])
        at_risk = frozenset(name for name in sources if name in needed or name not in self._indexed)
        return Earlier(attrs["fingerprint"], at_risk, attrs["source_scans"])

    def _skip_key(self, mark: str, earlier: Iterable[str]) -> str:
        return digest([mark, self.settings.overpass.min_coverage, sorted(earlier)])

    @contextlib.contextmanager
    def _timed(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self._add_seconds(stage, time.perf_counter() - start)

    def _add_seconds(self, stage: str, seconds: float) -> None:
        self.report.seconds[stage] = self.report.seconds.get(stage, 0) + seconds
