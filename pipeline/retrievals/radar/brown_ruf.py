"""Rain profiles and surface wind from a two-frequency radar and a radiometer (Brown and Ruf).

The paper's Pandey-Kakar emissivity could not be had, so Meissner-Wentz takes its place.
"""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from stormswath.config.arrays import Array
from stormswath.config.constants import COSMIC_K, FREEZING_K
from stormswath.pipeline.physics import (
    atmosphere,
    drop_spectra,
    hydrometeors,
    sea_surface,
    transfer,
)
from stormswath.pipeline.physics.drop_spectra import RADIOMETER_GHZ, SHAPE
from stormswath.pipeline.retrievals.radar import radar_gates
from stormswath.pipeline.retrievals.radar.radar_gates import Gates, Path

LAPSE_K_PER_KM = 5.7
CLOUD_KG_M2 = 0.2
_HEAVY_DB = 1.5  # The Ku attenuation beyond which the top-down recursion is not trusted.
_SHAPES, _USUAL = np.array([0, 1, 2, 3, 4, 5, 6, 7, 9, 11, 13]), 4  # The trial mu, as indices.
_SHAPE_COST = ((SHAPE[_SHAPES] - 3) / 3) ** 2 - 2 * np.log(np.gradient(_SHAPES))
_WINDS_MS = np.arange(0.0, 61.0, 2.0)
_OPACITIES = np.linspace(0, 1.6, 161)
_OPACITY_ERROR = 0.02
_USEFUL_WIND_SPREAD_MS, _USEFUL_TB_ERROR_K = 12.0, 10.0


class Profiles(Protocol):
    """Reflectivities (dBZ) and heights are `(profile, gate)`, top down; the rest `(profile,)`."""

    z_ku: Array
    z_ka: Array
    height_km: Array
    lowest_gate: NDArray[np.integer]
    freezing_level_km: Array
    zenith_deg: Array
    tb: Array
    tb_error_k: Array
    incidence_deg: Array
    sea_k: Array
    is_sea: NDArray[np.bool_]

    def __len__(self) -> int: ...


class Retrieved(NamedTuple):
    """The first seven fields are `(profile, gate)`, and the rest `(profile,)`.

    A profile is `out_of_range` if no wind explains its temperature, or if it has none and its
    rain is too heavy for the radar alone.
    """

    rain_mm_h: Array
    water_g_m3: Array
    median_diameter_mm: Array
    shape: Array
    in_clutter: NDArray[np.bool_]
    two_solutions: NDArray[np.bool_]
    ka_lost: NDArray[np.bool_]
    near_surface_rain_mm_h: Array
    ku_path_db: Array
    ka_path_db: Array
    bright_band_km: Array
    wind_ms: Array
    wind_spread_ms: Array
    bottom_up: NDArray[np.bool_]
    out_of_range: NDArray[np.bool_]


class Radiometer(NamedTuple):
    """The one-layer model of 10.7 GHz H. Each field has one value per profile."""

    sea_k: Array
    air_k: Array
    clear_opacity: Array
    albedo: Array
    incidence_deg: Array
    error_k: Array

    def brightness(self, wind_ms: Array, rain_opacity: Array) -> Array:
        """The arguments are `(..., profile)`."""
        opacity = self.clear_opacity + rain_opacity
        passed = np.exp(-opacity / np.cos(np.radians(self.incidence_deg)))
        emissivity = sea_surface.meissner_wentz(
            RADIOMETER_GHZ, self.incidence_deg, self.sea_k, wind_ms
        )[1]
        source_k = transfer.thin_source_k(self.air_k, self.albedo * rain_opacity / opacity, opacity)
        sky_k = source_k + (COSMIC_K - source_k) * passed
        return source_k + (sky_k + emissivity * (self.sea_k - sky_k) - source_k) * passed


def sea_temperature_k(freezing_level_km: Array) -> Array:
    """A guess for when none is given: a moist lapse rate down from the freezing level."""
    return np.clip(FREEZING_K + LAPSE_K_PER_KM * freezing_level_km, 272, 304)


def clear_absorption(sea_k: Array) -> Array:
    """Per km in the standard layers, as `(profile, layer)`: saturated air and the paper's cloud."""
    heights = atmosphere.HEIGHTS_KM
    air_k = np.maximum(sea_k[:, None] - LAPSE_K_PER_KM * heights, 205)
    gas = atmosphere.gas_absorption(RADIOMETER_GHZ, air_k, atmosphere.saturation_g_m3(air_k), 1008)
    cloud = CLOUD_KG_M2 * hydrometeors.cloud_absorption(RADIOMETER_GHZ, air_k)
    return gas + cloud * ((heights > 0.5) & (heights < 1.5))


class _Answer(NamedTuple):
    """Means over the trials: each gate's attenuation, the column's mu, and the wind."""

    ku_db: Array
    ka_db: Array
    shape: Array
    wind_ms: Array
    wind_spread_ms: Array
    least_cost: Array


def retrieve(profiles: Profiles, intercept_per_m3_mm: float = 8000.0) -> Retrieved:
    """Drops at every gate, and the wind beneath. `profiles.sea_k` may be NaN."""
    height_km, lowest = profiles.height_km, (np.arange(len(profiles)), profiles.lowest_gate)
    clean = np.arange(height_km.shape[1]) <= profiles.lowest_gate[:, None]
    gates, peak_km = _gates(profiles, clean)
    down = radar_gates.recurse(gates, intercept_per_m3_mm, _SHAPES[:, None])
    radiometer = _radiometer(profiles, gates, down, intercept_per_m3_mm)
    vertical = np.cos(np.radians(profiles.zenith_deg))
    usable = profiles.is_sea & np.isfinite(profiles.tb + profiles.incidence_deg)
    heavy = down.left_db[_USUAL] > _HEAVY_DB

    answer = _top_down(gates, down, radiometer, np.where(usable, profiles.tb, np.nan), vertical)
    if (rows := np.flatnonzero(heavy & usable)).size:
        part = Radiometer(*(values[rows] for values in radiometer))
        ratio = (down.left_db / np.maximum(down.opacity, 1e-9) / vertical)[:, rows]
        redone = _bottom_up(
            gates.take(rows), intercept_per_m3_mm, part, profiles.tb[rows], ratio, vertical[rows]
        )
        for whole, new in zip(answer, redone, strict=True):
            whole[rows] = new

    z_ku = gates.z_ku + np.minimum(
        radar_gates.to_gate_db(gates, answer.ku_db), radar_gates.MAX_CORRECTION_DB
    )
    z_ka = gates.z_ka + radar_gates.to_gate_db(gates, answer.ka_db)
    drops, two_solutions = radar_gates.drop_sizes(
        gates.phase, z_ku, z_ka, answer.shape, intercept_per_m3_mm
    )
    rain = np.where(clean, drops.rain_mm_h * hydrometeors.thin_air_speedup(height_km), np.nan)
    inconsistent = usable & (answer.least_cost > 16)
    # A loose temperature still limits the attenuation, but says nothing of the wind.
    wind_known = (
        usable
        & ~inconsistent
        & (profiles.tb_error_k < _USEFUL_TB_ERROR_K)
        & (answer.wind_spread_ms < _USEFUL_WIND_SPREAD_MS)
    )
    return Retrieved(
        rain_mm_h=rain,
        water_g_m3=np.where(clean, drops.water_g_m3, np.nan),
        median_diameter_mm=np.where(np.isfinite(z_ku), drops.median_mm, np.nan),
        shape=np.where(np.isfinite(z_ku + z_ka), drops.shape, np.nan),
        in_clutter=~clean,
        two_solutions=two_solutions,
        ka_lost=np.isfinite(z_ku) & np.isnan(z_ka),
        near_surface_rain_mm_h=rain[lowest],
        ku_path_db=answer.ku_db.sum(axis=1),
        ka_path_db=answer.ka_db.sum(axis=1),
        bright_band_km=peak_km,
        wind_ms=np.where(wind_known, answer.wind_ms, np.nan),
        wind_spread_ms=np.where(wind_known, answer.wind_spread_ms, np.nan),
        bottom_up=heavy & usable,
        out_of_range=inconsistent | (heavy & ~usable),
    )


def _gates(profiles: Profiles, clean: NDArray[np.bool_]) -> tuple[Gates, Array]:
    """The gates above the clutter with their phases, and the height of the bright band."""
    height_km, lowest = profiles.height_km, (np.arange(len(profiles)), profiles.lowest_gate)
    z_ku, z_ka = (np.where(clean, z, np.nan) for z in (profiles.z_ku, profiles.z_ka))
    top_km, bottom_km, peak_km = radar_gates.melting_layer(
        z_ku, height_km, profiles.freezing_level_km
    )
    phase, depth_km = (
        drop_spectra.phase_index(height_km, top_km, bottom_km),
        -np.gradient(height_km, axis=1),
    )
    z_ku, z_ka = (radar_gates.averaged(z, phase, depth_km[0, 0]) for z in (z_ku, z_ka))
    depth_km[lowest] = depth_km[lowest] / 2 + np.maximum(height_km[lowest], 0)
    return Gates(
        z_ku, z_ka, phase, depth_km / np.cos(np.radians(profiles.zenith_deg))[:, None]
    ), peak_km


def _radiometer(profiles: Profiles, gates: Gates, down: Path, intercept: float) -> Radiometer:
    """The layer's temperature and albedo hardly depend on the trial, so the usual one sets them."""
    z_ku, usual = down.z_ku[_USUAL] + 0 * gates.z_ku, np.full(len(profiles), SHAPE[_SHAPES[_USUAL]])
    drops, _ = radar_gates.drop_sizes(gates.phase, z_ku, np.nan * z_ku, usual, intercept)
    guess_k = sea_temperature_k(profiles.freezing_level_km)
    sea_k = np.where(np.isnan(profiles.sea_k), guess_k, profiles.sea_k)
    rain, clear = (
        drops.radiometer_extinction * gates.path_km,
        clear_absorption(sea_k) * atmosphere.THICKNESS_KM,
    )
    opacity, clear_opacity = rain.sum(axis=1) + 1e-9, clear.sum(axis=1)
    moment_km = (rain * profiles.height_km).sum(axis=1) + clear @ atmosphere.HEIGHTS_KM
    air_k = sea_k - LAPSE_K_PER_KM * moment_km / (opacity + clear_opacity)
    albedo = (drops.radiometer_scattering * gates.path_km).sum(axis=1) / opacity
    return Radiometer(
        sea_k,
        air_k,
        clear_opacity,
        albedo,
        np.nan_to_num(profiles.incidence_deg),
        profiles.tb_error_k,
    )


def _top_down(
    gates: Gates, down: Path, radiometer: Radiometer, tb: Array, vertical: Array
) -> _Answer:
    """The radar alone gives the drops and their opacity; the wind explains the rest of `tb`."""
    # A recursion that has run away says only that its mu is wrong.
    runaway = np.maximum(down.left_db - radar_gates.MAX_CORRECTION_DB, 0)
    drops_cost = radar_gates.ka_cost(gates, down) + _SHAPE_COST[:, None] + runaway
    expected_k, doubted_k = (
        radiometer.brightness(_WINDS_MS[:, None, None], down.opacity * vertical * scale)
        for scale in (1, 1 + _opacity_error(gates, down))
    )
    wind_cost = np.nan_to_num(
        (expected_k - tb) ** 2 / (radiometer.error_k**2 + (doubted_k - expected_k) ** 2)
    )
    weight = radar_gates.weights(drops_cost)
    ku_db, ka_db = (np.einsum("sp,spg->pg", weight, db) for db in (down.ku_db, down.ka_db))
    wind = _wind(radar_gates.weights(wind_cost + drops_cost))
    return _Answer(ku_db, ka_db, SHAPE[_SHAPES] @ weight, *wind, wind_cost.min(axis=(0, 1)))


def _bottom_up(
    gates: Gates,
    intercept: float,
    radiometer: Radiometer,
    tb: Array,
    db_per_opacity: Array,
    vertical: Array,
) -> _Answer:
    """Search wind and mu together; trials are `(wind, mu, profile)`.

    Each wind implies an opacity, and so a Ku attenuation. The right one is used up exactly by
    the time that the recursion reaches the top, and predicts the Ka echoes. The ratio of
    attenuation to opacity depends on the drops, so it is refined once.
    """
    winds, step = _WINDS_MS[:, None, None], _OPACITIES[1]
    curves_k = np.maximum.accumulate(radiometer.brightness(winds, _OPACITIES[:, None, None, None]))
    opacity, if_warmer = (
        np.clip((kelvin - curves_k[:-1]) / (np.diff(curves_k, axis=0) + 1e-9), 0, 1).sum(axis=0)
        * step
        for kelvin in (tb, tb + radiometer.error_k)
    )
    for _ in range(2):
        surface_db = opacity * db_per_opacity
        up = radar_gates.recurse(gates, intercept, _SHAPES[:, None], surface_db)
        db_per_opacity = up.ku_db.sum(axis=-1) / np.maximum(up.opacity * vertical, 1e-9)
    # An error at the bottom shrinks on the way up, which is why this direction is stable.
    shrunk_db = (if_warmer - opacity) * db_per_opacity * 10 ** (-0.07 * surface_db)
    doubt_db = np.hypot(_opacity_error(gates, up) * np.minimum(surface_db, 6), shrunk_db)
    closure = (up.left_db / np.maximum(doubt_db, 0.05)) ** 2
    weight = radar_gates.weights(closure + radar_gates.ka_cost(gates, up) + _SHAPE_COST[:, None])
    ku_db, ka_db = (np.einsum("wsp,wspg->pg", weight, db) for db in (up.ku_db, up.ka_db))
    shape = SHAPE[_SHAPES] @ weight.sum(axis=0)
    return _Answer(ku_db, ka_db, shape, *_wind(weight), closure.min(axis=(0, 1)))


def _opacity_error(gates: Gates, path: Path) -> Array:
    """Relative: a little for the rain, and more for the share that lies above it."""
    aloft = (path.ku_db * (gates.phase < len(drop_spectra.MELTED) - 1)).sum(axis=-1)
    return np.hypot(
        _OPACITY_ERROR, 0.5 * radar_gates.ALOFT_ERROR * aloft / (path.ku_db.sum(axis=-1) + 1e-9)
    )


def _wind(weight: Array) -> tuple[Array, Array]:
    by_wind = weight.sum(axis=1)
    mean = _WINDS_MS @ by_wind
    return mean, np.sqrt(_WINDS_MS**2 @ by_wind - mean**2 + _WINDS_MS[1] ** 2 / 12)
