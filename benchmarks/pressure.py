"""Pressure and wind: Kidder's tables, the real passes, and simulated storms for each sounder."""

import itertools
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import ATLANTIC, DATA, rms, show
from stormswath.config import Settings, get_sensor, load_settings
from stormswath.config.constants import KNOT_MS, NMI_KM
from stormswath.pipeline import run
from stormswath.pipeline.corrections import limb
from stormswath.pipeline.physics import weighting
from stormswath.pipeline.retrievals.pressure.warm_core import useful_channels
from stormswath.pipeline.simulation import instrument, orbit
from stormswath.pipeline.simulation.storm import Storm, random_storm
from stormswath.pipeline.stages import pressure
from stormswath.pipeline.stages.scene import build_scene
from stormswath.readers import read_swath

STORMS = 200
METHODS = ("published", "improved")
# The four passes for which the published method's errors were known beforehand.
CHECK_PASSES = (
    "AL052019/20190831T1802",
    "AL132019/20190927T1613",
    "AL132019/20190927T0502",
    "AL122019/20190927T0500",
)


def tables() -> None:
    rows = [
        [basin, ghz, paper, 100 * weighting.coefficient_a(sensor, channel, basin).mean()]
        for basin, papers in (("atlantic", (1.02, 0.61)), ("west_pacific", (0.95, 0.84)))
        for (sensor, channel, ghz), paper in zip(
            (("scams", "5", "55.45"), ("msu", "3", "54.96")), papers, strict=True
        )
    ]
    show("Table 6: mean A x 100", ["Basin", "GHz", "Paper", "Derived"], rows)
    shipped = {table.name: table for table in limb.shipped_tables()}
    for name, derived, channels in (
        ("scams_kidder.csv", "scams_derived.csv", "5"),
        ("atms_noaa20.csv", "atms_derived.csv", ("6", "7", "8", "9", "10")),
    ):
        angles = shipped[name].incidence_deg
        worst = [
            np.abs(shipped[derived].correction(c, angles) - shipped[name].correction_k[c]).max()
            for c in channels
        ]
        show(f"Largest difference of {derived} from {name} (K)", channels, [worst])


def one_storm(sensor_name: str, seed: int) -> list[list[float]]:
    """For each method, the errors and then the spreads of pressure, peak wind and mean R34."""
    sensor, storm = get_sensor(sensor_name), random_storm(seed)
    offset = np.random.default_rng(seed).uniform(-0.95, 0.95)
    swath = instrument.observe(
        storm, sensor, orbit.fly_past(sensor, storm.time, offset), useful_channels(sensor)
    )
    scene, results = build_scene(swath, storm.track(), load_settings()), []
    truth = np.array([storm.central_pressure_hpa, storm.max_wind_ms, storm.mean_wind_radius_km(34)])
    for method in METHODS:
        settings = load_settings(None, [f"swim.method={method}"]).swim
        fix, _ = pressure.locate_fix(scene, *pressure.sounding_samples(scene), settings)
        errors = np.array([fix.central_pressure_hpa, fix.max_wind_ms, fix.mean_radii_km[1]]) - truth
        spreads = np.array(
            [fix.central_pressure_spread, fix.max_wind_spread, fix.mean_radii_spread[1]]
        )
        results.append(
            [*errors / (1, KNOT_MS, NMI_KM), *spreads / (1, KNOT_MS, NMI_KM), abs(offset)]
        )
    return results


def simulated() -> None:
    rows = []
    with ProcessPoolExecutor() as pool:
        for name in ("atms", "amsua", "msu", "scams"):
            results = np.array(list(pool.map(one_storm, [name] * STORMS, range(STORMS))))
            for method, result in zip(METHODS, results.swapaxes(0, 1), strict=True):
                result = result[np.isfinite(result[:, 0])]
                error, spread = (
                    np.ma.masked_invalid(result[:, :3]),
                    np.ma.masked_invalid(result[:, 3:6]),
                )
                mae = np.abs(error).mean(axis=0).round(1).filled(np.nan)
                within = (100 * (np.abs(error) <= spread).mean(axis=0)).round().filled(np.nan)
                edge = [
                    np.median(result[rows_, 3]).round(1)
                    for rows_ in (result[:, 6] < 0.4, result[:, 6] > 0.7)
                ]
                summary = error[:, 0].mean().round(1), mae[0], rms(result[:, 0]).round(1)
                rows.append(
                    [get_sensor(name).title, method, len(result), summary, *mae[1:], within, edge]
                )
    headings = [
        "Sensor",
        "Method",
        "Fixes",
        "Pressure bias, MAE, RMSE (hPa)",
        "Wind MAE (kt)",
        "Mean R34 MAE (n mi)",
        "% within 1 sd",
        "Stated sd at nadir, edge",
    ]
    show(f"{STORMS} simulated storms", headings, rows)


def real() -> None:
    catalogs = {}
    with tempfile.TemporaryDirectory() as out:
        for method in METHODS:
            tracks = [ATLANTIC, DATA / "tracks" / "atcf" / "bwp062011.dat"]
            settings = load_settings(None, [f"swim.method={method}", "rain.method=none"])
            run([DATA / "atms" / "storms", DATA / "amsua"], tracks, out, settings=settings)
            catalogs[method] = pd.read_csv(Path(out, "catalog.csv"), index_col="store")
    old, new = catalogs.values()
    table = pd.DataFrame(
        {
            "Pass": new.storm_name.str.title() + " " + new.time.str[:16].str.replace("T", " "),
            "Zenith": new.incidence_angle.round(),
            "Signal": new.swim_status.map({0: "clear", 1: "weak", 2: "none"}),
            "Best track (hPa)": new.best_track_central_pressure.round(),
            "Published": old.central_pressure.round(),
            "Improved": new.central_pressure.round(),
            "sd": new.central_pressure_uncertainty.round(),
            "Best track (kt)": (new.best_track_max_wind_speed / KNOT_MS).round(),
            "Improved (kt)": (new.max_wind_speed / KNOT_MS).round(),
            "Best R34 (n mi)": (new.best_track_r34 / NMI_KM).round(),
            "Published R34": (old.mean_r34 / NMI_KM).round(),
            "Improved R34": (new.r34 / NMI_KM).round(),
        }
    )[new.swim_status < 3]
    show(
        "Real passes over a centre",
        list(table),
        ([f"{v:g}" if isinstance(v, float) else v for v in row] for row in table.values),
    )
    check = new.index.str.startswith(CHECK_PASSES)
    rows = [
        [
            method,
            (c.central_pressure - c.best_track_central_pressure)[check].abs().mean(),
            (c[r34] - c.best_track_r34)[check].abs().mean() / NMI_KM,
        ]
        for (method, c), r34 in zip(catalogs.items(), ("mean_r34", "r34"), strict=True)
    ]
    show("Mean absolute error on the four check passes", ["Method", "hPa", "R34 (n mi)"], rows)


def false_alarms() -> None:
    """What is found when a storm is claimed in real tropical scenes that hold none."""
    fixes = []
    for swath in map(read_swath, sorted(DATA.glob("atms/tropics/*"))):
        group = swath.groups[2]
        for scan, view in itertools.product((60, 120), (3, 20, 48, 80)):
            lat, lon = float(group.lat[scan, view]), float(group.lon[scan, view])
            if abs(lat) <= 28:
                scene = build_scene(
                    swath, Storm(lat, lon, group.time.values[scan]).track(), Settings()
                )
                fixes.append(
                    pressure.locate_fix(scene, *pressure.sounding_samples(scene), Settings().swim)
                )
    counts = [sum(fix.status == status for fix, _ in fixes) for status in range(3)]
    deficit = np.nanmedian([environment - fix.central_pressure_hpa for fix, environment in fixes])
    headings = ["Places", "Clear signal", "Weak", "None", "Median deficit (hPa)"]
    show("Storm-free real ATMS", headings, [[len(fixes), *counts, deficit]])


if __name__ == "__main__":
    tables()
    real()
    false_alarms()
    simulated()
