"""Forcing between passes, on a simulated ten-day storm and on the real Lorenzo."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import ATLANTIC, DATA, rms, show
from stormswath.config import get_sensor
from stormswath.config.constants import DEGREE_KM, KNOT_MS
from stormswath.grids.store.location import open_archive
from stormswath.pipeline import open_passes, run
from stormswath.pipeline.exports.choosing import one_storm
from stormswath.pipeline.exports.forcing.path import hours_of
from stormswath.pipeline.exports.forcing.storm import CarriedStorm, carried_storm
from stormswath.pipeline.results.catalog import pass_times
from stormswath.pipeline.simulation import files
from stormswath.pipeline.simulation.storm import Storm
from stormswath.readers import read_tracks

START, HOURS = np.datetime64("2024-09-01T00:00", "ns"), 240
DAY = np.timedelta64(24, "h")
NEAR_DEG = np.linspace(-2.5, 2.5, 51)


def storm_at(hours: float) -> Storm:
    """It crosses 180 degrees, deepens quickly, replaces its eyewall, recurves, grows and fills."""

    def place(at: float) -> complex:
        share = at / HOURS
        return 188 - 62 * share + 42 * share**2 + 1j * (11 + 8 * share + 14 * share**3)

    def by_day(*values: float) -> float:
        return float(np.interp(hours / 24, (0, 2, 3.5, 4.5, 5.5, 7, 10), values))

    here, moved = place(hours), (place(hours + 0.5) - place(hours - 0.5)) * DEGREE_KM / 3.6
    return replace(
        Storm(lat=here.imag, lon=(here.real + 180) % 360 - 180, environment_hpa=1010.0),
        time=START + np.timedelta64(round(hours * 60), "m"),
        motion_ms=complex(moved.real * np.cos(np.radians(here.imag)), moved.imag),
        deficit_hpa=by_day(12, 25, 80, 85, 62, 72, 30),
        eyewall_km=by_day(75, 55, 28, 25, 55, 45, 85),
        outer_km=by_day(170, 170, 190, 200, 240, 260, 320),
        seed=round(hours),
    )


def write_passes(folder: Path, sensors: list[str]) -> tuple[Path, Path]:
    """Passes at uneven times and places in the swath. Returns their folder, and the track."""
    rng = np.random.default_rng(22)
    hours = np.linspace(0.5, HOURS - 0.5, len(sensors))
    hours[1:-1] += rng.uniform(-0.3, 0.3, len(hours) - 2) * HOURS / len(hours)
    for index, (sensor, hour) in enumerate(zip(sensors, hours, strict=True)):
        place = folder / "swaths" / str(index)
        files.write_pass(storm_at(hour), get_sensor(sensor), place, rng.uniform(-0.6, 0.6))
    stages = [storm_at(hour) for hour in range(-6, HOURS + 7, 6)]
    return folder / "swaths", files.write_life(stages, folder / "track.csv")


def speed_ms(storm: CarriedStorm, lat: np.ndarray, lon: np.ndarray, hour: float) -> np.ndarray:
    return np.hypot(*storm.fields(storm.around(lat, lon, hour), hour)[1:])


def wind_errors(out: Path) -> pd.DataFrame:
    """Each hour's root-mean-square error within 2.5 degrees of the true centre."""
    archive = open_archive(out)
    storm, errors = carried_storm(archive, one_storm(archive, "SIMULATED")), []
    for hour in storm.hours:
        true = storm_at(hour - hours_of(START))
        offset_km = (NEAR_DEG * np.cos(np.radians(true.lat)) + 1j * NEAR_DEG[:, None]) * DEGREE_KM
        found = speed_ms(storm, true.lat + NEAR_DEG, true.lon + NEAR_DEG, hour)
        errors.append(rms(found - true.wind_ms(offset_km)))
    return pd.DataFrame({"error": errors, "away": storm.series["hours_from_pass"]}, dtype=float)


def at_and_between(errors: pd.DataFrame) -> tuple[float, float]:
    return float(rms(errors.error[errors.away <= 0.5])), float(rms(errors.error[errors.away >= 2]))


def left_out(out: Path, name: str) -> pd.DataFrame:
    """Each pass less what the others predict, and the standard deviation that they state."""
    archive, found = open_archive(out), []
    rows = one_storm(archive, name)
    for row, hour in zip(rows, hours_of(pass_times(row["time"] for row in rows)), strict=True):
        if "central_pressure" not in row:
            continue
        storm = carried_storm(archive, [other for other in rows if other is not row], DAY)
        if storm.hours[0] <= hour <= storm.hours[-1]:
            at = {
                key: np.interp(hour, storm.hours, v)
                for key, v in storm.series.items()
                if key != "time"
            }
            found.append({"time": row["time"]})
            for key in ("central_pressure", "max_wind_speed"):
                found[-1] |= {key: row[key] - at[key], f"{key}_sd": at[f"{key}_uncertainty"]}
    return pd.DataFrame(found).set_index("time")


def simulated(folder: Path) -> None:
    run(*write_passes(folder, ["amsua", "atms"] * 12), folder / "out")
    at, between = at_and_between(wind_errors(folder / "out"))
    show(
        "Simulated: wind error, m/s",
        ["At passes", "Between", "Ratio"],
        [(at, between, between / at)],
    )
    found, rows = left_out(folder / "out", "SIMULATED"), []
    for key in ("central_pressure", "max_wind_speed"):
        z = (found[key] / found[f"{key}_sd"]).abs()
        rows.append((key, len(z), float(rms(found[key])), (z < 1).mean(), (z < 2).mean()))
    show("Simulated: a pass left out", ["", "Passes", "RMS", "Within 1 sd", "Within 2 sd"], rows)


def lorenzo(out: Path) -> None:
    run(DATA / "atms/storms", ATLANTIC, out, storms="AL132019")
    found = left_out(out, "AL132019")
    show("Lorenzo: a pass left out", ["", *found], found.itertuples())

    archive = open_archive(out)
    storm = carried_storm(archive, one_storm(archive, "AL132019"))
    (best,) = (
        t for t in read_tracks(ATLANTIC, (storm.time[0], storm.time[-1])) if t.name == "LORENZO"
    )
    best_ms = np.array([best.at(time).max_wind_kt * KNOT_MS for time in storm.time])
    errors = {
        "error": storm.series["max_wind_speed"] - best_ms,
        "away": storm.series["hours_from_pass"],
    }
    show(
        "Lorenzo: maximum wind against the best track, m/s",
        ["At passes", "Between"],
        [at_and_between(pd.DataFrame(errors))],
    )

    rows = []
    for _, one in open_passes(out).load().groupby("time", restore_coord_dims=False):
        one = one.squeeze("overpass")
        lat, lon = (one[name].values[80, 80] + NEAR_DEG for name in ("lat", "lon"))
        if np.isfinite(one.central_pressure):
            hour = hours_of(one.time.values)
            x_km, y_km = storm.around(lat, lon, hour).xy_km()
            own = one.wind_speed.interp(x=("p", 1e3 * x_km.ravel()), y=("p", 1e3 * y_km.ravel()))
            rows.append(
                (
                    str(one.time.values)[:16],
                    float(rms(speed_ms(storm, lat, lon, hour).ravel() - own.values)),
                )
            )
    show("Lorenzo: forcing less the pass's own wind map, m/s", ["", "RMS"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as work:
        simulated(Path(work))
        if DATA.is_dir():
            lorenzo(Path(work, "lorenzo"))
