"""The demo: a simulated hurricane, through the ordinary readers and pipeline."""

from pathlib import Path

import numpy as np
import xarray as xr

from stormswath.config.errors import InputError
from stormswath.config.sensors import get_sensor
from stormswath.grids.store.reading import load_overpass
from stormswath.pipeline.batch.executor import Progress
from stormswath.pipeline.batch.run import run
from stormswath.pipeline.results.plots.quicklook import draw_quicklook
from stormswath.pipeline.simulation import files
from stormswath.pipeline.simulation.storm import Storm

_SENSORS = ("atms", "smmr")
_RAIN_WITHIN_KM = 300


def run_demo(out: Path, progress: Progress) -> tuple[list[tuple[str, str, str]], list[Path]]:
    """Rows of quantity, true value and retrieved value; and the quicklooks."""
    storm = Storm()
    swaths: list[Path] = []
    for name in _SENSORS:
        progress("simulate", len(swaths), len(_SENSORS))
        swaths.append(files.write_pass(storm, get_sensor(name), out / "swaths", offset=0.1))
    progress("simulate", len(swaths), len(_SENSORS))
    track = files.write_track(storm, out / "track.csv")
    report = run(swaths, track, out, overwrite=True, progress=progress)
    if report.failed:
        raise InputError(report.failed[0]["path"], report.failed[0]["reason"])

    rows, pictures = [], []
    for name in _SENSORS:
        store = out / next(store for store in report.written if store.endswith(f"_{name}.zarr"))
        with xr.open_zarr(store, chunks=None) as dataset:
            rows += _compare(storm, dataset.isel(time=0))
        pictures.append(out / f"quicklook_{name}.png")
        draw_quicklook(load_overpass(store), pictures[-1])
    return rows, pictures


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
