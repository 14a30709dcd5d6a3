"""What a storm can and cannot do between two fixes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stormswath.config.arrays import Array
from stormswath.readers.track import Track, distance_km
from stormswath.readers.tracks.names import is_invest, is_numbered

_HOUR = np.timedelta64(1, "h")
_RELOCATION_KM = 300.0  # A weak centre can re-form this far away.
# The fastest motion, by latitude. No step in HURDAT2 since 1950 needs more.
_FASTEST_KM_H = ([20, 35], [70, 140])
_SPRINT_H, _SUSTAINED_KM_H = 12, 50
_LONGEST_GAP_H, _LONGEST_INVEST_GAP_H = 240, 72
_MOST_OUTLIERS = 3  # So many wrong rows together may still be a slip of the pen.


def reach_km(hours: Any, lat: Any) -> Array:
    sprint_km = np.interp(np.abs(lat), *_FASTEST_KM_H) * np.minimum(hours, _SPRINT_H)
    return _RELOCATION_KM + sprint_km + _SUSTAINED_KM_H * np.maximum(hours - _SPRINT_H, 0)


def steps(track: Track, before: Any, after: Any) -> tuple[Array, Array, NDArray[np.bool_]]:
    """The hours and distance between two of a track's fixes, and whether a storm could do it."""
    hours = (track.time[after] - track.time[before]) / _HOUR
    lat = track.lat[before], track.lat[after]
    km = distance_km(lat[0], track.lon[before], lat[1], track.lon[after])
    longest = _LONGEST_INVEST_GAP_H if is_invest(track.id) else _LONGEST_GAP_H
    return hours, km, (hours <= longest) & (km <= reach_km(hours, np.maximum(*map(np.abs, lat))))


def split_at_jumps(track: Track) -> tuple[list[list[int]], dict[int, str]]:
    """The fixes of each storm that shares this label, and why any other fix is dropped."""
    everything = np.arange(len(track))
    hours, _, possible = steps(track, everything[:-1], everything[1:])
    if (possible & (hours > 0)).all():
        return [everything.tolist()], {}

    chains: list[list[int]] = []
    alive: list[list[int]] = []
    dropped = {}
    for fix in everything.tolist():
        hours, km, possible = steps(track, np.array([chain[-1] for chain in alive], int), fix)
        # Of the storms that could have come here, the nearest and latest did.
        best = int(np.where(possible, km + 10 * hours, np.inf).argmin()) if possible.any() else None
        if best is None:
            chains.append([fix])
        elif hours[best] > 0:
            alive[best].append(fix)
        else:
            dropped[fix] = "a second position for one time" if km[best] else "a repeated row"
        alive = [chain for chain, h in zip(alive, hours, strict=True) if h <= _LONGEST_GAP_H]
        alive += chains[-1:] if best is None else []

    longest = max(chains, key=len)
    outliers = [
        chain for chain in chains if chain is not longest and _is_outlier(track, chain, longest)
    ]
    for fix in (fix for chain in outliers for fix in chain):
        place = f"{track.lat[fix]:g}, {track.lon[fix]:g} at {str(track.time[fix])[:16]}"
        dropped[fix] = f"{place} is an impossible jump from the rest of {track.id}"
    return [chain for chain in chains if chain[0] not in dropped], dropped


def _is_outlier(track: Track, chain: list[int], main: list[int]) -> bool:
    """A lone fix, a few that stand where the main storm has a hole, or any in the wrong year."""
    if is_numbered(track.id) and abs(int(str(track.time[chain[0]])[:4]) - int(track.id[4:])) > 1:
        return True
    inside = main[0] < chain[0] and chain[-1] < main[-1]
    in_hole = inside and not np.isin(track.time[chain], track.time[main]).any()
    return len(chain) == 1 or (len(chain) <= _MOST_OUTLIERS and in_hole)
