"""Training a rain table: simulated footprints of a cyclone and its surroundings."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from stormswath.config.arrays import Array
from stormswath.config.sensors import Sensor
from stormswath.pipeline.physics import column
from stormswath.pipeline.retrievals.rain.rain_table import RainTable, summarise

_DRY_SHARE = 0.5
_WET_PARTS = 3
_CROSS_TRACK_ANGLES = (0, 15, 25, 33, 40, 46, 51, 55, 59, 62, 66)


def train(sensor: Sensor, scenes: int = 60_000, seed: int = 0) -> RainTable:
    """The same arguments always give the same table."""
    if not sensor.rain_channels:
        raise ValueError(f"{sensor.title} has no window channels fit for rain")
    conical = sensor.scan == "conical"
    angles = np.array(
        sensor.incidence_deg + np.array([-3, 0, 3]) if conical else _CROSS_TRACK_ANGLES
    )
    rng = np.random.default_rng(seed)
    tb, unknowns = simulate_footprints(sensor, angles.astype(float), scenes, rng)
    return summarise(sensor.name, sensor.rain_channels, angles, tb, unknowns, rng)


def simulate_footprints(
    sensor: Sensor, incidence_deg: Array, count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Noise-free `tb(angle, scene, channel)`, and rain, height and wind as `(scene, 3)`.

    A footprint is a rain-free part and three raining ones of unequal rates. Every range is set
    from the physics and climatology of cyclones, and none from the files that test the result.
    """
    typical_deg = sensor.incidence_deg or 30.0
    width_km = float(np.sqrt(np.prod(sensor.footprint_km(sensor.reference, typical_deg))))
    wet = rng.random(count) > _DRY_SHARE
    rain = wet * _rain_rates(count, width_km, rng)

    tropical = rng.random(count) < 0.8
    sea_k = np.where(tropical, rng.uniform(297, 304, count), rng.uniform(281, 297, count))
    warming_k = sea_k - 300.2 + rng.normal(0, 1.2, count)
    freezing_km = np.maximum(column.freezing_level_km(warming_k), 1.2)
    # Light rain is often shallow and warm. Deep rain reaches past the melting layer.
    deep = rng.random(count) < 1 - 0.6 * np.exp(-rain / 2.5)
    height_km = np.where(
        deep, freezing_km + rng.uniform(-0.3, 1, count), freezing_km * rng.uniform(0.4, 1, count)
    )
    wind_ms = np.minimum((8 + 2.5 * np.sqrt(rain)) * rng.lognormal(0, 0.55, count), 75)
    moisture = rng.random(count)
    air = {
        "height_km": height_km,
        "wind_ms": wind_ms,
        "sea_k": sea_k,
        "warming_k": warming_k,
        "humidity": np.where(wet, 0.75 + 0.6 * moisture, 0.25 + moisture),
        "surface_humidity": rng.uniform(0.72, 1.0, count) + 0.05 * wet,
    }

    def seen(rows: NDArray[np.bool_], **water: Array) -> Array:
        state = column.Columns(**{name: v[rows] for name, v in (air | water).items()})
        return column.channel_brightness(state, sensor, sensor.rain_channels, incidence_deg)

    cloud = np.minimum(rng.lognormal(np.log(0.06), 1, count), 0.6) * (
        wet | (rng.random(count) < 0.7)
    )
    anvil = rng.exponential(0.1, count) * (rng.random(count) < 0.15)
    tb = seen(np.ones(count, bool), cloud_kg_m2=cloud, ice_kg_m2=anvil)

    # Heavy rain fills its footprint; light rain may be a shower in one corner.
    filled = 1 - rng.uniform(0, 0.85, count) * np.exp(-rain / np.sqrt(width_km))
    unevenness = rng.uniform(0.1, 0.9, count) * (width_km / 25) ** 0.25
    parts = np.exp(np.outer(ndtri((np.arange(_WET_PARTS) + 0.5) / _WET_PARTS), unevenness))
    cloud_scale = 0.25 * rng.lognormal(0, 0.6, count)
    ice_scale = 0.08 * rng.lognormal(0, 0.9, count) * deep
    tb[..., wet] *= 1 - filled[wet]
    for rate in parts / parts.mean(axis=0) * rain / filled:
        water = {
            "rain_mm_h": rate,
            "cloud_kg_m2": np.minimum(cloud + cloud_scale * np.sqrt(rate), 3),
            "ice_kg_m2": np.minimum(anvil + ice_scale * rate, 20),
        }
        tb[..., wet] += seen(wet, **water) * filled[wet] / _WET_PARTS
    return tb.transpose(1, 2, 0), np.column_stack([rain, height_km, wind_ms])


def _rain_rates(count: int, width_km: float, rng: np.random.Generator) -> Array:
    """Olson's Eq. 7-5, thinned at rates that are seldom kept up over a whole footprint."""
    rates = np.geomspace(0.05, 64, 500)
    odds = np.cumsum(1 / (1 + (rates * np.sqrt(width_km) / 120) ** 2))
    return np.interp(rng.random(count), (odds - odds[0]) / (odds[-1] - odds[0]), rates)
