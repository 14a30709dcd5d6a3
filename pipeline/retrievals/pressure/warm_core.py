"""From several oxygen channels to one field: the fall in ln(surface pressure) at each sample.

This is Kidder's Eq. 30 for any channels and view angle. The weights give the right answer for
the average warm core, and the least error from its height and depth, from ice and from noise.
"""

import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stormswath.config.arrays import Array, Vectors
from stormswath.config.sensors import Sensor
from stormswath.pipeline.physics import weighting

ENVIRONMENT_BEYOND_KM = 450.0
# The storm for which the weights are best: about 30 hPa deep, with this much ice reflectance.
_DESIGN_FALL, _DESIGN_ICE = 0.03, 0.04
# What averaging does not remove: unrelated upper-air weather and limb error; land or cloud.
_WEATHER_K, _EMISSIVITY_CHANGE = 0.25, 0.2


class Combination(NamedTuple):
    """By angle: `weights(angle, channel)` per kelvin, and three errors of the weighted sum.

    `shape_error` is relative; `ice_error` is per unit of reflectance; `weather_error` is absolute.
    """

    weights: Array
    shape_error: Array
    ice_error: Array
    weather_error: Array


class PressureSignal(NamedTuple):
    """`fall` and its random `noise` at each sample, with the systematic errors near the centre."""

    fall: Array
    noise: Array
    shape_error: float
    weather_error: float


def useful_channels(sensor: Sensor) -> list[str]:
    """The oxygen channels that peak below the middle stratosphere, lowest first."""
    return [
        c.name
        for c in sensor.channels
        if c.is_sounding and not (c.offsets_ghz and c.frequency_ghz > 57)
    ]


@functools.cache
def combination(sensor: Sensor, channels: tuple[str, ...]) -> Combination:
    table = weighting.weighting(sensor.name)
    chosen = [table.channels.index(name) for name in channels]
    response = table.jacobian[:, chosen] @ _warm_cores().T
    mean = response.mean(axis=-1)
    scatter, ice = response - mean[..., None], table.ice_k[:, chosen]
    shape, icy = (v @ v.mT / v.shape[-1] for v in (scatter, ice))
    noise_k = np.array([sensor.channel(name).noise_k for name in channels])
    # A few samples cover the core, however wide the beam is.
    floor = _WEATHER_K**2 + noise_k**2 / 4 + (_EMISSIVITY_CHANGE * table.surface_k[:, chosen]) ** 2
    error = _DESIGN_FALL**2 * shape + _DESIGN_ICE**2 * icy + floor[..., None] * np.eye(len(chosen))
    weights = np.linalg.solve(error, mean[..., None])[..., 0]
    weights /= (weights * mean).sum(axis=-1, keepdims=True)
    by_shape, by_ice = (
        np.sqrt(np.einsum("ac,acd,ad->a", weights, m, weights)) for m in (shape, icy)
    )
    return Combination(weights, by_shape, by_ice, _WEATHER_K * np.linalg.norm(weights, axis=-1))


def environment(position_km: Vectors, incidence_deg: Array, tb: Array) -> Array:
    """`tb(sample, channel)` as it would be without the storm.

    A plane, plus what the limb table left, is fitted to the outer samples. Rain bands out there
    are cold outliers, so the fit is reweighted against them.
    """
    design = background_terms(position_km, incidence_deg)
    outer = np.abs(position_km) > ENVIRONMENT_BEYOND_KM
    terms, ridge = design[outer], np.diag([0, 0.02, 0.02, 0.1, 0.1])
    fits = []
    for values in tb[outer].T:
        weight = np.ones(len(values))
        for _ in range(3):
            fit = np.linalg.solve(terms.T * weight @ terms + ridge, terms.T @ (weight * values))
            misfit = np.abs(values - terms @ fit)
            weight = 1 / (1 + (misfit / (3 * np.median(misfit) + 1e-3)) ** 2)
        fits.append(fit)
    return design @ np.transpose(fits)


def background_terms(position_km: Vectors, incidence_deg: Array) -> Array:
    """A constant, two gradients per 1000 km, and two powers of the slant path."""
    slant = np.log(np.cos(np.radians(incidence_deg)), dtype=float)
    plane = position_km / 1000
    return np.column_stack([np.ones(len(slant)), plane.real, plane.imag, slant, slant**2])


def pressure_signal(
    sensor: Sensor,
    channels: Sequence[str],
    anomaly_k: Array,
    incidence_deg: Array,
    centre_incidence_deg: float,
) -> PressureSignal:
    """Combine `anomaly_k(sample, channel)`. Samples under ice count for less."""
    table, blend = weighting.weighting(sensor.name), combination(sensor, tuple(channels))
    weights = table.at(blend.weights, incidence_deg)
    noise_k = np.array([sensor.channel(name).noise_k for name in channels])
    lowest_ice_k = table.ice_k[:, table.channels.index(channels[0])].mean(axis=-1)
    reflectance = np.maximum(-anomaly_k[:, 0] - 1, 0) / table.at(lowest_ice_k, incidence_deg)
    ice_noise = 3 * np.minimum(reflectance, 1) * table.at(blend.ice_error, incidence_deg)
    return PressureSignal(
        (weights * anomaly_k).sum(axis=1),
        np.sqrt(weights**2 @ noise_k**2 + ice_noise**2),
        float(table.at(blend.shape_error, centre_incidence_deg)),
        float(table.at(blend.weather_error, centre_incidence_deg)),
    )


def _warm_cores() -> Array:
    """Kidder's composites of both basins and idealised cores around them, per unit of fall."""
    shapes = np.array(list(itertools.product((210, 270, 340), (0.4, 0.6), (0, 0.4))))
    composites = [weighting.composite(basin).anomaly_k for basin in weighting.COMPOSITES]
    profiles = np.vstack([*composites, weighting.core_profiles(*shapes.T)])
    return profiles / weighting.composite("west_pacific").log_pressure_fall(profiles)[:, None]
