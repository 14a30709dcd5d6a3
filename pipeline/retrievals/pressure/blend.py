"""From several oxygen channels to one field: the fall in ln(surface pressure) at each sample.

Estimating a temperature profile from the channels and integrating it hydrostatically are both
linear, so together they are one weight per channel. This is Kidder's Eq. 30 for any channels and
view angle.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from stormswath.config.arrays import Array
from stormswath.config.sensors import Sensor
from stormswath.pipeline.physics import weighting
from stormswath.pipeline.retrievals.pressure import cores

# The weights are best for a storm 40 hPa deep whose core a few samples cover.
_DESIGN_FALL, _DESIGN_SAMPLES = 0.04, 4
# Warm cores reach about a third of this, so a spectrum beyond it is a fault in one channel.
_WILDEST_SPECTRUM = 60.0


class Signal(NamedTuple):
    """Each field is `(sample,)`, and NaN where the sample cannot be used.

    `fall` is ln(environment / surface pressure) under the footprint, and `noise` its random error.
    `ice` counts rain bands' worth of ice, and `ice_error` is what that may leave in `fall`.
    `shape_error` is the share of `fall` that depends on the core's unseen height.
    """

    fall: Array
    noise: Array
    ice: Array
    ice_error: Array
    shape_error: Array

    def take(self, rows: Any) -> "Signal":
        return Signal(*(values[rows] for values in self))


def pressure_signal(
    sensor: Sensor, channels: Sequence[str], anomaly_k: Array, incidence_deg: Array
) -> Signal:
    """Combine `anomaly_k(sample, channel)`, each sample from the channels that it has."""
    result = np.full((len(Signal._fields), len(anomaly_k)), np.nan)
    valid = np.isfinite(anomaly_k)
    pattern = valid @ (1 << np.arange(len(channels)))
    for rows in (pattern == value for value in np.unique(pattern)):
        alive = valid[rows.argmax()]
        names = tuple(name for name, ok in zip(channels, alive, strict=True) if ok)
        if any(cores.sees_warm_core(sensor.channel(name)) for name in names):
            result[:, rows] = _blend(sensor, names, anomaly_k[rows][:, alive], incidence_deg[rows])
    return Signal(*result)


def _blend(sensor: Sensor, names: tuple[str, ...], anomaly_k: Array, incidence_deg: Array) -> Array:
    seen, table = cores.signatures(sensor.name, names), weighting.weighting(sensor.name)
    noise = np.diag([sensor.channel(name).noise_k ** 2 for name in names])
    either = _DESIGN_FALL**2 * seen.core_shapes + seen.clutter + noise / _DESIGN_SAMPLES
    any_ice = seen.ice_levels + _outer(seen.ice)
    any_core = _DESIGN_FALL**2 * _outer(seen.core)
    weights = _least_variance(seen.core, either + any_ice)
    ice_weights = _least_variance(seen.ice, either + seen.ice_levels + any_core, prior=3.0)

    def here(values: Array) -> Array:
        return table.at(values, incidence_deg)

    def error(covariance: Array) -> Array:
        return here(np.sqrt((weights[:, None] @ covariance @ weights[..., None]).ravel()))

    ice = np.maximum((here(ice_weights) * anomaly_k).sum(axis=1), 0)
    signal = Signal(
        fall=(here(weights) * anomaly_k).sum(axis=1),
        noise=error(noise),
        ice=ice,
        ice_error=ice * error(any_ice),
        shape_error=error(seen.core_shapes),
    )
    anything = np.linalg.inv(9 * (either + any_ice + any_core) + noise)
    nearest = np.abs(incidence_deg[:, None] - table.incidence_deg).argmin(axis=1)
    wildness = np.einsum("sc,scd,sd->s", anomaly_k, anything[nearest], anomaly_k)
    return np.where(wildness < _WILDEST_SPECTRUM, signal, np.nan)


def _least_variance(signature: Array, covariance: Array, prior: float = np.inf) -> Array:
    """Weights `(angle, channel)` that estimate how much of `signature` is present.

    w = C^-1 s / (s' C^-1 s + 1 / prior^2), which has no bias unless a prior spread is given.
    """
    weights = np.linalg.solve(covariance, signature[..., None])[..., 0]
    return weights / ((weights * signature).sum(axis=-1, keepdims=True) + prior**-2)


def _outer(vectors: Array) -> Array:
    return vectors[..., None] * vectors[..., None, :]
