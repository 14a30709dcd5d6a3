"""The time and outline of every input file, cached so that a rerun opens none of them."""

import contextlib
import hashlib
import io
import itertools
import json
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from stormswath.config.errors import InputError, blaming
from stormswath.grids.store.archive import Archive
from stormswath.pipeline.batch.executor import Executor, Job
from stormswath.pipeline.batch.report import Report
from stormswath.readers.registry import opened
from stormswath.readers.swath import Outline

_FILES_PER_TASK = 12


@dataclass(frozen=True)
class Granule:
    """`stamp` changes when the file or a companion does. A mere companion has no `outline`."""

    path: Path
    stamp: str
    reader: str
    outline: Outline | None


class Index:
    """One cache file per input folder. Losing one, or a race to write it, only costs time."""

    def __init__(self, archive: Archive, mappings: Sequence[Path], version: str) -> None:
        self._archive, self._mappings, self._version = archive, mappings, version

    def build(
        self, paths: Sequence[Path], executor: Executor, report: Report, save: bool
    ) -> list[Granule]:
        known = {g.path: g for folder in {p.parent for p in paths} for g in self._load(folder)}
        new = [path for path in paths if not _is_current(known.get(path))]
        for path in new:
            known.pop(path, None)
        crashed: list[Path] = []

        def collect(job: Job, results: list[Granule | InputError] | None) -> None:
            if results is None and len(job.arguments[0]) > 1:
                crashed.extend(job.arguments[0])
            elif results is None:
                report.fail(InputError(job.arguments[0][0], "reading it crashes the process"))
            for result in results or ():
                if isinstance(result, InputError):
                    report.fail(result)
                else:
                    known[result.path] = result

        # A batch that crashed is tried again one file at a time.
        for files, size in ((new, _FILES_PER_TASK), (crashed, 1)):
            batches = [files[start : start + size] for start in range(0, len(files), size)]
            jobs = [Job(batch[0].name, (batch, self._mappings)) for batch in batches]
            executor.map("index", _outline_files, jobs, collect)
        if save and new:
            changed, ordered = {p.parent for p in new}, sorted(known, key=lambda p: p.parent)
            for folder, files_in in itertools.groupby(ordered, lambda path: path.parent):
                if folder in changed:
                    with contextlib.suppress(OSError):
                        self._save(folder, [known[path] for path in files_in])
        return [known[path] for path in paths if path in known]

    def _name(self, folder: Path) -> str:
        key = hashlib.sha256(f"{self._version}".encode() + bytes(folder)).hexdigest()[:20]
        return f".stormswath/index/{key}.npz"

    def _save(self, folder: Path, granules: list[Granule]) -> None:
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

    def _load(self, folder: Path) -> list[Granule]:
        try:
            with np.load(io.BytesIO(self._archive.read(self._name(folder)))) as file:
                header, arrays = (
                    json.loads(file["header"].item()),
                    [file[k] for k in ("time", "lat", "lon")],
                )
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return []
        granules, start = [], 0
        for name, stamp, reader, about in header:
            outline = None
            if about:
                sensor, platform, channels, rows, companions = about
                time, lat, lon = (array[start : start + rows] for array in arrays)
                outline = Outline(sensor, platform, channels, time, lat, lon, tuple(companions))
                start += rows
            granules.append(Granule(folder / name, stamp, reader, outline))
        return granules


def _stamp(*paths: Path | str) -> str:
    return " ".join(f"{(s := Path(path).stat()).st_size}:{s.st_mtime_ns}" for path in paths)


def _is_current(granule: Granule | None) -> bool:
    if granule is None:
        return False
    try:
        return granule.stamp == _stamp(granule.path, *getattr(granule.outline, "companions", ()))
    except OSError:
        return False


def _outline_files(paths: Sequence[Path], mappings: Sequence[Path]) -> list[Granule | InputError]:
    results: list[Granule | InputError] = []
    for path in paths:
        try:
            with blaming(path):
                stamp = _stamp(path)  # Before reading, in case the file is still arriving.
            with opened(path, mappings) as (reader, source):
                outline = reader.outline(source)
                stamp = f"{stamp} {_stamp(*outline.companions if outline else ())}".strip()
            results.append(Granule(path, stamp, reader.name, outline))
        except InputError as error:
            results.append(error)
    return results
