"""What each run is changing in a folder, so that runs can share it with no lock and survive a kill.

A run's notes each list storms:

- `.open` is written before they are changed. If the run dies, the next one takes them on.
- `.left` hands them to the next run at once, after an interruption or a failure.
- `.done` says that their records are new. It stays while any other run is open, since that one
  may yet write a catalogue that it read before.
"""

import contextlib
import json
import time
from collections.abc import Iterable

from stormswath.grids.store.archive import Archive
from stormswath.grids.store.owners import is_abandoned, own_name
from stormswath.pipeline.results import records
from stormswath.pipeline.results.catalog import MAX_ROUNDS

_FOLDER = ".stormswath/journal"
_RENEWED_EVERY_S = 3600  # A note that is not renewed is taken for a dead run's.


class Journal:
    """`claimed` are the storms whose products and records this run is to bring up to date."""

    def __init__(self, archive: Archive) -> None:
        self._archive, self._name = archive, own_name()
        self.claimed: set[str] = set()
        self._noted: set[str] = set()
        self._noted_s = time.time()

    def take_over(self) -> None:
        """Claim what dead runs have left, and the storms that have no record and no live run."""
        unrecorded = records.unrecorded(self._archive)
        notes = {note: self._read(note) for note in self._notes() if not note.endswith(".done")}
        dead = [
            note
            for note, (touched_s, _) in notes.items()
            if note.endswith(".left") or is_abandoned(note, touched_s)
        ]
        left = {storm for note in dead for storm in notes[note][1]}
        noted = {storm for _, storms in notes.values() for storm in storms}
        if self.claim(left | (unrecorded - noted)):
            self._remove(dead)

    def claim(self, storms: Iterable[str]) -> bool:
        """Call it before changing them. Returns whether the claim could be written down."""
        self.claimed.update(storms)
        is_old = time.time() - self._noted_s > _RENEWED_EVERY_S
        if self.claimed != self._noted or is_old:
            try:
                self._write(".open", self.claimed)
            except OSError:  # On a full disk the stores will fail too, and say so.
                return False
            self._noted, self._noted_s = set(self.claimed), time.time()
        return True

    def keep_alive(self) -> None:
        self.claim(())

    def publish(self) -> None:
        """Renew the claimed storms' records, and then the catalogue.

        That is done again if another run finishes meanwhile, so the last to write has seen all.
        """
        self._write(".open", self.claimed)
        for storm in sorted(self.claimed):
            records.renew(self._archive, storm)
        self._write(".done", self.claimed)
        notes = self._notes()
        for _ in range(MAX_ROUNDS):
            done = _ending(notes, ".done")
            changed = {storm for note in done for storm in self._read(note)[1]}
            records.write_catalog(self._archive, changed | self.claimed)
            if _ending(notes := self._notes(), ".done") == done:
                if _ending(notes, ".open") == [f"{self._name}.open"]:
                    self._remove(done)
                return

    def close(self, unfinished: set[str]) -> None:
        with contextlib.suppress(OSError):  # The open note then stands until we have exited.
            if unfinished:
                self._write(".left", unfinished)
            self._remove([f"{self._name}.open"])

    def _notes(self) -> list[str]:
        return self._archive.names(_FOLDER)

    def _read(self, note: str) -> tuple[float, list[str]]:
        """When it was written, and its storms. Another run may just have removed it."""
        with contextlib.suppress(FileNotFoundError, ValueError):
            touched_s, storms = json.loads(self._archive.read(f"{_FOLDER}/{note}"))
            return touched_s, storms
        return 0.0, []

    def _write(self, ending: str, storms: set[str]) -> None:
        content = json.dumps([time.time(), sorted(storms)])
        self._archive.write(f"{_FOLDER}/{self._name}{ending}", content.encode())

    def _remove(self, notes: Iterable[str]) -> None:
        for note in notes:
            self._archive.remove(f"{_FOLDER}/{note}")


def _ending(notes: Iterable[str], ending: str) -> list[str]:
    return [note for note in notes if note.endswith(ending)]
