"""Fitting a limb table to a user's own tropical swaths."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from stormswath.config.errors import InputError
from stormswath.grids.land import land_fraction
from stormswath.pipeline.corrections import limb
from stormswath.readers.files.remote import File
from stormswath.readers.registry import read_swath


def fit_limb(
    paths: Sequence[File],
    name: str,
    max_lat: float,
    mappings: Sequence[Path],
    on_error: Callable[[InputError], None],
) -> limb.LimbTable:
    """From the ocean within `max_lat` of the equator, in files of one sensor on one satellite."""
    instrument, tb, incidence = None, [], []
    channels: list[str] = []
    for path in paths:
        try:
            swath = read_swath(path, mappings=mappings)
            sensor = swath.sensor
            sounding = [c for c in swath.channels if sensor.channel(c).is_sounding]
            group = next(
                (g for g in swath.groups if set(sounding) <= set(g["channel"].values)), None
            )
            if not sounding or group is None or group.sizes["view"] != sensor.views:
                raise InputError(path, "holds no whole scans of oxygen channels")
            if instrument and (sensor.name, swath.platform, sounding) != (*instrument, channels):
                raise InputError(path, f"not from {' on '.join(instrument)}, as the first file is")
        except InputError as error:
            on_error(error)
            continue
        instrument, channels = (sensor.name, swath.platform), sounding
        lat, lon = group["lat"].values, group["lon"].values
        tropical = np.abs(lat[:, sensor.views // 2]) <= max_lat
        at_sea = (land_fraction(lat, lon) == 0)[..., None]
        tb.append(np.where(at_sea, group["tb"].sel(channel=channels).values, np.nan)[tropical])
        incidence.append(limb.with_nominal_incidence(group["incidence"].values, sensor)[tropical])
    if instrument is None:
        raise ValueError("no usable swath")
    scans = np.concatenate(tb)
    alive = np.isfinite(scans).any(axis=(0, 1)) | np.isnan(scans).all()
    corrections = limb.fit_corrections(scans[..., alive])
    by_channel = dict(zip(np.array(channels)[alive].tolist(), corrections.T, strict=True))
    return limb.LimbTable(name, *instrument, np.median(np.concatenate(incidence), 0), by_channel)
