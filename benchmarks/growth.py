"""How time and memory grow with the number of decks, rows, granules and passes.

Usage: python -m benchmarks.growth [tracks] [pairs] [cube]. It needs 4 GB of temporary space.
"""

import shutil
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

import h5py
import numpy as np

from benchmarks.common import DATA, show
from benchmarks.speed import DAY, STORMSWATH, make_day, measure, ours, repeated_storms
from stormswath.pipeline.simulation import files
from tests.archive import cut_into_pairs
from tests.helpers import later, simulate


def tracks(work: Path) -> None:
    deck, seconds = (DATA / "tracks/atcf/bwp062011.dat").read_text(), []
    for count in (500, 5000):
        (folder := work / f"decks{count}").mkdir()
        for index in range(count):
            year, number = 1900 + index // 50, index % 50 + 1
            text = deck.replace("WP, 06, 2011", f"WP, {number:02}, {year}")
            (folder / f"bwp{number:02}{year}.dat").write_text(text)
        seconds.append(measure(*STORMSWATH, "tracks", folder).seconds)
    show("B-decks", ["500, s", "5,000, s", "Ratio"], [[*seconds, seconds[1] / seconds[0]]])

    head, units, *rows = next(DATA.glob("tracks/ibtracs/*.csv")).read_text().splitlines()
    with (table := work / "ibtracs.csv").open("w") as file:
        print(head, units, sep="\n", file=file)
        for copy in range(700_000 // len(rows) + 1):
            year, number = (
                2024 - copy // 16,
                copy % 16,
            )  # About 4,000 rows a year, as in the real one.
            for row in rows:
                print(f"{year}{number:02}{row[6:].replace('2025-', f'{year}-')}", file=file)
    usage, _ = ours(next(DATA.glob("atms/storms/*d20190831*")), table, work / "out")
    about = [table.stat().st_size / 1e6, usage.seconds, usage.largest_mb]
    show("One granule, 700,000 IBTrACS rows", ["File, MB", "Seconds", "Peak MB"], [about])


def _later_day(day: Path, target: Path, days: int) -> None:
    """Only the positions hold the scan times, so the temperatures can be links."""
    for path in day.rglob("*.h5"):
        stamp = path.name.split("_")[2]
        shifted = date.fromisoformat(stamp[1:]) + timedelta(days)
        (folder := target / path.parents[3].name / f"{shifted:%Y/%m/%d}").mkdir(
            parents=True, exist_ok=True
        )
        copy = folder / path.name.replace(stamp, f"d{shifted:%Y%m%d}")
        if path.name.startswith("SATMS"):
            copy.hardlink_to(path)
        else:
            with h5py.File(shutil.copyfile(path, copy), "r+") as file:
                file["All_Data/ATMS-SDR-GEO_All/StartTime"][...] += days * 86_400_000_000


def pairs(work: Path) -> None:
    shifts = [2600 + 40 * i for i in range(10)]  # After the last real storm in the file.
    repeated_storms(track := work / "tracks.txt", shifts)
    make_day(work / "aggregates", shifts[0])
    for aggregate in (work / "aggregates").iterdir():
        cut_into_pairs(aggregate, work / "ten" / "first")
    for days in shifts[1:]:
        _later_day(work / "ten" / "first", work / "ten", days - shifts[0])
    runs = {
        name: ours(work / name, track, work / "out") for name in ("aggregates", "ten/first", "ten")
    }
    first = runs["aggregates"][0].seconds
    rows = [
        [n, r["files"], len(r["written"]), u.seconds, u.seconds / first]
        for n, (u, r) in runs.items()
    ]
    show(
        f"Days like {DAY:%Y-%m-%d}, in pairs",
        ["Input", "Files", "Stores", "Seconds", "Ratio"],
        rows,
    )


def cube(work: Path) -> None:
    swath, seconds = simulate("amsua"), []
    start = swath.period[0].astype("datetime64[h]")
    fixes = (f"LONG,{start + np.timedelta64(hour, 'h')}:00,18,-48\n" for hour in range(-6, 220, 6))
    (track := work / "long.csv").write_text("name,time,lat,lon\n" + "".join(fixes))
    (folder := work / "passes").mkdir()
    for count in (10, 200):
        for hour in range(count + 1):
            if hour == count:
                ours(folder, track, work / "long", fresh=False)
            if not (path := folder / f"{hour}.nc").exists():
                files.write_plain(later(swath, hour), path)
        usage, report = ours(folder, track, work / "long", fresh=False)
        assert len(report["written"]) == 1
        seconds.append(usage.seconds)
    show(
        "Adding one pass", ["To 10, s", "To 200, s", "Ratio"], [[*seconds, seconds[1] / seconds[0]]]
    )


if __name__ == "__main__":
    for part in sys.argv[1:] or ("tracks", "pairs", "cube"):
        with tempfile.TemporaryDirectory() as scratch:
            {"tracks": tracks, "pairs": pairs, "cube": cube}[part](Path(scratch))
