"""The SWIM stage: a sounder's warm core in, pressure and wind out."""

import numpy as np
from numpy.typing import ArrayLike

from stormswath.config.arrays import Array
from stormswath.config.constants import VORTEX_KM
from stormswath.config.settings import SwimSettings
from stormswath.grids.samples import Samples
from stormswath.grids.store.schema import Flag
from stormswath.pipeline.physics import vortex
from stormswath.pipeline.retrievals.pressure import climatology, swim, vortex_fit, warm_core
from stormswath.pipeline.retrievals.pressure.storm_fix import Status, StormFix
from stormswath.pipeline.stages.gridding import Gridded
from stormswath.pipeline.stages.result import Result
from stormswath.pipeline.stages.scene import Scene

_WARM_CORE_GHZ = (54.7, 55.7)
_MIN_ENVIRONMENT_SAMPLES = 12
_PUBLISHED_ENVIRONMENT_HPA = 1010.0
_ENVIRONMENT_SPREAD_HPA, _GIVEN_SPREAD_HPA = 2.5, 1.0
_SCATTERING_K = 3.0


def pressure_stage(scene: Scene, gridded: Gridded, settings: SwimSettings) -> Result:
    """Nothing if no channel that sees the warm core is alive."""
    if settings.method == "none" or (found := sounding_samples(scene)) is None:
        return Result()
    samples, channels, main = found
    if main not in gridded.tb:
        return Result()
    fix, environment_hpa = locate_fix(scene, samples, channels, main, settings)

    crop, (x_km, y_km) = scene.grid.crop, scene.grid.xy_km
    position, tb = x_km + 1j * y_km, crop(gridded.tb[main])
    seen = np.isfinite(tb)
    terms = warm_core.background_terms(position[seen], crop(gridded.incidence_deg[main])[seen])

    def anomaly_k(name: str, environment_k: Array) -> Array:
        """The environment is a sum of the background terms, so it carries over to the grid."""
        anomaly = np.full(seen.shape, np.nan)
        if np.isfinite(environment_k).any() and name in gridded.tb:
            known = warm_core.background_terms(samples.position_km, samples.incidence_deg)
            fit = np.linalg.lstsq(known, environment_k)[0]
            anomaly[seen] = crop(gridded.tb[name])[seen] - terms @ fit
        return anomaly

    def on_grid(profile: Array) -> Array:
        return np.where(seen, np.interp(np.abs(position), vortex.RADII_KM, profile), np.nan)

    wind = vortex.surface_wind(on_grid(fix.wind_ms), position, scene.fix.lat, fix.added_ms)
    wind = wind / scene.grid.east(*scene.grid.lat_lon)
    variables: dict[str, ArrayLike] = {
        "tb_anomaly": anomaly_k(main, fix.environment_k),
        "surface_pressure": on_grid(fix.pressure_hpa),
        "surface_pressure_uncertainty": on_grid(fix.pressure_spread),
        "wind_speed": np.abs(wind),
        "wind_speed_uncertainty": on_grid(fix.wind_spread),
        "eastward_wind": wind.real,
        "northward_wind": wind.imag,
        "central_pressure": fix.central_pressure_hpa,
        "central_pressure_uncertainty": fix.central_pressure_spread,
        "max_wind_speed": fix.max_wind_ms,
        "max_wind_speed_uncertainty": fix.max_wind_spread,
        "max_wind_radius": fix.max_wind_radius_km,
        "mean_wind_radius": fix.mean_radii_km,
        "mean_wind_radius_uncertainty": fix.mean_radii_spread,
        "wind_radius": fix.radii_km,
        "wind_radius_uncertainty": fix.radii_spread,
        "warm_core_east": fix.core_km.real,
        "warm_core_north": fix.core_km.imag,
        "environmental_pressure": environment_hpa,
        "swim_status": int(fix.status),
    }
    flags = {Flag.NO_WARM_CORE: seen & (fix.status in (Status.WEAK_SIGNAL, Status.NO_SIGNAL))}
    if fix.status != Status.TOO_FEW_SAMPLES:
        lowest = samples.column(channels[0])[:, None]
        clear_k = warm_core.environment(samples.position_km, samples.incidence_deg, lowest)[:, 0]
        flags[Flag.SCATTERING] = anomaly_k(channels[0], clear_k) < -_SCATTERING_K
    if set(channels) != set(warm_core.useful_channels(scene.sensor)) & set(scene.offered):
        flags[Flag.MISSING_CHANNEL] = seen
    tables = [f"sounders/{scene.sensor.name}.npz", "climatology.toml"]
    return Result(variables, flags, tables if settings.method == "improved" else ["kidder_table_6"])


def sounding_samples(scene: Scene) -> tuple[Samples, list[str], str] | None:
    """The samples near the storm, the oxygen channels alive in all of them, and the best one."""
    sensor, (low, high) = scene.sensor, _WARM_CORE_GHZ
    useful = warm_core.useful_channels(sensor)
    candidates = [name for name in useful if low < sensor.channel(name).frequency_ghz < high]
    for main in sorted(candidates, key=lambda name: name != sensor.warm_core_channel):
        if (samples := scene.group(main)) is None:
            continue
        samples = samples.take(np.abs(samples.position_km) <= VORTEX_KM)
        valid = {n: np.isfinite(samples.column(n)) for n in useful if n in samples.channels}
        channels = [name for name in valid if valid[name].sum() > 0.8 * len(samples)]
        if main in channels or (main == candidates[0] and valid[main].any()):
            channels = channels if main in channels else [main]
            return samples.take(np.all([valid[n] for n in channels], axis=0)), channels, main
    return None


def locate_fix(
    scene: Scene, samples: Samples, channels: list[str], main: str, settings: SwimSettings
) -> tuple[StormFix, float]:
    """The storm's strength and size, and the environmental pressure that was assumed."""
    lat, lon, motion = scene.fix.lat, scene.fix.lon, complex(*scene.fix.motion_ms)
    given, published = settings.environmental_pressure_hpa, settings.method == "published"
    usual = _PUBLISHED_ENVIRONMENT_HPA if published else climatology.environment_hpa(lat, lon)
    environment_hpa, radius_km = given or usual, np.abs(samples.position_km)
    if (radius_km > warm_core.ENVIRONMENT_BEYOND_KM).sum() < _MIN_ENVIRONMENT_SAMPLES:
        return StormFix(Status.TOO_FEW_SAMPLES, np.full(len(samples), np.nan)), environment_hpa

    position, incidence, nearest = samples.position_km, samples.incidence_deg, radius_km.argmin()
    if published:
        frequency = scene.sensor.channel(main).frequency_ghz
        table_6 = swim.table_6(frequency, climatology.basin(lat, lon) == "atlantic")
        tb = samples.column(main).astype(float)
        fix = swim.retrieve(position, tb, table_6, lat, motion, environment_hpa)
    else:
        tb = np.column_stack([samples.column(name) for name in channels]).astype(float)
        environment_k = warm_core.environment(position, incidence, tb)
        fix = vortex_fit.retrieve(
            vortex_fit.Beams(position, samples.toward, incidence, *samples.footprint_km(main)),
            warm_core.pressure_signal(
                scene.sensor, channels, tb - environment_k, incidence, incidence[nearest]
            ),
            environment_k[:, channels.index(main)],
            lat,
            motion,
            environment_hpa,
            _GIVEN_SPREAD_HPA if given else _ENVIRONMENT_SPREAD_HPA,
        )
        # Kidder's own test of a signal, with and without the environment's gradient.
        eyes = (samples.column(main), samples.column(main) - fix.environment_k)
        warm = any(swim.eye_anomaly(position, tb)[1] >= swim.NOISE_K for tb in eyes)
        if fix.status == Status.WEAK_SIGNAL and not warm:
            fix = StormFix(Status.NO_SIGNAL, fix.environment_k)
    if not _holds_centre(samples, int(nearest)):
        fix.status = Status.CENTRE_NOT_OBSERVED
        fix.central_pressure_hpa = fix.central_pressure_spread = np.nan
        fix.max_wind_ms = fix.max_wind_spread = fix.max_wind_radius_km = np.nan
        fix.core_km = complex(np.nan, np.nan)
    return fix, environment_hpa


def _holds_centre(samples: Samples, nearest: int) -> bool:
    """Whether the centre is within some sample's own patch, give or take a missing scan."""
    near = np.abs(samples.position_km) < 2 * np.abs(samples.position_km[nearest]) + 1
    offset = (samples.position_km * samples.line.conj())[near]
    along_line = np.abs(offset.real) <= 0.7 * samples.view_step_km[near]
    return bool((along_line & (np.abs(offset.imag) <= 1.1 * samples.scan_step_km[near])).any())
