"""The rain stage: restored channels in, rain out."""

import functools
from dataclasses import replace

import numpy as np

from stormswath.config.arrays import Array
from stormswath.config.sensors import Sensor
from stormswath.config.settings import RainSettings
from stormswath.grids.footprints import Blur
from stormswath.grids.store.schema import Flag
from stormswath.pipeline.retrievals.rain.methods import Pixels
from stormswath.pipeline.stages.freezing import may_freeze
from stormswath.pipeline.stages.gridding import Gridded
from stormswath.pipeline.stages.rain_values import rain_method, rain_values
from stormswath.pipeline.stages.result import Result
from stormswath.pipeline.stages.scene import Scene


def rain_stage(scene: Scene, gridded: Gridded, settings: RainSettings) -> Result:
    """Nothing if the sensor has no channels for rain."""
    if not (method := rain_method(scene.sensor, settings)):
        untrained = scene.sensor.rain_channels and settings.method != "none"
        advice = f"no rain: run stormswath train {scene.sensor.name}, and set rain.tables"
        return Result(warnings=[advice] if untrained else [])
    names, crop = method.channels, scene.grid.crop
    live = [name for name in names if name in gridded.tb]
    # Unlike `stack`, this keeps each channel together in memory, so sums over them are quick.
    tb = np.moveaxis(np.array([crop(gridded.at_target(name)) for name in names]), 0, -1)
    placed = live or list(gridded.tb)
    incidence_deg = crop(functools.reduce(_either, (gridded.incidence_deg[n] for n in placed)))
    land = crop(_land_in_view(scene.sensor, gridded, placed))
    pixels = Pixels(tb, incidence_deg, land, may_freeze(scene.grid.lat_lon[0], land))
    result = rain_values(method, pixels, scene.offered)
    if live:
        return result
    return replace(result, flags=result.flags | {Flag.MISSING_CHANNEL: np.isfinite(incidence_deg)})


def _either(first: Array, second: Array) -> Array:
    return np.where(np.isnan(first), second, first)


def _land_in_view(sensor: Sensor, gridded: Gridded, names: list[str]) -> Array:
    """The land share of the coarsest footprint that is left after restoration.

    A cross-track footprint grows along the scan, so a few sizes are blended by view angle.
    """
    if not gridded.land.any():
        return gridded.land
    coarsest = max(names, key=gridded.resolution_km.__getitem__)
    incidence = gridded.incidence_deg[coarsest]
    incidence = np.nan_to_num(incidence, nan=float(np.nanmean(incidence)))
    along, across = sensor.footprint_km(coarsest, incidence)
    nearest = np.where(np.isfinite(gridded.tb[coarsest]), np.hypot(*gridded.grid.xy_km), np.inf)
    width_km = (
        along * gridded.resolution_km[coarsest] / np.sqrt(along * across).flat[nearest.argmin()]
    )
    sizes_km = np.unique(np.geomspace(width_km.min(), width_km.max(), 4).round())
    share = sum(
        np.interp(width_km, sizes_km, hat) * Blur(gridded.grid, size)(gridded.land)
        for size, hat in zip(sizes_km, np.eye(len(sizes_km)), strict=True)
    )
    return np.clip(share, 0, 1)
