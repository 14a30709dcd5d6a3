"""Removing brightness temperatures that no scene could have given."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from stormswath.config.arrays import Array
from stormswath.config.sensors import Channel, Sensor
from stormswath.readers.swath import with_values

if TYPE_CHECKING:
    import xarray as xr

_HOTTEST_K = 325.0


def screen(group: xr.Dataset, sensor: Sensor) -> xr.Dataset:
    """`group` with NaN for values out of range and for lone spikes. Lazy on dask arrays."""
    limits = [_limits(sensor.channel(str(name))) for name in group["channel"].values]
    coldest_k, spike_k = np.array(limits, np.float32).T
    tb = group["tb"].data
    if isinstance(tb, np.ndarray):
        tb = _screen(tb, coldest_k, spike_k)
    else:
        tb = tb.rechunk({1: -1, 2: -1}).map_overlap(
            _screen, {0: 1}, "none", meta=tb._meta, coldest_k=coldest_k, spike_k=spike_k
        )
    return with_values(group, "tb", tb)


def credible(tb: Array, channel: Channel) -> Array:
    """`tb`, with NaN where no scene could have given it."""
    return np.where((tb >= _limits(channel)[0]) & (tb <= _HOTTEST_K), tb, np.nan)


def _limits(channel: Channel) -> tuple[float, float]:
    """The coldest credible value, and how far a sample may stand out from all its neighbours.

    Deep convection really does put lone, very cold samples in the channels above 80 GHz.
    """
    if channel.is_sounding:
        return 120, 40 if channel.frequency_ghz < 54 else 20
    if channel.frequency_ghz > 80:
        return 30, np.inf
    if channel.frequency_ghz > 30:
        return 60, 80
    return 120 if channel.polarization == "V" else 55, 50


def _screen(
    tb: NDArray[np.float32], coldest_k: NDArray[np.float32], spike_k: NDArray[np.float32]
) -> NDArray[np.float32]:
    tb = np.where((tb >= coldest_k) & (tb <= _HOTTEST_K), tb, np.nan)
    around = np.pad(tb, ((1, 1), (1, 1), (0, 0)), constant_values=np.nan)
    scan_before, scan_after = around[:-2, 1:-1], around[2:, 1:-1]
    view_before, view_after = around[1:-1, :-2], around[1:-1, 2:]
    warmest = np.fmax(np.fmax(scan_before, scan_after), np.fmax(view_before, view_after))
    coldest = np.fmin(np.fmin(scan_before, scan_after), np.fmin(view_before, view_after))
    # A sample needs two differing neighbours to be outvoted.
    spike = ((tb > warmest + spike_k) | (tb < coldest - spike_k)) & (warmest > coldest)
    tb[spike] = np.nan
    return tb


def require_physical(group: xr.Dataset, sensor: Sensor, layout: str) -> None:
    """Refuse data from an unconfirmed layout unless it looks like the Earth seen by `sensor`."""
    tb = group["tb"].values
    present = np.isfinite(tb).sum(axis=(0, 1))
    kept = np.isfinite(screen(group, sensor)["tb"].values).sum(axis=(0, 1))
    problem = None
    if (implausible := kept < 0.5 * present).sum() > len(present) // 4:
        problem = (
            f"channel {group['channel'].values[implausible][0]} holds no credible temperatures"
        )
    lat = group["lat"].values
    steps = np.abs(np.concatenate([np.diff(lat, axis=axis).ravel() for axis in (0, 1)]))
    if (steps > 5).sum() > 0.1 * np.isfinite(steps).sum():
        problem = "neighbouring samples lie far apart"
    problem = problem or _swapped_polarization(group, sensor)
    if problem:
        raise ValueError(f"fails the self-check for {layout}: {problem}")


def _swapped_polarization(group: xr.Dataset, sensor: Sensor) -> str | None:
    """At a slant, the surface is never much warmer in H than in V."""
    names = [str(name) for name in group["channel"].values]
    for name in names:
        twin = f"{name[:-1]}H"
        if sensor.channel(name).polarization == "V" and twin in names:
            excess = (group["tb"].sel(channel=twin) - group["tb"].sel(channel=name)).values
            if (excess > 5).sum() > 0.5 * np.isfinite(excess).sum():
                return f"{twin} is warmer than {name}, so the polarisations are swapped"
    return None
