"""Simulated storms in real storm-free sounder scenes.

The weather, land, limb error and noise are real. Each storm has the strength, size, latitude, date
and outer pressure of a real best-track fix; the scene is turned about the Earth's axis to lie
under it. Its pressure profile is not of the family that the retrieval knows, but the weighting
functions are the retrieval's own.
"""

import functools
import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import least_squares

from benchmarks.common import DATA
from benchmarks.scenes import Place, empty, places, scans_in
from stormswath.config.angles import wrapped_lon
from stormswath.config.constants import KNOT_MS
from stormswath.config.sensors import Sensor
from stormswath.grids.grid import StormGrid
from stormswath.pipeline.simulation import instrument
from stormswath.pipeline.simulation.orbit import Scans
from stormswath.pipeline.simulation.storm import Storm
from stormswath.readers import Swath
from stormswath.readers.track import TRACK_THRESHOLDS_KT
from workflows.tables.fixes import SANDY, fixes_at_sea, sized

_SHEARED_BELOW_MS = 23
_FAULTY_SHARE = 0.2
# The ranges of the upper core's level in hPa, and of the low core's share of the eye's deficit.
CORES = {
    "usual": ((230, 330), (0.05, 0.35)),
    "high": ((170, 230), (0.0, 0.2)),
    "low": ((350, 500), (0.1, 0.4)),
    "double": ((200, 280), (0.3, 0.55)),
    "shallow": ((300, 450), (0.6, 1.0)),
}
FAULTS = ("noisy", "stuck", "striped", "gap", "bad scans")


class Case(NamedTuple):
    swath: Swath
    storm: Storm
    isobar_km: float
    core: str
    fault: str


@functools.cache
def fixes() -> pd.DataFrame:
    table = sized(fixes_at_sea(DATA / "tracks"))
    return table[table.lat.abs().between(5, 40)]


def case(sensor: str, seed: int) -> Case:
    rng = np.random.default_rng([seed, 6])
    fix = _draw_fix(rng)
    apart = np.array([abs(abs(place.lat) - abs(fix.lat)) for place in places(sensor)])
    place = places(sensor)[rng.choice(np.flatnonzero(apart <= apart.min() + 3))]
    core = rng.choice(list(CORES), p=[0.4, 0.2, 0.2, 0.2, 0])
    if fix.peak_ms < _SHEARED_BELOW_MS and rng.random() < 0.4:
        core = "shallow"
    storm = _storm(fix, np.copysign(place.lat, fix.lat), core, rng, seed)
    swath = planted(storm, place)
    fault = rng.choice(FAULTS) if rng.random() < _FAULTY_SHARE else ""
    _spoil(swath, storm, fault, rng)
    return Case(swath, storm, fix.isobar_km, str(core), str(fault))


def planted(storm: Storm, place: Place) -> Swath:
    """The real scene about `place`, moved under the storm, which is added to it."""
    swath, claimed = empty(place)
    groups = [_moved(group, claimed, storm) for group in swath.groups]
    return replace(swath, groups=[_with_storm(group, storm, swath.sensor) for group in groups])


def _draw_fix(rng: np.random.Generator) -> pd.Series:
    """Mostly as nature draws them, but one in seven is a pinhole, a giant or Sandy."""
    every = fixes()
    pools = [
        every,
        every[(every.peak_km <= 15) & (every.peak_ms > 50)],
        every[every.isobar_km > every.isobar_km.quantile(0.99)],
        every[every.storm == SANDY],
    ]
    pool = pools[rng.choice(len(pools), p=[0.86, 0.06, 0.06, 0.02])]
    return pool.iloc[rng.integers(len(pool))]


def _storm(fix: pd.Series, lat: float, core: str, rng: np.random.Generator, seed: int) -> Storm:
    """The two Holland profiles that best give the fix's wind, wind radii and outer isobar."""
    radii_km = np.array([fix.peak_km, fix.gale_km, fix.storm_km, fix.hurricane_km])
    winds_ms = np.array([fix.peak_ms, *np.multiply(TRACK_THRESHOLDS_KT, KNOT_MS)])
    known = radii_km >= fix.peak_km

    def shaped(values: np.ndarray) -> Storm:
        peakedness, outer_km, outer_share, beyond_hpa = values
        return Storm(
            lat,
            fix.lon,
            np.datetime64(fix.time, "ns"),
            motion_ms=0j,
            environment_hpa=fix.isobar_hpa + beyond_hpa,
            deficit_hpa=fix.isobar_hpa + beyond_hpa - fix.hpa,
            eyewall_km=fix.peak_km,
            peakedness=peakedness,
            outer_km=outer_km,
            outer_share=outer_share,
        )

    def misfit(values: np.ndarray) -> list[float]:
        storm = shaped(values)
        return [
            *(storm.wind_ms(radii_km[known] + 0j) - winds_ms[known]) / 2,
            (storm.pressure_hpa(np.array(fix.isobar_km)) - fix.isobar_hpa) / 0.3,
            (values[3] - 2) / 2,  # Knaff and Zehr (2007) put the environment 2 hPa higher.
            (values[0] - 1.5) / 0.5,
            np.log(values[1] / (0.5 * fix.isobar_km)),
        ]

    bounds = [0.8, 20, 0, 0], [2.6, 900, 0.8, 20]
    start = [1.5, np.clip(0.5 * fix.isobar_km, 50, 800), 0.2, 2]
    levels_hpa, low_shares = CORES[core]
    # Only a hurricane has a closed eyewall.
    organised = np.clip((fix.peak_ms - 20) / 25, 0, 1)
    return replace(
        shaped(least_squares(misfit, start, bounds=bounds, x_scale=start).x),
        motion_ms=complex(fix.east_ms, fix.north_ms),
        core=(rng.uniform(*levels_hpa), rng.uniform(0.35, 0.65), rng.uniform(0, 0.45)),
        low_share=rng.uniform(*low_shares),
        low_hpa=rng.uniform(550, 750) + 150 * (core == "shallow"),
        tilt_km=complex(*rng.normal(0, 25 - 18 * organised, 2)),
        gradient_k=0j,
        waves_k=0.0,
        peak_rain_mm_h=min(8 + 0.6 * fix.peak_ms, 50),
        wall_ratio=1.15 * rng.lognormal(0, 0.25),
        lopsided=rng.uniform(0.1, 0.7) + 2 * (1 - organised),
        seed=seed,
    )


def _moved(group: xr.Dataset, origin: Storm, storm: Storm) -> xr.Dataset:
    mirrored = origin.lat * storm.lat < 0
    return group.assign_coords(
        lat=-group.lat if mirrored else group.lat,
        lon=wrapped_lon(group.lon + np.float32(storm.lon - origin.lon)),
        time=group.time + (storm.time - origin.time),
    ).assign(azimuth=180 - group.azimuth if mirrored else group.azimuth)


def _with_storm(group: xr.Dataset, storm: Storm, sensor: Sensor) -> xr.Dataset:
    """The warm core is added to the oxygen channels, and the rain to those above 80 GHz."""
    grid = StormGrid(storm.lat, storm.lon)
    east_km, north_km = grid.project(group.lat.values, group.lon.values)
    position = east_km + 1j * north_km
    toward = position[:, [sensor.views // 2]] - position + 1e-6
    scans = Scans(group.time.values, position, toward / np.abs(toward), group.incidence.values)
    distance_km = np.where(np.isfinite(scans.incidence_deg), np.abs(position), np.nan)

    def kind(name: str) -> tuple[bool, bool, float]:
        channel = sensor.channel(name)
        return channel.is_sounding, channel.frequency_ghz > 80, channel.beam_deg

    for (sounding, icy, _), alike in itertools.groupby(group.channel.values.tolist(), kind):
        names = list(alike)
        if sounding:
            scene = instrument.sounding_anomaly(storm, sensor, names)
            zones = [(distance_km < 250, 9), (distance_km >= 250, 1)]
        elif icy:
            scene = _rain_anomaly(storm, sensor, names)
            zones = [(distance_km < 250, 7), ((distance_km >= 250) & (distance_km < 750), 1)]
        else:
            continue
        added = np.zeros((*position.shape, len(names)), np.float32)
        for rows, points in zones:
            part = Scans(scans.time, position[rows], scans.toward[rows], scans.incidence_deg[rows])
            added[rows] = instrument.through_antenna(
                scene, instrument.gaussian, sensor, names[0], part, points
            )
        group.tb.loc[{"channel": names}] += added
    return group


def _rain_anomaly(storm: Storm, sensor: Sensor, names: list[str]) -> instrument.Scene:
    scene = instrument.window_scene(storm, sensor, names)
    far_away = np.array([[3000 + 0j]])

    def anomaly(points: np.ndarray, incidence_deg: np.ndarray) -> np.ndarray:
        return scene(points, incidence_deg) - scene(far_away, incidence_deg)

    return anomaly


def _spoil(swath: Swath, storm: Storm, fault: str, rng: np.random.Generator) -> None:
    """Damage one of the three channels that see the warm core best, and set no flag."""
    name = str(int(swath.sensor.warm_core_channel) - rng.integers(3))
    group = next(group for group in swath.groups if name in group.channel)
    tb = group.tb.values[..., group.channel.values.tolist().index(name)]
    centre = int(np.abs(group.time.values - storm.time).argmin())
    width = max(scans_in(swath.sensor, 30), 1)
    if fault == "noisy":
        tb += rng.normal(0, rng.uniform(0.7, 3), tb.shape)
    elif fault == "stuck":
        tb[:] = np.nanmean(tb)
    elif fault == "striped":
        tb += rng.normal(0, rng.uniform(0.5, 2), (len(tb), 1))
    elif fault == "gap":
        tb[centre - 3 * width : centre + 3 * width] = np.nan
    elif fault == "bad scans":
        tb[centre - width : centre + width] += rng.choice([-1, 1]) * rng.uniform(2, 8)
