"""Fitting a limb table to a user's own tropical swaths."""

import itertools
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from stormswath.config.arrays import Array
from stormswath.config.errors import InputError
from stormswath.grids.land import land_fraction
from stormswath.pipeline.corrections import antenna, limb
from stormswath.readers.files.remote import File
from stormswath.readers.registry import read_swath
from stormswath.readers.swath import Swath

_MIN_SCANS = 30


def fit_limb(
    paths: Sequence[File],
    name: str,
    max_lat: float,
    mappings: Sequence[Path],
    on_error: Callable[[InputError], None],
) -> limb.LimbTable:
    """From the ocean within `max_lat` of the equator, in files of one sensor on one satellite."""
    first, tb, incidence = None, [], []
    for path in paths:
        try:
            swath = read_swath(path, mappings=mappings)
            group = _oxygen_channels(swath, path)
            kind = swath.sensor.name, swath.platform, group["channel"].values.tolist()
            if first and kind != first:
                raise InputError(path, f"not from {first[0]} on {first[1]}, as the first file is")
        except InputError as error:
            on_error(error)
            continue
        first, lat, lon = kind, group["lat"].values, group["lon"].values
        tropical = np.abs(lat[:, swath.sensor.views // 2]) <= max_lat
        at_sea = (land_fraction(lat, lon) == 0)[..., None]
        tb.append(np.where(at_sea, group["tb"].values, np.nan)[tropical])
        angles_deg = limb.with_nominal_incidence(group["incidence"].values, swath.sensor)
        incidence.append(angles_deg[tropical])
    if first is None:
        raise ValueError("no usable swath")
    (sensor, platform, channels), scans = first, np.concatenate(tb)
    alive = np.isfinite(scans).any(axis=(0, 1)) | np.isnan(scans).all()
    corrections_k = _corrections(scans[..., alive]).T
    by_channel = dict(zip(itertools.compress(channels, alive), corrections_k, strict=True))
    return limb.LimbTable(name, sensor, platform, np.median(np.vstack(incidence), 0), by_channel)


def _oxygen_channels(swath: Swath, path: File) -> xr.Dataset:
    """As a run has them when it applies the table, which is after the antenna correction."""
    names = [name for name in swath.channels if swath.sensor.channel(name).is_sounding]
    group = next((g for g in swath.groups if set(names) <= set(g["channel"].values)), None)
    if not names or group is None or group.sizes["view"] != swath.sensor.views:
        raise InputError(path, "holds no whole scans of oxygen channels")
    group = group.sel(channel=names)
    return antenna.correct(group, swath.platform) if antenna.is_needed(swath) else group


def _corrections(tb: Array) -> Array:
    """Corrections `(view, channel)` from tropical `tb(scan, view, channel)`.

    Each scan is compared with its own nadir, which removes changes along the orbit, and the
    median sets aside convection.
    """
    views = tb.shape[1]
    loss = tb[:, (views - 1) // 2 : views // 2 + 1].mean(axis=1, keepdims=True) - tb
    if (fewest := np.isfinite(loss).sum(axis=0).min()) < _MIN_SCANS:
        raise ValueError(
            f"only {fewest} tropical ocean scans at some scan position, and {_MIN_SCANS} are needed"
        )
    return np.nanmedian(loss, axis=0)
