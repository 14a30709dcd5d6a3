"""From several oxygen channels to one field: the fall in ln(surface pressure) at each sample.

Estimating a temperature profile from the channels and integrating it hydrostatically are both
linear, so together they are one weight per channel. This is Kidder's Eq. 30 for any channels and
view angle. The weights are right for the outer storm of his composites; `gain` has what they
make of an inner core.
"""

import functools
import itertools
import tomllib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from stormswath.config.arrays import Array
from stormswath.config.constants import DATA
from stormswath.config.sensors import Sensor
from stormswath.pipeline.physics import weighting
from stormswath.pipeline.retrievals.pressure import cores

# Noise averages away over a ring of samples, and the shape of the warmth does not.
_DESIGN_SAMPLES = 50
_COMPOSITE_WEIGHT = 8.0  # Enough to hold each of Kidder's rings to about 5%.
_STRONG_FALL = 0.04  # A core 40 hPa deep must not pass for ice, or for a faulty channel.
_MOST_ICE = 3.0  # Rain bands' worth: the prior's standard deviation.
# Warm cores reach about a third of this, so a spectrum beyond it is a fault in one channel.
_LARGEST_CHI_SQUARE = 60.0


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


@functools.cache
def measured_ice() -> dict[str, float]:
    """What real convection leaves in the signal: `workflows/tables/ice.py`."""
    return tomllib.loads((DATA / "ice.toml").read_text("utf-8"))


def pressure_signal(
    sensor: Sensor, channels: Sequence[str], anomaly_k: Array, incidence_deg: Array, depth: float
) -> Signal:
    """Combine `anomaly_k(sample, channel)`, each sample from the channels that it has.

    `depth` is roughly the outer storm's fall. The lower channels tell how high its warmth lies, but
    ice troubles them, so they get weight only as far as there is a deep storm to measure.
    """
    result = np.full((len(Signal._fields), len(anomaly_k)), np.nan)
    valid = np.isfinite(anomaly_k)
    every = tuple(itertools.compress(channels, map(np.any, valid.T)))
    pattern = valid @ (1 << np.arange(len(channels)))
    for rows in (pattern == value for value in np.unique(pattern)):
        alive = valid[rows.argmax()]
        names = tuple(itertools.compress(channels, alive))
        if any(cores.sees_warm_core(sensor.channel(name)) for name in names):
            weights = _across_a_gap(_weights(sensor, every, depth), sensor, every, names)
            seen = anomaly_k[rows][:, alive], incidence_deg[rows]
            result[:, rows] = _blend(sensor, names, weights, *seen)
    return Signal(*result)


def averaging_kernel(
    sensor: Sensor, names: tuple[str, ...], incidence_deg: float, depth: float
) -> Array:
    """The signal that one kelvin at each level gives, in these channels at this angle."""
    kernel = _weights(sensor, names, depth)[:, None] @ cores.jacobian(sensor.name, names)
    return weighting.weighting(sensor.name).at(kernel[:, 0], incidence_deg)


def _weights(sensor: Sensor, names: tuple[str, ...], depth: float) -> Array:
    """`(angle, channel)`: no bias for the outer storm, and the least error from all else."""
    seen = cores.signatures(sensor.name, names)
    errors = _COMPOSITE_WEIGHT * seen.composites + depth**2 * seen.core_shapes
    errors += _noise(sensor, names) / _DESIGN_SAMPLES
    return _least_variance(seen.core, errors + seen.clutter + seen.ice_levels + _outer(seen.ice))


def _across_a_gap(
    weights: Array, sensor: Sensor, every: tuple[str, ...], names: tuple[str, ...]
) -> Array:
    """Weights for `names` alone, that best predict what `weights` would give from `every` channel.

    So a gap in one channel leaves no seam in the signal.
    """
    seen, kept = cores.signatures(sensor.name, every), np.isin(every, names)
    covariance = _all_but_a_band(seen) + _outer(seen.ice) + _noise(sensor, every)
    shared = covariance[:, kept] @ weights[..., None]
    return np.linalg.solve(covariance[:, kept][..., kept], shared)[..., 0]


def _all_but_a_band(seen: cores.Signatures) -> Array:
    """The covariance of everything in the air, less the usual rain band's ice."""
    return _STRONG_FALL**2 * (_outer(seen.core) + seen.core_shapes) + seen.clutter + seen.ice_levels


def _blend(
    sensor: Sensor, names: tuple[str, ...], weights: Array, anomaly_k: Array, incidence_deg: Array
) -> Array:
    seen, table = cores.signatures(sensor.name, names), weighting.weighting(sensor.name)
    nuisance, noise = _all_but_a_band(seen), _noise(sensor, names)
    ice_weights = _least_variance(seen.ice, nuisance + noise, _MOST_ICE)

    def here(values: Array) -> Array:
        return table.at(values, incidence_deg)

    def error(covariance: Array) -> Array:
        return here(np.sqrt((weights[:, None] @ covariance @ weights[..., None]).ravel()))

    ice = np.maximum((here(ice_weights) * anomaly_k).sum(axis=1), 0)
    per_band = np.hypot(error(seen.ice_levels + _outer(seen.ice)), measured_ice()["per_band"])
    signal = Signal(
        fall=(here(weights) * anomaly_k).sum(axis=1),
        noise=error(noise),
        ice=ice,
        ice_error=ice * per_band,
        shape_error=error(seen.core_shapes),
    )
    precision = np.linalg.inv(9 * (nuisance + _outer(seen.ice)) + 3 * noise)
    nearest = np.digitize(incidence_deg, (table.incidence_deg[1:] + table.incidence_deg[:-1]) / 2)
    chi_square = np.einsum("sc,scd,sd->s", anomaly_k, precision.take(nearest, 0), anomaly_k)
    return np.where(chi_square < _LARGEST_CHI_SQUARE, signal, np.nan)


def _noise(sensor: Sensor, names: tuple[str, ...]) -> Array:
    return np.diag([sensor.channel(name).noise_k ** 2 for name in names])


def _least_variance(signature: Array, covariance: Array, prior: float = np.inf) -> Array:
    """Weights `(angle, channel)` that estimate how much of `signature` is present.

    w = C^-1 s / (s' C^-1 s + 1 / prior^2), which has no bias unless a prior spread is given.
    """
    weights = np.linalg.solve(covariance, signature[..., None])[..., 0]
    return weights / ((weights * signature).sum(axis=-1, keepdims=True) + prior**-2)


def _outer(vectors: Array) -> Array:
    return vectors[..., None] * vectors[..., None, :]
