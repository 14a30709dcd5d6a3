"""An overpass's task as a client sees it, without the second that its imports take."""

import importlib
from dataclasses import dataclass, field
from typing import Any

from stormswath.config.errors import InputError

TASK_MODULE = "stormswath.pipeline.batch.overpass_task"


@dataclass
class Outcome:
    """`store` if one was written, or the reason why it was `skipped`; and any `errors`."""

    store: str | None = None
    skipped: str | None = None
    errors: list[InputError] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    spans: list[tuple[str, float, float]] = field(default_factory=list)


def make_store(*arguments: Any) -> Outcome:
    """`overpass_task.make_store`, imported where it runs."""
    return importlib.import_module(TASK_MODULE).make_store(*arguments)
