"""What forcing and composites cost, beside the run that made the passes."""

import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.common import show
from benchmarks.forcing import write_passes
from benchmarks.speed import STORMSWATH, measure

COMPOSITE = """
import sys
from stormswath.pipeline import composite, open_passes
passes = open_passes(sys.argv[1])
composite(passes, ["rain_rate", "wind_speed"], rotate="motion", scale="max_wind_radius").compute()
"""


def main(work: Path) -> None:
    swaths, track = write_passes(work, ["amsua", "atms"] * 20)
    out, usage = work / "out", {}
    usage["The run: 40 passes"] = measure(
        *STORMSWATH, "run", swaths, "--track", track, "--out", out
    )
    for ending in ("zarr", "nc"):
        words = ["--storm", "SIMULATED", "--bbox", "140,0,200,40", "--out", work / f"f.{ending}"]
        usage[f"Forcing as .{ending}"] = measure(*STORMSWATH, "forcing", out, *words)
    catalog = pd.read_csv(out / "catalog.csv")
    for count in (200, 2000):  # The same stores, each listed and read many times.
        pd.concat([catalog] * (count // len(catalog))).to_csv(out / "catalog.csv", index=False)
        usage[f"A composite of {count}"] = measure(sys.executable, "-c", COMPOSITE, out)
    rows = [(name, *used) for name, used in usage.items()]
    headings = ["", "Seconds", "Peak MB, all processes", "Largest process, MB"]
    show("Ten days, hourly, at 0.1 degrees over 40 by 60", headings, rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
