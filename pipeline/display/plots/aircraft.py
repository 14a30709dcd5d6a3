"""Flight legs and radar curtains."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from stormswath.pipeline.display.plots.common import rain_style, save

_MAX_LEGS = 40
_MAX_PROFILES = 3000


def draw_legs(trajectory: xr.Dataset, path: Path) -> None:
    """A map of the flight, then wind and rain along each straight leg."""
    leg, wind, rain = (trajectory[name].values for name in ("leg", "wind_speed", "rain_rate"))
    position = trajectory["storm_east"].values + 1j * trajectory["storm_north"].values
    legs = [n for n in range(1, leg.max() + 1) if np.isfinite(position[leg == n]).sum() > 1]
    legs = legs[:_MAX_LEGS]
    rows = len(legs) // 2 + 1
    figure = Figure((12, 3.6 * rows), layout="constrained")
    plan = figure.add_subplot(rows, 2, 1, aspect=1, xlabel="km east", ylabel="km north")
    dots = plan.scatter(position.real, position.imag, 6, wind, cmap="YlOrRd", vmin=0)
    figure.colorbar(dots, label="Surface wind (m/s)")
    plan.plot(0, 0, "k+")
    for panel, number in enumerate(legs, start=2):
        on = (leg == number) & np.isfinite(position)
        start, end = position[on][[0, -1]]
        plan.annotate(str(number), (start.real, start.imag))
        along_km = (position[on] * np.exp(-1j * np.angle(end - start))).real
        times = " to ".join(
            np.datetime_as_string(t, "m")[11:] for t in trajectory["time"].values[on][[0, -1]]
        )
        axes = figure.add_subplot(rows, 2, panel, title=f"Leg {number}, {times} UTC")
        error = trajectory["wind_speed_uncertainty"].values[on]
        axes.fill_between(
            along_km, wind[on] - error, wind[on] + error, color="C3", alpha=0.25, linewidth=0
        )
        axes.plot(along_km, wind[on], "C3", linewidth=1, label="Wind (m/s)")
        axes.plot(along_km, rain[on], "C0", linewidth=1, label="Rain (mm/h)")
        axes.set(xlabel="km past the nearest approach to the centre", ylim=(0, None))
        axes.legend(fontsize=8)
    figure.suptitle(trajectory.attrs["title"], parse_math=False)
    save(figure, path)


def draw_curtain(product: xr.Dataset, path: Path) -> None:
    step = -(-product.sizes["profile"] // _MAX_PROFILES)
    shown = product.isel(profile=slice(None, None, step))
    height = shown["height"].values
    number = np.broadcast_to(step * np.arange(len(height))[:, None], height.shape)
    figure = Figure((11, 8), layout="constrained")
    rain, size, wind = figure.subplots(3, sharex=True, subplot_kw={"facecolor": "0.85"})
    top_km = height[shown["rain_rate"].values > 0].max(initial=3) + 0.5
    for axes, name, label, style in (
        (rain, "rain_rate", "Rain, or melted snow (mm/h)", rain_style()),
        (size, "median_drop_diameter", "D0 (mm)", {"cmap": "viridis"}),
    ):
        mesh = axes.pcolormesh(number, height, shown[name].values, shading="gouraud", **style)
        figure.colorbar(mesh, label=label, format="%g")
        axes.set(ylim=(0, top_km), ylabel="Height (km)")
    wind.errorbar(
        number[:, 0], shown["wind_speed"], shown["wind_speed_uncertainty"], fmt=".", elinewidth=0.4
    )
    wind.set(xlabel="Profile", ylabel="Surface wind (m/s)", ylim=(0, None), facecolor="white")
    figure.suptitle(product.attrs["title"], parse_math=False)
    save(figure, path)
