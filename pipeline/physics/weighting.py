"""Weighting functions of the oxygen channels, and Kidder's coefficient A that follows from them."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stormswath.config.arrays import Array
from stormswath.config.constants import COSMIC_K, DATA, DRY_AIR_GAS_CONSTANT, FREEZING_K, GRAVITY

COMPOSITES = ("atlantic", "west_pacific")
ICE_LEVELS_HPA = (500.0, 400.0, 300.0, 200.0)
CLOUD_LEVELS_HPA = (850.0, 600.0)


@dataclass(frozen=True)
class Composite:
    """Kidder's Appendix I for one basin, from 50 hPa down. `anomaly_k` is `(ring, level)`.

    The rings are one degree wide, out to seven. `measured_k` is as printed, and `anomaly_k` as the
    thesis idealises it.
    """

    pressure_hpa: Array
    temperature_k: Array
    mixing_ratio_g_kg: Array
    anomaly_k: Array
    measured_k: Array

    @property
    def height_km(self) -> Array:
        scale_km = DRY_AIR_GAS_CONSTANT * self.temperature_k / GRAVITY / 1e3
        depth_km = self.integrate_down(scale_km)
        return depth_km[-1] - depth_km

    def integrate_down(self, values: Array) -> Array:
        """The integral of `values(..., level)` over ln(pressure), from the top to each level."""
        layers = (values[..., 1:] + values[..., :-1]) / 2 * np.diff(np.log(self.pressure_hpa))
        return np.cumsum(np.insert(layers, 0, 0, axis=-1), axis=-1)

    def log_pressure_fall(self, anomaly_k: Array) -> Array:
        """The fall in ln(surface pressure) under `anomaly_k(..., level)`: the hypsometric equation.

        Kidder's Eq. 28 divides by each level's own temperature, as its anomalies are at fixed
        heights. A sounder sees them at fixed pressures, where the divisor is the surface's.
        """
        return np.trapezoid(anomaly_k, np.log(self.pressure_hpa)) / self.temperature_k[-1]


@dataclass(frozen=True)
class Weighting:
    """One sensor's oxygen channels in one composite environment. Axes begin `(angle, channel)`.

    `jacobian` is kelvin per kelvin at each composite level; `ice_k` is the cooling by a layer at
    each of `ICE_LEVELS_HPA`, per unit of reflectance; `cloud_k` is the warming by liquid at each
    of `CLOUD_LEVELS_HPA`, per unit of optical depth; `surface_k` is the warming per unit of
    surface emissivity.
    """

    channels: list[str]
    incidence_deg: Array
    tb_k: Array
    jacobian: Array
    ice_k: Array
    cloud_k: Array
    surface_k: Array

    def at(self, values: Array, incidence_deg: ArrayLike) -> Array:
        """Interpolate an array whose first axis is this table's angles."""
        nodes = np.arange(len(self.incidence_deg))
        position = np.interp(np.asarray(incidence_deg), self.incidence_deg, nodes)
        below = np.minimum(position.astype(int), nodes[-2])
        share = np.reshape(position - below, position.shape + (1,) * (values.ndim - 1))
        return values.take(below, 0) + share * np.diff(values, axis=0).take(below, 0)


@functools.cache
def composite(basin: str) -> Composite:
    def rows(name: str) -> Array:
        lines = (DATA / f"kidder_{name}.csv").read_text("utf-8").splitlines()
        return np.genfromtxt([line for line in lines if line.startswith(basin)], delimiter=",")

    _, kilopascals, celsius, mixing_ratio = rows("environment").T
    measured_k = rows("anomalies")[:, 4].reshape(len(kilopascals), -1).T[:7]
    pressure = kilopascals * 10
    anomaly_k = _idealised(basin, pressure, measured_k)
    return Composite(
        pressure, celsius + FREEZING_K, np.nan_to_num(mixing_ratio), anomaly_k, measured_k
    )


def _idealised(basin: str, pressure_hpa: Array, anomaly_k: Array) -> Array:
    """Section 3.1 replaces the levels at which the soundings say nothing significant."""
    if basin == "west_pacific":
        return np.where((pressure_hpa > 100) & (pressure_hpa < 1000), anomaly_k, 0)
    # A line from the value at 200 hPa to zero at 162.5, then a parabola of cooling to 50.
    line = anomaly_k[:, pressure_hpa == 200] * (pressure_hpa - 162.5) / 37.5
    aloft = line * np.minimum((pressure_hpa - 50) / 112.5, 1)
    return np.where(pressure_hpa < 200, aloft, np.where(pressure_hpa < 700, anomaly_k, 0))


@functools.cache
def weighting(sensor: str, basin: str = "west_pacific") -> Weighting:
    """The shipped table, which `workflows/tables/sounders.py` makes."""
    with np.load(DATA / "sounders" / f"{sensor}.npz") as table:
        names = ("tb_k", "jacobian", "ice_k", "cloud_k", "surface_k")
        arrays = (table[name][COMPOSITES.index(basin)].astype(float) for name in names)
        return Weighting(table["channels"].tolist(), table["incidence_deg"], *arrays)


def coefficient_a(sensor: str, channel: str, basin: str, incidence_deg: float = 0.0) -> Array:
    """Eq. 29: the fall in ln(surface pressure) per kelvin, for each ring of the composite.

    The thesis applies the anomalies at fixed heights. Pressure surfaces sink beneath a warm core,
    so on them, where the Jacobian is defined, the air is warmer still.
    """
    table, storm = weighting(sensor, basin), composite(basin)
    jacobian = table.at(table.jacobian, incidence_deg)[table.channels.index(channel)]
    sinking = storm.integrate_down(storm.anomaly_k / storm.temperature_k)
    lapse_k = np.gradient(storm.temperature_k, np.log(storm.pressure_hpa))
    warming_k = storm.anomaly_k + lapse_k * sinking
    return sinking[:, -1] / (warming_k @ jacobian)


def core_profiles(peak_hpa: ArrayLike, depth: ArrayLike, cap: ArrayLike) -> Array:
    """Warm cores of any height, on the composites' levels, peaking at about 1 K.

    `depth` is the half-width in ln(pressure) above the peak, and `cap` the cooling at the
    tropopause. The composites are near (290, 0.42, 0.45) in the Atlantic and (260, 0.55, 0.1)
    in the west Pacific.
    """
    pressure = composite(COMPOSITES[0]).pressure_hpa
    peak, depth, cap = (np.asarray(value)[..., None] for value in (peak_hpa, depth, cap))
    below = np.log(pressure / peak)
    warm = np.exp(-0.5 * (below / np.where(below < 0, depth, 0.5)) ** 2)
    warm *= np.clip((1013 - pressure) / 250, 0, 1) * np.clip(np.log(pressure / 70) / 0.7, 0, 1)
    return warm - cap * np.exp(-0.5 * (np.log(pressure / 100) / 0.3) ** 2)


def low_core(peak_hpa: ArrayLike) -> Array:
    """A shallow warm layer in the lower troposphere, such as dropsondes find in eyes."""
    pressure = composite(COMPOSITES[0]).pressure_hpa
    below = np.log(pressure / np.asarray(peak_hpa)[..., None])
    return np.exp(-0.5 * (below / 0.25) ** 2) * np.clip((1013 - pressure) / 150, 0, 1)


def clear_sky(
    slant_depth: Array, temperature_k: Array, surface_k: float, emissivity: ArrayLike
) -> tuple[Array, Array, Array]:
    """Upward and downward brightness, and transmittance to space, at every level.

    The last axis runs from the top down: layers for `slant_depth`, levels for the rest.
    """
    depth = np.cumsum(np.insert(slant_depth, 0, 0, axis=-1), axis=-1)
    passed, layer_k = np.exp(-slant_depth), (temperature_k[..., 1:] + temperature_k[..., :-1]) / 2
    emitted = (1 - passed) * layer_k
    up, down = np.empty_like(depth), np.full_like(depth, COSMIC_K)
    for layer in range(passed.shape[-1]):
        down[..., layer + 1] = down[..., layer] * passed[..., layer] + emitted[..., layer]
    up[..., -1] = down[..., -1] + np.asarray(emissivity) * (surface_k - down[..., -1])
    for layer in reversed(range(passed.shape[-1])):
        up[..., layer] = up[..., layer + 1] * passed[..., layer] + emitted[..., layer]
    return up, down, np.exp(-depth)
