"""The task that a worker runs for one overpass: read, process, publish."""

import json

import dask.array  # noqa: F401  Or xarray would import it anew in each forked worker.
import numpy as np

from stormswath.config.errors import InputError, describe
from stormswath.config.settings import Settings
from stormswath.grids.store import writing
from stormswath.grids.store.archive import Archive
from stormswath.grids.store.stored import ZIP
from stormswath.pipeline.batch.finding.index import Granule
from stormswath.pipeline.batch.finding.match import Earlier, Overpass
from stormswath.pipeline.batch.outcome import Outcome
from stormswath.pipeline.results.catalog import catalog_row
from stormswath.pipeline.stages.chain import NoOverpassError, Stopwatch, run_stages
from stormswath.pipeline.stages.scene import join_granules
from stormswath.readers.registry import opened, read_scans, screened
from stormswath.readers.swath import Swath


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
            for granule in overpass.granules:
                try:
                    swaths.append(_read(granule, overpass, settings))
                    names.append(granule.path.name)
                except InputError as error:
                    outcome.errors.append(error)
            if not swaths:
                return outcome
            # Joined first, so that a sample has the same neighbours however the files were cut.
            swath = screened(join_granules(swaths))
        scans = max(group.sizes["scan"] for group in swath.groups)
        if any(old.is_fuller(names, scans) for old in earlier.values()):
            outcome.skipped = "a fuller store exists, made from files that were not read now"
            return outcome

        dataset = run_stages(swath, overpass.track, settings, stage)
        with stage("write"):
            store = overpass.store(dataset["time"].values[0]) + ZIP * settings.output.zip
            zarr_format = settings.output.zarr_format
            dataset.attrs |= {
                "source_files": json.dumps(names),
                "source_scans": scans,
                "zarr_format": zarr_format,
                # A store that lacks a granule is tried again by the next run.
                "fingerprint": fingerprint + "-incomplete" * bool(outcome.errors),
                "catalog_row": json.dumps(catalog_row(dataset)),
            }
            archive.publish(store, writing.encode(dataset, zarr_format))
            for superseded in earlier.keys() - {store}:
                archive.remove(superseded)
        outcome.store, outcome.warnings = store, json.loads(dataset.attrs["warnings"])
    except NoOverpassError as reason:
        outcome.skipped = str(reason)
        for name, old in earlier.items():
            if old.provisional and not outcome.errors:  # A better track has moved the storm away.
                archive.remove(name)
    except Exception as error:  # One overpass must never cost the batch.
        files = ", ".join(granule.path.name for granule in overpass.granules)
        outcome.errors.append(InputError(overpass.label, f"{describe(error)} (from {files})"))
    return outcome


def _read(granule: Granule, overpass: Overpass, settings: Settings) -> Swath:
    instrument = overpass.sensor, overpass.platform
    with opened(granule.path, settings.input.mappings, granule.partner, *instrument) as (
        reader,
        source,
    ):
        swath = read_scans(reader, source, overpass.period)
        seen = any(np.isfinite(group["tb"].values).any() for group in swath.groups)
        if not seen and read_scans(reader, source, None).valid_fraction == 0:
            raise ValueError("holds only fill: no brightness temperature is valid")
    return swath
