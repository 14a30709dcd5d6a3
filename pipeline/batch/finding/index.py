"""The time and outline of every input file, cached so that a rerun opens none of them."""

import contextlib
import hashlib
import io
import itertools
import json
import os
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from stormswath.config.errors import InputError, blaming
from stormswath.config.settings import InputSettings, Settings
from stormswath.grids.store.archive import Archive
from stormswath.pipeline.batch.executors.deadline import Lost
from stormswath.pipeline.batch.executors.executor import Executor, Job
from stormswath.pipeline.batch.report import Report
from stormswath.readers.files.fetching import cache_loads, fetch_all
from stormswath.readers.files.remote import File, Remote
from stormswath.readers.files.source import Source
from stormswath.readers.registry import opened
from stormswath.readers.swath import Outline
from stormswath.readers.swaths import atms_sdr

_FILES_PER_TASK, _PAIRS_PER_TASK = 24, 150

# A file, and its file of positions if it has one.
Input = tuple[File, File | None]
OnError = Callable[[File, InputError], None]


@dataclass(frozen=True)
class Granule:
    """One instrument's part of a file. `stamp` changes when the file or a companion does.

    A mere companion has no `outline`.
    """

    path: File
    stamp: str
    reader: str
    outline: Outline | None
    partner: File | None = None


class Index:
    """One cache file per input folder. Losing one, or a race to write it, only costs time."""

    def __init__(
        self,
        archive: Archive,
        settings: Settings,
        version: str,
        executor: Executor,
        report: Report,
        dry_run: bool,
    ) -> None:
        self._archive, self._settings, self._version = archive, settings.input, version
        self._executor, self._report, self._dry_run = executor, report, dry_run
        self._folders: dict[str, dict[str, list[Granule]]] = {}
        self._changed: set[str] = set()

    def build(
        self, inputs: Sequence[Input], fetch: bool = True, on_error: OnError | None = None
    ) -> list[Granule]:
        """Without `fetch`, new remote files are only counted. Errors are reported by default."""
        on_error = on_error or (lambda file, error: self._report.fail(error))
        known = {f: granules for f, partner in inputs if (granules := self._current(f, partner))}
        new = [pair for pair in inputs if pair[0] not in known]
        if not fetch:
            remote = [file for pair in new for file in pair if isinstance(file, Remote)]
            self._report.bytes_to_fetch += sum(file.bytes_to_fetch for file in remote)
            new = [pair for pair in new if not isinstance(pair[0], Remote)]
        for load in cache_loads(new, lambda pair: [pair[1] or pair[0]]):
            failed = fetch_all([partner or file for file, partner in load], self._executor.progress)
            for file, partner in load:
                if error := failed.get(partner or file):
                    on_error(file, error)
            known |= self._outline(
                [pair for pair in load if (pair[1] or pair[0]) not in failed], on_error
            )
        return [granule for file, _ in inputs for granule in known.get(file, ())]

    def save(self) -> None:
        """What is saved is forgotten, so that a run through many seasons does not swell."""
        for folder in self._changed if not self._dry_run else ():
            with contextlib.suppress(OSError):
                self._save(folder, [*itertools.chain(*self._folders[folder].values())])
        self._folders, self._changed = {}, set()

    def _outline(self, inputs: Sequence[Input], on_error: OnError) -> dict[File, list[Granule]]:
        found: dict[File, list[Granule]] = {}
        lost: list[Input] = []

        def collect(job: Job, results: list[list[Granule] | InputError] | Lost) -> None:
            batch = job.arguments[0]
            if isinstance(results, Lost):
                if len(batch) > 1:
                    lost.extend(batch)
                else:
                    on_error(batch[0][0], InputError(batch[0][1] or batch[0][0], str(results)))
                return
            for (file, _), result in zip(batch, results, strict=True):
                if isinstance(result, InputError):
                    on_error(file, result)
                else:
                    found[file] = self._folders[str(file.parent)][file.name] = result
                    self._changed.add(str(file.parent))

        small = all(partner for _, partner in inputs)
        # A batch that was lost is tried again one file at a time.
        for files, size in ((inputs, _PAIRS_PER_TASK if small else _FILES_PER_TASK), (lost, 1)):
            batches = [files[start : start + size] for start in range(0, len(files), size)]
            jobs = [Job(batch[0][0].name, (batch, self._settings)) for batch in batches]
            self._executor.map("index", _outline_files, jobs, collect)
        return found

    def _current(self, file: File, partner: File | None) -> list[Granule]:
        if (folder := str(file.parent)) not in self._folders:
            self._folders[folder] = {}
            for granule in self._load(folder):
                self._folders[folder].setdefault(granule.path.name, []).append(granule)
        if granules := self._folders[folder].get(file.name):
            companions = map(Path, getattr(granules[0].outline, "companions", ()))
            with contextlib.suppress(OSError):
                if granules[0].stamp == stamp(file, partner, *companions):
                    return [replace(granule, path=file, partner=partner) for granule in granules]
        return []

    def _name(self, folder: str) -> str:
        key = hashlib.sha256(os.fsencode(self._version + folder)).hexdigest()[:20]
        return f".stormswath/index/{key}.npz"

    def _save(self, folder: str, granules: list[Granule]) -> None:
        outlines = [granule.outline for granule in granules if granule.outline]
        header = [
            [
                g.path.name,
                g.stamp,
                g.reader,
                (o := g.outline)
                and [o.sensor, o.platform, o.channel_count, len(o.time), o.companions],
            ]
            for g in granules
        ]
        if outlines:
            time, lat, lon = (
                np.concatenate([getattr(o, k) for o in outlines]) for k in ("time", "lat", "lon")
            )
            # From a worker, NumPy 2.0's times come with empty metadata, of which `savez` warns.
            time, content = time.astype("datetime64[ns]"), io.BytesIO()
            np.savez(content, header=json.dumps(header).encode(), time=time, lat=lat, lon=lon)
            self._archive.write(self._name(folder), content.getvalue())

    def _load(self, folder: str) -> list[Granule]:
        try:
            with np.load(io.BytesIO(self._archive.read(self._name(folder)))) as file:
                header, arrays = (
                    json.loads(file["header"].item()),
                    [file[k] for k in ("time", "lat", "lon")],
                )
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return []
        granules, start = [], 0
        for name, mark, reader, about in header:
            outline = None
            if about:
                sensor, platform, channels, rows, companions = about
                time, lat, lon = (array[start : start + rows] for array in arrays)
                outline = Outline(sensor, platform, channels, time, lat, lon, tuple(companions))
                start += rows
            granules.append(Granule(Path(name), mark, reader, outline))
        return granules


def stamp(*files: File | None) -> str:
    return " ".join(
        file.version
        if isinstance(file, Remote)
        else f"{(s := file.stat()).st_size}:{s.st_mtime_ns}"
        for file in files
        if file
    )


def _outline_files(
    inputs: Sequence[Input], settings: InputSettings
) -> list[list[Granule] | InputError]:
    results: list[list[Granule] | InputError] = []
    for file, partner in inputs:
        try:
            with blaming(file):
                results.append(_granules(file, partner, settings))
        except InputError as error:
            results.append(error)
    return results


def _granules(file: File, partner: File | None, settings: InputSettings) -> list[Granule]:
    mark = stamp(file, partner)  # Before reading, in case the file is still arriving.
    if partner:  # The temperatures are not opened, or fetched, unless a storm is near.
        with blaming(partner), Source(partner) as positions:
            kind = atms_sdr.AtmsTdr if file.name[0] in "Tt" else atms_sdr.AtmsSdr
            outline = atms_sdr.positions_outline(positions.container)
        return [Granule(file, mark, kind.name, outline, partner)]
    with opened(file, settings.mappings) as (reader, source):
        outlines = reader.outlines(source)
        mark = f"{mark} {stamp(*map(Path, outlines[0].companions if outlines else ()))}".strip()
    return [Granule(file, mark, reader.name, o) for o in outlines] or [
        Granule(file, mark, reader.name, None)
    ]
