"""The demo: three days of a simulated hurricane, through the ordinary readers and pipeline."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from stormswath.config.errors import InputError
from stormswath.config.sensors import get_sensor
from stormswath.grids.grid import StormGrid
from stormswath.grids.store.location import open_archive
from stormswath.grids.store.reading import load_overpass
from stormswath.pipeline.batch.executors.executor import Job, Progress
from stormswath.pipeline.batch.executors.local import LocalExecutor
from stormswath.pipeline.batch.run import run
from stormswath.pipeline.display.page.writing import write_page
from stormswath.pipeline.simulation import files
from stormswath.pipeline.simulation.storm import Storm

# Each pass's sensor, hours from the storm's peak, and the storm's place in the swath.
_PASSES = (
    ("atms", 0, 0.1),
    ("smmr", 3, 0.1),
    ("amsua", -54, 0.3),
    ("amsua", -42, -0.5),
    ("amsua", -30, 0.1),
    ("amsua", -18, 0.6),
    ("amsua", -7, -0.2),
    ("amsua", 12, 0.4),
)
_COMPARED = ("atms", "smmr")
_RAIN_WITHIN_KM = 300


def storm_at(hours: float) -> Storm:
    """It deepens quickly as its eyewall shrinks, and then begins to fill."""
    peak = Storm(lat=21.0, lon=-64.0)
    grown = float(np.interp(hours, (-60, -36, -12, 0, 18), (0, 0.2, 0.8, 1, 0.8)))
    moved_km = peak.motion_ms * 3.6 * hours
    lat, lon = StormGrid(peak.lat, peak.lon).unproject(moved_km.real, moved_km.imag)
    return replace(
        peak,
        lat=float(lat),
        lon=float(lon),
        time=peak.time + np.timedelta64(round(hours * 60), "m"),
        deficit_hpa=12 + grown * (peak.deficit_hpa - 12),
        eyewall_km=70 + grown * (peak.eyewall_km - 70),
        peak_rain_mm_h=15 + grown * (peak.peak_rain_mm_h - 15),
        seed=abs(round(hours)),
    )


def run_demo(out: Path, progress: Progress) -> list[tuple[str, str, str]]:
    """Writes the stores and the page. Returns rows of quantity, true and retrieved value."""
    jobs = [
        Job(name, (storm_at(hours), get_sensor(name), out / "swaths" / f"{hours:+03}h", offset))
        for name, hours, offset in _PASSES
    ]
    swaths: list[Path] = []
    executor = LocalExecutor("processes", progress)
    executor.map("simulate", files.write_pass, jobs, lambda _, path: swaths.append(path))
    track = files.write_life([storm_at(hours) for hours in range(-60, 19, 6)], out / "track.csv")
    report = run(swaths, track, out, overwrite=True, progress=progress)
    failures = [InputError(failure["path"], failure["reason"]) for failure in report.failed]
    write_page(archive := open_archive(out), progress, failures.append)
    if failures:
        raise failures[0]

    rows = []
    for name, hours, _ in _PASSES[: len(_COMPARED)]:
        store = next(store for store in report.written if store.endswith(f"_{name}.zarr"))
        rows += _compare(storm_at(hours), load_overpass(archive, store).isel(time=0))
    return rows


def _compare(storm: Storm, product: xr.Dataset) -> list[tuple[str, str, str]]:
    title, rows = product.attrs["instrument"], []
    if "central_pressure" in product:
        gale = product.sel(wind_threshold=34)
        for label, name, truth in (
            ("central pressure (hPa)", "central_pressure", storm.central_pressure_hpa),
            ("maximum wind (m/s)", "max_wind_speed", storm.max_wind_ms),
            ("mean 34 kt radius (km)", "mean_wind_radius", storm.mean_wind_radius_km(34)),
        ):
            retrieved = f"{float(gale[name]):.0f} +/- {float(gale[f'{name}_uncertainty']):.0f}"
            rows.append((f"{title} {label}", f"{truth:.0f}", retrieved))
    sensor = get_sensor(product.attrs["sensor"])
    reference = sensor.channel_names.index(sensor.reference)
    position = (product["x"].values + 1j * product["y"].values[:, None]) / 1e3
    rain, width_km = product["rain_rate"].values, float(product["resolution"][reference])
    near = (np.abs(position) <= _RAIN_WITHIN_KM) & np.isfinite(rain)
    true_rain = storm.rain_mm_h(position, width_km)
    for label, measure in (("mean", np.mean), ("peak", np.max)):
        name = f"{title} {label} rain within {_RAIN_WITHIN_KM} km (mm/h)"
        rows.append((name, f"{measure(true_rain[near]):.1f}", f"{measure(rain[near]):.1f}"))
    return rows
