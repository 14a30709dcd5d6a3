"""From pixels to the product's rain variables, for a grid's cells or for loose ones."""

import functools
import logging
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from stormswath.config.constants import DATA
from stormswath.config.errors import SettingsError, describe
from stormswath.config.sensors import Sensor, get_sensor
from stormswath.config.settings import RainSettings, Settings
from stormswath.grids.store import schema
from stormswath.grids.store.schema import Flag
from stormswath.pipeline.retrievals.rain import olson
from stormswath.pipeline.retrievals.rain.methods import (
    FEWEST_CHANNELS,
    Method,
    Pixels,
    retrieve_rain,
)
from stormswath.pipeline.retrievals.rain.rain_table import Estimate, RainTable
from stormswath.pipeline.stages.result import Result

log = logging.getLogger(__name__)

_TRACE_MM_H = 0.05  # Less than any simulated rain, so it is only the chance of rain.
_OPEN_SEA = 0.02  # A footprint with no more land than this.
_SCATTERING_GHZ = 80.0
# Rain at a point differs from its footprint's mean by this share, against the GPM radar.
_POINT_ERROR = 0.4
# Height and wind are reported only where the channels say something about them.
_HEIGHT_NEEDS_MM_H = 2.0
_WIND_SPREAD_MS, _WIND_SPREAD_SHARE = 3.0, 0.18
_HAIL_K = 190.0
_CREDIBLE_K = (30.0, 350.0)


def retrieve_pixels(
    sensor: str,
    tb: Mapping[str, ArrayLike] | Any,
    *,
    incidence_deg: ArrayLike | None = None,
    land_fraction: ArrayLike = 0,
    settings: Settings | None = None,
) -> xr.Dataset:
    """Rain for loose pixels, with the variables and flags of a store.

    `tb` maps channel names to kelvin in arrays of one shape, as a dict or a DataFrame of just those
    columns. A channel may be left out, or be NaN or a fill value where it is missing.
    `incidence_deg` is needed for a cross-track sensor, and `land_fraction` runs from 0 to 1.

    >>> clear = {"19V": [200.0], "19H": [135.0], "22V": [232.0], "37V": [217.0], "37H": [157.0]}
    >>> retrieve_pixels("ssmi", clear).rain_rate.item()
    0.0
    """
    settings = settings or Settings()
    instrument = get_sensor(sensor)
    given = {instrument.channel(str(name).upper()).name: tb[name] for name in tb}
    arrays: dict[str, np.ndarray] = {
        name: np.ma.filled(np.ma.asarray(v, float), np.nan) for name, v in given.items()
    }
    if len(shapes := {values.shape for values in arrays.values()}) != 1:
        raise ValueError(f"the channels must be arrays of one shape, not {sorted(shapes)}")
    if incidence_deg is None and instrument.scan == "cross_track":
        raise ValueError(f"{instrument.title} scans across its track, so give incidence_deg")
    if not (names := rain_channels(instrument, settings.rain)):
        raise ValueError(f"there is no rain retrieval for {instrument.title} with these settings")

    (shape,) = shapes
    angle = instrument.incidence_deg if incidence_deg is None else incidence_deg
    angle, land = (np.broadcast_to(np.asarray(v, float), shape) for v in (angle, land_fraction))
    if ((land < 0) | (land > 1)).any():
        raise ValueError("land_fraction must be between 0 and 1")
    for name in settings.input.excluded(instrument.name, ""):
        arrays[name] = np.full(shape, np.nan)
    stack = np.stack([arrays.get(name, np.full(shape, np.nan)) for name in names], axis=-1)
    stack[(stack < _CREDIBLE_K[0]) | (stack > _CREDIBLE_K[1])] = np.nan
    pixels = Pixels(stack, np.abs(angle), land, np.ones(shape, bool))
    result = rain_values(instrument, pixels, list(arrays), settings.rain)
    for warning in result.warnings:
        log.warning("%s", warning)

    flags = result.flags | {Flag.NO_DATA: np.isnan(stack).all(axis=-1)}
    quality = sum((cells * flag for flag, cells in flags.items()), np.zeros(shape, int))
    like = next(iter(given.values()))
    unnamed = ["pixel"] if len(shape) == 1 else [f"dim_{axis}" for axis in range(len(shape))]
    dims = getattr(like, "dims", unnamed)
    return xr.Dataset(
        {
            name: (dims, *schema.described(name, values, " ".join(dims) or " ")[1:])
            for name, values in {**result.variables, "quality_flag": quality}.items()
        },
        getattr(like, "coords", None),
        {"sensor": instrument.name, "coefficient_tables": " ".join(result.tables)},
    )


def rain_channels(sensor: Sensor, settings: RainSettings) -> tuple[str, ...]:
    """Those that the chosen method uses, in its order. None if it cannot give rain."""
    _, table = find_table(sensor, settings)
    if table is None or settings.method == "none":
        return ()
    return olson.PUBLISHED_CHANNELS if _is_published(sensor, settings) else table.channels


def rain_values(
    sensor: Sensor, pixels: Pixels, offered: list[str], settings: RainSettings
) -> Result:
    """`pixels` may have any shape, with `rain_channels` on the last axis of their `tb`."""
    path, table = find_table(sensor, settings)
    assert table is not None
    names, live = rain_channels(sensor, settings), np.isfinite(pixels.tb)
    published = _is_published(sensor, settings)
    enough = live.sum(axis=-1) >= (len(names) if published else FEWEST_CHANNELS)
    if settings.method != "posterior":
        # Above 40 GHz rain is far from linear in the temperatures, and most dry sea would be wet.
        enough &= live[..., [sensor.channel(name).frequency_ghz < 40 for name in names]].any(-1)
    allowed = pixels.land <= _land_limit(sensor, table, names, live, settings)

    chosen = Pixels(*(values[enough & allowed] for values in pixels))
    if published:
        estimate = olson.retrieve(olson.published(settings.published_set), chosen.tb)
    else:
        method: Method = "posterior" if settings.method == "posterior" else "regression"
        estimate = retrieve_rain(table, sensor, chosen, method)
    estimate = Estimate(*(_scattered(values, enough & allowed) for values in estimate))

    seen, dead = live.any(axis=-1), ~live[..., np.isin(names, offered)].all(axis=-1)
    flags = {
        Flag.LAND: ~allowed | (pixels.land > _OPEN_SEA),
        Flag.OUT_OF_RANGE: estimate.doubtful | _hail(sensor, names, pixels),
        Flag.FROZEN_SURFACE: estimate.frozen,
        # Some products always lack a channel or two, which is no fault.
        Flag.MISSING_CHANNEL: seen & (dead | ~enough | (live.mean(axis=-1) < 0.5)),
    }
    warnings = []
    if not enough.any() and enough.size:
        alive = [name for index, name in enumerate(names) if live[..., index].any()]
        warnings += [
            f"no rain: of {sensor.title}'s {', '.join(names)} it has {', '.join(alive) or 'none'}"
        ]
        warnings[0] += "; the regression needs one below 40 GHz" * (settings.method != "posterior")
    label = f"olson_{settings.published_set}" if published else f"rain/{path.name}"
    return Result(_variables(sensor, estimate, pixels.land), flags, [label], warnings)


def _is_published(sensor: Sensor, settings: RainSettings) -> bool:
    return settings.method == "published" and sensor.name == olson.PUBLISHED_SENSOR


def _land_limit(
    sensor: Sensor,
    table: RainTable,
    names: tuple[str, ...],
    live: NDArray[np.bool_],
    settings: RainSettings,
) -> NDArray[np.floating]:
    """The most land that each pixel may hold. Olson's methods and the low channels need sea."""
    if settings.max_land_fraction < 1:
        return np.full(live.shape[:-1], settings.max_land_fraction)
    high = [sensor.channel(name).frequency_ghz > _SCATTERING_GHZ for name in names]
    sees_ice = live[..., high].any(axis=-1) & table.has_land & (settings.method == "posterior")
    return np.where(sees_ice, 1.0, _OPEN_SEA)


def _hail(sensor: Sensor, names: tuple[str, ...], pixels: Pixels) -> NDArray[np.bool_]:
    """Only large hail, which the model lacks, makes land this cold at 37 GHz (Cecil 2009)."""
    near_37 = [30 < sensor.channel(name).frequency_ghz < 40 for name in names]
    warmest_k = np.fmax.reduce(pixels.tb[..., near_37], axis=-1, initial=np.nan)
    return (pixels.land > 0.9) & (warmest_k < _HAIL_K)


def _scattered(values: np.ndarray, where: NDArray[np.bool_]) -> np.ndarray:
    """The values of the chosen pixels, among NaN or False for the others."""
    blank = False if values.dtype == bool else np.nan
    everywhere = np.full((*where.shape, *values.shape[1:]), blank)
    everywhere[where] = values
    return everywhere


def _variables(sensor: Sensor, estimate: Estimate, land: np.ndarray) -> dict[str, ArrayLike]:
    rain, height, wind = np.moveaxis(estimate.value, -1, 0)
    rain_spread, height_spread, wind_spread = np.moveaxis(estimate.spread, -1, 0)
    rain = np.where(rain < _TRACE_MM_H, 0, rain)
    found = {"rain_rate": (rain, np.hypot(rain_spread, _POINT_ERROR * rain), ~estimate.frozen)}
    if sensor.scan == "conical":
        at_sea = (land <= _OPEN_SEA) & ~estimate.frozen
        skilful = wind_spread < np.maximum(_WIND_SPREAD_MS, _WIND_SPREAD_SHARE * wind)
        found["rain_column_height"] = height, height_spread, at_sea & (rain >= _HEIGHT_NEEDS_MM_H)
        found["imager_wind_speed"] = wind, wind_spread, at_sea & skilful & ~estimate.doubtful
    variables: dict[str, ArrayLike] = {}
    for name, (value, spread, known) in found.items():
        variables[name] = np.where(known, value, np.nan)
        variables[f"{name}_uncertainty"] = np.where(known, spread, np.nan)
    return variables


def find_table(sensor: Sensor, settings: RainSettings) -> tuple[Path, RainTable | None]:
    """The user's table for this sensor, or else the shipped one."""
    shipped = DATA / "rain" / f"{sensor.name}.npz"
    for path in (*settings.tables, *([shipped] if shipped.exists() else [])):
        if (table := load_table(path)).sensor == sensor.name:
            return path, table
    return shipped, None


def load_table(path: Path) -> RainTable:
    try:
        return _load(path, path.stat().st_mtime_ns)
    except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile) as error:
        raise SettingsError(
            f"{path}: not a table from stormswath train: {describe(error)}"
        ) from error


@functools.lru_cache(maxsize=16)
def _load(path: Path, modified_ns: int) -> RainTable:
    return RainTable.load(path)
