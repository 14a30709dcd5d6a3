"""Each storm's own record of its passes, from which the catalogue is kept up.

Beside the catalogue is a list of its parts, so one storm's rows can be changed without reading
anything of the others. A catalogue that is not as we wrote it is made again from the records.
"""

import contextlib
import csv
import io
import json
from collections.abc import Iterable
from typing import NamedTuple

from stormswath.config.digest import digest
from stormswath.config.errors import InputError
from stormswath.grids.store.archive import Archive
from stormswath.pipeline.results import catalog
from stormswath.pipeline.results.kept_tracks import kept_track

_FOLDER, _PARTS = ".stormswath/records", ".stormswath/catalog_parts.json"


class Record(NamedTuple):
    """`lines` are the storm's in the catalogue. `mark` changes with its passes or its track."""

    mark: str
    lines: bytes

    def rows(self) -> list[dict[str, str]]:
        return list(csv.DictReader(io.StringIO(self.lines.decode()), catalog.COLUMNS))


def from_stores(archive: Archive, storm: str) -> Record:
    stores = catalog.storm_stores(archive, storm)
    lines = catalog.csv_lines(stores)
    fingerprints = [attrs["fingerprint"] for attrs in stores.values()]
    return Record(digest([lines, fingerprints, kept_track(archive, storm)]), lines)


def write(archive: Archive, storm: str, record: Record) -> None:
    archive.write(f"{_FOLDER}/{storm}", record.mark.encode() + catalog.HEADER + record.lines)


def renew(archive: Archive, storm: str) -> None:
    """The record is checked against the stores again, in case another run has added one."""
    written = _stored(archive, storm)
    for _ in range(catalog.MAX_ROUNDS):
        record = from_stores(archive, storm)
        if not (record.lines or archive.names(storm)):
            archive.remove(f"{_FOLDER}/{storm}")
        elif record != written:
            write(archive, storm, record)
        if record == written:
            return
        written = record


def require_output(archive: Archive) -> None:
    if not (archive.has_file(catalog.NAME) or archive.names(_FOLDER)):
        raise InputError(archive.root, f"not the output of a run: it has no {catalog.NAME}")


def read_all(archive: Archive) -> dict[str, Record]:
    """Of every storm that has a pass."""
    return _current(archive, _catalogued(archive), set())


def unrecorded(archive: Archive) -> set[str]:
    """The storms that something else has added or removed, such as a user or an earlier release.

    All are suspect if the catalogue is gone or not ours. A bucket takes seconds to list, so it is
    searched only then.
    """
    is_ours = False
    with contextlib.suppress(OSError):
        is_ours = archive.starts_with(catalog.NAME, catalog.HEADER)
    if is_ours and not archive.lists_quickly:
        return set()
    present, recorded = set(catalog.storms(archive)), set(archive.names(_FOLDER))
    return present ^ recorded if is_ours else present | recorded


def write_catalog(archive: Archive, changed: set[str]) -> None:
    """With the rows of the `changed` storms taken from their records."""
    before = _catalogued(archive)
    records = _current(archive, before, changed)
    if before and records == before:
        return
    content = catalog.HEADER + b"".join(record.lines for record in records.values())
    parts = {storm: (record.mark, len(record.lines)) for storm, record in records.items()}
    archive.write(catalog.NAME, content)
    archive.write(_PARTS, json.dumps({"digest": digest([content]), "storms": parts}).encode())


def _current(
    archive: Archive, catalogued: dict[str, Record], changed: set[str]
) -> dict[str, Record]:
    """In order of id. Only the `changed` storms' own files are read, if there is a catalogue."""
    if not catalogued:
        return _gathered(archive, catalog.storms(archive))
    if archive.lists_quickly:  # Another folder, with its catalogue, may have been copied in.
        changed = changed | (catalogued.keys() ^ set(archive.names(_FOLDER)))
    kept = {storm: record for storm, record in catalogued.items() if storm not in changed}
    return dict(sorted((kept | _gathered(archive, changed)).items()))


def _catalogued(archive: Archive) -> dict[str, Record]:
    """Empty unless the catalogue is as we wrote it."""
    records = {}
    with contextlib.suppress(OSError, ValueError):
        parts, content = json.loads(archive.read(_PARTS)), archive.read(catalog.NAME)
        if content.startswith(catalog.HEADER) and parts["digest"] == digest([content]):
            start = len(catalog.HEADER)
            for storm, (mark, length) in parts["storms"].items():
                records[storm] = Record(mark, content[start : start + length])
                start += length
    return records


def _gathered(archive: Archive, storms: Iterable[str]) -> dict[str, Record]:
    records = {storm: _stored(archive, storm) or from_stores(archive, storm) for storm in storms}
    return {storm: record for storm, record in records.items() if record.lines}


def _stored(archive: Archive, storm: str) -> Record | None:
    """`None` if there is none with today's columns."""
    with contextlib.suppress(OSError):
        mark, header, lines = archive.read(f"{_FOLDER}/{storm}").partition(catalog.HEADER)
        if header:
            return Record(mark.decode(), lines)
    return None
