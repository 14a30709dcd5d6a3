"""Pressure and wind: the real passes, the test bed, and Kidder's tables.

An argument sets the number of storms for ATMS and AMSU-A. The older sounders get half as many.
"""

import logging
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks import scenes, testbed
from benchmarks.common import show
from benchmarks.passes import HURRICANES, PRESSURE_ONLY, WEAK, process, real_pass
from stormswath.config import get_sensor
from stormswath.config.constants import KNOT_MS, NMI_KM
from stormswath.grids.store.schema import Flag
from stormswath.pipeline.corrections import limb
from stormswath.pipeline.physics import weighting
from stormswath.pipeline.retrievals.pressure.storm_fix import Status
from stormswath.pipeline.simulation import instrument, orbit
from stormswath.pipeline.simulation.storm import random_storm

REAL_SCENES, SIMULATED_SCENES = ("atms", "amsua"), ("msu", "scams")


def real() -> None:
    """Each cell is the best track's value, then ours with its stated deviation."""
    rows, errors = [], []
    for name in (*HURRICANES, *WEAK, "Lorenzo, stretched"):
        new, old = (
            process(*real_pass(name), *PRESSURE_ONLY, f"swim.method={method}").mean("quadrant")
            for method in ("improved", "published")
        )
        zenith = new.incidence_angle.sel(x=0, y=0).item()
        rows.append([name, f"{zenith:.0f}", Status(new.swim_status.item()).name])
        errors.append([(old.central_pressure - old.best_track_central_pressure).item()])
        for found, variable, unit in (
            (new, "central_pressure", 1),
            (new, "max_wind_speed", KNOT_MS),
            *((new.sel(wind_threshold=kt), "wind_radius", 1) for kt in (34, 50, 64)),
        ):
            names = f"best_track_{variable}", variable, f"{variable}_uncertainty"
            best, ours, stated = (found[name].item() / unit for name in names)
            rows[-1].append(f"{best:.0f}: {ours:.0f} ± {stated:.0f}")
            errors[-1].append(ours - best)
    quantities = ["hPa", "kt", "R34, km", "R50, km", "R64, km"]
    show("Real passes", ["Pass", "Zenith", "Status", *quantities], rows)
    mean_errors = np.abs(errors[: len(HURRICANES)]).mean(axis=0)
    show("Mean absolute error on the hurricanes", ["hPa in 1979", *quantities], [mean_errors])


def score(sensor: str, seed: int) -> dict[str, object]:
    """One storm's errors and stated deviations, in hPa, kt, n mi and km."""
    if sensor in REAL_SCENES:
        swath, storm, size_km, _, fault = testbed.case(sensor, seed)
    else:
        storm, offset = random_storm(seed), np.random.default_rng(seed).uniform(-0.95, 0.95)
        scans = orbit.fly_past(get_sensor(sensor), storm.time, offset, half_length_km=1600)
        swath = instrument.observe(storm, get_sensor(sensor), scans)
        size_km, fault = storm.mean_wind_radius_km(34), ""
    found = process(swath, storm.track(), *PRESSURE_ONLY).sel(wind_threshold=34)
    row = {"deficit": storm.deficit_hpa, "size": size_km, "fault": bool(fault)}
    for name, truth, unit in (
        ("central_pressure", storm.central_pressure_hpa, 1),
        ("max_wind_speed", storm.max_wind_ms, KNOT_MS),
        ("mean_wind_radius", storm.mean_wind_radius_km(34) or np.nan, NMI_KM),
    ):
        row[name] = (found[name].item() - truth) / unit
        row[f"{name}_sd"] = found[f"{name}_uncertainty"].item() / unit
    east_km = (found.centre_lon.item() - storm.lon + 180) % 360 - 180
    north_km = found.centre_lat.item() - storm.lat
    row["centre"] = 111.2 * np.hypot(east_km * np.cos(np.radians(storm.lat)), north_km)
    row["centre_sd"] = found.centre_uncertainty.item()
    row["flagged"] = bool(found.quality_flag.max() & Flag.DEGRADED_CHANNEL)
    return row


def within(storms: pd.DataFrame, name: str, deviations: float = 1) -> float:
    """The percentage of truths within this many stated deviations."""
    known = storms.dropna(subset=name)
    return 100 * (known[name].abs() <= deviations * known[f"{name}_sd"]).mean()


def simulated(most: int) -> None:
    rows, others = [], []
    testbed.fixes(), [scenes.places(sensor) for sensor in REAL_SCENES]  # Once, before forking.
    with ProcessPoolExecutor() as pool:
        for sensor in (*REAL_SCENES, *SIMULATED_SCENES):
            count = most if sensor in REAL_SCENES else most // 2
            storms = pd.DataFrame(pool.map(score, [sensor] * count, range(count), chunksize=10))
            storms, title = storms.dropna(subset="central_pressure"), get_sensor(sensor).title
            for label, part in (
                ("All", storms),
                ("Largest tenth", storms.nlargest(len(storms) // 10, "size")),
                ("Strongest tenth", storms.nlargest(len(storms) // 10, "deficit")),
                ("A faulty channel", storms[storms.fault]),
            ):
                error = part.central_pressure
                shares = [within(part, "central_pressure", n) for n in (1, 3)]
                rows += [[title, label, len(part), error.mean(), error.abs().mean(), *shares]]
            names = ("max_wind_speed", "mean_wind_radius", "centre")
            others += [[title, *([storms[n].abs().mean(), within(storms, n)] for n in names)]]
            others[-1] += [100 * storms.groupby("fault").flagged.mean().to_numpy()]
    headings = ["Sensor", "Storms", "Fixes", "Bias", "MAE", "% in 1 sd", "% in 3 sd"]
    show("Central pressure (hPa) of simulated storms", headings, (r for r in rows if r[2]))
    headings = ["Sensor", "Wind (kt)", "R34 (n mi)", "Centre (km)", "% flagged: sound, faulty"]
    show("MAE, and % within one deviation", headings, others)


def storm_free(sensor: str, index: int) -> tuple[int, bool]:
    swath, claimed = scenes.empty(scenes.places(sensor)[index])
    found = process(swath, claimed.track(), *PRESSURE_ONLY)
    return found.swim_status.item(), bool(found.centre_lat.notnull())


def false_alarms() -> None:
    """What is found when a storm is claimed in real scenes that hold none."""
    rows = []
    with ProcessPoolExecutor() as pool:
        for sensor in REAL_SCENES:
            count = len(scenes.places(sensor))
            status, fixed = np.transpose(list(pool.map(storm_free, [sensor] * count, range(count))))
            rows.append([sensor, count, *np.bincount(status, minlength=3)[:3], fixed.sum()])
    show("Storm-free places", ["Sensor", "Places", "Clear", "Weak", "None", "Centre fixes"], rows)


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


if __name__ == "__main__":
    logging.disable(logging.WARNING)  # The best tracks' own bad rows.
    threadpool_limits(1)
    tables()
    real()
    simulated(int(sys.argv[1]) if sys.argv[1:] else 400)
    false_alarms()
