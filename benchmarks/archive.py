"""Finding storms in six-hour BUFR files of real size, and fetching a storm's from a slow server."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.common import ATLANTIC, DATA, show
from benchmarks.speed import measure
from stormswath.config import load_settings
from stormswath.readers.bufr.messages import TABLES_CATEGORY
from stormswath.readers.files import noaa
from stormswath.readers.files.fetching import fetch_all
from tests.servers import serving

# Real messages, repeated up to the size of one of the archive's files.
FILES = {
    "AMSU-A": ("converted_amsua_noaa15_haima.bufr", 16e6),
    "AMSU-A, uncompressed": ("amsua_noaa15_dumile_early.bufr", 16e6),
    "ATMS": ("converted_atms_noaa20_dorian.bufr", 160e6),
}
# Each prints the best of three times, without its imports.
TIMED = """
import sys, timeit
{}
print(min(timeit.repeat(work, number=1, repeat=3)), file=open(sys.argv[2], "w"))
"""
OURS = f"""
from stormswath.config import Settings
from stormswath.pipeline.batch.finding.index import _granules
from stormswath.pipeline.batch.finding.match import match
from stormswath.readers import read_tracks
from pathlib import Path
import numpy as np
settings = Settings()
tracks = read_tracks("{ATLANTIC}", (np.datetime64("2011"), np.datetime64("2019")))
def work():
    match(_granules(Path(sys.argv[1]), None, settings.input), tracks, 500, settings.scans_km)
"""
PEER = """
import earth2bufr
def work():
    earth2bufr.read_bufr(sys.argv[1])
"""


def finding(work: Path) -> None:
    rows = []
    for label, (name, size) in FILES.items():
        sample = (DATA / "ncep_bufr" / name).read_bytes()
        data = 0
        while sample[(data := sample.find(b"BUFR", data + 8)) + 16] == TABLES_CATEGORY:
            pass
        (work / "file").write_bytes(
            sample[:data] + sample[data:] * round(size / len(sample[data:]))
        )
        rows.append([label, (work / "file").stat().st_size / 1e6])
        for program in (OURS, PEER):
            usage = measure(sys.executable, "-c", TIMED.format(program), work / "file", work / "s")
            rows[-1] += [float((work / "s").read_text()), usage.largest_mb]
        rows[-1].append(rows[-1][4] / rows[-1][2])
    headings = ["File", "MB", "Ours, s", "Peak MB", "earth2bufr, s", "Peak MB", "Times faster"]
    show("Finding the storms, against decoding the file", headings, rows)


def fetching(work: Path) -> None:
    """Ten days of MSU, at 50 ms a request."""
    cycles = np.arange("1992-08-17T00", "1992-08-27T00", 6, "datetime64[h]")
    folder = work / "root/noaa-reanalyses-pds/observations/reanalysis/msu/1bmsu/1992/08/bufr"
    folder.mkdir(parents=True)
    for cycle in cycles:
        (folder / f"gdas.{cycle.item():%Y%m%d.t%H}z.1bmsu.tm00.bufr_d").write_bytes(bytes(600_000))
    seconds = []
    with serving(work / "root") as server:
        server.latency_s = 0.05
        for cache in ("one at a time", "together"):
            settings = load_settings(None, [*server.sets, f"input.cache_dir={work / cache}"]).input
            files = [file for _, file in noaa.reanalysis_files("msu", cycles, settings, print)]
            start = time.perf_counter()
            for load in [files] if cache == "together" else [[file] for file in files]:
                assert not fetch_all(load, lambda *_: None)
            seconds.append(time.perf_counter() - start)
    headings = ["Files", "One at a time, s", "Ours, s", "Times faster"]
    show("Fetching a storm", headings, [[len(files), *seconds, seconds[0] / seconds[1]]])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        finding(Path(folder))
        fetching(Path(folder))
