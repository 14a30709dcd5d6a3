"""What a radiometer sees of a column of sea, gases, cloud, rain and ice."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from stormswath.config.arrays import Array
from stormswath.config.constants import FREEZING_K
from stormswath.config.sensors import Channel, Sensor
from stormswath.pipeline.physics import atmosphere, hydrometeors, sea_surface, transfer
from stormswath.pipeline.physics.atmosphere import HEIGHTS_KM, LEVELS_KM, THICKNESS_KM

_BATCH = 4000  # Columns at a time, which keeps the solver's arrays near the cache.
_ICE_DEPTH_KM = 7.0
_COLD_RAIN_K, _WARM_RAIN_K = 268.0, 293.0


@dataclass(frozen=True)
class Columns:
    """Each field is a number or one value per column. The defaults are Olson's basic state.

    The air is the mean cyclone profile, `warming_k` warmer. `humidity` scales its relative
    humidity above the boundary layer. Rain and cloud are uniform up to `height_km`; ice lies
    above that and the freezing level, thinning upward.
    """

    rain_mm_h: ArrayLike = 0.0
    height_km: ArrayLike = 5.8
    wind_ms: ArrayLike = 0.0
    cloud_kg_m2: ArrayLike = 0.0
    ice_kg_m2: ArrayLike = 0.0
    sea_k: ArrayLike = 300.2
    warming_k: ArrayLike = 0.0
    humidity: ArrayLike = 1.0
    surface_humidity: ArrayLike = 1.0

    def table(self) -> Array:
        """All fields as `(field, column)`."""
        values = np.broadcast_arrays(*(getattr(self, f.name) for f in fields(self)))
        return np.array(values, float).reshape(len(values), -1)


def freezing_level_km(warming_k: ArrayLike) -> Array:
    air_k = atmosphere.mean_temperature_k(LEVELS_KM[:20])
    return np.interp(np.subtract(FREEZING_K, warming_k), air_k[::-1], LEVELS_KM[19::-1])


def brightness(
    columns: Columns,
    frequency_ghz: float,
    incidence_deg: ArrayLike,
    wind_model: sea_surface.WindModel = sea_surface.meissner_wentz,
    surface_pressure_hpa: float = 1008.0,
) -> Array:
    """Brightness temperatures as `(V and H, angle, column)`."""
    table, angles = columns.table(), np.atleast_1d(np.asarray(incidence_deg, float))
    batches = np.array_split(table, -(-table.shape[1] // _BATCH), axis=1)
    results = [_solve(b, frequency_ghz, angles, wind_model, surface_pressure_hpa) for b in batches]
    return np.concatenate(results, axis=-1)


def channel_brightness(
    columns: Columns, sensor: Sensor, names: Sequence[str], incidence_deg: ArrayLike
) -> Array:
    """Window channels as `(channel, angle, column)`. Side bands count as their lower one."""
    channels = [sensor.channel(name) for name in names]
    solved = {f: brightness(columns, f, incidence_deg) for f in {c.bands_ghz[0] for c in channels}}
    scan_deg = np.reshape(sensor.scan_angle_deg(incidence_deg), (-1, 1))
    return np.array([as_received(c, solved[c.bands_ghz[0]], scan_deg) for c in channels])


def as_received(channel: Channel, pair: Array | sea_surface.Pair, scan_deg: Array) -> Array:
    """The mixture of V and H that a channel takes in; a cross-track mirror rotates it."""
    turned = np.sin(np.radians(scan_deg)) ** 2 if channel.polarization[0] == "Q" else 0.0
    share = 1 - turned if channel.polarization[-1] == "V" else turned
    return share * pair[0] + (1 - share) * pair[1]


def _solve(
    table: Array,
    frequency_ghz: float,
    incidence_deg: Array,
    wind_model: sea_surface.WindModel,
    surface_pressure_hpa: float,
) -> Array:
    rain, height, wind, cloud, ice, sea_k, warming, humidity, surface_humidity = table[..., None]
    mean_k = atmosphere.mean_temperature_k(HEIGHTS_KM)
    air_k = mean_k + warming * _troposphere(HEIGHTS_KM)
    relative = atmosphere.mean_vapour_g_m3(HEIGHTS_KM) / atmosphere.saturation_g_m3(mean_k)
    relative = relative * (humidity + (surface_humidity - humidity) * np.exp(-HEIGHTS_KM / 1.2))
    vapour = np.minimum(relative, 1) * atmosphere.saturation_g_m3(air_k)
    absorption = atmosphere.gas_absorption(frequency_ghz, air_k, vapour, surface_pressure_hpa)

    wet = np.clip((height - LEVELS_KM[:-1]) / THICKNESS_KM, 0, 1)
    absorption += wet * cloud / height * hydrometeors.cloud_absorption(frequency_ghz, air_k)
    cold, warm = (
        np.array(hydrometeors.rain(frequency_ghz, rain, t)[:3])
        for t in (_COLD_RAIN_K, _WARM_RAIN_K)
    )
    warmth = np.clip((air_k - _COLD_RAIN_K) / (_WARM_RAIN_K - _COLD_RAIN_K), 0, 1.2)
    optics = wet / hydrometeors.thin_air_speedup(HEIGHTS_KM) * (cold + (warm - cold) * warmth)
    if ice.any():
        base_km = np.maximum(height, freezing_level_km(warming))
        above = (1 - np.clip((LEVELS_KM - base_km) / _ICE_DEPTH_KM, 0, 1)) ** 2
        optics += hydrometeors.graupel(frequency_ghz, -ice * np.diff(above) / THICKNESS_KM)[:3]
    extinction, scattering, forward = optics[0] + absorption, optics[1], optics[2]

    return transfer.upwelling(
        (extinction * THICKNESS_KM).T.copy(),
        (scattering / extinction).T.copy(),
        (forward / np.maximum(scattering, 1e-20)).T.copy(),
        (atmosphere.mean_temperature_k(LEVELS_KM) + warming * _troposphere(LEVELS_KM)).T.copy(),
        sea_k[:, 0],
        lambda angle: wind_model(frequency_ghz, angle, sea_k[:, 0], wind[:, 0], 35.0),
        incidence_deg,
    )


def _troposphere(height_km: Array) -> Array:
    return np.clip((16 - height_km) / 6, 0, 1)
