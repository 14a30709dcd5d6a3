"""Draws the manual's picture of each method from real data, into `docs/pictures`."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from PIL import Image

from benchmarks import history as fixes_2021
from benchmarks.aircraft import MAPPING
from benchmarks.common import ATLANTIC, DATA
from benchmarks.passes import moved, process, real_pass
from stormswath.config import Settings
from stormswath.config.constants import KNOT_MS
from stormswath.grids.grid import StormGrid
from stormswath.grids.store.location import open_archive
from stormswath.pipeline import run
from stormswath.pipeline.aircraft.radar import product_values
from stormswath.pipeline.corrections import antenna
from stormswath.pipeline.display.plots.common import FIX_COLOUR, rain_style
from stormswath.pipeline.display.plots.storm_maps import draw_storm
from stormswath.pipeline.exports.choosing import one_storm
from stormswath.pipeline.results.history import PROCESSES
from stormswath.pipeline.results.smoothing import smooth
from stormswath.pipeline.stages.scene import build_scene
from stormswath.readers import Source, read_tracks
from stormswath.readers.aircraft.profiles import load_mapping, read_profiles

FOLDER = Path(__file__).parents[1] / "docs" / "pictures"


def panels(count: int) -> tuple[Figure, Sequence[Axes]]:
    figure = Figure((7 if count == 2 else 9, 2.9), layout="constrained")
    return figure, figure.subplots(1, count, squeeze=False)[0]


def draw_map(axes: Axes, field: xr.DataArray, title: str, half_km: float, **style: Any) -> None:
    image = axes.pcolormesh(field.x / 1e3, field.y / 1e3, field, **style)
    axes.figure.colorbar(image, format="%g", shrink=0.85)
    frame(axes, title, half_km)


def frame(axes: Axes, title: str, half_km: float) -> None:
    limits = -half_km, half_km
    axes.set(title=title, xlim=limits, ylim=limits, aspect=1, facecolor="0.85", xlabel="km")


def channel(tb: xr.DataArray, name: str) -> xr.DataArray:
    return tb.isel(channel=tb.channel.attrs["channel_names"].split().index(name))


def health() -> Figure:
    swath, track = real_pass("Haima")
    product, (figure, (axes,)) = process(swath, track), panels(1)
    usual_k = [one.noise_k for one in swath.sensor.channels]
    axes.bar(product.channel, product.channel_noise, label="Measured in this pass")
    axes.plot(product.channel, usual_k, "k_", markersize=22, label="Usual")
    for number in product.channel[product.channel_noise.isnull()].values:
        axes.text(number, 0.03, "dead", ha="center", color="firebrick")
    axes.set(xticks=product.channel, xlabel="Channel", ylabel="Noise, K")
    axes.legend()
    return figure


def gridding() -> Figure:
    swath, track = real_pass("Lorenzo 16:13")
    figure, (before, after) = panels(2)
    style = {"cmap": "magma_r", "vmin": 150, "vmax": 290}
    samples = build_scene(swath, track, Settings()).group("17")
    place_km = samples.position_km
    before.scatter(place_km.real, place_km.imag, 14, samples.column("17"), linewidths=0, **style)
    frame(before, "165 GHz samples", 250)
    draw_map(after, channel(process(swath, track).tb, "17"), "On the 10 km grid, K", 250, **style)
    return figure


def antenna_correction() -> Figure:
    swath, _ = real_pass("Haima")
    (group,), (figure, (axes,)) = swath.groups, panels(1)
    added_k = (antenna.correct(group, swath.platform).tb - group.tb).mean("scan")
    for name in ("1", "3", "5", "7"):
        label = f"{swath.sensor.channel(name).frequency_ghz:.1f} GHz"
        axes.plot(range(1, 31), added_k.sel(channel=name), ".-", label=label)
    axes.set(xlabel="View", ylabel="Mean correction, K", ylim=(0, None))
    axes.legend(ncols=4)
    return figure


def limb() -> Figure:
    product = process(*real_pass("Dorian"))
    figure, both = panels(2)
    style = {"cmap": "RdYlBu_r", "vmin": 222, "vmax": 234}
    for axes, tb, title in zip(
        both, (product.tb_observed, product.tb), ("As observed", "Corrected"), strict=True
    ):
        draw_map(axes, channel(tb, "8"), f"{title}, 54.9 GHz, K", 800, **style)
    return figure


def restoration() -> Figure:
    product = process(*real_pass("Habana"), "grid.spacing_km=4", "grid.half_width_km=300")
    figure, (before, after, guide) = panels(3)
    style = {"cmap": "magma", "vmin": 95, "vmax": 250}
    draw_map(before, channel(product.tb_observed, "10H"), "10.7 GHz H, K", 120, **style)
    draw_map(after, channel(product.tb, "10H"), "Restored", 120, **style)
    draw_map(guide, channel(product.tb, "36H"), "36.6 GHz H, a guide", 120, cmap="magma")
    return figure


def rain() -> Figure:
    product = process(*real_pass("Habana"), "grid.spacing_km=4", "grid.half_width_km=300")
    figure, (emission, ice, rate) = panels(3)
    draw_map(emission, channel(product.tb, "18H"), "Emission: 18.7 GHz H, K", 200, cmap="magma")
    draw_map(ice, channel(product.tb, "89V"), "Ice: 89 GHz V, K", 200, cmap="magma_r")
    draw_map(rate, product.rain_rate, "Rain, mm/h", 200, **rain_style())
    return figure


def pressure() -> Figure:
    product = process(*real_pass("Lorenzo 16:13"))
    figure, (seen, fall, wind) = panels(3)
    draw_map(seen, product.tb_anomaly, "Warm core, K", 500, cmap="RdBu_r", vmin=-4, vmax=4)
    across = product.sel(y=product.surface_pressure.min("x").idxmin("y"))
    doubt = across.surface_pressure_uncertainty
    low, high = across.surface_pressure - doubt, across.surface_pressure + doubt
    fall.fill_between(across.x / 1e3, low, high, alpha=0.3)
    fall.plot(across.x / 1e3, across.surface_pressure)
    fall.axhline(float(product.best_track_central_pressure), color="k", ls="--", lw=1)
    fall.set(title="Surface pressure, hPa", xlabel="km east", xlim=(-500, 500))
    draw_map(wind, product.wind_speed / KNOT_MS, "Surface wind, kt", 500, cmap="YlOrBr")
    return figure


def centre() -> Figure:
    figure, both = panels(2)
    for axes, name, shown in zip(both, ("Habana", "Lorenzo 16:13"), ("89V", "17"), strict=True):
        swath, track = real_pass(name)
        product = process(swath, moved(track, 70 - 70j), "grid.spacing_km=5")
        title = f"{track.name.title()}, {swath.sensor.title}, K"
        draw_map(axes, channel(product.tb, shown), title, 250, cmap="bone")
        grid = StormGrid(float(product.storm_lat), float(product.storm_lon))
        found_km = grid.project(float(product.centre_lat), float(product.centre_lon))
        axes.plot(0, 0, "+", color="darkorange", markersize=10, markeredgewidth=2)
        axes.add_patch(
            Circle(found_km, float(product.centre_uncertainty), fill=False, color=FIX_COLOUR, lw=2)
        )
    return figure


def history() -> Figure:
    fixes = fixes_2021.operational_fixes().query("storm == 'AL182021' and site == 'CIMSS'")
    value, hours = fixes.central_pressure.to_numpy(), fixes.hours.to_numpy()
    error = fixes_2021.assumed_error(value, "central_pressure")
    hourly = np.arange(hours.min(), hours.max())
    process = PROCESSES["central_pressure"]
    series, doubt = smooth(hours, value, error, fixes.platform.to_numpy(), hourly, process)
    period = fixes.time.min().to_datetime64(), fixes.time.max().to_datetime64()
    (best,) = (track for track in read_tracks(ATLANTIC, period) if track.id == "AL182021")
    time = period[0] + (hourly - hourly[0]).astype("m8[h]")

    figure, (axes,) = panels(1)
    axes.fill_between(time, series - doubt, series + doubt, alpha=0.3)
    axes.plot(time, series, label="History")
    axes.plot(fixes.time, value, ".", color="darkorange", label="Passes")
    axes.plot(time, [best.at(one).pressure_hpa for one in time], "k--", lw=1, label="Best track")
    axes.set(ylabel="Central pressure, hPa")
    axes.legend()
    return figure


def radar() -> Figure:
    with Source(DATA / "radar" / "subset3.000550.V06A.nc") as source:
        profiles = read_profiles(source.container, load_mapping(MAPPING))
        theirs = source.container.values("sfcPrecip")
    chosen = profiles.is_sea & (theirs > 0.5)
    profiles = profiles.take(chosen)
    found, (figure, (curtain, scatter)) = product_values(profiles), panels(2)
    number = np.indices(profiles.height_km.shape)[0]
    image = curtain.pcolormesh(
        number, profiles.height_km, found["rain_rate"], shading="gouraud", **rain_style()
    )
    figure.colorbar(image, format="%g")
    curtain.set(title="Rain or melted snow, mm/h", xlabel="Profile", ylabel="km", ylim=(0, 9))
    curtain.set_facecolor("0.85")
    scatter.loglog(theirs[chosen], found["near_surface_rain_rate"], ".")
    scatter.loglog((0.4, 50), (0.4, 50), "k", lw=0.6)
    scatter.set(title="Near the surface, mm/h", xlabel="GPM's", ylabel="Ours", aspect=1)
    return figure


def draw_forcing(target: Path) -> None:
    with tempfile.TemporaryDirectory() as out:
        run(DATA / "atms/storms", ATLANTIC, out, storms="AL132019")
        archive = open_archive(out)
        draw_storm(archive, one_storm(archive, "AL132019"), target)


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    draw_forcing(FOLDER / "forcing.png")
    corrections = health, gridding, antenna_correction, limb, restoration
    with rc_context({"font.size": 9, "axes.titlesize": 10}):
        for draw in (*corrections, rain, pressure, centre, history, radar):
            draw().savefig(FOLDER / f"{draw.__name__}.png", dpi=100)
    for path in FOLDER.glob("*.png"):  # A palette makes them a third of the size.
        Image.open(path).convert("RGB").quantize(dither=Image.Dither.NONE).save(path, optimize=True)


if __name__ == "__main__":
    main()
