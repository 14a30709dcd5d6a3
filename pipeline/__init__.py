"""From swaths and tracks to stores: `run` for files, `process_swath` in memory.

`open_passes` and `composite` read the stores back.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stormswath.pipeline.batch.report import Report
    from stormswath.pipeline.batch.run import run
    from stormswath.pipeline.corrections.limb import correct_limb
    from stormswath.pipeline.exports.composite import composite
    from stormswath.pipeline.exports.passes import open_passes
    from stormswath.pipeline.stages.chain import NoOverpassError, process_swath
    from stormswath.pipeline.stages.pixels import retrieve_pixels

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "NoOverpassError": "stages.chain",
    "Report": "batch.report",
    "composite": "exports.composite",
    "correct_limb": "corrections.limb",
    "open_passes": "exports.passes",
    "process_swath": "stages.chain",
    "retrieve_pixels": "stages.pixels",
    "run": "batch.run",
}
__all__ = [
    "NoOverpassError",
    "Report",
    "composite",
    "correct_limb",
    "open_passes",
    "process_swath",
    "retrieve_pixels",
    "run",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
