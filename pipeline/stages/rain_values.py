"""From pixels to the product's rain variables and flags."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stormswath.config.arrays import Array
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


class RainMethod(NamedTuple):
    """How one sensor's rain is retrieved. `label` names the table or the published set."""

    sensor: Sensor
    settings: RainSettings
    table: RainTable
    label: str

    @property
    def is_published(self) -> bool:
        return self.settings.method == "published" and self.sensor.name == olson.PUBLISHED_SENSOR

    @property
    def channels(self) -> tuple[str, ...]:
        return olson.PUBLISHED_CHANNELS if self.is_published else self.table.channels

    @property
    def frequency_ghz(self) -> Array:
        return np.array([self.sensor.channel(name).frequency_ghz for name in self.channels])


def rain_method(sensor: Sensor, settings: RainSettings) -> RainMethod | None:
    """`None` if there is to be no rain."""
    path, table = find_table(sensor, settings)
    if table is None or settings.method == "none":
        return None
    method = RainMethod(sensor, settings, table, f"rain/{path.name}")
    return (
        method._replace(label=f"olson_{settings.published_set}") if method.is_published else method
    )


def rain_values(method: RainMethod, pixels: Pixels, offered: list[str]) -> Result:
    """`pixels` may have any shape, with the method's channels on the last axis of their `tb`."""
    sensor, names, live = method.sensor, method.channels, np.isfinite(pixels.tb)
    enough, allowed = _has_enough(method, live), pixels.land <= _land_limit(method, live)
    pixels = pixels._replace(may_freeze=pixels.may_freeze & ~ice_aloft(sensor, names, pixels.tb))
    estimate = _retrieve(method, Pixels._make(values[enough & allowed] for values in pixels))
    estimate = Estimate(*(_unmasked(values, enough & allowed) for values in estimate))
    estimate = _limited_in_hail(estimate, _hail(method, pixels))

    seen, dead = live.any(axis=-1), ~live[..., np.isin(names, offered)].all(axis=-1)
    flags = {
        Flag.LAND: ~allowed | (pixels.land > _OPEN_SEA),
        Flag.OUT_OF_RANGE: estimate.doubtful,
        Flag.FROZEN_SURFACE: estimate.frozen,
        # Some products always lack a channel or two, which is no fault.
        Flag.MISSING_CHANNEL: seen & (dead | ~enough | (live.mean(axis=-1) < 0.5)),
    }
    warnings = [_why_no_rain(method, live)] if enough.size and not enough.any() else []
    return Result(_variables(sensor, estimate, pixels.land), flags, [method.label], warnings)


def _retrieve(method: RainMethod, pixels: Pixels) -> Estimate:
    if method.is_published:
        return olson.retrieve(olson.published(method.settings.published_set), pixels.tb)
    kind: Method = "posterior" if method.settings.method == "posterior" else "regression"
    return retrieve_rain(method.table, method.sensor, pixels, kind)


def _has_enough(method: RainMethod, live: NDArray[np.bool_]) -> NDArray[np.bool_]:
    enough = live.sum(axis=-1) >= (len(method.channels) if method.is_published else FEWEST_CHANNELS)
    if method.settings.method == "posterior":
        return enough
    # Above 40 GHz rain is far from linear in the temperatures, and most dry sea would be wet.
    return enough & live[..., method.frequency_ghz < 40].any(axis=-1)


def _why_no_rain(method: RainMethod, live: NDArray[np.bool_]) -> str:
    alive = ", ".join(name for at, name in enumerate(method.channels) if live[..., at].any())
    needs = "; the regression needs one below 40 GHz" * (method.settings.method != "posterior")
    of_all = f"of {method.sensor.title}'s {', '.join(method.channels)}"
    return f"no rain: {of_all} it has {alive or 'none'}{needs}"


def _land_limit(method: RainMethod, live: NDArray[np.bool_]) -> NDArray[np.floating]:
    """The most land that each pixel may hold. Olson's methods and the low channels need sea."""
    if method.settings.max_land_fraction < 1:
        return np.full(live.shape[:-1], method.settings.max_land_fraction)
    knows_land = method.table.has_land and method.settings.method == "posterior"
    sees_ice = live[..., method.frequency_ghz > _SCATTERING_GHZ].any(axis=-1)
    return np.where(sees_ice & knows_land, 1.0, _OPEN_SEA)


def _hail(method: RainMethod, pixels: Pixels) -> NDArray[np.bool_]:
    """Only large hail, which the model lacks, makes land this cold at 37 GHz (Cecil 2009)."""
    near_37 = (method.frequency_ghz > 30) & (method.frequency_ghz < 40)
    warmest_k = np.fmax.reduce(pixels.tb[..., near_37], axis=-1, initial=np.nan)
    return (pixels.land > 0.9) & (warmest_k < _HAIL_K)


def _limited_in_hail(estimate: Estimate, hail: NDArray[np.bool_]) -> Estimate:
    """Hail scatters far more than its rain would, so the excess counts as doubt and not as rain."""
    excess = np.zeros_like(estimate.value)
    excess[..., 0] = np.where(hail, np.maximum(estimate.value[..., 0] - _HAIL_MM_H, 0), 0)
    spread = np.hypot(estimate.spread, excess)
    return Estimate(estimate.value - excess, spread, estimate.doubtful | hail, estimate.frozen)


def _unmasked(values: np.ndarray, where: NDArray[np.bool_]) -> np.ndarray:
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
