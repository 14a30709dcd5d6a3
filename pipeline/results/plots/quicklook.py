"""A forecaster's view of one overpass."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from stormswath.config.constants import KNOT_MS, NMI_KM
from stormswath.config.errors import InputError, blaming
from stormswath.grids.grid import StormGrid
from stormswath.grids.land import land_fraction
from stormswath.grids.store.archive import open_archive
from stormswath.grids.store.schema import POLARIZATIONS
from stormswath.pipeline.results.plots.common import rain_style, save
from stormswath.pipeline.retrievals.pressure.storm_fix import Status

_RING_KM = 200
_HALF_WIDTH_KM = 600


class _Panel(NamedTuple):
    title: str
    unit: str
    values: np.ndarray
    style: dict[str, Any]
    contours: tuple[float, ...] = ()


def draw_quicklook(store: str | os.PathLike[str], path: Path) -> None:
    if "catalog_row" not in (open_archive(store).attributes("") or {}):
        raise InputError(
            store, "not an overpass store; give one such as DIR/STORM/TIME_SENSOR.zarr"
        )
    with blaming(store), xr.open_zarr(store, chunks=None) as dataset:
        product = dataset.isel(time=0).load()
    panels = list(_panels(product))
    columns = min(len(panels), 3 if len(panels) != 4 else 2)
    rows = -(-len(panels) // columns)
    figure = Figure((4.5 * max(columns, 2), 3.9 * rows + 0.7), layout="constrained")
    axis_km = product["x"].values / 1e3
    half_km = min(_HALF_WIDTH_KM, axis_km[-1])
    fine = StormGrid(float(product["storm_lat"]), float(product["storm_lon"]), half_km / 150, 150)
    land = land_fraction(*fine.lat_lon)
    for number, panel in enumerate(panels, start=1):
        axes = figure.add_subplot(rows, columns, number, facecolor="0.85", aspect=1)
        image = axes.pcolormesh(axis_km, axis_km, panel.values, **panel.style)
        figure.colorbar(image, ax=axes, label=panel.unit, shrink=0.85, format="%g")
        if panel.contours and np.isfinite(panel.values).any():
            lines = axes.contour(
                axis_km, axis_km, panel.values, panel.contours, colors="k", linewidths=0.6
            )
            axes.clabel(lines, fontsize=7, fmt="%g")
        if land.min() < 0.5 < land.max():
            axes.contour(fine.axis_km, fine.axis_km, land, [0.5], colors="#3d2b1f", linewidths=0.8)
        _frame(axes, panel.title, half_km)
    figure.supxlabel(
        "km east of the centre (grey: not observed, or land in the rain panel)", fontsize=9
    )
    figure.supylabel("km north of the centre", fontsize=9)
    figure.suptitle(_heading(product), fontsize=11, parse_math=False)
    save(figure, path)


def _panels(product: xr.Dataset) -> Iterator[_Panel]:
    alive = product["tb"].notnull().any(("y", "x")).values
    frequency, polarization = product["frequency"].values, product["polarization"].values
    # Rain's emission shows best low and in H, and its ice near 89 GHz.
    low, high = (
        int(np.argmin(np.abs(np.log(frequency / ghz)) - 0.01 * (polarization % 2) + 99 * ~alive))
        for ghz in ((31.4, 89) if (polarization > 1).any() else (10.7, 89))
    )
    before, after = product["tb_observed"].values[low], product["tb"].values[low]
    restored = not np.allclose(before, after, equal_nan=True)
    shown = [("restored" if restored else "", low, after)]
    if restored and "tb_anomaly" not in product:
        shown.insert(0, ("as observed", low, before))
    for note, index, values in (*shown, *[("", high, product["tb"].values[high])] * (high != low)):
        name = f"{frequency[index]:.3g} GHz {POLARIZATIONS[polarization[index]]} {note}"
        limits = np.nanpercentile(product["tb"].values[index], (0.02, 99.98))
        colours = "turbo_r" if frequency[index] > 80 else "turbo"
        yield _Panel(name, "K", values, {"cmap": colours, "vmin": limits[0], "vmax": limits[1]})
    if "rain_rate" in product:
        yield _Panel("Rain rate", "mm/h", product["rain_rate"].values, rain_style())
    if "tb_anomaly" in product:
        anomaly = product["tb_anomaly"].values
        top = np.nanmax(anomaly, initial=2)
        yield _Panel(
            "Warm-core anomaly", "K", anomaly, {"cmap": "RdBu_r", "vmin": -top, "vmax": top}
        )
        if product["surface_pressure"].notnull().any():
            isobars = (920, 960, 980, 992, 1000, 1004, 1008)
            pressure = product["surface_pressure"].values
            yield _Panel("Surface pressure", "hPa", pressure, {"cmap": "YlGnBu_r"}, isobars)
            knots = product["wind_speed"].values / KNOT_MS
            style = {"cmap": "YlOrRd", "vmin": 0, "vmax": np.nanmax(knots, initial=64)}
            yield _Panel("Surface wind", "kt", knots, style, (34, 50, 64))


def _frame(axes: Axes, title: str, half_km: float) -> None:
    for radius in range(_RING_KM, int(half_km) + 1, _RING_KM):
        axes.add_patch(
            Circle((0, 0), radius, fill=False, color="0.3", linewidth=0.5, linestyle="--")
        )
        axes.annotate(
            f"{radius} km", (0, -radius), fontsize=6, color="0.2", ha="center", va="bottom"
        )
    axes.plot(0, 0, "k+", markersize=5, markeredgewidth=0.7)
    axes.set(xlim=(-half_km, half_km), ylim=(-half_km, half_km))
    axes.set_title(title, fontsize=10)
    axes.tick_params(labelsize=8)


def _heading(product: xr.Dataset) -> str:
    lat, lon, attrs = float(product["storm_lat"]), float(product["storm_lon"]), product.attrs
    place = f"{abs(lat):.1f}°{'NS'[lat < 0]} {abs(lon):.1f}°{'EW'[lon < 0]}"
    when = attrs["time_coverage_start"][:16].replace("T", " ")
    storm = " ".join(dict.fromkeys((attrs["storm_id"], attrs["storm_name"])))
    summaries = []
    for label, prefix in (("Retrieved", ""), ("Best track", "best_track_")):
        if f"{prefix}central_pressure" in product:
            gale_km = product[f"{prefix}wind_radius"].sel(wind_threshold=34).values.mean()
            values = {
                "{:.0f} hPa": float(product[f"{prefix}central_pressure"]),
                "{:.0f} kt": float(product[f"{prefix}max_wind_speed"]) / KNOT_MS,
                "R34 {:.0f} n mi": gale_km / NMI_KM,
            }
            parts = [form.format(value) for form, value in values.items() if np.isfinite(value)]
            if not prefix and (status := Status(int(product["swim_status"]))):
                parts.append(status.name.lower().replace("_", " "))
            summaries += [f"{label}: {', '.join(parts)}"] if parts else []
    first = f"{storm}   {when} UTC   {place}   {attrs['instrument']} on {attrs['platform']}"
    return f"{first}\n{'      '.join(summaries)}"
