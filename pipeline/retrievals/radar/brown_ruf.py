"""Rain profiles and surface wind from a two-frequency radar and a radiometer (Brown and Ruf).

The paper's Pandey-Kakar emissivity could not be had, so Meissner-Wentz takes its place.
"""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from stormswath.config.arrays import Array
from stormswath.pipeline.physics import (
    atmosphere,
    drop_spectra,
    hydrometeors,
)
from stormswath.pipeline.physics.drop_spectra import SHAPE
from stormswath.pipeline.retrievals.radar import radar_gates, search
from stormswath.pipeline.retrievals.radar.radar_gates import Gates, Path
from stormswath.pipeline.retrievals.radar.radiometer import (
    LAPSE_K_PER_KM,
    Radiometer,
    clear_absorption,
    sea_temperature_k,
)

_HEAVY_DB = 1.5  # The Ku attenuation beyond which the top-down recursion is not trusted.
_INCONSISTENT = 16  # The chi-square of four standard deviations.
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


def retrieve(profiles: Profiles, intercept_per_m3_mm: float = 8000.0) -> Retrieved:
    """Drops at every gate, and the wind beneath. `profiles.sea_k` may be NaN.

    The drops are N(D) = N0 f(mu) (D / D0)^mu exp(-(3.67 + mu) D / D0), with N0 given. At each gate

        measured dBZ = true dBZ(D0, mu) - two-way attenuation above it

    at Ku and at Ka, which gives D0 and mu. The same drops give the opacity at 10.7 GHz, and the
    wind (0 to 60 m/s) is what then makes the sea as bright as `tb`. It holds for rain to about
    50 mm/h; the wind only to about 25.
    """
    height_km = profiles.height_km
    lowest = np.arange(len(profiles)), profiles.lowest_gate
    clean = np.arange(height_km.shape[1]) <= profiles.lowest_gate[:, None]
    gates, peak_km = _gates(profiles, clean)
    down = radar_gates.recurse(gates, intercept_per_m3_mm, search.SHAPES[:, None])
    radiometer = _radiometer(profiles, gates, down, intercept_per_m3_mm)
    vertical = np.cos(np.radians(profiles.zenith_deg))
    usable = profiles.is_sea & np.isfinite(profiles.tb + profiles.incidence_deg)
    heavy = down.left_db[search.USUAL] > _HEAVY_DB

    answer = search.top_down(
        gates, down, radiometer, np.where(usable, profiles.tb, np.nan), vertical
    )
    if (rows := np.flatnonzero(heavy & usable)).size:
        part = Radiometer(*(values[rows] for values in radiometer))
        ratio = (down.left_db / np.maximum(down.opacity, 1e-9) / vertical)[:, rows]
        redone = search.bottom_up(
            gates.take(rows), intercept_per_m3_mm, part, profiles.tb[rows], ratio, vertical[rows]
        )
        for whole, new in zip(answer, redone, strict=True):
            whole[rows] = new

    lost_db = radar_gates.to_gate_db(gates, answer.ku_db)
    z_ku = gates.z_ku + np.minimum(lost_db, radar_gates.MAX_CORRECTION_DB)
    z_ka = gates.z_ka + radar_gates.to_gate_db(gates, answer.ka_db)
    drops, two_solutions = radar_gates.drop_sizes(
        gates.phase, z_ku, z_ka, answer.shape, intercept_per_m3_mm
    )
    rain = np.where(clean, drops.rain_mm_h * hydrometeors.thin_air_speedup(height_km), np.nan)
    inconsistent = usable & (answer.least_cost > _INCONSISTENT)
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
    phase = drop_spectra.phase_index(height_km, top_km, bottom_km)
    depth_km = -np.gradient(height_km, axis=1)
    z_ku, z_ka = (radar_gates.averaged(z, phase, depth_km[0, 0]) for z in (z_ku, z_ka))
    depth_km[lowest] = depth_km[lowest] / 2 + np.maximum(height_km[lowest], 0)
    path_km = depth_km / np.cos(np.radians(profiles.zenith_deg))[:, None]
    return Gates(z_ku, z_ka, phase, path_km), peak_km


def _radiometer(profiles: Profiles, gates: Gates, down: Path, intercept: float) -> Radiometer:
    """The layer's temperature and albedo hardly depend on the trial, so the usual one sets them."""
    z_ku = np.where(np.isnan(gates.z_ku), np.nan, down.z_ku[search.USUAL]).astype(float)
    usual = np.full(len(profiles), SHAPE[search.SHAPES[search.USUAL]])
    drops, _ = radar_gates.drop_sizes(gates.phase, z_ku, np.nan * z_ku, usual, intercept)
    guess_k = sea_temperature_k(profiles.freezing_level_km)
    sea_k = np.where(np.isnan(profiles.sea_k), guess_k, profiles.sea_k)
    rain = drops.radiometer_extinction * gates.path_km
    clear = clear_absorption(sea_k) * atmosphere.THICKNESS_KM
    opacity, clear_opacity = rain.sum(axis=1) + 1e-9, clear.sum(axis=1)
    # The layer is as warm as the air at the mean height of its absorption.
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
