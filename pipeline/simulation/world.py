"""The simulated world: what else is in a footprint, given its rain, wind and surface.

Its numbers are in `config/data/world.toml`. `workflows/tables/world.py` fits them so that simulated
GMI temperatures have the means and covariances of real ones at each radar rain rate.
"""

import functools
import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtr, ndtri

from stormswath.config.arrays import Array
from stormswath.config.constants import DATA
from stormswath.config.sensors import Sensor
from stormswath.pipeline.physics import column
from stormswath.pipeline.physics.column import Columns

World = Mapping[str, float]
Chance = Callable[[int], Array]  # Standard normal draws, as `(kind, scene)`.

_WET_PARTS = 3
_GMI_KM = 12.0  # The footprint for which the numbers hold.
_GMI_SECOND_FEED_GHZ, _GMI_SECOND_FEED_DEG = 100.0, -3.6
_OFFSET_GHZ = (10.65, 18.7, 23.8, 36.64, 89.0)
_MOST_ICE_KG_M2 = 20.0
_CONTINENTAL_SPREAD = 0.6  # In ln(ice): over land it may be a landfalling band's, or a hailstorm's.
_FITTED_TO_MM_H = 20.0


class Footprints(NamedTuple):
    """Each field is `(scene,)`. `land` and `frozen` are shares of the footprint."""

    rain_mm_h: Array
    surface_k: Array
    wind_ms: Array
    land: Array
    frozen: Array


class Seen(NamedTuple):
    """Noise-free `tb(angle, scene, channel)`, and the depth of each scene's liquid rain."""

    tb: Array
    height_km: Array


@functools.cache
def fitted() -> World:
    return tomllib.loads((DATA / "world.toml").read_text("utf-8"))


def footprint_km(sensor: Sensor) -> float:
    """The typical width of the footprint for which rain is retrieved."""
    widths_km = sensor.footprint_km(sensor.reference, sensor.incidence_deg or 30.0)
    return float(np.sqrt(np.prod(widths_km)))


def observe(
    world: World,
    scenes: Footprints,
    sensor: Sensor,
    names: Sequence[str],
    incidence_deg: Array,
    seed: int | None,
    width_km: float | None = None,
) -> Seen:
    """A footprint is a rain-free part and three raining ones of unequal rates.

    The same `seed` gives the same chance draws whatever `world` is, so that it can be fitted.
    With none, every draw is its median. `width_km` replaces the sensor's footprint.
    """
    rng, count = np.random.default_rng(seed), len(scenes.rain_mm_h)
    wet = scenes.rain_mm_h > 0

    def chance(kinds: int) -> Array:
        return rng.standard_normal((kinds, count)) * (seed is not None)

    dry = _surface(world, scenes, _air(world, scenes, chance), chance)
    filled, rates = _beam_filling(world, scenes.rain_mm_h, width_km or footprint_km(sensor), chance)
    raining = _precipitation(world, scenes, dry, rates, chance)
    mismatch, shore = chance(2)

    tb = np.empty((len(incidence_deg), count, len(names)))
    for ghz in {sensor.channel(name).bands_ghz[0] for name in names}:
        # Each frequency has its own footprint, which holds a little more or less rain and land.
        apart = np.tanh(np.log(ghz / 37))
        share = np.minimum(filled * np.exp(world["mismatch"] * apart * mismatch), 1)[wet]
        coast = np.sqrt(scenes.land * (1 - scenes.land)) * world["shore"] * apart * shore
        solid = np.clip(dry.solid + coast, 0, 1)
        second_feed = sensor.name == "gmi" and ghz > _GMI_SECOND_FEED_GHZ
        angles = incidence_deg + second_feed * _GMI_SECOND_FEED_DEG

        pair = column.brightness(replace(dry, solid=solid), ghz, angles)
        pair += _offset_k(world, ghz, angles) * (1 - solid)
        if wet.any():
            parts = [
                column.brightness(replace(p, solid=solid).take(wet), ghz, angles) for p in raining
            ]
            pair[..., wet] += share * (np.mean(parts, axis=0) - pair[..., wet])
        scan_deg = sensor.scan_angle_deg(angles)[:, None]
        for index, channel in enumerate(map(sensor.channel, names)):
            if channel.bands_ghz[0] == ghz:
                tb[..., index] = column.as_received(channel, pair, scan_deg)
    return Seen(tb, raining[0].height_km)


def _air(world: World, scenes: Footprints, chance: Chance) -> Columns:
    """The rain-free part.

    The air is moister and cloudier near rain, and the more so the heavier.
    """
    moist, low, high, warm, cloudy, icy, aligned = chance(7)
    wet, land = scenes.rain_mm_h > 0, scenes.land
    cool = np.clip((300 - scenes.surface_k) / 15, 0, 2)
    heavy = np.log1p(scenes.rain_mm_h)

    def by_rain(name: str) -> Array:
        return np.where(wet, world[f"wet_{name}"], world[f"dry_{name}"])

    humidity = by_rain("humidity") + by_rain("humidity_spread") * moist
    humidity += world["humidity_by_cool"] * cool + world["humidity_by_rain"] * heavy
    surface = by_rain("surface_humidity") + world["surface_humidity_spread"] * low
    surface += land * ~wet * (world["land_drying"] + world["land_humidity_spread"] * moist)
    upper = by_rain("upper_humidity") + world["upper_humidity_spread"] * high
    # Over land the skin is far warmer than the air by day, and a little colder by night.
    warming_k = scenes.surface_k - 300.2 + world["warming"] + world["warming_by_cool"] * cool
    warming_k += warm * (world["warming_spread"] * (1 + cool) + world["land_warming_spread"] * land)
    warming_k = np.minimum(warming_k + world["land_warming"] * land, 4 + warm)
    cloud = by_rain("cloud") + world["cloud_by_cool"] * cool + world["cloud_spread"] * cloudy
    anvil = by_rain("anvil") + world["anvil_spread"] * (0.8 * icy + 0.6 * high)
    return Columns(
        height_km=np.maximum(0.6 * column.freezing_level_km(warming_k), 1),
        wind_ms=scenes.wind_ms,
        cloud_kg_m2=np.minimum(np.exp(cloud + 0.3 * moist), 1),
        sea_k=scenes.surface_k,
        warming_k=warming_k,
        humidity=1.5 * expit(humidity),
        surface_humidity=1.15 * expit(surface),
        upper_humidity=np.exp(upper),
        snow_kg_m2=np.minimum(np.exp(anvil), 1.5),
        aligned_k=world["aligned_k"] * (0.4 + 1.2 * ndtr(aligned)),
        rough_sky=world["rough_sky"],
    )


def _surface(world: World, scenes: Footprints, air: Columns, chance: Chance) -> Columns:
    """Land is forest to desert, with some standing water. Snow and ice scatter much more."""
    leafy, bare, flooded = chance(3)
    grains, glaze = ndtr(chance(2))
    wet, frozen = scenes.rain_mm_h > 0, scenes.frozen > 0
    water = expit(world["land_water"] + world["land_water_spread"] * flooded + 0.5 * wet)
    bareness = expit(world["bareness"] + world["bareness_by_rain"] * wet + 1.8 * bare)
    return replace(
        air,
        solid=np.maximum(scenes.land * (1 - water), scenes.frozen),
        canopy=np.where(frozen, 0.97, world["canopy"]) + 0.012 * leafy,
        bareness=np.where(frozen, 0.2 + 0.6 * glaze, bareness),
        scattering=np.where(
            frozen,
            scenes.land * 0.06 + 0.32 * grains ** (2 - scenes.land),
            world["desert_scattering"] * bareness * (2 * grains - 0.5),
        ),
    )


def _beam_filling(
    world: World, rain_mm_h: Array, width_km: float, chance: Chance
) -> tuple[Array, Array]:
    """The share of the footprint that rains, and the rates `(part, scene)` within it.

    Heavy rain fills its footprint; light rain may be a shower in one corner.
    """
    showery, uneven = chance(2)
    size = np.log(width_km / _GMI_KM)
    odds = world["filling"] + world["filling_by_rain"] * np.log(rain_mm_h + 0.05) - 0.4 * size
    filled = 0.05 + 0.95 * expit(odds + world["filling_spread"] * showery)
    unevenness = 1.6 * expit(world["unevenness"] + 0.3 * size + 0.8 * uneven)
    parts = np.exp(np.outer(ndtri((np.arange(_WET_PARTS) + 0.5) / _WET_PARTS), unevenness))
    return filled, parts / parts.mean(axis=0) * rain_mm_h / filled


def _precipitation(
    world: World, scenes: Footprints, dry: Columns, rates: Array, chance: Chance
) -> list[Columns]:
    """The raining parts. Light rain is often shallow and warm, with small drops and no ice."""
    tall, sized, cloudy, icy, dense = chance(5)
    freezing_km = np.maximum(column.freezing_level_km(dry.warming_k), 0.8)
    heavy, cool = np.log(scenes.rain_mm_h + 0.05), np.clip((300 - scenes.surface_k) / 15, 0, 2)
    odds = world["depth"] + world["depth_by_rain"] * heavy + world["depth_by_cool"] * cool
    deep = expit(odds + world["land_depth"] * scenes.land + world["depth_spread"] * tall)
    drops = (
        world["drops"]
        + world["drops_by_depth"] * deep
        + world["drops_by_rain"] * np.minimum(heavy, np.log(_FITTED_TO_MM_H))
    )
    cloud = world["rain_cloud"] + world["rain_cloud_by_depth"] * deep
    cloud = np.exp(cloud + world["rain_cloud_spread"] * cloudy)
    ice_spread = np.hypot(world["ice_spread"], _CONTINENTAL_SPREAD * scenes.land)
    ice = deep**2 * np.exp(ice_spread * icy + world["land_ice"] * scenes.land)
    graupel = ice * np.exp(world["graupel"] + world["graupel_spread"] * dense)
    snow = ice * np.exp(world["snow"] + world["snow_by_cool"] * cool)
    return [
        replace(
            dry,
            rain_mm_h=rate,
            height_km=freezing_km * (world["shallowest"] + (1.05 - world["shallowest"]) * deep),
            drop_count=np.exp(drops + world["drops_spread"] * sized),
            melting_km=abs(world["melting_km"]) * deep**2,
            cloud_kg_m2=np.minimum(dry.cloud_kg_m2 + cloud * rate ** world["cloud_power"], 3),
            ice_kg_m2=np.minimum(graupel * rate, _MOST_ICE_KG_M2),
            snow_kg_m2=np.minimum(dry.snow_kg_m2 + snow * rate ** world["snow_power"], 6),
            humidity=np.maximum(dry.humidity, 1.2 * deep),
        )
        for rate in rates
    ]


def _offset_k(world: World, frequency_ghz: float, incidence_deg: Array) -> Array:
    """What real clear sea has that the model lacks, as `(V and H, angle, 1)`."""
    vertical, horizontal = (
        np.interp(
            frequency_ghz,
            (*_OFFSET_GHZ, 150),
            [*(world[f"offset_{ghz:.0f}{side}"] for ghz in _OFFSET_GHZ), 0],
        )
        for side in "vh"
    )
    # V and H are alike at nadir.
    split = (vertical - horizontal) / 2 * np.minimum(incidence_deg / 53, 1) ** 2
    return (vertical + horizontal) / 2 + np.array([split, -split])[..., None]
