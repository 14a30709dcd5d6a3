"""The overpasses that gave no store, so that a rerun need not read their files again."""

import contextlib
import json

from stormswath.grids.store.archive import Archive


class PassedOver:
    """One file a storm. Losing one, or a race to write it, only costs time."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._reasons: dict[str, dict[str, str]] = {}
        self._changed: set[str] = set()

    def reason(self, storm: str, key: str) -> str | None:
        return self._of(storm).get(key)

    def add(self, storm: str, key: str, reason: str) -> None:
        self._of(storm)[key] = reason
        self._changed.add(storm)

    def save(self) -> None:
        while self._changed:
            storm = self._changed.pop()
            with contextlib.suppress(OSError):
                self._archive.write(_name(storm), json.dumps(self._reasons[storm]).encode())

    def _of(self, storm: str) -> dict[str, str]:
        if storm not in self._reasons:
            self._reasons[storm] = {}
            with contextlib.suppress(OSError, ValueError):
                self._reasons[storm] = json.loads(self._archive.read(_name(storm)))
        return self._reasons[storm]


def _name(storm: str) -> str:
    return f".stormswath/passed_over/{storm}.json"
