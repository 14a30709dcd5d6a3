"""Whole processes, timed side by side on a day of ATMS and on ten days.

Usage: python -m benchmarks.speed [day] [scale] [sensors] [grids]. It needs 4 GB of temporary space.
"""

import contextlib
import functools
import itertools
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
import psutil

from benchmarks.common import ATLANTIC, DATA, show
from stormswath.config import get_sensor
from stormswath.pipeline.simulation import files, instrument, orbit
from stormswath.pipeline.simulation.storm import Storm
from stormswath.readers import Swath

DAY = datetime(2019, 9, 27)
GRANULE = timedelta(minutes=8)
STORMSWATH = [sys.executable, "-m", "stormswath.pipeline.cli"]
STAGES = ("read", "locate", "centre", "grid", "restore", "rain", "swim", "assemble", "write")


class Usage(NamedTuple):
    seconds: float
    total_mb: float
    largest_mb: float


def measure(*command: object) -> Usage:
    """Wall time; peak memory of the whole process tree (shared pages once), and of one process.

    Counting shared pages takes a core from the run, so it is done only every two seconds.
    """
    start, total, largest = time.perf_counter(), 0, 0
    process = psutil.Popen(
        [str(part) for part in command], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    for look in itertools.count():
        with contextlib.suppress(psutil.TimeoutExpired):
            if process.wait(0.4):
                raise RuntimeError(f"failed: {command}")
            break
        with contextlib.suppress(psutil.Error):
            tree = process, *process.children(recursive=True)
            largest = max(largest, *(member.memory_info().rss for member in tree))
            if look % 5 == 1:
                total = max(total, sum(member.memory_full_info().pss for member in tree))
    return Usage(time.perf_counter() - start, total / 1e6, largest / 1e6)


def start_of(path: Path) -> datetime:
    return datetime.strptime("".join(path.name.split("_")[2:4])[:-1], "d%Y%m%dt%H%M%S")


def shifted_copy(source: Path, start: datetime, folder: Path) -> None:
    shift, end = start - start_of(source), start + GRANULE
    parts = source.name.split("_")
    parts[2:5] = f"d{start:%Y%m%d}", f"t{start:%H%M%S}0", f"e{end:%H%M%S}0"
    with h5py.File(shutil.copyfile(source, folder / "_".join(parts)), "r+") as file:
        for name in ("ATMS-SDR-GEO_All/StartTime", "ATMS-SDR-GEO_All/MidTime"):
            file["All_Data"][name][...] += shift // timedelta(microseconds=1)
        for product in ("ATMS-SDR", "ATMS-SDR-GEO"):
            attrs = file[f"Data_Products/{product}/{product}_Aggr"].attrs
            for edge, when in (("Beginning", start), ("Ending", end)):
                attrs[f"Aggregate{edge}Date"] = np.array([[f"{when:%Y%m%d}"]], "S")
                attrs[f"Aggregate{edge}Time"] = np.array([[f"{when:%H%M%S.%f}Z"]], "S")


def make_day(folder: Path, days_later: int = 0) -> None:
    """181 granules: the real ones of the day, and copies of the storm-free ones in between."""
    folder.mkdir(parents=True)
    real = {start_of(p): p for p in DATA.glob("atms/[st][tr]*/*_d20190927_*")}
    fillers = sorted(DATA.glob("atms/tropics/*"))
    free = [
        t for i in range(181) if all(abs((t := DAY + i * GRANULE) - r) > GRANULE / 2 for r in real)
    ]
    copies = {start: fillers[i % len(fillers)] for i, start in enumerate(free)}
    for start, source in list((real | copies).items())[:181]:
        shifted_copy(source, start + timedelta(days=days_later), folder)


def repeated_storms(path: Path, shifts: list[int]) -> None:
    """The Atlantic file, with the day's storms again after each shift."""
    lines = ATLANTIC.read_text().splitlines()
    today = [
        i for i, line in enumerate(lines) if line.startswith(("AL102019", "AL122019", "AL132019"))
    ]
    for number, (days, header) in enumerate((d, h) for d in shifts for h in today):
        count = int(lines[header].split(",")[2])
        lines.append(f"AL{number + 1:02}{(DAY + timedelta(days)).year}, COPY, {count},")
        for fix in lines[header + 1 : header + 1 + count]:
            lines.append(
                f"{datetime.strptime(fix[:8], '%Y%m%d') + timedelta(days):%Y%m%d}{fix[8:]}"
            )
    path.write_text("\n".join(lines))


def ours(
    swaths: Path, tracks: Path, out: Path, *options: str, fresh: bool = True
) -> tuple[Usage, dict]:
    if fresh:
        shutil.rmtree(out, ignore_errors=True)
        os.sync()  # Or the run would compete with the writing of its input, and that removal.
    usage = measure(*STORMSWATH, "run", swaths, "--track", tracks, "--out", out, *options)
    return usage, json.loads((out / "report.json").read_text())


@functools.cache
def peer_day(work: Path) -> Usage:
    script = Path(__file__).with_name("peer.py")
    return measure(sys.executable, script, work / "day", ATLANTIC, work / "peer")


def day(work: Path) -> None:
    before = [ours(work / "day", ATLANTIC, work / "out") for _ in range(2)]
    peer = peer_day(work)
    usage, report = sorted(
        [*before, ours(work / "day", ATLANTIC, work / "out")], key=lambda r: r[0]
    )[1]
    rerun, _ = ours(work / "day", ATLANTIC, work / "out", fresh=False)
    serial, _ = ours(work / "day", ATLANTIC, work / "out", "--set", "cluster.kind=serial")
    rows = [
        ["satpy script, gridding only", len(list((work / "peer").iterdir())), peer.seconds, 1],
        [
            "stormswath, full product (median of 3)",
            len(report["written"]),
            usage.seconds,
            peer.seconds / usage.seconds,
        ],
        [
            "stormswath on one core",
            len(report["written"]),
            serial.seconds,
            peer.seconds / serial.seconds,
        ],
        ["stormswath again, nothing new", 0, rerun.seconds, peer.seconds / rerun.seconds],
    ]
    show(
        f"One day: {report['files']} granules",
        ["Process", "Stores", "Seconds", "Times faster"],
        rows,
    )


def scale(work: Path) -> None:
    shifts = [2600 + 40 * i for i in range(10)]  # After the last real storm in the file.
    for days in shifts:
        make_day(work / "ten" / str(days), days)
    repeated_storms(tracks := work / "tracks.txt", shifts)
    cases = {
        "1 day": (work / "ten" / str(shifts[0]),),
        "10 days": (work / "ten",),
        "10 days, --workers 2": (work / "ten", "--workers", "2"),
        "10 days, one core": (work / "ten", "--set", "cluster.kind=serial"),
    }
    # They take turns, since a shared machine's speed drifts.
    turns = [[ours(a[0], tracks, work / "out", *a[1:]) for a in cases.values()] for _ in range(3)]
    medians = [sorted(runs, key=lambda run: run[0])[1] for runs in zip(*turns, strict=True)]
    show(
        "Scaling (medians of 3)",
        ["Run", "Files", "Stores", "Seconds", "Peak MB, all processes", "Largest process MB"],
        [[n, r["files"], len(r["written"]), *u] for n, (u, r) in zip(cases, medians, strict=True)],
    )
    one, ten, workers, serial = (usage for usage, _ in medians)
    ratios = {
        "Time, 10 days / 1": ten.seconds / one.seconds,
        "Memory, 10 days / 1": ten.total_mb / one.total_mb,
        "Times faster than 10 peer days": 10 * peer_day(work).seconds / ten.seconds,
        "One core / two": serial.seconds / ten.seconds,
        "--workers 2 / default": workers.seconds / ten.seconds,
    }
    show("Ratios", [*ratios], [[*ratios.values()]])


def full_gmi_orbit(folder: Path) -> Path:
    """A simulated pass, repeated on the far side of the Earth to the 2963 scans of a real file."""
    storm, sensor = Storm(), get_sensor("gmi")
    (group,) = instrument.observe(
        storm, sensor, orbit.fly_past(sensor, storm.time, half_length_km=1600)
    ).groups
    scans = np.arange(2963)
    whole = group.isel(scan=scans % group.sizes["scan"])
    whole["time"] = ("scan", group.time.values[0] + scans * np.timedelta64(1875, "ms"))
    whole["lon"] = whole.lon + 180 * (scans >= group.sizes["scan"])[:, None]
    files.write_gpm_1c(Swath(sensor, "gpm", [whole]), path := folder / "gmi.h5")
    return path


def sensors(work: Path) -> None:
    track = files.write_track(Storm(), work / "simulated.csv")
    rows = []
    for name, swaths, tracks in (
        ("ATMS, real, mean of the day", work / "day", ATLANTIC),
        ("SMMR, real, partial", DATA / "smmr", DATA / "tracks" / "atcf" / "bsh061985.txt"),
        ("SMMR, simulated, centred", files.write_pass(Storm(), get_sensor("smmr"), work), track),
        ("GMI, simulated whole orbit", full_gmi_orbit(work), track),
    ):
        usage, report = ours(swaths, tracks, work / "out", "--set", "cluster.kind=serial")
        each = [round(1000 * report["seconds"][stage] / len(report["written"])) for stage in STAGES]
        rows.append([name, *each, sum(each), usage.largest_mb])
    show("Milliseconds per overpass, on one core", ["Sensor", *STAGES, "total", "Peak MB"], rows)


def grids(work: Path) -> None:
    granule, rows = next(DATA.glob("atms/storms/*d20190831*")), []
    for spacing_km in (10, 5, 2):
        sets = "--set", f"grid.spacing_km={spacing_km}", "--set", "cluster.kind=serial"
        usage, _ = ours(granule, ATLANTIC, work / "out", *sets)
        rows.append([spacing_km, usage.seconds, usage.largest_mb])
    show("One ATMS pass, 800 km each way", ["Spacing, km", "Seconds", "Peak MB"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        make_day(Path(scratch) / "day")
        parts = {"day": day, "scale": scale, "sensors": sensors, "grids": grids}
        for part in sys.argv[1:] or parts:
            parts[part](Path(scratch))
