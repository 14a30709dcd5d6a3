"""The storm by radius and pressure: its warm core, and the wind in balance with it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stormswath.config.arrays import Array
from stormswath.config.sensors import Sensor
from stormswath.grids.beams import Beams
from stormswath.pipeline.physics import vortex, weighting
from stormswath.pipeline.physics.vortex import RADII_KM
from stormswath.pipeline.retrievals.pressure import cores

_RING_EDGES_KM = np.array([0, 60, 130, 260, 500])
_USUAL_BEYOND_KM = 900.0
_SHALLOW_HPA = 800.0


class Section(NamedTuple):
    """Azimuthal means as `(level, radius)`, at `RADII_KM`. Cyclonic wind is positive."""

    level_hpa: Array
    anomaly_k: Array
    wind_ms: Array


def cross_section(
    sensor: Sensor,
    channels: Sequence[str],
    beams: Beams,
    anomaly_k: Array,
    signal: Array,
    fall: Array,
    deep_share: float,
    lat: float,
) -> Section:
    """Spread `fall(radius)`, the fall in ln(surface pressure), over the levels as the channels say.

    `anomaly_k(sample, channel)` and its blend `signal(sample)` are at `beams`, about the core.
    Every column integrates hydrostatically to `fall`, with heights undisturbed at the top level.
    All but `deep_share` of it is put in the lowest layers, which the channels hardly see.
    """
    air, radius_km = weighting.composite("west_pacific"), np.abs(beams.position_km)
    ring = np.digitize(radius_km, _RING_EDGES_KM)
    nodes_km, shapes = [], []
    for rows in (ring == number for number in range(1, len(_RING_EDGES_KM))):
        if rows.any():
            nodes_km.append(radius_km[rows].mean())
            incidence_deg = beams.incidence_deg[rows]
            shapes.append(_shape(sensor, channels, anomaly_k[rows], signal[rows], incidence_deg))
    nodes_km.append(_USUAL_BEYOND_KM)
    shapes.append(cores.shapes().mean(axis=0))

    # Weights that change smoothly with radius, since a kink would show in the wind.
    apart = np.log((RADII_KM[:, None] + 50) / np.add(nodes_km, 50))
    weight = np.exp(-0.5 * (apart / 0.45) ** 2)
    deep, shallow = (
        weight @ shapes / weight.sum(axis=1, keepdims=True),
        weighting.low_core(_SHALLOW_HPA),
    )
    shape = deep_share * deep + (1 - deep_share) * shallow / air.log_pressure_fall(shallow)
    warming_k = shape.T * fall
    layers = (warming_k[1:] + warming_k[:-1]) / 2 * np.diff(np.log(air.pressure_hpa))[:, None]
    lowering = np.cumsum(np.insert(layers, 0, 0, axis=0), axis=0)
    slope_per_km = -np.gradient(lowering, RADII_KM, axis=1) / air.temperature_k[-1]
    return Section(air.pressure_hpa, warming_k, vortex.balanced_wind(slope_per_km, lat))


def _shape(
    sensor: Sensor, channels: Sequence[str], anomaly_k: Array, signal: Array, incidence_deg: Array
) -> Array:
    """One ring's profile per unit of fall, by optimal estimation about the mean core.

    s = s0 + f C K' (f^2 K C K' + E)^-1 (a - f K s0), where a and f are the ring's mean anomalies
    and signal, K is the Jacobian, C the covariance of `cores.shapes`, and E that of ice and
    clutter.
    """
    alive = np.isfinite(anomaly_k).mean(axis=0) > 0.5
    names = tuple(name for name, ok in zip(channels, alive, strict=True) if ok)
    usual, scatter = cores.shapes().mean(axis=0), np.cov(cores.shapes().T)
    if not names:
        return usual
    table, angle = weighting.weighting(sensor.name), incidence_deg.mean()
    seen = cores.Signatures(
        *(table.at(part, angle) for part in cores.signatures(sensor.name, names))
    )
    kernel, fall = table.at(cores.jacobian(sensor.name, names), angle), max(signal.mean(), 0)
    noise = np.diag([sensor.channel(name).noise_k ** 2 / len(signal) for name in names])
    error = seen.ice_levels + np.outer(seen.ice, seen.ice) + seen.clutter + noise
    surprise = np.nanmean(anomaly_k[:, alive], axis=0) - fall * seen.core
    return usual + fall * scatter @ kernel.T @ np.linalg.solve(
        fall**2 * seen.core_shapes + error, surprise
    )
