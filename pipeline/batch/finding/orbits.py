"""Choosing the few ATMS granules near a storm out of thousands, without fetching the rest.

A granule's positions, turned about the orbit's pole and then with the Earth, predict those of
any other within an hour to about 100 km.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from stormswath.config.angles import lat_lon_of, unit_vectors
from stormswath.config.arrays import Array
from stormswath.config.constants import EARTH_RADIUS_KM
from stormswath.config.errors import InputError
from stormswath.pipeline.batch.finding.index import Granule, Index, Input, stamp
from stormswath.pipeline.batch.finding.match import Overpass
from stormswath.readers.files.jpss_names import granule_key, start_time
from stormswath.readers.files.remote import File
from stormswath.readers.swath import Outline
from stormswath.readers.track import Track, distance_km

_ORBIT_S = 101.44 * 60  # Suomi NPP, NOAA-20 and NOAA-21 share one sun-synchronous orbit.
_DAY_S = 86400.0
_SECOND = np.timedelta64(1, "s")
_PROBE_EVERY_S, _CLOSEST_PROBES_S = 90 * 60, 6 * 60
_AGREEMENT_KM = 400.0
_PREDICTION_KM = 300.0
_HORIZON_KM = 5000.0  # No swath whose middle is farther than this reaches a storm's samples.

# Takes granules and a margin in km.
Match = Callable[[Sequence[Granule], float], list[Overpass]]


def near_storms(
    pairs: Sequence[Input],
    tracks: Sequence[Track],
    index: Index,
    match: Match,
    dry_run: bool,
    on_error: Callable[[InputError], None],
) -> list[Granule]:
    """The granules of every pass. In a dry run most have only predicted outlines.

    A granule that cannot be read is an error only if a pass needs it.
    """
    by_platform = defaultdict(list)
    for pair in pairs:
        by_platform[str(granule_key(pair[0].name))[:3]].append(pair)
    granules: list[Granule] = []
    for own in by_platform.values():
        flight = _Flight(own, index)
        flight.probe()
        # One granule in the middle of each possible pass makes the rest of it exact.
        passes = match(flight.near(tracks), _PREDICTION_KM)
        flight.index([overpass.granules[len(overpass.granules) // 2] for overpass in passes])
        while not dry_run:
            if not flight.index([g for o in match(flight.near(tracks), 0) for g in o.granules]):
                break
        needed = {g.path for overpass in match(flight.near(tracks), 0) for g in overpass.granules}
        for file, error in flight.errors.items():
            if file in needed or not flight.known:
                on_error(error)
        found = flight.near(tracks) if dry_run else flight.known.values()
        granules += [granule for granule in found if granule.path not in flight.errors]
    return granules


class _Flight:
    """One satellite's granules in time order, of which some are `known`."""

    def __init__(self, pairs: Sequence[Input], index: Index) -> None:
        self._pairs = sorted(pairs, key=lambda pair: start_time(pair[0].name))
        self._time = np.array([start_time(file.name) for file, _ in self._pairs])
        self._place = {file: at for at, (file, _) in enumerate(self._pairs)}
        self._index = index
        self._untried = np.ones(len(pairs), bool)
        self._doubtful: set[tuple[int, int]] = set()
        self.known: dict[int, Granule] = {}
        self.errors: dict[File, InputError] = {}

    def index(self, granules: Sequence[Granule]) -> bool:
        return self._fetch([self._place[granule.path] for granule in granules])

    def probe(self) -> None:
        """Fetch one granule an orbit, and more wherever two do not predict each other."""
        slot = (self._time - np.datetime64(0, "s")) // (_PROBE_EVERY_S * _SECOND)
        self._fetch([*np.unique(slot, return_index=True)[1], len(slot) - 1])
        while True:
            wanted, anchors = [], self._anchors()
            for before, after in zip([-1, *anchors], [*anchors, len(slot)], strict=True):
                between = before + 1 + np.flatnonzero(self._untried[before + 1 : after])
                ends = self._time[[max(before, 0), min(after, len(slot) - 1)]]
                if between.size == 0 or self._agree(before, after):
                    continue
                if anchors and ends[1] - ends[0] <= _CLOSEST_PROBES_S * _SECOND:
                    self._doubtful.add((before, after))
                else:
                    middle = ends[0] + (ends[1] - ends[0]) / 2
                    wanted.append(between[np.abs(self._time[between] - middle).argmin()])
            if not self._fetch(wanted):
                return

    def near(self, tracks: Sequence[Track]) -> list[Granule]:
        """The known granules, and predictions of those others that may be near a storm."""
        anchors = np.array(self._anchors(), int)
        unknown = np.setdiff1d(np.arange(len(self._pairs)), [*self.known])
        if anchors.size == 0:
            return list(self.known.values())
        midpoints = self._time[anchors[:-1]] + np.diff(self._time[anchors]) / 2
        nearest = anchors[np.searchsorted(midpoints, self._time[unknown])]
        sources = [(anchor, unknown[nearest == anchor]) for anchor in np.unique(nearest)]
        # Where the orbit seems to break, either side may be the one to follow.
        for ends in self._doubtful:
            between = unknown[(unknown > ends[0]) & (unknown < ends[1])]
            sources += [(end, between) for end in ends if end in anchors and between.size]
        granules = list(self.known.values())
        for anchor, places in sources:
            outline = self._outline(anchor)
            time = outline.time + (self._time[places] - self._time[anchor])[:, None]
            lat, lon = _predict(outline, (self._time[places] - self._time[anchor]) / _SECOND)
            close = np.zeros(len(places), bool)
            for track in tracks:
                storm = track.position(time[:, 0].clip(track.time[0], track.time[-1]))
                close |= distance_km(*storm, lat[:, 0, 6], lon[:, 0, 6]) < _HORIZON_KM
            for i in np.flatnonzero(close):
                file, partner = self._pairs[places[i]]
                predicted = replace(outline, time=time[i], lat=lat[i], lon=lon[i])
                reader = self.known[anchor].reader
                granules.append(Granule(file, stamp(file, partner), reader, predicted, partner))
        return granules

    def _fetch(self, places: Sequence[int]) -> bool:
        new = [at for at in dict.fromkeys(map(int, places)) if self._untried[at]]
        self._untried[new] = False
        found = self._index.build([self._pairs[at] for at in new], on_error=self.errors.__setitem__)
        self.known |= {self._place[granule.path]: granule for granule in found}
        return bool(new)

    def _anchors(self) -> list[int]:
        """The known granules that show which way the satellite is heading."""
        outlines = ((at, self._outline(at)) for at in sorted(self.known))
        return [
            at
            for at, o in outlines
            if o.time[-1] - o.time[0] > 10 * _SECOND and np.isfinite(o.lat).all()
        ]

    def _outline(self, at: int) -> Outline:
        outline = self.known[at].outline
        assert outline is not None
        return outline

    def _agree(self, before: int, after: int) -> bool:
        if before not in self.known or after not in self.known:
            return False
        first, second = self._outline(before), self._outline(after)
        lat, lon = _predict(first, (second.time[:1] - first.time[0]) / _SECOND)
        return bool(
            distance_km(lat[0, 0], lon[0, 0], second.lat[0], second.lon[0]).max() < _AGREEMENT_KM
        )


def _predict(outline: Outline, later_s: Array) -> tuple[Array, Array]:
    """Latitude and longitude `(shift, row, view)` of the outline, each of `later_s` later."""
    # Longitudes relative to the Sun, in which the orbit stands still.
    elapsed_s = ((outline.time - outline.time[0]) / _SECOND)[:, None]
    points = unit_vectors(outline.lat, outline.lon + 360 * elapsed_s / _DAY_S)
    pole = np.cross(points[:, 0].mean(axis=1), points[:, -1].mean(axis=1))
    pole /= max(np.linalg.norm(pole), 1 / EARTH_RADIUS_KM)
    turns = Rotation.from_rotvec(np.outer(2 * np.pi * later_s / _ORBIT_S, pole)).as_matrix()
    lat, lon = lat_lon_of(np.einsum("sij,jrv->isrv", turns, points))
    return lat, lon - 360 * (elapsed_s + later_s[:, None, None]) / _DAY_S
