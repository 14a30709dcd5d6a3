"""The storm by radius and pressure: its warm core, and the wind in balance with it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stormswath.config.arrays import Array
from stormswath.config.sensors import Sensor
from stormswath.grids.beams import Beams
from stormswath.pipeline.physics import vortex, weighting
from stormswath.pipeline.physics.vortex import RADII_KM
from stormswath.pipeline.retrievals.pressure import cores, gain
from stormswath.pipeline.retrievals.pressure.climatology import Vortices

_RING_EDGES_KM = np.array([0, 60, 130, 260, 500])
_USUAL_BEYOND_KM = 900.0
_SHALLOW_HPA = 800.0
_DEEPEST = 0.1  # A ring's fall, which keeps its estimate finite where the channels see nothing.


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
    fall: Array,
    typical: Vortices | None,
    deep_share: float,
    lat: float,
) -> Section:
    """Spread `fall(radius)`, the fall in ln(surface pressure), over the levels.

    The first guess is the thermal wind of the `typical` storm: the radar's in the core, and
    Kidder's outside. All but `deep_share` of it is put in the lowest layers. The channels then
    correct its shape: `anomaly_k(sample, channel)` are at `beams`, about the core.
    Every column integrates to `fall`, with heights undisturbed at the top level.
    """
    air = weighting.composite("west_pacific")
    if typical is None:
        return Section(air.pressure_hpa, *np.full((2, len(air.pressure_hpa), len(fall)), np.nan))
    warming_k = _first_guess(fall, typical, deep_share)

    radius_km = np.abs(beams.position_km)
    ring = np.digitize(radius_km, _RING_EDGES_KM)
    corrections_k: dict[float, Array] = {_USUAL_BEYOND_KM: np.zeros(len(air.pressure_hpa))}
    for rows in (ring == number for number in range(1, len(_RING_EDGES_KM))):
        if rows.any():
            ring_km = radius_km[rows].mean()
            node = np.searchsorted(RADII_KM, ring_km)
            usual = warming_k[node] / max(fall[node], 1e-9)
            seen = anomaly_k[rows], beams.incidence_deg[rows].mean()
            corrections_k[ring_km] = fall[node] * _correction(sensor, channels, usual, *seen)
    warming_k += _between_rings(corrections_k)

    lowering = air.integrate_down(warming_k).T / air.temperature_k[-1]
    wind_ms = vortex.balanced_wind(-np.gradient(lowering, RADII_KM, axis=1), lat)
    return Section(air.pressure_hpa, warming_k.T, wind_ms)


def _first_guess(fall: Array, typical: Vortices, deep_share: float) -> Array:
    """The warmth as `(radius, level)`: the thermal wind, integrated inward."""
    shallow = weighting.low_core(_SHALLOW_HPA)
    shallow /= weighting.composite("west_pacific").log_pressure_fall(shallow)
    per_fall = deep_share * gain.warming(typical) + (1 - deep_share) * shallow
    steps_k = (per_fall[1:] + per_fall[:-1]) / 2 * -np.diff(fall)[:, None]
    return np.cumsum(np.insert(steps_k[::-1], 0, 0, axis=0), axis=0)[::-1]


def _between_rings(profiles: dict[float, Array]) -> Array:
    """From profiles by radius to `(radius, level)`, smoothly: a kink would show in the wind."""
    apart = np.log((RADII_KM[:, None] + 50) / np.add([*profiles], 50))
    weight = np.exp(-0.5 * (apart / 0.45) ** 2)
    return weight @ [*profiles.values()] / weight.sum(axis=1, keepdims=True)


def _correction(
    sensor: Sensor,
    channels: Sequence[str],
    usual: Array,
    anomaly_k: Array,
    incidence_deg: float,
) -> Array:
    """What optimal estimation adds to one ring's `usual` profile per unit of fall.

    f C K' (f^2 K C K' + E)^-1 (a - f K usual), where a is the ring's mean anomalies and f the fall
    that fits them best, K is the Jacobian, C the covariance of `cores.shapes`, and E that of
    ice and clutter. No part of C changes the surface pressure.
    """
    alive = np.isfinite(anomaly_k).mean(axis=0) > 0.5
    names = tuple(name for name, ok in zip(channels, alive, strict=True) if ok)
    if not any(cores.sees_warm_core(sensor.channel(name)) for name in names):
        return np.zeros(len(usual))
    table = weighting.weighting(sensor.name)
    seen = cores.Signatures(
        *(table.at(part, incidence_deg) for part in cores.signatures(sensor.name, names))
    )
    jacobian = table.at(cores.jacobian(sensor.name, names), incidence_deg)
    noise = np.diag([sensor.channel(name).noise_k ** 2 / len(anomaly_k) for name in names])
    error = seen.ice_levels + np.outer(seen.ice, seen.ice) + seen.clutter + noise
    observed, expected = np.nanmean(anomaly_k[:, alive], axis=0), jacobian @ usual
    weights = np.linalg.solve(error, expected)
    fall = max(weights @ observed, 0) / (weights @ expected + _DEEPEST**-2)
    innovation = observed - fall * expected
    weighted = np.linalg.solve(fall**2 * seen.core_shapes + error, innovation)
    return fall * np.cov(cores.shapes().T) @ jacobian.T @ weighted
