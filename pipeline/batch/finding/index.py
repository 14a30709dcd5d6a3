"""The time and outline of every input file, cached so that a rerun opens none of them."""

import contextlib
import hashlib
import io
import json
import os
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from stormswath.config.errors import InputError, blaming
from stormswath.config.settings import InputSettings, Settings
from stormswath.grids.store.archive import Archive
from stormswath.pipeline.batch.executors.deadline import Lost
from stormswath.pipeline.batch.executors.executor import Executor, Job
from stormswath.pipeline.batch.report import Report
from stormswath.readers.files.remote import File, Remote
from stormswath.readers.files.source import Source
from stormswath.readers.registry import opened
from stormswath.readers.swath import Outline
from stormswath.readers.swaths import atms_sdr

_FILES_PER_TASK, _PAIRS_PER_TASK = 12, 150

# A file, and its file of positions if it has one.
Input = tuple[File, File | None]


@dataclass(frozen=True)
class Granule:
    """`stamp` changes when the file or a companion does. A mere companion has no `outline`."""

    path: File
    stamp: str
    reader: str
    outline: Outline | None
    partner: File | None = None


class Index:
    """One cache file per input folder. Losing one, or a race to write it, only costs time."""

    def __init__(
        self, archive: Archive, settings: Settings, version: str, executor: Executor, report: Report
    ) -> None:
        self._archive, self._settings, self._version = archive, settings.input, version
        self._executor, self._report = executor, report
        self._folders: dict[str, dict[str, Granule]] = {}
        self._changed: set[str] = set()

    def build(self, inputs: Sequence[Input], fetch: bool = True) -> list[Granule]:
        """Without `fetch`, new remote files are only counted."""
        known = {f: g for f, partner in inputs if (g := self._current(f, partner))}
        new = [pair for pair in inputs if pair[0] not in known]
        if not fetch:
            remote = [file for pair in new for file in pair if isinstance(file, Remote)]
            self._report.bytes_to_fetch += sum(file.bytes_to_fetch for file in remote)
            new = [pair for pair in new if not isinstance(pair[0], Remote)]
        lost: list[Input] = []

        def collect(job: Job, results: list[Granule | InputError] | Lost) -> None:
            batch = job.arguments[0]
            if isinstance(results, Lost):
                if len(batch) > 1:
                    lost.extend(batch)
                else:
                    self._report.fail(InputError(batch[0][1] or batch[0][0], str(results)))
                return
            for result in results:
                if isinstance(result, InputError):
                    self._report.fail(result)
                else:
                    known[result.path] = result
                    self._folders[str(result.path.parent)][result.path.name] = result
                    self._changed.add(str(result.path.parent))

        small = all(isinstance(partner, Path) for _, partner in new)
        # A batch that was lost is tried again one file at a time.
        for files, size in ((new, _PAIRS_PER_TASK if small else _FILES_PER_TASK), (lost, 1)):
            batches = [files[start : start + size] for start in range(0, len(files), size)]
            jobs = [Job(batch[0][0].name, (batch, self._settings)) for batch in batches]
            self._executor.map("index", _outline_files, jobs, collect)
        return [known[file] for file, _ in inputs if file in known]

    def save(self) -> None:
        for folder in self._changed:
            with contextlib.suppress(OSError):
                self._save(folder, list(self._folders[folder].values()))

    def _current(self, file: File, partner: File | None) -> Granule | None:
        if (folder := str(file.parent)) not in self._folders:
            self._folders[folder] = {granule.path.name: granule for granule in self._load(folder)}
        if granule := self._folders[folder].get(file.name):
            companions = map(Path, getattr(granule.outline, "companions", ()))
            with contextlib.suppress(OSError):
                if granule.stamp == stamp(file, partner, *companions):
                    return replace(granule, path=file, partner=partner)
        return None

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
            content = io.BytesIO()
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


def _outline_files(inputs: Sequence[Input], settings: InputSettings) -> list[Granule | InputError]:
    results: list[Granule | InputError] = []
    for file, partner in inputs:
        try:
            with blaming(file):
                results.append(_outline(file, partner, settings))
        except InputError as error:
            results.append(error)
    return results


def _outline(file: File, partner: File | None, settings: InputSettings) -> Granule:
    mark = stamp(file, partner)  # Before reading, in case the file is still arriving.
    if partner:  # The temperatures are not opened, or fetched, unless a storm is near.
        with blaming(partner), Source(partner) as positions:
            kind = atms_sdr.AtmsTdr if file.name[0] in "Tt" else atms_sdr.AtmsSdr
            return Granule(
                file, mark, kind.name, atms_sdr.positions_outline(positions.container), partner
            )
    with opened(file, settings.mappings) as (reader, source):
        outline = reader.outline(source)
        mark = f"{mark} {stamp(*map(Path, outline.companions if outline else ()))}".strip()
    return Granule(file, mark, reader.name, outline)
