"""Training a rain table: simulated footprints of a cyclone and its surroundings."""

import numpy as np

from stormswath.config.arrays import Array
from stormswath.config.sensors import Sensor
from stormswath.pipeline.retrievals.rain.rain_table import RainTable, Surface, summarise
from stormswath.pipeline.simulation import world
from stormswath.pipeline.simulation.world import Footprints, World

_DRY_SHARE = 0.45  # Of the scenes drawn.
# How often it really rains in a footprint. The tropics' mean is about a tenth, and a cyclone's
# surroundings at sea are wetter.
_WET_AT_SEA, _WET_ON_LAND = 0.25, 0.09
_RATES_MM_H = np.geomspace(0.1, 64, 500)
_MEDIAN_MM_H, _LOG_SPREAD, _EYEWALL_SHARE = 0.9, 1.2, 0.25
_CROSS_TRACK_ANGLES = (0, 15, 25, 33, 40, 46, 51, 55, 59, 62, 66)
_SHARES = {Surface.SEA: 0.58, Surface.LAND: 0.36, Surface.SEA_ICE: 0.03, Surface.SNOW: 0.03}
_COAST_SHARE = 0.45  # Of the scenes with land in them.
_CYCLONE_SHARE = 0.2  # Of the scenes, those with a cyclone's winds. It grows with the rain.


def train(
    sensor: Sensor, scenes: int = 60_000, seed: int = 0, numbers: World | None = None
) -> RainTable:
    """The same arguments always give the same table. `numbers` replace the fitted world's."""
    if not sensor.rain_channels:
        raise ValueError(f"{sensor.title} has no window channels fit for rain")
    conical = sensor.scan == "conical"
    angles = sensor.incidence_deg + np.array([-3.0, 0, 3]) if conical else _CROSS_TRACK_ANGLES
    angles, rng = np.array(angles, float), np.random.default_rng(seed)
    footprints, surface = draw_footprints(sensor, scenes, rng)
    seen = _along_the_scan(numbers or world.fitted(), footprints, sensor, angles, seed + 1)
    unknowns = np.column_stack([footprints.rain_mm_h, seen.height_km, footprints.wind_ms])
    return summarise(
        sensor.name,
        sensor.rain_channels,
        angles,
        seen.tb,
        unknowns,
        rng,
        footprints.land,
        surface,
        _weights(sensor, footprints),
    )


def draw_footprints(
    sensor: Sensor, count: int, rng: np.random.Generator
) -> tuple[Footprints, np.ndarray]:
    """Scenes from within 800 km of a cyclone, and each one's `Surface`.

    Rain over land shows only by its ice, so a sensor with nothing above 80 GHz gets no land.
    """
    surface = rng.choice(list(_SHARES), count, p=list(_SHARES.values()))
    if max(sensor.channel(name).frequency_ghz for name in sensor.rain_channels) < 80:
        surface[np.isin(surface, (Surface.LAND, Surface.SNOW))] = Surface.SEA
    on_land = np.isin(surface, (Surface.LAND, Surface.SNOW))
    frozen = np.isin(surface, (Surface.SEA_ICE, Surface.SNOW))
    land = np.where(on_land, np.minimum(rng.random(count) / _COAST_SHARE, 1), 0)

    rain = (rng.random(count) > _DRY_SHARE) * np.interp(
        rng.random(count), _drawn().cumsum(), _RATES_MM_H
    )
    rain[frozen] = np.where(rain[frozen] < 1, rain[frozen], 0)  # As snow.

    surface_k = np.interp(rng.random(count), (0, 0.06, 0.35, 1), (272, 281, 296, 304))
    surface_k += land * (rain == 0) * rng.normal(1, 6, count)
    surface_k[frozen] = rng.uniform(243, 273, frozen.sum())

    in_cyclone = rng.random(count) < 1 - (1 - _CYCLONE_SHARE) * np.exp(-rain / 15)
    cyclone_ms = (11 + 2.5 * np.sqrt(rain)) * rng.lognormal(0, 0.5, count)
    wind_ms = np.minimum(np.where(in_cyclone, cyclone_ms, 8 * rng.weibull(2.2, count)), 75)
    cover = np.where(on_land, land, rng.uniform(0.25, 1.3, count).clip(max=1))
    return Footprints(rain, surface_k, wind_ms, land, np.where(frozen, cover, 0)), surface


def _along_the_scan(
    numbers: World, footprints: Footprints, sensor: Sensor, angles: Array, seed: int
) -> world.Seen:
    """Toward a cross-track scan's edge the footprint is wider, so rain fills it less evenly.

    The narrowest and the widest are simulated, and the others interpolated.
    """
    widths_km = np.sqrt(np.prod(sensor.footprint_km(sensor.reference, angles), axis=0))
    narrowest, *widest = (
        world.observe(numbers, footprints, sensor, sensor.rain_channels, angles, seed, width_km)
        for width_km in np.unique(widths_km[[0, -1]])
    )
    if not widest:
        return narrowest
    growth = np.log(widths_km / widths_km[0]) / np.log(widths_km[-1] / widths_km[0])
    return narrowest._replace(
        tb=narrowest.tb + growth[:, None, None] * (widest[0].tb - narrowest.tb)
    )


def _drawn() -> Array:
    """The chance of drawing each rate: Olson's Eq. 7-5, thinned at the top."""
    odds = 1 / (1 + (_RATES_MM_H / 20) ** 1.5)
    return odds / odds.sum()


def _weights(sensor: Sensor, scenes: Footprints) -> Array:
    """Rain is drawn more often than it falls, so that it is well sampled, and weighted back.

    These weights are the prior. Where the channels say little, as through the moist air at a
    humidity sounder's scan edge, the estimate is the prior's mean, so too wet a prior is drizzle.

    Rain is log-normal, and the less skewed the wider the footprint. At sea a share keeps Olson's
    far heavier tail, for the eyewall; ice alone cannot tell such rates apart over land.
    """
    spread = _LOG_SPREAD - 0.1 * np.log(world.footprint_km(sensor) / 12)
    usual = np.exp(-0.5 * (np.log(_RATES_MM_H / _MEDIAN_MM_H) / spread) ** 2)
    ratio = np.interp(scenes.rain_mm_h, _RATES_MM_H, usual / usual.sum() / _drawn())
    eyewall = _EYEWALL_SHARE * (1 - scenes.land)
    wet = _WET_AT_SEA + (_WET_ON_LAND - _WET_AT_SEA) * scenes.land
    raining = wet / (1 - _DRY_SHARE) * (eyewall + (1 - eyewall) * ratio)
    return np.where(scenes.rain_mm_h > 0, raining, (1 - wet) / _DRY_SHARE)
