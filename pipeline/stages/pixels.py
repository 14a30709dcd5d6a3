"""`retrieve_pixels`: rain for loose pixels, by the same code as a run."""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from stormswath.config.sensors import get_sensor
from stormswath.config.settings import Settings
from stormswath.grids.store import schema
from stormswath.grids.store.schema import Flag
from stormswath.pipeline.retrievals.rain.methods import (
    Pixels,
)
from stormswath.pipeline.stages.rain_values import rain_channels, rain_values

log = logging.getLogger(__name__)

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
