"""From pixels to the product's rain variables and flags."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stormswath.config.sensors import Sensor
from stormswath.config.settings import RainSettings
from stormswath.grids.store.schema import Flag
from stormswath.pipeline.retrievals.rain import olson
from stormswath.pipeline.retrievals.rain.methods import (
    FEWEST_CHANNELS,
    Method,
    Pixels,
    retrieve_rain,
)
from stormswath.pipeline.retrievals.rain.rain_table import Estimate, RainTable
from stormswath.pipeline.stages.freezing import ice_aloft
from stormswath.pipeline.stages.rain_tables import find_table
from stormswath.pipeline.stages.result import Result

_TRACE_MM_H = 0.05  # Less than any simulated rain, so it is only the chance of rain.
_OPEN_SEA = 0.02  # A footprint with no more land than this.
_SCATTERING_GHZ = 80.0
# Rain at a point differs from its footprint's mean by this share, against the GPM radar.
_POINT_ERROR = 0.4
# Height and wind are reported only where the channels say something about them.
_HEIGHT_NEEDS_MM_H = 2.0
_WIND_SPREAD_MS, _WIND_SPREAD_SHARE = 3.0, 0.18
_HAIL_K = 190.0
# The radar's mean under the deepest convection on land is 5, without its rates above 20.
_HAIL_MM_H = 11.0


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

    pixels = pixels._replace(may_freeze=pixels.may_freeze & ~ice_aloft(sensor, names, pixels.tb))
    chosen = Pixels(*(values[enough & allowed] for values in pixels))
    if published:
        estimate = olson.retrieve(olson.published(settings.published_set), chosen.tb)
    else:
        method: Method = "posterior" if settings.method == "posterior" else "regression"
        estimate = retrieve_rain(table, sensor, chosen, method)
    estimate = Estimate(*(_scattered(values, enough & allowed) for values in estimate))
    estimate = _limited_in_hail(estimate, _hail(sensor, names, pixels))

    seen, dead = live.any(axis=-1), ~live[..., np.isin(names, offered)].all(axis=-1)
    flags = {
        Flag.LAND: ~allowed | (pixels.land > _OPEN_SEA),
        Flag.OUT_OF_RANGE: estimate.doubtful,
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


def _limited_in_hail(estimate: Estimate, hail: NDArray[np.bool_]) -> Estimate:
    """Hail scatters far more than its rain would, so the excess counts as doubt and not as rain."""
    excess = np.zeros_like(estimate.value)
    excess[..., 0] = np.where(hail, np.maximum(estimate.value[..., 0] - _HAIL_MM_H, 0), 0)
    spread = np.hypot(estimate.spread, excess)
    return Estimate(estimate.value - excess, spread, estimate.doubtful | hail, estimate.frozen)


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
