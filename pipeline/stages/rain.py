"""The rain stage: restored channels in, rain over the ocean out."""

import functools
import zipfile
from pathlib import Path

import numpy as np

from stormswath.config.arrays import Array
from stormswath.config.constants import DATA
from stormswath.config.errors import SettingsError, describe
from stormswath.config.sensors import Sensor
from stormswath.config.settings import RainSettings
from stormswath.grids.footprints import Blur
from stormswath.grids.store.schema import Flag
from stormswath.pipeline.retrievals.rain import olson
from stormswath.pipeline.retrievals.rain.methods import Method, retrieve_rain
from stormswath.pipeline.retrievals.rain.rain_table import UNKNOWNS, RainTable
from stormswath.pipeline.stages.gridding import Gridded
from stormswath.pipeline.stages.result import Result
from stormswath.pipeline.stages.scene import Scene

_NAMES = ("rain_rate", "rain_column_height", "imager_wind_speed")
_TRACE_MM_H = 0.05  # Less than any simulated rain, so it is only the chance of rain.
# Height and wind are reported only where the channels say something about them.
_HEIGHT_NEEDS_MM_H, _WIND_SPREAD_MS = 2.0, 6.0


def rain_stage(scene: Scene, gridded: Gridded, settings: RainSettings) -> Result:
    """Nothing if the sensor, or this product of it, has no channels for rain."""
    published = settings.method == "published" and scene.sensor.name == olson.PUBLISHED_SENSOR
    path, table = find_table(scene.sensor, settings)
    names = olson.PUBLISHED_CHANNELS if published else table.channels if table else ()
    live = [name for name in names if name in gridded.tb]
    if table is None or settings.method == "none" or not live:
        return Result()

    crop = scene.grid.crop
    tb = np.stack([crop(_matched(gridded, name)) for name in names], axis=-1)
    incidence = crop(functools.reduce(_either, (gridded.incidence_deg[name] for name in live)))
    land = crop(_land_in_view(scene.sensor, gridded, live)) > settings.max_land_fraction
    sea = np.isfinite(tb).any(axis=-1) & ~land
    if published:
        sea &= np.isfinite(tb).all(axis=-1)  # The printed coefficients need all eight.
        estimate = olson.retrieve(olson.published(settings.published_set), tb[sea])
    else:
        method: Method = "posterior" if settings.method == "posterior" else "regression"
        estimate = retrieve_rain(table, scene.sensor, tb[sea], incidence[sea], method)

    value, spread = np.full((2, UNKNOWNS, *sea.shape), np.nan, np.float32)
    value[:, sea], spread[:, sea] = estimate.value.T, estimate.spread.T
    value[0][value[0] < _TRACE_MM_H] = 0
    known = [np.isfinite(value[0]), value[0] >= _HEIGHT_NEEDS_MM_H, spread[2] < _WIND_SPREAD_MS]
    result = Result(
        tables=[f"olson_{settings.published_set}" if published else f"rain/{path.name}"]
    )
    # Without both polarisations, wind and height cannot be told from cloud and rain.
    for index, name in enumerate(_NAMES if scene.sensor.scan == "conical" else _NAMES[:1]):
        result.variables[name] = np.where(known[index], value[index], np.nan)
        result.variables[f"{name}_uncertainty"] = np.where(known[index], spread[index], np.nan)
    doubtful = np.zeros_like(sea)
    doubtful[sea] = estimate.doubtful
    dead = np.isnan(tb[..., [name in scene.offered for name in names]]).any(axis=-1)
    result.flags = {
        Flag.LAND: land,
        Flag.OUT_OF_RANGE: doubtful,
        Flag.MISSING_CHANNEL: dead & np.isfinite(tb).any(axis=-1),
    }
    return result


def find_table(sensor: Sensor, settings: RainSettings) -> tuple[Path, RainTable | None]:
    """The user's table for this sensor, or else the shipped one."""
    shipped = DATA / "rain" / f"{sensor.name}.npz"
    for path in (*settings.tables, *([shipped] if shipped.exists() else [])):
        if (table := load_table(path)).sensor == sensor.name:
            return path, table
    return shipped, None


def load_table(path: Path) -> RainTable:
    try:
        return RainTable.load(path)
    except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile) as error:
        raise SettingsError(
            f"{path}: not a table from stormswath train: {describe(error)}"
        ) from error


def _either(first: Array, second: Array) -> Array:
    return np.where(np.isnan(first), second, first)


def _matched(gridded: Gridded, name: str) -> Array:
    """A channel blurred to the common resolution, if it is finer."""
    if name not in gridded.tb:
        return np.full(gridded.grid.shape, np.nan, np.float32)
    tb, extra = gridded.tb[name], gridded.target_km**2 - gridded.resolution_km[name] ** 2
    if extra < (0.3 * gridded.target_km) ** 2:
        return tb
    return np.where(np.isnan(tb), np.nan, Blur(gridded.grid, extra**0.5).ignoring_gaps(tb))


def _land_in_view(sensor: Sensor, gridded: Gridded, names: list[str]) -> Array:
    """The land share of the coarsest footprint that is left after restoration.

    A cross-track footprint grows along the scan, so a few sizes are blended by view angle.
    """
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
    return np.maximum(share, gridded.land)
