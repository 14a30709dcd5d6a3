"""The screening stage: every channel's health, and the swath without what is bad."""

from dataclasses import dataclass, replace

import numpy as np

from stormswath.grids.store.schema import ChannelStatus
from stormswath.pipeline.corrections import health
from stormswath.readers.swath import Swath, with_values


@dataclass(frozen=True)
class Screened:
    """The swath's sensor has the noise that each channel should be given.

    The rest is by channel.
    """

    swath: Swath
    noise_k: dict[str, float]
    status: dict[str, ChannelStatus]


def screen_channels(swath: Swath, excluded: set[str]) -> Screened:
    """Stuck or offset scans, and the `excluded` channels, become NaN."""
    sensor, groups = swath.sensor, []
    noise_k, weight_k, status = {}, {}, dict.fromkeys(swath.channels, ChannelStatus.GOOD)
    # An idealised scene may be uniform in every channel at once, which no fault would cause.
    uniform = all(np.ptp(tb[np.isfinite(tb)][:9999]) == 0 for tb in _temperatures(swath))
    for group in swath.groups:
        names, tb = group["channel"].values.tolist(), group["tb"].values
        found = health.check(tb, [sensor.channel(name) for name in names], sensor.scan_step_km)
        bad = found.bad & (not uniform) | np.isin(names, list(excluded))
        tb = np.where(bad[:, None], np.nan, tb)
        groups.append(with_values(group, "tb", tb))

        alive = np.isfinite(tb).any(axis=1)  # (scan, channel)
        lost = alive.any(axis=1, keepdims=True) & ~alive | bad
        for index, name in enumerate(names):
            noise_k[name], weight_k[name] = (
                float(found.noise_k[index]),
                float(found.weight_k[index]),
            )
            if not alive[:, index].any():
                status[name] = ChannelStatus.DEAD
            elif found.noisy[index]:
                status[name] = ChannelStatus.NOISY
            elif lost[:, index].any():
                status[name] = ChannelStatus.PARTLY_BAD
    screened = replace(swath, sensor=sensor.with_noise(weight_k), groups=groups)
    return Screened(screened, noise_k, status)


def _temperatures(swath: Swath) -> list[np.ndarray]:
    return [tb for group in swath.groups if np.isfinite(tb := group["tb"].values).any()]
