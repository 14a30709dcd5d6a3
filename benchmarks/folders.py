"""Adding one pass to a folder of 10 storms and to one of 3,000, on disk and in a bucket.

Usage: python -m benchmarks.folders [disk] [bucket]. The bucket is moto's, on loopback.
"""

import contextlib
import functools
import json
import logging
import os
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.common import show
from benchmarks.speed import STORMSWATH, measure
from stormswath.config import load_settings
from stormswath.grids.store.archive import Archive
from stormswath.grids.store.location import open_archive
from stormswath.pipeline import run
from stormswath.pipeline.results import catalog, records
from tests.helpers import season

COUNTS, PASSES_A_STORM, REPEATS = (10, 3000), 30, 3
_BASINS = ("AL", "EP", "WP", "IO", "SH")


@functools.cache
def _listeners() -> list[list[str]]:
    """Python's audit hook cannot be taken out again, so there is one for the whole process."""
    listeners: list[list[str]] = []

    def hear(event: str, arguments: tuple) -> None:
        if listeners and (event == "open" or event.startswith(("os.", "shutil."))) and arguments:
            listeners[-1].append(str(arguments[0]))

    sys.addaudithook(hear)
    return listeners


@contextlib.contextmanager
def counting_operations() -> Iterator[list[str]]:
    """The path of everything that this process opens, lists, makes, renames or removes."""
    _listeners().append([])
    try:
        yield _listeners()[-1]
    finally:
        _listeners().pop()


def storm_ids(count: int) -> list[str]:
    """75 a season, from 1981."""
    return [f"{_BASINS[n % 5]}{n % 75 // 5 + 1:02}{1981 + n // 75}" for n in range(count)]


def clone_storm(source: Archive, storm: str, target: Archive, copy: str, day: str) -> None:
    """A storm's passes again, under another id and on another day."""
    for store, attrs in catalog.storm_stores(source, storm).items():
        row = json.loads(attrs["catalog_row"])
        name = catalog.store_name(copy, day + row["time"][10:], row["platform"], row["sensor"])
        with source.opened(store) as stored:
            files = {key: stored.read(key) for key in stored.keys()}  # noqa: SIM118
        for key in (".zattrs", ".zmetadata"):
            text = files[key].decode().replace(storm, copy).replace(row["time"][:10], day)
            files[key] = text.encode()
        target.publish(name, files.items())


def _fill(archive: Archive, row: dict, count: int) -> None:
    """Storms as a run leaves them: every record, row and name, but hollow stores.

    Whole ones would take 300 GB. The operations are counted to show that none is opened.
    """
    for storm in storm_ids(count):
        rows = (
            row | {"storm_id": storm, "time": f"{storm[4:]}-08-{day + 1:02}T12:00:00Z"}
            for day in range(PASSES_A_STORM)
        )
        stores = {
            catalog.store_name(storm, r["time"], "npp", "msu"): {"catalog_row": json.dumps(r)}
            for r in rows
        }
        records.write(archive, storm, records.Record(storm, catalog.csv_lines(stores)))
        for name in (min(stores), f"{storm}.zarr", f"{storm}.history.zarr"):
            archive.write(f"{name}/.zgroup", b"{}")
        archive.write(f"{storm}.history.csv", b"")
    records.write_catalog(archive, set(storm_ids(count)))


def _add_passes(work: Path, top: str, sets: list[str], counting: Callable) -> list[list]:
    """Each size's median time over whole processes, which take turns, and its operations."""
    swaths, track, _ = season(work, passes=REPEATS + 2, sensor="atms")
    settings = load_settings(None, [*sets, "cluster.kind=serial"])
    options = [word for setting in sets for word in ("--set", setting)]
    operations, seconds = {}, {count: [] for count in COUNTS}
    for count in COUNTS:
        archive = open_archive(f"{top}/{count}", settings.output.storage_options)
        run(swaths / "pass0.nc", track, archive.root, settings=settings)
        (attrs,) = catalog.storm_stores(archive, "SIMULATED").values()
        _fill(archive, json.loads(attrs["catalog_row"]), count - 1)
        with counting() as paths:
            assert (
                len(run(swaths / "pass1.nc", track, archive.root, settings=settings).written) == 1
            )
        operations[count] = len(paths)
    os.sync()
    for repeat in range(REPEATS):
        for count in COUNTS:
            words = swaths / f"pass{repeat + 2}.nc", "--track", track, "--out", f"{top}/{count}"
            seconds[count].append(measure(*STORMSWATH, "run", *words, *options).seconds)
    assert len(catalog.read_catalog(archive)) == PASSES_A_STORM * (count - 1) + REPEATS + 2
    few, many = (statistics.median(seconds[count]) for count in COUNTS)
    each = (operations[COUNTS[1]] - operations[COUNTS[0]]) / (COUNTS[1] - COUNTS[0])
    return [[few, many, many / few, *operations.values(), each]]


def disk(work: Path) -> list[list]:
    return _add_passes(work, str(work / "out"), [], counting_operations)


def bucket(work: Path) -> list[list]:
    """Zipped, since a pass is then quickest to add, and the folder's share of the time greatest."""
    import s3fs
    from moto.server import ThreadedMotoServer

    @contextlib.contextmanager
    def counting_requests() -> Iterator[list[str]]:
        requests: list[str] = []
        served.filters[:] = [lambda record: requests.append(record.getMessage())]
        yield requests

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    served = logging.getLogger("werkzeug")
    served.setLevel(logging.INFO)
    served.addFilter(lambda _: False)
    server.start()
    try:
        address = "http://{}:{}".format(*server.get_host_and_port())
        options = {"endpoint_url": address, "key": "k", "secret": "s"}
        s3fs.S3FileSystem(**options).mkdirs("storms")
        sets = [f"output.storage_options.{key}={value}" for key, value in options.items()]
        return _add_passes(work, "s3://storms", [*sets, "output.zip=true"], counting_requests)
    finally:
        server.stop()


if __name__ == "__main__":
    sizes = [f"{count:,} storms" for count in COUNTS]
    headings = [f"{size}, s" for size in sizes] + ["Ratio"]
    headings += [f"{size}, operations" for size in sizes] + ["For each other storm"]
    for part in sys.argv[1:] or ("disk", "bucket"):
        with tempfile.TemporaryDirectory() as scratch:
            rows = {"disk": disk, "bucket": bucket}[part](Path(scratch))
        show(f"Adding one pass: {part}", headings, rows)
