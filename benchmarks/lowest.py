"""Run the command given as argument on a real pass, fetched from a bucket on loopback.

`make lowest` gives it an install that has the oldest release of each dependency.
"""

import csv
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.common import DATA
from tests.servers import serving


def main(command: str) -> None:
    track = DATA / "tracks" / "hurdat2" / "atlantic_1851-2024.txt"
    with tempfile.TemporaryDirectory() as name, serving(DATA / "atms") as server:
        out = Path(name) / "out"
        settings = (
            f"input.storage_options.endpoint_url={server.url}",
            "input.storage_options.anon=true",
            f"input.cache_dir={name}/cache",
            "cluster.task_timeout_s=120",
        )
        words = [word for setting in settings for word in ("--set", setting)]
        swaths = "s3://storms/*d20190831*"
        subprocess.run([command, "run", swaths, "--track", track, "--out", out, *words], check=True)
        subprocess.run([command, "report", out], check=True)
        (row,) = csv.DictReader((out / "catalog.csv").read_text().splitlines())
    print(f"{row['storm_name']}: {row['central_pressure']} hPa, and HURDAT2 has 942")
    if abs(float(row["central_pressure"]) - 942) > 15:
        sys.exit("that is not Dorian's pressure")


if __name__ == "__main__":
    main(sys.argv[1])
