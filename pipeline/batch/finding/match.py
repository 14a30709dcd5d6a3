"""Finding the overpasses: which stretch of which files saw which storm."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stormswath.config.arrays import Array
from stormswath.config.constants import DEGREE_KM
from stormswath.config.platforms import platform_key
from stormswath.config.sensors import Sensor, get_sensor
from stormswath.grids.store.stored import ZIP
from stormswath.pipeline.batch.finding.index import Granule
from stormswath.pipeline.results.catalog import store_name
from stormswath.readers.swath import Outline, Period
from stormswath.readers.track import Track, distance_km

_OUTLINE_SLACK_KM = 220.0  # An outline's points are up to about twice this far apart.
_OUTLINE_SLACK = np.timedelta64(31, "s")
_SAME_PASS = np.timedelta64(20, "m")
# A pass this near the end of a track is reported as skipped, not passed over in silence.
_JUST_OFF_TRACK = np.timedelta64(3, "h")


@dataclass(frozen=True)
class Overpass:
    """One pass of one instrument near one storm. `nearest` is good to about half a minute."""

    track: Track
    sensor: str
    platform: str
    period: Period
    nearest: np.datetime64
    granules: tuple[Granule, ...]

    def store(self, time: np.datetime64) -> str:
        return store_name(
            self.track.id, np.datetime_as_string(time, "m"), self.platform, self.sensor
        )

    @property
    def label(self) -> str:
        return self.store(self.nearest).removesuffix(".zarr")

    def could_be(self, store: str) -> bool:
        """Whether a store is of this pass. A late granule can move its time by minutes."""
        store = store.removesuffix(ZIP)
        earliest, latest = (
            self.store(t) for t in (self.period[0] - _SAME_PASS, self.period[1] + _SAME_PASS)
        )
        return earliest <= store <= latest and store.endswith(
            f"_{self.platform}_{self.sensor}.zarr"
        )


class Earlier(NamedTuple):
    """A store from another run. `at_risk` are its source files that may not be read this time.

    It is `provisional` if it was made from a working or extrapolated track.
    """

    fingerprint: str = ""
    at_risk: frozenset[str] = frozenset()
    scans: int = 0
    provisional: bool = False

    def is_fuller(self, files_read: Sequence[str], scans: int) -> bool:
        """Purging old swaths from disk must not shrink the stores that were made from them."""
        return bool(self.at_risk.difference(files_read)) and self.scans > scans


class _Sighting(NamedTuple):
    start: np.datetime64
    end: np.datetime64
    nearest: np.datetime64
    distance_km: float
    granule: Granule
    channel_count: int


def match(
    granules: Sequence[Granule],
    tracks: Sequence[Track],
    within_km: float,
    reach_km: Callable[[Sensor], float],
) -> list[Overpass]:
    """Passes that may come `within_km` of a storm, each with the scans out to `reach_km`."""
    starts = np.array([t.time[0] for t in tracks], "datetime64[ns]") - _JUST_OFF_TRACK
    ends = np.array([t.time[-1] for t in tracks], "datetime64[ns]") + _JUST_OFF_TRACK
    during: dict[int, list[tuple[Granule, Outline]]] = defaultdict(list)
    for granule in granules:
        if outline := granule.outline:
            alive = (starts <= outline.time[-1]) & (ends >= outline.time[0])
            for index in np.flatnonzero(alive).tolist():
                during[index].append((granule, outline))

    sightings: dict[tuple[int, str, str], list[_Sighting]] = defaultdict(list)
    for index, candidates in during.items():
        positions = _positions(tracks[index], [outline for _, outline in candidates])
        for (granule, outline), position in zip(candidates, positions, strict=True):
            reach = reach_km(get_sensor(outline.sensor)) + _OUTLINE_SLACK_KM
            key = index, outline.sensor, platform_key(outline.platform)
            sightings[key] += _sightings(granule, outline, position, reach)

    overpasses = []
    for (index, sensor, platform), seen in sightings.items():
        for one_pass in map(_best_product, _passes(seen)):
            closest = min(one_pass, key=lambda sighting: sighting.distance_km)
            if closest.distance_km < within_km + _OUTLINE_SLACK_KM:
                period = one_pass[0].start, max(sighting.end for sighting in one_pass)
                files = tuple({s.granule.path: s.granule for s in one_pass}.values())
                overpasses.append(
                    Overpass(tracks[index], sensor, platform, period, closest.nearest, files)
                )
    return sorted(overpasses, key=lambda overpass: (overpass.nearest, overpass.label))


def _positions(track: Track, outlines: Sequence[Outline]) -> list[Array]:
    """The storm's latitude and longitude at each outline's rows, or NaN if it is off the track."""
    time = np.concatenate([outline.time for outline in outlines])
    on_track = time.clip(track.time[0], track.time[-1])
    position = np.where(abs(time - on_track) <= _JUST_OFF_TRACK, track.position(on_track), np.nan)
    position = position.astype(np.float32)  # As outlines are. Its sines are far quicker.
    return np.split(
        position, np.cumsum([len(outline.time) for outline in outlines[:-1]], dtype=int), axis=1
    )


def _sightings(
    granule: Granule, outline: Outline, position: Array, reach_km: float
) -> Iterator[_Sighting]:
    """A long file can pass one storm several times."""
    lat, lon = position[..., None]
    # Most granules are at another latitude altogether.
    if not (np.abs(outline.lat - lat) < reach_km / DEGREE_KM).any():
        return
    apart_km = np.fmin.reduce(distance_km(lat, lon, outline.lat, outline.lon), axis=1)
    rows = np.flatnonzero(apart_km < reach_km)
    for run in np.split(rows, np.flatnonzero(np.diff(outline.time[rows]) > _SAME_PASS) + 1):
        if run.size:
            best, (start, end) = run[apart_km[run].argmin()], outline.time[run[[0, -1]]]
            yield _Sighting(
                start - _OUTLINE_SLACK,
                end + _OUTLINE_SLACK,
                outline.time[best],
                apart_km[best],
                granule,
                outline.channel_count,
            )


def _passes(sightings: list[_Sighting]) -> list[list[_Sighting]]:
    passes: list[list[_Sighting]] = []
    for sighting in sorted(sightings, key=lambda s: (s.start, str(s.granule.path))):
        if not passes or sighting.start - passes[-1][-1].end > _SAME_PASS:
            passes.append([])
        passes[-1].append(sighting)
    return passes


def _best_product(sightings: list[_Sighting]) -> list[_Sighting]:
    """Products are calibrated differently, so one pass is never a patchwork of several."""
    products = defaultdict(list)
    for sighting in sightings:
        products[sighting.granule.reader].append(sighting)

    def merit(parts: list[_Sighting]) -> tuple[object, ...]:
        holds_storm = min(part.distance_km for part in parts) < 2 * _OUTLINE_SLACK_KM
        corrected = parts[0].granule.reader != "atms_tdr"
        return holds_storm, parts[0].channel_count, corrected, parts[-1].end - parts[0].start

    return max(products.values(), key=merit)
