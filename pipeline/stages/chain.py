"""One overpass, from its swath to its dataset."""

import json
import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import xarray as xr

from stormswath.config.constants import COVERAGE_KM
from stormswath.config.faults import dead_channels
from stormswath.config.platforms import platform_title
from stormswath.config.settings import Settings
from stormswath.grids.grid import StormGrid
from stormswath.grids.resample import Resampler
from stormswath.grids.store import schema
from stormswath.pipeline.stages.assembly import overpass_dataset
from stormswath.pipeline.stages.centre import Centre, centre_stage
from stormswath.pipeline.stages.gridding import grid_channels
from stormswath.pipeline.stages.pressure import pressure_stage
from stormswath.pipeline.stages.rain import rain_stage
from stormswath.pipeline.stages.restoration import restore_channels
from stormswath.pipeline.stages.result import Result
from stormswath.pipeline.stages.scene import Scene, build_scene
from stormswath.pipeline.stages.sounding import Sounding, sounding_stage
from stormswath.readers.swath import Swath
from stormswath.readers.track import Track

log = logging.getLogger(__name__)

_COVERAGE_CELLS = 25


class NoOverpassError(Exception):
    """The swath does not show enough of the storm. The message says why."""


class Stopwatch:
    """When each stage ran, as `(stage, start, stop)` in Unix seconds."""

    def __init__(self) -> None:
        self.spans: list[tuple[str, float, float]] = []

    @contextmanager
    def __call__(self, stage: str) -> Iterator[None]:
        start = time.time()
        yield
        self.spans.append((stage, start, time.time()))


def process_swath(swath: Swath, track: Track, settings: Settings | None = None) -> xr.Dataset:
    """The overpass product, in memory, of a swath that passes the storm once.

    Raises `NoOverpassError` if the track does not cover that time or too little is observed.
    """
    dataset = run_stages(swath, track, settings or Settings(), Stopwatch())
    for warning in json.loads(dataset.attrs["warnings"]):
        log.warning("%s: %s", dataset.attrs["title"], warning)
    return dataset


def run_stages(swath: Swath, track: Track, settings: Settings, stage: Stopwatch) -> xr.Dataset:
    with stage("locate"):
        if (scene := build_scene(swath, track, settings)) is None:
            raise NoOverpassError("the track does not cover the time of the pass")
        coverage = _coverage(scene)
    if coverage < settings.overpass.min_coverage or coverage == 0:
        raise NoOverpassError(_why_unseen(swath, scene, coverage))
    with stage("centre"):
        scene, sounding, centre = _centred(swath, scene, settings)
    with stage("grid"):
        gridded = grid_channels(scene)
    if not any(np.isfinite(scene.grid.crop(tb)).any() for tb in gridded.tb.values()):
        raise NoOverpassError("no sample falls on the grid")
    with stage("restore"):
        gridded = restore_channels(scene, gridded, settings.restoration)
    with stage("rain"):
        rain = rain_stage(scene, gridded, settings.rain)
    with stage("swim"):
        pressure = pressure_stage(scene, gridded, sounding, centre, settings.swim)
    with stage("assemble"):
        placing = Result({**centre.variables(scene.grid), "coverage": coverage})
        return overpass_dataset(swath, scene, gridded, [rain, pressure, placing], settings)


def _centred(
    swath: Swath, scene: Scene, settings: Settings
) -> tuple[Scene, Sounding | None, Centre]:
    """The scene is built again about a confident fix, if asked, or if the track is only a guess."""
    sounding = sounding_stage(scene)
    centre = centre_stage(scene, sounding)
    if not (centre.surface_km and (settings.grid.centre == "fix" or scene.is_extrapolated)):
        return scene, sounding, centre
    lat, lon = scene.grid.unproject(centre.surface_km.real, centre.surface_km.imag)
    about_fix = build_scene(swath, scene.track, settings, (float(lat), float(lon)))
    assert about_fix is not None
    return about_fix, sounding_stage(about_fix), centre.about_surface()


def _coverage(scene: Scene) -> float:
    """On a coarse grid of its own, so that it means the same whatever the grid settings."""
    grid = StormGrid(scene.fix.lat, scene.fix.lon, COVERAGE_KM / _COVERAGE_CELLS, _COVERAGE_CELLS)
    seen = np.zeros(grid.shape, bool)
    for samples in scene.groups:
        samples = samples.take(np.abs(samples.position_km) < 1.5 * COVERAGE_KM)
        if len(samples) and not seen.all():
            seen |= np.isfinite(Resampler(samples, grid)(samples.incidence_deg[:, None])[0])
    return float(seen[np.hypot(*grid.xy_km) <= COVERAGE_KM].mean())


def _why_unseen(swath: Swath, scene: Scene, coverage: float) -> str:
    """The swath may well lie over the storm, and have nothing usable there."""
    if dead_channels(scene.sensor, scene.platform, scene.fix.time) >= set(swath.channels):
        return f"{scene.sensor.title} on {platform_title(scene.platform)} had failed by then"
    if scene.status and set(scene.status.values()) == {schema.ChannelStatus.DEAD}:
        return "every channel is fill, faulty or excluded near the storm"
    return f"it covers only {coverage:.0%} of the disc within {COVERAGE_KM:g} km"
