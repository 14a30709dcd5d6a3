"""After the overpasses: each changed storm's cube and history, and then the catalogue."""

import contextlib
import logging
import operator
from collections.abc import Iterator, Mapping

from stormswath.config.errors import InputError, SettingsError, describe
from stormswath.config.settings import OutputSettings
from stormswath.grids.store.archive import Archive
from stormswath.pipeline.batch.executors.deadline import Lost
from stormswath.pipeline.batch.executors.executor import Executor, Job
from stormswath.pipeline.batch.invests import clear_if_empty
from stormswath.pipeline.batch.report import Report
from stormswath.pipeline.results import catalog, storm_products
from stormswath.pipeline.results.journal import Journal
from stormswath.pipeline.results.kept_tracks import keep_track
from stormswath.pipeline.results.users_files import keep_variables, warn_of_strangers
from stormswath.readers.track import Track
from stormswath.readers.tracks.names import is_invest

log = logging.getLogger(__name__)


class Upkeep:
    """Of the storms that `journal` has claimed, and no others."""

    def __init__(self, archive: Archive, report: Report) -> None:
        self._archive, self._report = archive, report
        self.journal = Journal(archive)
        self._failed: set[str] = set()

    @contextlib.contextmanager
    def keeping_catalog(self) -> Iterator[None]:
        """The catalogue is written however the block ends, unless a setting was wrong."""
        finished = False
        try:
            self.journal.take_over()
            yield
            finished = self._publish()
        except SettingsError:
            raise
        except BaseException:
            self._report.interrupted = True
            self._publish()
            raise
        finally:
            self.journal.close(self._failed if finished else self.journal.claimed)

    def refresh_storms(
        self, tracks: Mapping[str, Track], output: OutputSettings, executor: Executor
    ) -> None:
        """`tracks` are of the storms that were run. The rest keep the form of their own passes.

        If a product of a storm that was run fails, as on a full disk, the next run tries it again.
        """
        archive, jobs = self._archive, []
        for storm in sorted(self.journal.claimed):
            stores = catalog.storm_stores(archive, storm)
            warn_of_strangers(archive, storm, set(stores))
            if not stores:
                if is_invest(storm):  # A run was killed just after it had moved the last pass.
                    clear_if_empty(archive, storm)
                continue
            if storm in tracks:
                keep_track(archive, tracks[storm])
            if not storm_products.has_pressure(stores):
                storm_products.remove_history(archive, storm)
            form = output if storm in tracks else storm_products.form_of(stores, output)
            for name, write in storm_products.stale(archive, storm, stores, form).items():
                keep_variables(archive, name)
                jobs.append(Job(name, (write, archive, storm, form)))
        with self._report.timing("cubes"):
            executor.map("cube", operator.call, jobs, self._record)
        self._failed.intersection_update(tracks)

    def _record(self, job: Job, result: InputError | int | Lost) -> None:
        if isinstance(result, Lost):
            result = InputError(job.label, str(result))
        if isinstance(result, InputError):
            self._report.fail(result)
            self._failed.add(job.arguments[2])
        elif result:
            log.warning("%s leaves out %d overpasses on another grid", job.label, result)

    def _publish(self) -> bool:
        try:
            self.journal.publish()
        except OSError as error:
            self._report.fail(InputError(f"{self._archive.root}/{catalog.NAME}", describe(error)))
            return False
        return True
