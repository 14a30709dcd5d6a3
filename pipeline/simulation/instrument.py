"""What a sensor measures over a synthetic storm."""

import functools
import itertools
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import j1

from stormswath.config.arrays import Array, Vectors
from stormswath.config.constants import BEAM_EFFICIENCY
from stormswath.config.sensors import Sensor
from stormswath.grids.grid import StormGrid
from stormswath.pipeline.physics import weighting
from stormswath.pipeline.simulation import world
from stormswath.pipeline.simulation.orbit import Scans
from stormswath.pipeline.simulation.storm import Storm
from stormswath.readers.swath import Swath, channel_group

# Brightness as (sample, point, channel), from positions (sample, point) and incidence (sample).
Scene = Callable[[Vectors, Array], Array]

_RAIN_MM_H = np.linspace(0, 8, 41) ** 2
_WIND_MS = np.linspace(0, 80, 17)
_ANGLE_STEP_DEG = 3.0
_ANGLES_DEG = np.arange(0.0, 70.0, _ANGLE_STEP_DEG)
_SEA_K, _CELL_KM = 301.0, 12.0
_AIRY_HALF_POWER = 1.6163
_REACH_WIDTHS = 1.45
_POINTS_AT_ONCE = 400_000


def gaussian(widths: Array) -> Array:
    """Antenna gain at a distance in half-power widths. A tapered dish comes close to this."""
    return 16.0 ** -(widths**2)


def airy(widths: Array) -> Array:
    """Chin's Eq. 1, for an evenly lit dish."""
    phase = np.maximum(2 * _AIRY_HALF_POWER * widths, 1e-6)
    return (2 * j1(phase) / phase) ** 2


def observe(
    storm: Storm,
    sensor: Sensor,
    scans: Scans,
    channels: Sequence[str] | None = None,
    noise_k: float | None = None,
    scene: Callable[[list[str]], Scene] | None = None,
    pattern: Callable[[Array], Array] = gaussian,
) -> Swath:
    """A swath with the sensor's own noise, or `noise_k`. `scene(channels)` replaces the storm's."""
    names = list(channels or sensor.channel_names)

    def kind(name: str) -> tuple[object, ...]:
        channel = sensor.channel(name)
        return channel.is_sounding, channel.footprint_km, channel.beam_deg

    parts = []
    for (sounding, *_), alike in itertools.groupby(names, kind):
        group = list(alike)
        usual = sounding_scene if sounding else window_scene
        own = scene(group) if scene else usual(storm, sensor, group)
        parts.append(through_antenna(own, pattern, sensor, group[0], scans, 11 if sounding else 29))
    tb = np.concatenate(parts, axis=-1).reshape(*scans.position_km.shape, -1)
    noise = [sensor.channel(name).noise_k if noise_k is None else noise_k for name in names]
    tb += np.random.default_rng([storm.seed, 3]).normal(0, noise, tb.shape)

    grid = StormGrid(storm.lat, storm.lon)
    lat, lon = grid.unproject(scans.position_km.real, scans.position_km.imag)
    azimuth = np.angle(1j * grid.east(lat, lon) / scans.toward, deg=True)
    samples = channel_group(names, tb, scans.time, lat, lon, scans.incidence_deg, azimuth)
    return Swath(sensor, "simulated", [samples])


def through_antenna(
    scene: Scene,
    pattern: Callable[[Array], Array],
    sensor: Sensor,
    name: str,
    scans: Scans,
    most_points: int,
) -> Array:
    """Average the scene over each footprint, by direct summation."""
    position, toward, incidence = (
        a.ravel() for a in (scans.position_km, scans.toward, scans.incidence_deg)
    )
    along, across = (width[:, None] for width in sensor.footprint_km(name, incidence))
    count = int(min(max(along.min() / 2, 7), most_points))
    axis = np.linspace(-1, 1, count + 2)[1:-1] * _REACH_WIDTHS
    offset = (axis + 1j * axis[:, None]).ravel()
    offset = offset[np.abs(offset) < _REACH_WIDTHS]
    gain = pattern(np.abs(offset))
    rows = []
    for i in np.array_split(
        np.arange(len(position)), 1 + len(position) * len(gain) // _POINTS_AT_ONCE
    ):
        points = position[i, None] + toward[i, None] * (
            offset.real * along[i] + 1j * offset.imag * across[i]
        )
        rise = np.tan(np.radians(incidence[i, None])) * sensor.channel(name).is_sounding
        # A sounding channel's ray is 12 km up, and so nearer the satellite, at the warm core.
        tb = scene(np.asarray(points + 12 * rise * toward[i, None], complex), np.real(incidence[i]))
        rows.append(np.matmul(gain, tb) / gain.sum())
    return np.concatenate(rows)


@functools.cache
def _window_table(sensor: Sensor, names: tuple[str, ...]) -> Array:
    """Brightness as `(angle x rain x wind, channel)`."""
    rain, wind = np.meshgrid(_RAIN_MM_H, _WIND_MS, indexing="ij")
    none = np.zeros(rain.size)
    scenes = world.Footprints(rain.ravel(), none + _SEA_K, wind.ravel(), none, none)
    seen = world.observe(world.fitted(), scenes, sensor, names, _ANGLES_DEG, None, _CELL_KM)
    return seen.tb.astype(np.float32).reshape(-1, len(names))


def window_scene(storm: Storm, sensor: Sensor, names: Sequence[str]) -> Scene:
    """Rain, its cloud and ice, and wind, through a table from the scattering model."""
    table = _window_table(sensor, tuple(names))

    def scene(points: Vectors, incidence_deg: Array) -> Array:
        nodes = (
            np.clip(incidence_deg[:, None] / _ANGLE_STEP_DEG, 0, len(_ANGLES_DEG) - 1.001),
            np.sqrt(storm.rain_mm_h(points) / _RAIN_MM_H[1]).clip(0, len(_RAIN_MM_H) - 1.001),
            (storm.wind_ms(points) / _WIND_MS[1]).clip(0, len(_WIND_MS) - 1.001),
        )
        strides = (len(_RAIN_MM_H) * len(_WIND_MS), len(_WIND_MS), 1)
        first = sum(node.astype(int) * stride for node, stride in zip(nodes, strides, strict=True))
        tb = start = table.take(first, axis=0)
        for node, stride in zip(nodes, strides, strict=True):  # First order along each axis.
            share = (node % 1).astype(np.float32)[..., None]
            tb = tb + share * (table.take(first + stride, axis=0) - start)
        return np.asarray(tb)

    return scene


def sounding_scene(storm: Storm, sensor: Sensor, names: Sequence[str]) -> Scene:
    """The storm over the composite environment."""
    table = weighting.weighting(sensor.name)
    clear_k = table.tb_k[:, [table.channels.index(name) for name in names]]
    # No day's limb darkening is the table's: the derived and measured ones differ by a tenth.
    limb_error = np.random.default_rng([storm.seed, 4]).normal(0, 0.07, len(names))
    clear_k = clear_k + limb_error * (clear_k - clear_k[0])
    anomaly = sounding_anomaly(storm, sensor, names)

    def scene(points: Vectors, incidence_deg: Array) -> Array:
        return table.at(clear_k, incidence_deg)[:, None] + anomaly(points, incidence_deg)

    return scene


def sounding_anomaly(storm: Storm, sensor: Sensor, names: Sequence[str]) -> Scene:
    """The warm core through the weighting functions, with the ice and liquid of its rain."""
    table = weighting.weighting(sensor.name)
    chosen = [table.channels.index(name) for name in names]
    rng = np.random.default_rng([storm.seed, 5])
    ice_levels, cloud_levels = rng.dirichlet([3, 3, 1, 0.25]), rng.dirichlet([2, 2])
    thickest_ice, thickest_cloud = np.array([0.16, 0.8]) * rng.lognormal(0, 0.35, 2)
    responses = table.jacobian, table.ice_k @ ice_levels, table.cloud_k @ cloud_levels

    def scene(points: Vectors, incidence_deg: Array) -> Array:
        jacobian, ice_k, cloud_k = (table.at(k[:, chosen], incidence_deg) for k in responses)
        fields, profiles = zip(*storm.upper_air(points), strict=True)
        warming = np.stack(fields, axis=-1) @ (jacobian @ np.transpose(profiles)).swapaxes(1, 2)
        rain = storm.rain_mm_h(points)[..., None]
        reflectance = thickest_ice * -np.expm1(-rain / 50)
        depth = thickest_cloud * -np.expm1(-rain / 4)
        return BEAM_EFFICIENCY * (warming - reflectance * ice_k[:, None] + depth * cloud_k[:, None])

    return scene
