"""One overpass, from its swath to its dataset."""

import json
import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from stormswath.config.constants import COVERAGE_KM, KNOT_MS, NMI_KM, WIND_THRESHOLDS_KT
from stormswath.config.faults import dead_channels
from stormswath.config.platforms import platform_title
from stormswath.config.settings import Settings
from stormswath.grids.grid import StormGrid
from stormswath.grids.resample import Resampler
from stormswath.grids.store import schema
from stormswath.grids.store.dataset import gridded_dataset
from stormswath.grids.store.schema import Flag
from stormswath.pipeline.corrections import antenna
from stormswath.pipeline.retrievals.pressure.cores import useful_channels
from stormswath.pipeline.stages import footprints
from stormswath.pipeline.stages.centre import centre_stage
from stormswath.pipeline.stages.gridding import Gridded, grid_channels
from stormswath.pipeline.stages.pressure import pressure_stage
from stormswath.pipeline.stages.rain import rain_stage
from stormswath.pipeline.stages.restoration import restore_channels
from stormswath.pipeline.stages.result import Result
from stormswath.pipeline.stages.scene import Scene, build_scene
from stormswath.pipeline.stages.sounding import sounding_stage
from stormswath.readers.swath import Swath
from stormswath.readers.track import TRACK_THRESHOLDS_KT, Fix, Standing, Track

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
        sounding = sounding_stage(scene)
        centre = centre_stage(scene, sounding)
        standing = track.standing_at(scene.fix.time)
        extrapolated = standing == Standing.EXTRAPOLATED
        if (settings.grid.centre == "fix" or extrapolated) and centre.surface_km:
            lat, lon = scene.grid.unproject(centre.surface_km.real, centre.surface_km.imag)
            scene = build_scene(swath, track, settings, (float(lat), float(lon))) or scene
            sounding, centre = sounding_stage(scene), centre.about_surface()
    with stage("grid"):
        gridded = grid_channels(scene)
    if not gridded.tb:
        raise NoOverpassError("no sample falls on the grid")
    with stage("restore"):
        gridded = restore_channels(scene, gridded, settings.restoration)
    with stage("rain"):
        rain = rain_stage(scene, gridded, settings.rain)
    with stage("swim"):
        pressure = pressure_stage(scene, gridded, sounding, centre, settings.swim)

    with stage("assemble"):
        values = {**_channels(scene, gridded), **rain.variables, **pressure.variables}
        values |= centre.variables(scene.grid) | best_track_values(scene.fix)
        unseen = np.asarray(np.isnan(values["tb_observed"]).all(axis=0))
        quality = _quality(scene, gridded, unseen, rain, pressure)
        quality |= extrapolated * Flag.EXTRAPOLATED_TRACK
        values |= {"quality_flag": quality, "coverage": coverage}
        dataset = gridded_dataset(scene.grid, scene.fix.time, values)
        dataset["channel"].attrs["channel_names"] = " ".join(scene.offered)
        dataset["tb"].attrs["restoration_iterations"] = json.dumps(gridded.iterations)
        dataset.attrs = _attributes(
            scene, settings, [*scene.limb_tables, *rain.tables, *pressure.tables]
        )
        if swath.antenna_temperature:
            dataset.attrs["source"] = f"{scene.sensor.title} antenna temperatures"
            dataset["tb_observed"].attrs["comment"] = "antenna temperature"
        dataset["best_track_max_wind_speed"].attrs |= _averaging(track, scene.fix.time)
        of_footprints = footprints.warnings(gridded.footprints, scene.sensor)
        dataset.attrs["warnings"] = json.dumps(
            [*of_footprints, *rain.warnings, *pressure.warnings, *antenna.caveats(swath)]
        )
    return dataset


def best_track_values(fix: Fix) -> dict[str, ArrayLike]:
    radii_km = dict(zip(TRACK_THRESHOLDS_KT, fix.radii_nmi * NMI_KM, strict=True))
    return {
        "storm_lat": fix.lat,
        "storm_lon": fix.lon,
        "storm_eastward_motion": fix.motion_ms[0],
        "storm_northward_motion": fix.motion_ms[1],
        "best_track_central_pressure": fix.pressure_hpa,
        "best_track_max_wind_speed": fix.max_wind_kt * KNOT_MS,
        "best_track_wind_radius": [
            radii_km.get(kt, np.full(4, np.nan)) for kt in WIND_THRESHOLDS_KT
        ],
    }


def _averaging(track: Track, time: np.datetime64) -> dict[str, float]:
    """Agencies' winds differ by about a tenth for this reason alone."""
    minutes = track.wind_minutes[np.abs(track.time - time).argmin()]
    return {"averaging_minutes": float(minutes)} if minutes > 0 else {}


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


def _quality(
    scene: Scene, gridded: Gridded, unseen: NDArray[np.bool_], *results: Result
) -> NDArray[np.integer]:
    used = {*scene.sensor.rain_channels, *useful_channels(scene.sensor)} & set(scene.offered)
    degraded = any(scene.status[name] != schema.ChannelStatus.GOOD for name in used)
    quality = (
        unseen * Flag.NO_DATA
        | (scene.grid.crop(gridded.land) > 0.5) * Flag.LAND
        | (~unseen & degraded) * Flag.DEGRADED_CHANNEL
    )
    for result in results:
        for flag, cells in result.flags.items():
            quality |= cells * flag
    return quality


def _channels(scene: Scene, gridded: Gridded) -> dict[str, ArrayLike]:
    """Every channel that the file offers. A dead one is all NaN."""
    blank, channels = np.full(gridded.grid.shape, np.nan, np.float32), scene.offered
    described = [scene.sensor.channel(name) for name in channels]
    incidence = gridded.incidence_deg.get(scene.sensor.reference)
    return {
        "channel": [scene.sensor.channel_names.index(name) + 1 for name in channels],
        "frequency": [channel.frequency_ghz for channel in described],
        "polarization": [schema.POLARIZATIONS.index(channel.polarization) for channel in described],
        "resolution": [gridded.resolution_km.get(name, np.nan) for name in channels],
        "channel_noise": [scene.noise_k[name] for name in channels],
        "channel_status": [int(scene.status[name]) for name in channels],
        **(footprints.variables(gridded.footprints, channels) if gridded.footprints else {}),
        "tb_observed": np.array(
            [scene.grid.crop(gridded.observed.get(c, blank)) for c in channels]
        ),
        "tb": np.array([scene.grid.crop(gridded.tb.get(c, blank)) for c in channels]),
        "incidence_angle": scene.grid.crop(
            next(iter(gridded.incidence_deg.values())) if incidence is None else incidence
        ),
    }


def _attributes(scene: Scene, settings: Settings, tables: list[str]) -> dict[str, object]:
    attrs = schema.global_attributes(
        f"{scene.track.title} from {scene.sensor.title} on {scene.platform}",
        "Storm-centred grids from one passive-microwave overpass of a tropical cyclone.",
        np.array([scene.fix.time]),
        *scene.grid.lat_lon,
    )
    return attrs | {
        "storm_id": scene.track.id,
        "storm_name": scene.track.name,
        "track": scene.track.standing_at(scene.fix.time).name.lower(),
        "platform": scene.platform,
        "sensor": scene.sensor.name,
        "instrument": scene.sensor.title,
        "source": f"{scene.sensor.title} brightness temperatures",
        "settings": json.dumps(settings.science()),
        "coefficient_tables": " ".join(tables),
    }
