"""`retrieve_pixels`: rain for loose pixels, by the same code as a run."""

import functools
import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from stormswath.config.sensors import get_sensor
from stormswath.config.settings import Settings
from stormswath.grids.store import schema
from stormswath.grids.store.schema import Flag
from stormswath.pipeline.retrievals.rain.methods import Pixels
from stormswath.pipeline.stages.freezing import may_freeze
from stormswath.pipeline.stages.rain_values import RainMethod, rain_method, rain_values
from stormswath.pipeline.stages.result import Result
from stormswath.readers.swaths.screening import credible

log = logging.getLogger(__name__)


def retrieve_pixels(
    sensor: str,
    tb: Mapping[str, ArrayLike] | Any,
    *,
    incidence_deg: ArrayLike | None = None,
    land_fraction: ArrayLike = 0,
    lat: ArrayLike | None = None,
    settings: Settings | None = None,
) -> xr.Dataset:
    """Rain for loose pixels, with the variables and flags of a store.

    `tb` maps channel names to kelvin in arrays of one shape, as a dict or a DataFrame of just those
    columns. A channel may be left out, or be NaN or a fill value where it is missing.
    `incidence_deg` is needed for a cross-track sensor, and `land_fraction` runs from 0 to 1.
    `lat` rules out snow and sea ice in the tropics, as a run does; without it, only the
    vapour channels can. Given dask arrays, the result is lazy.

    >>> clear = {"19V": [200.0], "19H": [135.0], "22V": [232.0], "37V": [217.0], "37H": [157.0]}
    >>> retrieve_pixels("ssmi", clear).rain_rate.item()
    0.0
    """
    settings = settings or Settings()
    instrument = get_sensor(sensor)
    given = {instrument.channel(str(name).upper()).name: tb[name] for name in tb}
    like = next(iter(given.values()), None)
    arrays = {name: _as_array(_aligned(values, like)) for name, values in given.items()}
    if len(shapes := {values.shape for values in arrays.values()}) != 1:
        raise ValueError(f"the channels must be arrays of one shape, not {sorted(shapes)}")
    if incidence_deg is None and instrument.scan == "cross_track":
        raise ValueError(f"{instrument.title} scans across its track, so give incidence_deg")
    if not (method := rain_method(instrument, settings.rain)):
        raise ValueError(f"there is no rain retrieval for {instrument.title} with these settings")

    (shape,) = shapes
    others = [np.nan if v is None else v for v in (incidence_deg, land_fraction, lat)]
    others = [_as_array(_aligned(values, like)) for values in others]
    inputs = [np.broadcast_to(values, shape) for values in (*others, *arrays.values())]
    excluded = settings.input.excluded(instrument.name, "")
    retrieve = functools.partial(_retrieve, method, excluded, list(arrays))
    is_lazy = any(isinstance(values, da.Array) for values in inputs)
    # One pixel that is all missing tells what a lazy result will hold.
    result = retrieve(*(np.full((len(inputs), 1), np.nan) if is_lazy else inputs))
    for warning in () if is_lazy else result.warnings:
        log.warning("%s", warning)
    variables = _lazily(retrieve, inputs, result) if is_lazy else result.variables

    unnamed = ["pixel"] if len(shape) == 1 else [f"dim_{axis}" for axis in range(len(shape))]
    dims = getattr(like, "dims", unnamed)
    return xr.Dataset(
        {name: _described(name, values, dims) for name, values in variables.items()},
        getattr(like, "coords", None),
        {"sensor": instrument.name, "coefficient_tables": " ".join(result.tables)},
    )


def _aligned(values: Any, like: Any) -> Any:
    """With its axes in the order of the first channel's, where both name them."""
    are_named = isinstance(values, xr.DataArray) and isinstance(like, xr.DataArray)
    if are_named and set(values.dims) <= set(like.dims):
        return values.variable.set_dims(like.dims).data
    return values


def _as_array(values: Any) -> Any:
    values = values.data if isinstance(values, xr.DataArray) else values
    if isinstance(values, da.Array):
        return values
    return np.ma.filled(np.ma.asarray(values, float), np.nan)


def _retrieve(method: RainMethod, excluded: set[str], channels: list[str], *inputs: Any) -> Result:
    """`inputs` are the incidence, the land fraction, the latitude, and then each of `channels`."""
    angle, land, lat, *tb = map(_as_array, inputs)
    if ((land < 0) | (land > 1)).any():
        raise ValueError("land_fraction must be between 0 and 1")
    sensor, missing = method.sensor, np.full(land.shape, np.nan)
    arrays = dict(zip(channels, tb, strict=True)) | dict.fromkeys(excluded, missing)
    stack = np.stack(
        [credible(arrays.get(name, missing), sensor.channel(name)) for name in method.channels], -1
    )
    nominal_deg = sensor.incidence_deg if sensor.scan == "conical" else np.nan
    angle = np.where(np.abs(angle) < 90, np.abs(angle), nominal_deg)
    result = rain_values(method, Pixels(stack, angle, land, may_freeze(lat, land)), list(arrays))
    flags = result.flags | {Flag.NO_DATA: np.isnan(stack).all(axis=-1) | np.isnan(angle + land)}
    quality = sum((cells * flag for flag, cells in flags.items()), np.zeros(land.shape, int))
    return replace(result, variables={**result.variables, "quality_flag": quality})


def _lazily(retrieve: Callable[..., Result], inputs: list, sample: Result) -> dict[str, Any]:
    types = {name: schema.described(name, v)[1].dtype for name, v in sample.variables.items()}

    def block(*parts: np.ndarray) -> tuple[np.ndarray, ...]:
        found = retrieve(*parts).variables
        return tuple(np.asarray(found[name], dtype) for name, dtype in types.items())

    signature = f"{','.join(['()'] * len(inputs))}->{','.join(['()'] * len(types))}"
    lazy = da.apply_gufunc(
        block, signature, *inputs, output_dtypes=[*types.values()], allow_rechunk=True
    )
    return dict(zip(types, lazy, strict=True))


def _described(name: str, values: Any, dims: Sequence[str]) -> tuple:
    is_lazy = isinstance(values, da.Array)
    sample = np.empty(0, values.dtype) if is_lazy else values
    _, typed, attrs = schema.described(name, sample, " ")
    return dims, values if is_lazy else typed, attrs
