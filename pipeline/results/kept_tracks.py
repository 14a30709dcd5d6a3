"""A copy of each storm's track in the output folder, for the page, forcing and b-decks."""

import contextlib
import json

import numpy as np

from stormswath.config.constants import KNOT_MS, NMI_KM
from stormswath.grids.store.archive import Archive
from stormswath.readers.track import Track

Columns = dict[str, list]


def keep_track(archive: Archive, track: Track) -> None:
    """Under the catalogue's names for these columns."""
    numbers = {
        "storm_lat": track.lat,
        "storm_lon": track.lon,
        "best_track_central_pressure": track.pressure_hpa,
        "best_track_max_wind_speed": track.max_wind_kt * KNOT_MS,
        "best_track_r34": track.radii_nmi[:, 0].mean(axis=1) * NMI_KM,
    }
    columns = {name: values.round(3).tolist() for name, values in numbers.items()}
    columns["time"] = [f"{time}Z" for time in np.datetime_as_string(track.time, "s")]
    if json.dumps(columns) != json.dumps(kept_track(archive, track.id)):
        with contextlib.suppress(OSError):  # The figures then show only the passes.
            archive.write(_name(track.id), json.dumps(columns).encode())


def kept_track(archive: Archive, storm: str) -> Columns:
    """Empty if there is none."""
    with contextlib.suppress(OSError, ValueError):
        return json.loads(archive.read(_name(storm)))
    return {}


def forget_track(archive: Archive, storm: str) -> None:
    archive.remove(_name(storm))


def _name(storm: str) -> str:
    return f".stormswath/tracks/{storm}.json"
