"""The task that a worker runs for one overpass: read, process, publish."""

import json
from dataclasses import dataclass, field
from pathlib import Path

from stormswath.config.errors import InputError, describe
from stormswath.config.settings import Settings
from stormswath.grids.store import zarr_files
from stormswath.grids.store.archive import Archive
from stormswath.pipeline.batch.match import Earlier, Overpass
from stormswath.pipeline.results.catalog import catalog_row
from stormswath.pipeline.stages.chain import NoOverpassError, Stopwatch, run_stages
from stormswath.pipeline.stages.scene import join_granules
from stormswath.readers.registry import read_swath
from stormswath.readers.swath import Swath


@dataclass
class Outcome:
    """`store` if one was written, or the reason why it was `skipped`; and any `errors`."""

    store: str | None = None
    skipped: str | None = None
    errors: list[InputError] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    spans: list[tuple[str, float, float]] = field(default_factory=list)


def make_store(
    overpass: Overpass,
    fingerprint: str,
    earlier: dict[str, Earlier],
    settings: Settings,
    archive: Archive,
) -> Outcome:
    """`earlier` has the stores of this pass from other runs, which this one replaces."""
    stage = Stopwatch()
    outcome = Outcome(spans=stage.spans)
    try:
        with stage("read"):
            swaths, names = [], []
            for path in (granule.path for granule in overpass.granules):
                try:
                    swaths.append(_read(path, overpass, settings))
                    names.append(path.name)
                except InputError as error:
                    outcome.errors.append(error)
            if not swaths:
                return outcome
            swath = join_granules(swaths)
        scans = max(group.sizes["scan"] for group in swath.groups)
        if any(old.is_fuller(names, scans) for old in earlier.values()):
            raise NoOverpassError("a fuller store exists, made from files that were not read now")

        dataset = run_stages(swath, overpass.track, settings, stage)
        with stage("write"):
            store, zarr_format = (
                overpass.store(dataset["time"].values[0]),
                settings.output.zarr_format,
            )
            dataset.attrs |= {
                "source_files": json.dumps(names),
                "source_scans": scans,
                "zarr_format": zarr_format,
                # A store that lacks a granule is tried again by the next run.
                "fingerprint": fingerprint + "-incomplete" * bool(outcome.errors),
                "catalog_row": json.dumps(catalog_row(dataset)),
            }
            archive.publish(store, zarr_files.encode(dataset, zarr_format))
            for superseded in earlier.keys() - {store}:
                archive.remove(superseded)
        outcome.store, outcome.warnings = store, json.loads(dataset.attrs["warnings"])
    except NoOverpassError as reason:
        outcome.skipped = str(reason)
    except Exception as error:  # One overpass must never cost the batch.
        files = ", ".join(granule.path.name for granule in overpass.granules)
        outcome.errors.append(InputError(overpass.label, f"{describe(error)} (from {files})"))
    return outcome


def _read(path: Path, overpass: Overpass, settings: Settings) -> Swath:
    swath = read_swath(path, overpass.period, settings.input.mappings)
    if (
        swath.valid_fraction == 0
        and read_swath(path, None, settings.input.mappings).valid_fraction == 0
    ):
        raise InputError(path, "holds only fill: no brightness temperature is valid")
    return swath
