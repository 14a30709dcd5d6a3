"""Finding the overpasses: which stretch of which files saw which storm."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stormswath.config.constants import DEGREE_KM
from stormswath.config.platforms import platform_key
from stormswath.config.sensors import Sensor, get_sensor
from stormswath.grids.store.stored import ZIP
from stormswath.pipeline.batch.index import Granule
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
        stamp = np.datetime_as_string(time, "m").replace("-", "").replace(":", "")
        return f"{self.track.id}/{stamp}_{self.platform}_{self.sensor}.zarr"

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
    sightings: dict[tuple[int, str, str], list[_Sighting]] = defaultdict(list)
    for granule in granules:
        if outline := granule.outline:
            alive = (starts <= outline.time[-1]) & (ends >= outline.time[0])
            for index in np.flatnonzero(alive).tolist():
                key = index, outline.sensor, platform_key(outline.platform)
                sightings[key] += _sightings(
                    granule, outline, tracks[index], reach_km(get_sensor(outline.sensor))
                )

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


def _sightings(
    granule: Granule, outline: Outline, track: Track, reach_km: float
) -> Iterator[_Sighting]:
    """A long file can pass one storm several times."""
    time = outline.time.clip(track.time[0], track.time[-1])
    # Most granules are at another latitude altogether.
    reach_deg = (reach_km + _OUTLINE_SLACK_KM) / DEGREE_KM
    if not (
        (outline.lat > track.lat.min() - reach_deg) & (outline.lat < track.lat.max() + reach_deg)
    ).any():
        return
    lat, lon = track.position(time)
    apart_km = np.fmin.reduce(distance_km(lat[:, None], lon[:, None], outline.lat, outline.lon), 1)
    near = (apart_km < reach_km + _OUTLINE_SLACK_KM) & (abs(outline.time - time) <= _JUST_OFF_TRACK)
    rows = np.flatnonzero(near)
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
