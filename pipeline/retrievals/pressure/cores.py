"""The vertical shapes that a warm core may have, and what else changes the oxygen channels."""

import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stormswath.config.arrays import Array
from stormswath.config.constants import DEGREE_KM
from stormswath.config.sensors import Channel, Sensor
from stormswath.pipeline.physics import weighting
from stormswath.pipeline.physics.vortex import RADII_KM

# Soundings put the upper core's peak between 200 and 400 hPa. Dropsondes in eyes often find a
# second one lower down (Hawkins and Imbembo 1976; Durden 2013), and a storm's extra vapour lightens
# the same layers.
_PEAKS_HPA, _DEPTHS, _CAPS = (200, 260, 330, 420), (0.4, 0.6), (0, 0.4)
_LOW_SHARES, _LOW_HPA = (0.0, 0.2, 0.4), (550, 750)
# A rain band's reflectance at each of `ICE_LEVELS_HPA`. With these, ice cools 54.4 and 54.9 GHz by
# about 0.3 and 0.1 of what it does 53.6 GHz, as storm-free convection does in real ATMS scenes.
_ICE = np.array([0.02, 0.02, 0.006, 0.0015])
_CLOUD_DEPTH, _EMISSIVITY_CHANGE = 0.4, 0.2
# Weather that leaves the surface pressure alone: its size, and its depth in ln(pressure).
_WEATHER_K, _WEATHER_DEPTH = 0.5, 0.6
_LIMB_ERROR_K = 0.1


class Signatures(NamedTuple):
    """What some channels see, in kelvin. Vectors are `(angle, channel)`; the rest are covariances.

    `core` is the warmth of Kidder's rings from 1 to 5 degrees per unit fall in ln(pressure),
    and `composites` how far each strays from that. `core_shapes` is the scatter of all `shapes`.
    `ice` is a rain band's, and `ice_levels` the scatter from its height. `clutter` is from cloud,
    the surface and weather.
    """

    core: Array
    composites: Array
    core_shapes: Array
    ice: Array
    ice_levels: Array
    clutter: Array


def useful_channels(sensor: Sensor) -> list[str]:
    """The oxygen channels that peak below the middle stratosphere, lowest first."""
    return [
        c.name
        for c in sensor.channels
        if c.is_sounding and not (c.offsets_ghz and c.frequency_ghz > 57)
    ]


def sees_warm_core(channel: Channel) -> bool:
    """Whether it peaks in the upper troposphere. Without one such, a sample says too little."""
    return 54.3 < channel.frequency_ghz < 55.7


@functools.cache
def shapes() -> Array:
    """Warm cores as `(core, level)`, each in kelvin per unit fall in ln(surface pressure)."""
    air = weighting.composite("west_pacific")

    def per_unit_fall(anomaly_k: Array) -> Array:
        return anomaly_k / air.log_pressure_fall(anomaly_k)[:, None]

    idealised = weighting.core_profiles(
        *np.transpose([*itertools.product(_PEAKS_HPA, _DEPTHS, _CAPS)])
    )
    composites = [weighting.composite(basin).anomaly_k[:4] for basin in weighting.COMPOSITES]
    upper = per_unit_fall(np.vstack([idealised, *composites]))
    lower = per_unit_fall(weighting.low_core(_LOW_HPA))
    return np.vstack([upper + share * (low - upper) for share in _LOW_SHARES for low in lower])


@functools.cache
def outer_warming() -> Array:
    """Kidder's thermal wind as `(radius, level)`, in kelvin per unit fall in ln(pressure).

    It is what his composites gain from one ring to the next. Its warmth lies lower the further out.
    """
    mean_k = _composites().mean(axis=0)
    far_k = mean_k[4:].mean(axis=0)  # One by one, the outer rings differ by their noise.
    gained_k = np.array([mean_k[0] - mean_k[1], mean_k[1] - far_k, far_k])
    shapes = gained_k / weighting.composite("west_pacific").log_pressure_fall(gained_k)[:, None]
    degrees = RADII_KM / DEGREE_KM
    return np.transpose(
        [np.interp(degrees, [1, 1.5, 4.5, 6], level[[0, 1, 1, 2]]) for level in shapes.T]
    )


def _composites() -> Array:
    """`(composite, ring, level)`: both basins, as measured and as idealised."""
    both = map(weighting.composite, weighting.COMPOSITES)
    return np.array([rings for basin in both for rings in (basin.measured_k, basin.anomaly_k)])


def jacobian(sensor_name: str, channels: Sequence[str]) -> Array:
    """Kelvin per kelvin, as `(angle, channel, level)`."""
    table = weighting.weighting(sensor_name)
    return table.jacobian[:, [table.channels.index(name) for name in channels]]


@functools.cache
def signatures(sensor_name: str, channels: tuple[str, ...]) -> Signatures:
    table = weighting.weighting(sensor_name)
    chosen = [table.channels.index(name) for name in channels]
    kernel, ice = jacobian(sensor_name, channels), table.ice_k[:, chosen] * -_ICE
    cloud = _CLOUD_DEPTH * table.cloud_k[:, chosen]
    surface = _EMISSIVITY_CHANGE * table.surface_k[:, chosen, None]
    weather = kernel @ _weather() @ kernel.mT + _LIMB_ERROR_K**2 * np.eye(len(chosen))
    rings_k = np.concatenate(_composites()[:, 1:5])
    fall = weighting.composite("west_pacific").log_pressure_fall(rings_k)
    usual = fall @ rings_k / (fall @ fall)
    residuals = kernel @ (rings_k - np.outer(fall, usual)).T
    return Signatures(
        core=kernel @ usual,
        composites=residuals @ residuals.mT / len(fall),
        core_shapes=kernel @ np.cov(shapes().T) @ kernel.mT,
        ice=ice.sum(axis=-1),
        ice_levels=ice @ ice.mT,
        clutter=cloud @ cloud.mT + surface @ surface.mT + weather,
    )


def _weather() -> Array:
    """The covariance between levels of smooth warmings that leave the surface pressure alone."""
    air = weighting.composite("west_pacific")
    height = np.log(air.pressure_hpa)
    smooth = _WEATHER_K**2 * np.exp(-0.5 * ((height - height[:, None]) / _WEATHER_DEPTH) ** 2)
    with_fall = air.log_pressure_fall(smooth)
    return smooth - np.outer(with_fall, with_fall) / air.log_pressure_fall(with_fall)
