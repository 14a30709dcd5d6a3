"""Places in the real sounder scenes that are far from every tracked storm."""

import functools
import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter, maximum_filter

from benchmarks.common import DATA
from stormswath.config.sensors import Sensor
from stormswath.grids.land import land_fraction
from stormswath.pipeline.simulation.storm import Storm
from stormswath.pipeline.stages.scene import join_granules
from stormswath.readers import Swath, Track, read_swath, read_tracks
from stormswath.readers.track import distance_km

_CLEAR_OF_STORMS_KM = 1200
_LENGTH_KM, _SHORTEST_KM = 1700, 800  # Of the scene, before and after the place.
# A cluster is the coldest place at 165 GHz within this distance, once blurred by the second one.
_CLUSTER_KM, _CLUSTER_BLUR_KM, _CLUSTER_K = 250, 50, 262.0


class Place(NamedTuple):
    """`scene` counts the stretches of orbit, so that fits can be cross-validated by them."""

    swath: Swath
    scene: int
    scan: int
    lat: float
    lon: float


@functools.cache
def places(sensor: str) -> list[Place]:
    """Evenly spread points at sea between 5 and 40 degrees."""
    found = []
    for number, swath in enumerate(_scenes(sensor)):
        margin, views = scans_in(swath.sensor, _SHORTEST_KM), swath.sensor.views
        scans = range(margin, swath.groups[0].sizes["scan"] - margin, scans_in(swath.sensor, 300))
        across = np.linspace(0.03 * views, 0.97 * views - 1, 9).round().astype(int)
        found += _storm_free(swath, number, list(itertools.product(scans, across)))
    return [place for place in found if 5 <= abs(place.lat) <= 40 and at_sea(place)]


@functools.cache
def clusters() -> list[Place]:
    """The middle of every cluster of deep convection that ATMS saw within 30 degrees."""
    found = []
    for number, swath in enumerate(_scenes("atms")):
        group = next(group for group in swath.groups if "17" in group.channel)
        tb = group.tb.sel(channel="17").fillna(280).values
        blurred = gaussian_filter(tb, scans_in(swath.sensor, _CLUSTER_BLUR_KM))
        coldest = -maximum_filter(-blurred, 2 * scans_in(swath.sensor, _CLUSTER_KM) + 1)
        middle = (blurred == coldest) & (blurred < _CLUSTER_K)
        margin = scans_in(swath.sensor, _CLUSTER_KM)
        middle[:margin] = middle[-margin:] = middle[:, :2] = middle[:, -2:] = False
        found += _storm_free(swath, number, np.argwhere(middle).tolist())
    return [place for place in found if abs(place.lat) <= 30]


def seeing(track: Track) -> Swath:
    """The ATMS scene that was taken during a short track."""
    return next(
        s for s in _scenes("atms") if track.time[0] < s.period[1] and s.period[0] < track.time[-1]
    )


def at_sea(place: Place) -> bool:
    return land_fraction(np.array([place.lat]), np.array([place.lon]))[0] == 0


def empty(place: Place) -> tuple[Swath, Storm]:
    """The scene as it is, and a storm that is claimed to be there."""
    reach = scans_in(place.swath.sensor, _LENGTH_KM)
    scans = slice(max(place.scan - reach, 0), place.scan + reach)
    groups = [group.isel(scan=scans).copy(deep=True) for group in place.swath.groups]
    time = place.swath.groups[0].time.values[place.scan]
    return replace(place.swath, groups=groups), Storm(place.lat, place.lon, time)


def scans_in(sensor: Sensor, length_km: float) -> int:
    return round(length_km / (6.6 * sensor.scan_period_s))


def _storm_free(swath: Swath, number: int, samples: list) -> list[Place]:
    group = max(swath.groups, key=lambda group: group.sizes["channel"])
    storms = _storms_of(str(swath.period[0])[:4])
    centres = np.array([storm.position(group.time.values) for storm in storms])
    lat, lon = group.lat.values, group.lon.values
    return [
        Place(swath, number, scan, float(lat[scan, view]), float(lon[scan, view]))
        for scan, view in samples
        if not (
            distance_km(lat[scan, view], lon[scan, view], *centres[..., scan].T)
            < _CLEAR_OF_STORMS_KM
        ).any()
    ]


@functools.cache
def _scenes(sensor: str) -> list[Swath]:
    """Granules that follow one another are joined."""
    if sensor == "amsua":
        return [read_swath(path) for path in sorted(DATA.glob("amsua/*"))]
    folders = ("tropics", "convection", "storms")
    paths = [path for folder in folders for path in DATA.glob(f"atms/{folder}/*d20190927*")]
    stretches: list[list[Swath]] = []
    for swath in map(read_swath, sorted(paths, key=lambda path: path.name)):
        if not stretches or swath.period[0] - stretches[-1][-1].period[1] > np.timedelta64(1, "m"):
            stretches.append([])
        stretches[-1].append(swath)
    return [join_granules(stretch) for stretch in stretches]


@functools.cache
def _storms_of(year: str) -> list[Track]:
    files = [DATA / "tracks/hurdat2", *sorted(DATA.glob(f"tracks/jtwc/*{year}.zip"))]
    first, last = np.datetime64(f"{year}-01-01"), np.datetime64(f"{year}-12-31")
    tracks = read_tracks(files, (first, last))
    return [track for track in tracks if track.time[0] <= last and track.time[-1] >= first]
