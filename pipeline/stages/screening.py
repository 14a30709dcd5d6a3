"""The screening stage: every channel's health, and the swath without what is bad."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stormswath.config.arrays import Array
from stormswath.grids.store.schema import ChannelStatus
from stormswath.pipeline.corrections import health
from stormswath.readers.swath import Swath, with_values

_WHOLE = 0.9  # Of a scan's views. With fewer it may have been cut short of the limb.


@dataclass(frozen=True)
class Screened:
    """The swath's sensor has the noise that each channel should be given.

    The rest is by channel.
    """

    swath: Swath
    noise_k: dict[str, float]
    status: dict[str, ChannelStatus]


class _Verdict(NamedTuple):
    status: ChannelStatus
    noise_k: float
    effective_noise_k: float


def screen_channels(swath: Swath, excluded: set[str]) -> Screened:
    """Stuck or offset scans, and the `excluded` channels, become NaN."""
    sensor, groups, verdicts = swath.sensor, [], defaultdict(list)
    # An idealised scene may be uniform in every channel at once, which no fault would cause.
    uniform = all(np.ptp(tb[np.isfinite(tb)][:9999]) == 0 for tb in _temperatures(swath))
    for group in swath.groups:
        names, tb = group["channel"].values.tolist(), group["tb"].values
        channels, has_limb = [*map(sensor.channel, names)], tb.shape[1] >= _WHOLE * sensor.views
        found = health.check(tb, channels, sensor.scan_step_km, has_limb)
        bad = found.bad & (not uniform) | np.isin(names, list(excluded))
        tb = np.where(bad[:, None], np.nan, tb)
        groups.append(with_values(group, "tb", tb))
        for name, verdict in zip(names, _verdicts(tb, bad, found), strict=True):
            verdicts[name].append(verdict)
    joint = {name: _joint(verdicts[name]) for name in swath.channels}
    sensor = sensor.with_noise({name: v.effective_noise_k for name, v in joint.items()})
    return Screened(
        replace(swath, sensor=sensor, groups=groups),
        {name: verdict.noise_k for name, verdict in joint.items()},
        {name: verdict.status for name, verdict in joint.items()},
    )


def _verdicts(tb: Array, bad: NDArray[np.bool_], found: health.Health) -> Iterator[_Verdict]:
    """On each channel of a group, whose `bad(scan, channel)` have been masked in `tb`."""
    alive = np.asarray(np.isfinite(tb).any(axis=1))
    lost = alive.any(axis=1, keepdims=True) & ~alive | bad
    statuses = np.select(
        [~alive.any(axis=0), found.noisy, lost.any(axis=0)],
        [ChannelStatus.DEAD, ChannelStatus.NOISY, ChannelStatus.PARTLY_BAD],
        ChannelStatus.GOOD,
    )
    noises_k = found.noise_k.tolist(), found.effective_noise_k.tolist()
    return map(_Verdict, map(ChannelStatus, statuses), *noises_k)


def _joint(verdicts: list[_Verdict]) -> _Verdict:
    """AMSR has two horns at 89 GHz, and one may outlive the other."""
    live = [verdict for verdict in verdicts if verdict.status != ChannelStatus.DEAD]
    if not live:
        return verdicts[0]
    worst = max(live, key=lambda verdict: (verdict.effective_noise_k, verdict.status))
    if worst.status == ChannelStatus.GOOD and len(live) < len(verdicts):
        return worst._replace(status=ChannelStatus.PARTLY_BAD)
    return worst


def _temperatures(swath: Swath) -> list[np.ndarray]:
    return [tb for group in swath.groups if np.isfinite(tb := group["tb"].values).any()]
