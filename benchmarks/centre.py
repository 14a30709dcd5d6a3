"""Centre fixes on the real passes, with the track as it is and moved 100 km in eight directions."""

import numpy as np
import xarray as xr

from benchmarks.common import show
from benchmarks.passes import PASSES, PRESSURE_ONLY, moved, process, real_pass
from stormswath.readers.track import distance_km

SHIFTS_KM = 100 * np.exp(2j * np.pi * np.arange(8) / 8)


def apart_km(found: xr.Dataset, other: xr.Dataset, kind: str = "centre") -> float:
    there = other[f"{kind}_lat"].item(), other[f"{kind}_lon"].item()
    return float(distance_km(found.centre_lat.item(), found.centre_lon.item(), *there))


def with_moved_tracks(name: str) -> tuple[xr.Dataset, list[xr.Dataset]]:
    swath, track = real_pass(name)
    tracks = [track, *(moved(track, shift) for shift in SHIFTS_KM)]
    first, *rest = (process(swath, each, *PRESSURE_ONLY) for each in tracks)
    return first, rest


def row(name: str) -> list[object]:
    first, rest = with_moved_tracks(name)
    fixed = [found for found in rest if found.centre_lat.notnull()]
    moves_km = [apart_km(found, first) for found in fixed]
    changes_hpa = [
        abs(found.central_pressure - first.central_pressure).item()
        for found in rest
        if "central_pressure" in first
    ]
    return [
        name,
        apart_km(first, first, "storm"),
        first.centre_uncertainty.item(),
        first.eyewall_radius.item(),
        len(fixed),
        *(np.fmax.reduce(values, initial=np.nan) for values in (moves_km, changes_hpa)),
    ]


if __name__ == "__main__":
    headings = ["Pass", "From track", "Stated", "Eyewall", "Fixes of 8", "Moves by", "hPa by"]
    show("Centre fixes (km)", headings, map(row, PASSES))
