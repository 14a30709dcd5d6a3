"""Making one storm of the same storm in several files."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stormswath.readers.track import MAX_GAP, Track, distance_km
from stormswath.readers.tracks.rows import is_atcf_id, is_numbered

_SAME_STORM_KM = 100


def merge(files: Sequence[Sequence[Track]]) -> list[Track]:
    """Storms in order of their start. Where two files overlap in time, the earlier file wins."""
    storms: list[Track] = []
    for tracks in files:
        starts = np.array([storm.time[0] for storm in storms], "datetime64[ns]") - MAX_GAP
        ends = np.array([storm.time[-1] for storm in storms], "datetime64[ns]") + MAX_GAP
        numbered = {storm.id: i for i, storm in enumerate(storms) if is_numbered(storm.id)}
        for track in tracks:
            near = np.flatnonzero((starts <= track.time[-1]) & (ends >= track.time[0]))
            same = numbered.get(track.id, next((i for i in near if _same(storms[i], track)), None))
            if same is None:
                storms.append(track)
            else:
                storms[same] = _combine(storms[same], track)
    return _with_unique_ids(sorted(storms, key=lambda storm: (storm.time[0], storm.id)))


def _same(first: Track, second: Track) -> bool:
    """Agencies number storms differently, so go by where they were."""
    if is_numbered(first.id) and is_numbered(second.id):
        return False
    apart_km = distance_km(*first.position(second.time), second.lat, second.lon)
    apart_km = apart_km[np.isfinite(apart_km)]
    return bool(np.median(apart_km) < _SAME_STORM_KM) if apart_km.size else first.id == second.id


def _combine(first: Track, second: Track) -> Track:
    extra = second.take((second.time < first.time[0]) | (second.time > first.time[-1])).columns
    joined = {name: np.concatenate([v, extra[name]]) for name, v in first.columns.items()}
    best = max(first, second, key=lambda track: (is_numbered(track.id), is_atcf_id(track.id)))
    name = second.name if first.name in ("UNNAMED", "NOT_NAMED", "INVEST") else first.name
    return Track(best.id, name, **joined).take(np.argsort(joined["time"]))


def _with_unique_ids(storms: list[Track]) -> list[Track]:
    """A reused invest number or name gets the start date of each later storm added."""
    seen: set[str] = set()
    for index, storm in enumerate(storms):
        while storms[index].id in seen:
            start = str(storm.time[0])[:10].replace("-", "")
            storms[index] = replace(storm, id=f"{storms[index].id}_{start}")
        seen.add(storms[index].id)
    return storms
