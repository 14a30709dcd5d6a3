"""The SWIM stage: a sounder's warm core in, pressure and wind out."""

import itertools
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stormswath.config.arrays import Array, Vectors
from stormswath.config.constants import SECTION_RADII_KM
from stormswath.config.settings import SwimSettings
from stormswath.grids.samples import Samples
from stormswath.grids.store.schema import Flag
from stormswath.pipeline.physics import vortex
from stormswath.pipeline.physics.vortex import RADII_KM
from stormswath.pipeline.retrievals.pressure import (
    blend,
    climatology,
    cores,
    environment,
    section,
    swim,
    warm_core,
)
from stormswath.pipeline.retrievals.pressure.cores import sees_warm_core
from stormswath.pipeline.retrievals.pressure.storm_fix import Status, StormFix
from stormswath.pipeline.stages.centre import Centre
from stormswath.pipeline.stages.gridding import Gridded
from stormswath.pipeline.stages.result import Result
from stormswath.pipeline.stages.scene import Scene
from stormswath.pipeline.stages.sounding import Sounding

_PUBLISHED_ENVIRONMENT_HPA = 1010.0
_PUBLISHED_KM = 900.0
_GIVEN_SPREAD_HPA = 1.0
_PRIOR_TABLES = ("climatology.toml", "inner_core.toml", "ice.toml")
_SCATTERING_K = 2.0  # In either of the two lowest channels; cloud can hide it in the lowest.


def pressure_stage(
    scene: Scene,
    gridded: Gridded,
    sounding: Sounding | None,
    centre: Centre,
    settings: SwimSettings,
) -> Result:
    """Nothing for an imager. A sounder that has lost its warm-core channels says so."""
    expected = set(cores.useful_channels(scene.sensor)) & set(scene.offered)
    if settings.method == "none" or not expected:
        return Result()
    if sounding is None or sounding.main not in gridded.tb:
        everywhere = np.ones(scene.grid.shape, bool)
        status = {"swim_status": int(Status.TOO_FEW_SAMPLES)}
        flags = {Flag.MISSING_CHANNEL: everywhere, Flag.NO_WARM_CORE: everywhere}
        return Result(status, flags, warnings=["no pressure: no channel near 55 GHz is alive"])

    environment_hpa, spread_hpa = _environment_hpa(scene, settings)
    fix = _storm_fix(scene, sounding, centre, settings.method, environment_hpa, spread_hpa)
    is_faint = fix.status in (Status.WEAK_SIGNAL, Status.NO_SIGNAL)
    if len(sounding.samples) and not _holds_centre(sounding.samples, centre.surface_km):
        fix = _without_centre(fix)
    anomalies_k = _gridded_anomalies(scene, gridded, sounding)
    observed = {name: np.isfinite(anomaly) for name, anomaly in anomalies_k.items()}
    seen = np.any(list(observed.values()), axis=0)
    core_km = centre.core_km - scene.track_km if np.isfinite(fix.max_wind_ms) else np.nan * 1j
    variables = {
        "tb_anomaly": anomalies_k[sounding.main],
        "warm_core_east": core_km.real,
        "warm_core_north": core_km.imag,
        "environmental_pressure": environment_hpa,
        **_maps(scene, fix, centre.surface_km, seen),
        **_numbers(fix),
    }
    if settings.method == "improved":
        variables |= _section(scene, sounding, centre, fix, environment_hpa)

    complete = np.all([observed.get(name, ~seen) for name in expected], axis=0)
    flags = {
        Flag.NO_WARM_CORE: seen & is_faint,
        Flag.SCATTERING: np.fmin.reduce(list(anomalies_k.values())[:2]) < -_SCATTERING_K,
        Flag.MISSING_CHANNEL: seen & ~complete,
        Flag.POOR_FIT: seen & (fix.misfit > warm_core.POOR_MISFIT),
    }
    tables = [f"sounders/{scene.sensor.name}.npz", *_PRIOR_TABLES]
    return Result(variables, flags, tables if settings.method == "improved" else ["kidder_table_6"])


def _storm_fix(
    scene: Scene,
    sounding: Sounding,
    centre: Centre,
    method: str,
    environment_hpa: float,
    spread_hpa: float,
) -> StormFix:
    """The storm's strength and size."""
    if not len(sounding.samples):
        return StormFix(Status.TOO_FEW_SAMPLES)
    lat, lon, motion_ms = scene.fix.lat, scene.fix.lon, complex(*scene.fix.motion_ms)
    position_km = sounding.samples.position_km - centre.surface_km

    if method == "published":
        tb = sounding.samples.column(sounding.main).astype(float)
        near = (np.abs(position_km) <= _PUBLISHED_KM) & np.isfinite(tb)
        frequency_ghz = scene.sensor.channel(sounding.main).frequency_ghz
        table_6 = swim.table_6(frequency_ghz, climatology.basin(lat, lon) == "atlantic")
        return swim.retrieve(position_km[near], tb[near], table_6, lat, motion_ms, environment_hpa)
    fix = warm_core.retrieve(
        sounding.beams.about(centre.core_km),
        sounding.signal,
        _kernel(scene, sounding, centre),
        lat,
        lon,
        motion_ms,
        environment_hpa,
        spread_hpa,
        centre.ice,
    )
    if fix.status == Status.WEAK_SIGNAL and not _any_warmth(scene, sounding, position_km):
        return StormFix(Status.NO_SIGNAL)
    return fix


def _without_centre(fix: StormFix) -> StormFix:
    return replace(
        fix,
        status=Status.CENTRE_NOT_OBSERVED,
        central_pressure_hpa=np.nan,
        central_pressure_spread=np.nan,
        max_wind_ms=np.nan,
        max_wind_spread=np.nan,
        max_wind_radius_km=np.nan,
    )


def _kernel(scene: Scene, sounding: Sounding, centre: Centre) -> Array:
    """The signal's averaging kernel, at the angle at which the core was seen."""
    beams, seen = sounding.beams, map(np.any, np.isfinite(sounding.anomaly_k).T)
    incidence_deg = beams.incidence_deg[np.abs(beams.position_km - centre.core_km).argmin()]
    alive = tuple(itertools.compress(sounding.channels, seen))
    return blend.averaging_kernel(scene.sensor, alive, incidence_deg, sounding.depth)


def _any_warmth(scene: Scene, sounding: Sounding, position_km: Vectors) -> bool:
    """Kidder's own test of a signal, in any warm-core channel, with or without its gradient."""
    for name, anomaly_k in zip(sounding.channels, sounding.anomaly_k.T, strict=True):
        near = (np.abs(position_km) <= _PUBLISHED_KM) & np.isfinite(anomaly_k)
        fields = anomaly_k[near], sounding.samples.column(name)[near]
        eye_k = max(swim.eye_anomaly(position_km[near], field)[1] for field in fields)
        if sees_warm_core(scene.sensor.channel(name)) and eye_k >= swim.NOISE_K:
            return True
    return False


def _environment_hpa(scene: Scene, settings: SwimSettings) -> tuple[float, float]:
    """The pressure far from the storm, and its standard deviation."""
    if settings.environmental_pressure_hpa:
        return settings.environmental_pressure_hpa, _GIVEN_SPREAD_HPA
    if settings.method == "published":
        return _PUBLISHED_ENVIRONMENT_HPA, np.nan
    return climatology.environment_hpa(scene.fix.lat, scene.fix.lon, scene.fix.time)


def _holds_centre(samples: Samples, centre_km: complex) -> bool:
    """Whether the centre is within some sample's own patch, give or take a missing scan."""
    offset_km = (samples.position_km - centre_km) * samples.line.conj()
    along_line = np.abs(offset_km.real) <= 0.7 * samples.view_step_km
    return bool((along_line & (np.abs(offset_km.imag) <= 1.1 * samples.scan_step_km)).any())


def _gridded_anomalies(scene: Scene, gridded: Gridded, sounding: Sounding) -> dict[str, Array]:
    """Each channel less its environment, lowest channel first."""
    crop, (x_km, y_km) = scene.grid.crop, scene.grid.xy_km
    incidence_deg = crop(gridded.incidence_deg[sounding.main]).ravel()
    terms = environment.background_terms((x_km + 1j * y_km).ravel(), incidence_deg)
    return {
        name: crop(gridded.tb[name]) - (terms @ fit).reshape(scene.grid.shape)
        for name, fit in zip(sounding.channels, sounding.background.T, strict=True)
        if name in gridded.tb
    }


def _maps(
    scene: Scene, fix: StormFix, centre_km: complex, seen: NDArray[np.bool_]
) -> dict[str, ArrayLike]:
    x_km, y_km = scene.grid.xy_km
    position_km = x_km + 1j * y_km - centre_km
    radius_km = np.where(seen, np.abs(position_km), np.nan)

    def on_grid(profile: Array) -> Array:
        return np.interp(radius_km, RADII_KM, profile)

    speed_ms, inflow_deg = on_grid(fix.wind_ms), on_grid(fix.inflow_deg)
    wind = vortex.surface_wind(speed_ms, inflow_deg, position_km, scene.fix.lat, fix.added_ms)
    wind = wind * scene.grid.east(*scene.grid.lat_lon).conj()
    return {
        "surface_pressure": on_grid(fix.pressure_hpa),
        "surface_pressure_uncertainty": on_grid(fix.pressure_spread),
        "wind_speed": np.abs(wind),
        "wind_speed_uncertainty": on_grid(fix.wind_spread),
        "eastward_wind": wind.real,
        "northward_wind": wind.imag,
    }


def _numbers(fix: StormFix) -> dict[str, ArrayLike]:
    return {
        "central_pressure": fix.central_pressure_hpa,
        "central_pressure_uncertainty": fix.central_pressure_spread,
        "max_wind_speed": fix.max_wind_ms,
        "max_wind_speed_uncertainty": fix.max_wind_spread,
        "max_wind_radius": fix.max_wind_radius_km,
        "mean_wind_radius": fix.mean_radii_km,
        "mean_wind_radius_uncertainty": fix.mean_radii_spread,
        "wind_radius": fix.radii_km,
        "wind_radius_uncertainty": fix.radii_spread,
        "swim_status": int(fix.status),
        "swim_misfit": fix.misfit,
    }


def _section(
    scene: Scene, sounding: Sounding, centre: Centre, fix: StormFix, environment_hpa: float
) -> dict[str, ArrayLike]:
    found = section.cross_section(
        scene.sensor,
        sounding.channels,
        sounding.beams.about(centre.core_km),
        sounding.anomaly_k,
        np.log(environment_hpa / fix.pressure_hpa),
        fix.typical,
        fix.deep_share,
        scene.fix.lat,
    )

    def at_radii(field: Array) -> Array:
        return np.array([np.interp(SECTION_RADII_KM, RADII_KM, level) for level in field])

    return {
        "level": found.level_hpa,
        "radius": np.array(SECTION_RADII_KM, float),
        "air_temperature_anomaly": at_radii(found.anomaly_k),
        "gradient_wind": at_radii(found.wind_ms),
    }
