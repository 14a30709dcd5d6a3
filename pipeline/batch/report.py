"""What a run did."""

import json
import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field

from stormswath.config.errors import InputError

log = logging.getLogger(__name__)


@dataclass
class Report:
    """The content of `report.json`. Stores are named relative to the output folder.

    `skipped` entries have `overpass` and `reason`; `failed` ones have `path` and `reason`.
    `planned` is what a dry run would process, and `bytes_to_fetch` what it would download.
    `seconds` is summed over all workers, by stage.
    """

    written: list[str] = field(default_factory=list)
    skipped: list[dict[str, str]] = field(default_factory=list)
    failed: list[dict[str, str]] = field(default_factory=list)
    planned: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    files: int = 0
    interrupted: bool = False
    seconds: dict[str, float] = field(default_factory=dict)
    bytes_to_fetch: int = 0

    @property
    def exit_status(self) -> int:
        return 1 if self.failed or self.interrupted else 0

    def fail(self, error: InputError) -> None:
        if (entry := {"path": error.path, "reason": error.cause}) not in self.failed:
            self.failed.append(entry)
            log.error("%s", error)

    def skip(self, overpass: str, reason: str) -> None:
        self.skipped.append({"overpass": overpass, "reason": reason})
        log.debug("skipped %s: %s", overpass, reason)

    def add_seconds(self, stage: str, seconds: float) -> None:
        self.seconds[stage] = self.seconds.get(stage, 0) + seconds

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.add_seconds(stage, time.perf_counter() - start)

    @contextmanager
    def collecting_warnings(self) -> Iterator[None]:
        """Keep what the readers log, such as bad track rows."""
        handler, readers = logging.Handler(logging.WARNING), logging.getLogger("stormswath")
        handler.addFilter(lambda record: record.levelno == logging.WARNING)
        handler.emit = lambda record: self.warnings.append(record.getMessage())  # type: ignore[method-assign]
        readers.addHandler(handler)
        try:
            yield
        finally:
            readers.removeHandler(handler)

    def to_json(self) -> bytes:
        seconds = {stage: round(value, 3) for stage, value in self.seconds.items()}
        content = asdict(self) | {"written": sorted(self.written), "seconds": seconds}
        return json.dumps(content, indent=2).encode()
