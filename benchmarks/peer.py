"""The script that a user would write with satpy: grid every ATMS granule that holds a storm.

Usage: python peer.py SWATH_FOLDER HURDAT2_FILE OUT_FOLDER
"""

import sys
from datetime import datetime
from pathlib import Path

import numpy as np
import xarray as xr
from pyresample import create_area_def
from satpy import Scene

CHANNELS = [str(number) for number in range(1, 23)]


def read_hurdat2(path: str) -> dict[str, np.ndarray]:
    storms: dict[str, list[tuple[float, float, float]]] = {}
    for line in Path(path).read_text().splitlines():
        cells = [cell.strip() for cell in line.split(",")]
        if cells[0][:2].isalpha():
            fixes = storms[cells[0]] = []
        else:
            time = datetime.strptime(cells[0] + cells[1], "%Y%m%d%H%M").timestamp()
            east = float(cells[5][:-1]) * (-1 if cells[5][-1] == "W" else 1)
            fixes.append((time, float(cells[4][:-1]), east))
    return {storm: np.transpose(fixes) for storm, fixes in storms.items()}


def main(folder: str, track_file: str, out: str) -> None:
    storms = read_hurdat2(track_file)
    for path in sorted(Path(folder).iterdir()):
        scene = Scene([str(path)], reader="atms_sdr_hdf5")
        scene.load(CHANNELS[:1])  # Enough to have the positions.
        lons, lats = (np.asarray(axis) for axis in scene["1"].attrs["area"].get_lonlats())
        now = scene.start_time.timestamp()
        for storm, (time, *position) in storms.items():
            if not time[0] <= now <= time[-1]:
                continue
            lat, lon = (np.interp(now, time, axis) for axis in position)
            if not (111 * np.hypot(lats - lat, (lons - lon) * np.cos(np.radians(lat))) < 500).any():
                continue
            scene.load(CHANNELS)
            projection = {"proj": "aeqd", "lat_0": lat, "lon_0": lon, "datum": "WGS84"}
            area = create_area_def(
                storm, projection, shape=(161, 161), area_extent=np.array([-1, -1, 1, 1]) * 805e3
            )
            gridded = scene.resample(
                area, resampler="nearest", radius_of_influence=50e3, reduce_data=False
            )
            dataset = xr.Dataset(
                {f"tb_{name}": (("y", "x"), gridded[name].data) for name in CHANNELS}
            )
            dataset.to_zarr(
                f"{out}/{storm}_{scene.start_time:%Y%m%dT%H%M}.zarr", mode="w", zarr_format=2
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
