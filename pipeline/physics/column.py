"""What a radiometer sees of a column of sea, gases, cloud, rain and ice."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stormswath.config.arrays import Array
from stormswath.config.constants import FREEZING_K
from stormswath.config.sensors import Channel, Sensor
from stormswath.pipeline.physics import (
    atmosphere,
    hydrometeors,
    land_surface,
    sea_surface,
    transfer,
)
from stormswath.pipeline.physics.atmosphere import HEIGHTS_KM, LEVELS_KM, THICKNESS_KM

_BATCH = 4000  # Columns at a time, which keeps the solver's arrays near the cache.
_GRAUPEL_DEPTH_KM, _SNOW_DEPTH_KM = 7.0, 9.0
_COLD_RAIN_K, _WARM_RAIN_K = 268.0, 293.0
_MELTING_DEPTH_KM = 0.5
_ALIGNED_DEPTH = 1.5  # The optical depth of ice at which its polarisation peaks.


@dataclass(frozen=True)
class Columns:
    """Each field is a number or one value per column. The defaults are Olson's basic state.

    The air is the mean cyclone profile, `warming_k` warmer. `humidity` scales its relative
    humidity above the boundary layer, and `upper_humidity` scales that again above 5 km.

    Rain and cloud are uniform up to `height_km`. `drop_count` multiplies Marshall and Palmer's N0.
    The melting layer absorbs as `melting_km` of the rain would. Graupel (`ice_kg_m2`) and snow lie
    above that and the freezing level, thinning upward. Flat flakes make V warmer than H, by up to
    `aligned_k` (Gong and Wu 2017).

    The surface is at `sea_k`. `solid` of it is not water, and the last three fields describe that
    part to `land_surface.emissivity`. With `rough_sky` the sea is no longer a mirror.
    """

    rain_mm_h: Any = 0.0
    height_km: Any = 5.8
    wind_ms: Any = 0.0
    cloud_kg_m2: Any = 0.0
    ice_kg_m2: Any = 0.0
    sea_k: Any = 300.2
    warming_k: Any = 0.0
    humidity: Any = 1.0
    surface_humidity: Any = 1.0
    upper_humidity: Any = 1.0
    drop_count: Any = 1.0
    melting_km: Any = 0.0
    snow_kg_m2: Any = 0.0
    aligned_k: Any = 0.0
    rough_sky: Any = 0.0
    solid: Any = 0.0
    canopy: Any = 0.95
    bareness: Any = 0.0
    scattering: Any = 0.0

    def table(self) -> Array:
        """All fields as `(field, column)`."""
        values = np.broadcast_arrays(*(getattr(self, f.name) for f in fields(self)))
        return np.array(values, float).reshape(len(values), -1)

    def take(self, rows: Any) -> "Columns":
        return Columns(*self.table()[:, rows])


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
    surface, air = Columns(*table), Columns(*table[..., None])  # The second has an axis for layers.
    air_k = atmosphere.mean_temperature_k(HEIGHTS_KM) + air.warming_k * _troposphere(HEIGHTS_KM)
    gas = atmosphere.gas_absorption(frequency_ghz, air_k, _vapour(air, air_k), surface_pressure_hpa)
    liquid, ice = _liquid(air, air_k, frequency_ghz), _ice(air, frequency_ghz)
    extinction, scattering, forward = liquid + ice
    extinction += gas

    def emissivity(angle: Array) -> sea_surface.Pair:
        sea = wind_model(
            frequency_ghz, angle, np.maximum(surface.sea_k, 271), surface.wind_ms, 35.0
        )
        land = land_surface.emissivity(
            frequency_ghz, angle, surface.canopy, surface.bareness, surface.scattering
        )
        vertical, horizontal = sea + surface.solid * np.subtract(land, sea)
        return vertical, horizontal

    longer = sea_surface.longer_sky_path(frequency_ghz, incidence_deg[:, None], surface.wind_ms)
    level_k = atmosphere.mean_temperature_k(LEVELS_KM) + air.warming_k * _troposphere(LEVELS_KM)
    tb = transfer.upwelling(
        (extinction * THICKNESS_KM).T.copy(),
        (scattering / extinction).T.copy(),
        (forward / np.maximum(scattering, 1e-20)).T.copy(),
        level_k.T.copy(),
        surface.sea_k,
        emissivity,
        incidence_deg,
        (surface.rough_sky * longer[0], surface.rough_sky * longer[1]),
    )
    # Thin ice scatters too little to polarise, and thick ice scatters too often.
    depth = ice[1] @ THICKNESS_KM / _ALIGNED_DEPTH
    slant = (np.sin(np.radians(incidence_deg[:, None])) / np.sin(np.radians(53))) ** 2
    split_k = surface.aligned_k * 2 * depth / (1 + depth**2)
    # H meets flat flakes face on from any angle, and so does V at nadir. Only a slanting V is
    # spared. The mean of the two is that of round particles at 53 degrees, as the ice was fitted.
    return tb + split_k * np.array([slant - 0.5, np.full_like(slant, -0.5)])


def _vapour(air: Columns, air_k: Array) -> Array:
    """In g/m3, as `(column, layer)`."""
    mean_k = atmosphere.mean_temperature_k(HEIGHTS_KM)
    relative = atmosphere.mean_vapour_g_m3(HEIGHTS_KM) / atmosphere.saturation_g_m3(mean_k)
    aloft = air.humidity * air.upper_humidity ** np.clip((HEIGHTS_KM - 3) / 4, 0, 1)
    relative = relative * (aloft + (air.surface_humidity - aloft) * np.exp(-HEIGHTS_KM / 1.2))
    return np.minimum(relative, 1) * atmosphere.saturation_g_m3(air_k)


def _liquid(air: Columns, air_k: Array, frequency_ghz: float) -> Array:
    """Extinction, scattering and forward scattering per km, as `(3, column, layer)`."""
    # With k times the drops of each size, there is k times the rain and k times the extinction.
    cold, warm = (
        air.drop_count
        * np.array(hydrometeors.rain(frequency_ghz, air.rain_mm_h / air.drop_count, t)[:3])
        for t in (_COLD_RAIN_K, _WARM_RAIN_K)
    )
    warmth = np.clip((air_k - _COLD_RAIN_K) / (_WARM_RAIN_K - _COLD_RAIN_K), 0, 1.2)
    wet = _share_below(air.height_km)
    optics = wet / hydrometeors.thin_air_speedup(HEIGHTS_KM) * (cold + (warm - cold) * warmth)
    cloud_g_m3 = wet * air.cloud_kg_m2 / air.height_km
    melting = wet - _share_below(air.height_km - _MELTING_DEPTH_KM)
    optics[0] += cloud_g_m3 * hydrometeors.cloud_absorption(frequency_ghz, air_k)
    optics[0] += melting * air.melting_km / _MELTING_DEPTH_KM * (cold[0] - cold[1])
    return optics


def _ice(air: Columns, frequency_ghz: float) -> Array:
    """As `_liquid`."""
    base_km = np.maximum(air.height_km, freezing_level_km(air.warming_k))
    optics = np.zeros((3, len(base_km), len(HEIGHTS_KM)))
    for particles, path_kg_m2, depth_km in (
        (hydrometeors.graupel, air.ice_kg_m2, _GRAUPEL_DEPTH_KM),
        (hydrometeors.snow, air.snow_kg_m2, _SNOW_DEPTH_KM),
    ):
        if path_kg_m2.any():
            above = (1 - np.clip((LEVELS_KM - base_km) / depth_km, 0, 1)) ** 2
            optics += particles(frequency_ghz, -path_kg_m2 * np.diff(above) / THICKNESS_KM)[:3]
    return optics


def _share_below(height_km: Array) -> Array:
    return np.clip((height_km - LEVELS_KM[:-1]) / THICKNESS_KM, 0, 1)


def _troposphere(height_km: Array) -> Array:
    return np.clip((16 - height_km) / 6, 0, 1)
