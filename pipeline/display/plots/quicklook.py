"""A forecaster's view of one overpass."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from stormswath.config.constants import KNOT_MS, NMI_KM
from stormswath.config.platforms import platform_title
from stormswath.grids.grid import StormGrid
from stormswath.grids.land import land_fraction
from stormswath.grids.store.schema import POLARIZATIONS
from stormswath.pipeline.display.plots.common import FIX_COLOUR, add_title, rain_style, save
from stormswath.pipeline.retrievals.pressure.storm_fix import Status

_NARROWEST_KM, _UNKNOWN_SIZE_KM, _GALE_RADII = 250, 400, 1.5
_ISOBARS_HPA = (900, 920, 940, 960, 980, 992, 1000, 1004, 1008)
_COLOUR_BAR: dict[str, Any] = {"shrink": 0.85, "fraction": 0.08, "pad": 0.03, "format": "%g"}


class _Panel(NamedTuple):
    title: str
    unit: str
    values: np.ndarray
    style: dict[str, Any]
    isobars: np.ndarray | None = None


def draw_quicklook(overpass: xr.Dataset, target: Path | BinaryIO) -> None:
    product = overpass.isel(time=0)
    axis_km, half_km = product["x"].values / 1e3, _half_width_km(product)
    product = product.isel(x=np.abs(axis_km) < half_km + 60, y=np.abs(axis_km) < half_km + 60)
    panels, section = list(_panels(product)), _has(product, "gradient_wind")
    count = len(panels) + section
    columns = min(count, 3 if count != 4 else 2)
    rows = -(-count // columns)
    figure = _figure(rows, columns)

    origin = product.sel(x=0, y=0)
    fine = StormGrid(float(origin["lat"]), float(origin["lon"]), half_km / 150, 150)
    land = land_fraction(*fine.lat_lon)
    for number, panel in enumerate(panels, start=1):
        axes = figure.add_subplot(rows, columns, number, facecolor="0.85", aspect=1)
        _draw_map(axes, panel, product["x"].values / 1e3)
        if land.min() < 0.5 < land.max():
            for colour, width in (("w", 1.6), ("#3d2b1f", 0.8)):
                axes.contour(
                    fine.axis_km, fine.axis_km, land, [0.5], colors=colour, linewidths=width
                )
        _frame(axes, panel.title, half_km)
        _mark_centres(axes, product, fine)
    if section:
        _draw_section(figure.add_subplot(rows, columns, count), product, half_km)
    key = "+ the track; circle: the centre found, and its uncertainty; grey: no value"
    figure.supxlabel(f"Maps are in km east and north.   {key}", fontsize=9)
    add_title(figure, _heading(product))
    save(figure, target)


def _figure(rows: int, columns: int) -> Figure:
    """Margins are fixed, in inches. Having them worked out would double the time of a report."""
    width, height = 4.5 * max(columns, 2), 3.65 * rows + 0.9
    figure = Figure((width, height))
    figure.subplots_adjust(
        left=0.55 / width,
        right=1 - 0.5 / width,
        bottom=0.55 / height,
        top=1 - 0.85 / height,
        wspace=0.27,
        hspace=0.17,
    )
    return figure


def _has(product: xr.Dataset, name: str) -> bool:
    return name in product and bool(product[name].notnull().any())


def _half_width_km(product: xr.Dataset) -> float:
    """Wide enough for the gales, and for some data if the swath only grazed the storm."""
    names = [name for name in ("best_track_wind_radius", "wind_radius") if _has(product, name)]
    gale_km = float(product[names[0]].sel(wind_threshold=34).mean()) if names else np.nan
    half_km = max(_GALE_RADII * gale_km, _NARROWEST_KM) if gale_km > 0 else _UNKNOWN_SIZE_KM
    radius_km = (product["x"] ** 2 + product["y"] ** 2) ** 0.5 / 1e3
    nearest_km = float(radius_km.where(product["tb"].notnull().any("channel")).min())
    return min(max(half_km, nearest_km + _NARROWEST_KM), float(product["x"][-1]) / 1e3)


def _panels(product: xr.Dataset) -> Iterator[_Panel]:
    alive = product["tb"].notnull().any(("y", "x")).values
    frequency, polarization = product["frequency"].values, product["polarization"].values
    # Rain's emission shows best low and in H, and its ice in the sharpest window above 80 GHz.
    low, high = (
        int(np.argmin(np.abs(np.log(frequency / ghz)) - 0.01 * (polarization % 2) + 99 * ~alive))
        for ghz in ((31.4, 160) if (polarization > 1).any() else (10.7, 89))
    )
    before, after = product["tb_observed"].values[low], product["tb"].values[low]
    restored = not np.allclose(before, after, equal_nan=True)
    shown = [("restored" if restored else "", low, after)]
    if restored and "tb_anomaly" not in product:
        shown.insert(0, ("as observed", low, before))
    if high != low:
        shown.append(("", high, product["tb"].values[high]))
    for note, index, values in shown:
        name = f"{frequency[index]:.3g} GHz {POLARIZATIONS[polarization[index]]} {note}"
        coldest, warmest = np.nanpercentile(product["tb"].values[index], (0.02, 99.98))
        colours = "magma_r" if frequency[index] > 80 else "magma"
        yield _Panel(name, "K", values, {"cmap": colours, "vmin": coldest, "vmax": warmest})
    if "rain_rate" in product:
        yield _Panel("Rain rate", "mm/h", product["rain_rate"].values, rain_style())
    if "tb_anomaly" in product:
        anomaly = product["tb_anomaly"].values
        top = np.nanmax(anomaly, initial=2)
        yield _Panel(
            "Warm core as seen", "K", anomaly, {"cmap": "RdBu_r", "vmin": -top, "vmax": top}
        )
    if _has(product, "surface_pressure"):
        knots = product["wind_speed"].values / KNOT_MS
        style = {"cmap": "YlOrBr", "vmin": 0, "vmax": np.nanmax(knots, initial=64)}
        pressure = product["surface_pressure"].values
        yield _Panel("Surface wind, and pressure in hPa", "kt", knots, style, pressure)


def _draw_map(axes: Axes, panel: _Panel, axis_km: np.ndarray) -> None:
    image = axes.pcolormesh(axis_km, axis_km, panel.values, **panel.style)
    axes.figure.colorbar(image, ax=axes, label=panel.unit, **_COLOUR_BAR)
    if panel.isobars is not None:
        lines = axes.contour(
            axis_km, axis_km, panel.isobars, _ISOBARS_HPA, colors="k", linewidths=0.5
        )
        axes.clabel(lines, [p for p in _ISOBARS_HPA if p >= 980], fontsize=7, fmt="%g")


def _draw_section(axes: Axes, product: xr.Dataset, half_km: float) -> None:
    part = product.sel(radius=slice(half_km + 25), level=slice(70, None))
    radius, level, anomaly = part["radius"], part["level"], part["air_temperature_anomaly"].values
    top = max(np.abs(anomaly).max(), 2)
    image = axes.pcolormesh(
        radius, level, anomaly, cmap="RdBu_r", vmin=-top, vmax=top, shading="gouraud"
    )
    axes.figure.colorbar(image, ax=axes, label="K", **_COLOUR_BAR)
    knots = part["gradient_wind"].values / KNOT_MS
    lines = axes.contour(
        radius, level, knots, (20, 34, 50, 64, 90, 120), colors="k", linewidths=0.5
    )
    axes.clabel(lines, fontsize=7, fmt="%g")
    axes.set(xlim=(0, half_km), yscale="log", ylim=(1000, 70), box_aspect=1)
    ticks = (1000, 700, 500, 300, 200, 100)
    axes.set_yticks(ticks, [f"{hpa} hPa" for hpa in ticks])
    axes.minorticks_off()
    axes.set_title("Warm core, and gradient wind in kt, by radius", fontsize=10)
    axes.tick_params(labelsize=8)


def _frame(axes: Axes, title: str, half_km: float) -> None:
    step_km = 100 if half_km <= 400 else 200
    for radius in range(step_km, int(half_km) + 1, step_km):
        axes.add_patch(
            Circle((0, 0), radius, fill=False, color="0.5", linewidth=0.4, linestyle=":")
        )
    axes.set(xlim=(-half_km, half_km), ylim=(-half_km, half_km))
    axes.set_title(title, fontsize=10)
    axes.tick_params(labelsize=8)


def _mark_centres(axes: Axes, product: xr.Dataset, grid: StormGrid) -> None:
    track_km = grid.project(product["storm_lat"], product["storm_lon"])
    for colour, width in (("w", 2.0), ("k", 0.8)):
        axes.plot(*track_km, "+", color=colour, markersize=6, markeredgewidth=width)
    if _has(product, "centre_lat"):
        east_km, north_km = map(float, grid.project(product["centre_lat"], product["centre_lon"]))
        radius_km = float(product["centre_uncertainty"])
        axes.add_patch(Circle((east_km, north_km), radius_km, fill=False, color=FIX_COLOUR))


def _heading(product: xr.Dataset) -> str:
    lat, lon, attrs = float(product["storm_lat"]), float(product["storm_lon"]), product.attrs
    place = f"{abs(lat):.1f}°{'NS'[lat < 0]} {abs(lon):.1f}°{'EW'[lon < 0]}"
    when = attrs["time_coverage_start"][:16].replace("T", " ")
    storm = " ".join(dict.fromkeys((attrs["storm_id"], attrs["storm_name"])))
    instrument = f"{attrs['instrument']} on {platform_title(attrs['platform'])}"
    summaries = {"Retrieved": _summary(product, ""), "Best track": _summary(product, "best_track_")}
    if "swim_status" in product and (status := Status(int(product["swim_status"]))):
        summaries["Retrieved"].append(status.name.lower().replace("_", " "))
    numbers = (f"{label}: {', '.join(parts)}" for label, parts in summaries.items() if parts)
    return f"{storm}   {when} UTC   {place}   {instrument}\n{'      '.join(numbers)}"


def _summary(product: xr.Dataset, prefix: str) -> list[str]:
    parts = []
    if "wind_threshold" in product.dims:
        product = product.sel(wind_threshold=34)
    for name, unit, form in (
        ("central_pressure", 1, "{} hPa"),
        ("max_wind_speed", KNOT_MS, "{} kt"),
        ("wind_radius", NMI_KM, "R34 {} n mi"),
    ):
        if _has(product, prefix + name):
            values = product[prefix + name]
            number = f"{float(values.mean()) / unit:.0f}"
            if not values.ndim and _has(product, f"{prefix}{name}_uncertainty"):
                number += f" ± {float(product[f'{name}_uncertainty']) / unit:.0f}"
            parts.append(form.format(number))
    return parts
