"""Making one storm of the same storm in several files, or under two labels."""

import logging
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from stormswath.readers.track import Standing, Track, distance_km
from stormswath.readers.tracks import continuity
from stormswath.readers.tracks.names import (
    best_name,
    is_atcf_id,
    is_invest,
    is_numbered,
    is_provisional,
)

log = logging.getLogger(__name__)

_SAME_STORM_KM = 100
_SAME_ID_KM = 500  # Agencies can differ this much on a weak system.
_RENAMED_KM, _RENAMED_WITHIN = 300, np.timedelta64(12, "h")
_LONGEST_STEP = np.timedelta64(12, "h")
_BIN = np.timedelta64(10, "D")


def merge(files: Sequence[Sequence[Track]]) -> list[Track]:
    """Storms in order of their start.

    Where two overlap, a best track beats a working one, a storm beats its invest, and then the
    earlier file wins.
    """
    arrivals = [(track, number) for number, tracks in enumerate(files) for track in tracks]
    arrivals.sort(key=lambda arrival: (is_invest(arrival[0].id), arrival[0].standing[0]))
    storms: list[Track] = []
    origins: list[int] = []
    about: dict[int, set[int]] = defaultdict(set)  # The storms alive in or near each ten days.
    for track, origin in arrivals:
        first, last = ((track.time[[0, -1]] - np.datetime64(0, "s")) // _BIN).tolist()
        near = sorted({index for bin_ in range(first, last + 1) for index in about[bin_]})
        near.sort(key=lambda index: storms[index].id != track.id)
        same = (i for i in near if _same(storms[i], track, origins[i] == origin))
        if (index := next(same, len(storms))) == len(storms):
            storms.append(track)
            origins.append(origin)
        else:
            storms[index] = _combine(storms[index], track)
        for bin_ in range(first - 1, last + 2):
            about[bin_].add(index)
    return _with_unique_ids(sorted(storms, key=lambda storm: (storm.time[0], storm.id)))


def _same(first: Track, second: Track, one_file: bool) -> bool:
    """Agencies number storms differently, so go by where they were."""
    alike = first.id == second.id
    if not alike and is_numbered(first.id) and is_numbered(second.id):
        return False
    early, late = (first, second) if first.time[0] <= second.time[0] else (second, first)
    renamed = is_invest(early.id) or (is_provisional(early.id) and not is_provisional(late.id))
    if one_file and (alike or not (renamed or is_invest(late.id))):
        return False
    if not alike and late.time[0] - early.time[-1] > _RENAMED_WITHIN:
        return False
    early, late = early.analysed(), late.analysed()
    if late.time[0] > early.time[-1]:
        names = {track.name.upper() for track in (early, late) if not is_provisional(track.name)}
        if alike and len(names) > 1 and not is_atcf_id(early.id):  # Each file counts from 1.
            return False
        hours, km, possible = continuity.steps(_combine(early, late), len(early) - 1, len(early))
        soon = hours * np.timedelta64(1, "h") <= _RENAMED_WITHIN
        return bool(possible if alike else renamed and soon and km < _RENAMED_KM)
    apart_km = distance_km(*early.position(late.time), late.lat, late.lon)
    apart_km = apart_km[np.isfinite(apart_km)]
    limit_km = _SAME_ID_KM if alike else _RENAMED_KM if renamed else _SAME_STORM_KM
    return bool(np.median(apart_km) < limit_km) if apart_km.size else alike


def _combine(first: Track, second: Track) -> Track:
    """`first`, lengthened and with its gaps filled by `second`. The later forecast is kept."""
    own, other = first.analysed(), second.analysed()
    latest = first if own.time[-1] >= other.time[-1] else second
    if own.time[-1] == other.time[-1] and len(first) == len(own):
        latest = second
    parts = [
        own,
        other.take(_lacks(own, other.time)),
        latest.take(latest.standing == Standing.EXTRAPOLATED),
    ]
    joined = {name: np.concatenate([p.columns[name] for p in parts]) for name in first.columns}

    def merit(track: Track) -> tuple[bool, ...]:
        return is_numbered(track.id), is_atcf_id(track.id), not is_provisional(track.id)

    name = best_name([second.name, first.name])
    return Track(max(first, second, key=merit).id, name, **joined).take(np.argsort(joined["time"]))


def _lacks(track: Track, time: np.ndarray) -> np.ndarray:
    """Whether each time is beyond a track's ends, or in a gap that is long for that track."""
    steps, after = np.diff(track.time), np.searchsorted(track.time, time)
    is_gap = steps > max(_LONGEST_STEP, 2 * steps.min()) if len(steps) else steps.astype(bool)
    return np.r_[True, is_gap, True][after] & ~np.isin(time, track.time)


def _with_unique_ids(storms: list[Track]) -> list[Track]:
    """A reused invest number or name gets the start date of each later storm added."""
    seen: set[str] = set()
    for index, storm in enumerate(storms):
        while storms[index].id in seen:
            storms[index] = dated(storms[index])
        if storms[index].id != storm.id and is_numbered(storm.id):
            log.warning("two storms are called %s; the later is now %s", storm.id, storms[index].id)
        seen.add(storms[index].id)
    return storms


def dated(storm: Track) -> Track:
    return storm.renamed(f"{storm.id}_{str(storm.time[0])[:10].replace('-', '')}", storm.name)
