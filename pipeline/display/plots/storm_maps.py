"""A storm's peak wind and total rain on the earth, with coasts."""

from pathlib import Path
from typing import BinaryIO

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure

from stormswath.config.constants import KNOT_MS
from stormswath.config.errors import InputError, blaming
from stormswath.grids.land import land_fraction
from stormswath.grids.store.archive import Archive
from stormswath.pipeline.display.plots.common import add_title, label_degrees, save
from stormswath.pipeline.exports.choosing import Rows
from stormswath.pipeline.exports.forcing import layout
from stormswath.pipeline.exports.forcing.dataset import forcing_dataset
from stormswath.pipeline.exports.forcing.storm import carried_storm
from stormswath.pipeline.exports.forcing.writing import is_forcing

# Each map's label, unit, steps and colours.
_MAPS = {
    "peak_wind_speed": (
        "Peak wind over water, kt",
        KNOT_MS,
        (20, 34, 50, 64, 83, 96, 113, 137),
        "magma_r",
    ),
    "rain_total": ("Total rain, mm", 1.0, (2, 10, 25, 50, 100, 150, 200, 300), "viridis_r"),
}
_CELLS_ACROSS, _FINEST_DEG = 500, 0.05


def draw_storm(archive: Archive, rows: Rows, target: Path | BinaryIO) -> None:
    """From a storm's rows of the catalogue."""
    storm = carried_storm(archive, rows)
    west, south, east, north = layout.whole_storm(storm, _FINEST_DEG)
    spacing_deg = max(max(east - west, north - south) / _CELLS_ACROSS, _FINEST_DEG)
    lat, lon = layout.axes((west, south, east, north), spacing_deg)
    _draw(forcing_dataset(storm, storm.time, lat, lon), target)


def draw_forcing_file(path: str, target: Path) -> None:
    with blaming(path), xr.open_dataset(path) as forcing:
        if not is_forcing(forcing.attrs):
            raise InputError(path, "not a file that stormswath forcing wrote")
        _draw(forcing, target)


def _draw(forcing: xr.Dataset, target: Path | BinaryIO) -> None:
    names = [name for name in _MAPS if name in forcing]
    maps, lat, lon = forcing[names].compute(scheduler="synchronous"), forcing["lat"], forcing["lon"]
    land = land_fraction(*np.meshgrid(lat, lon, indexing="ij"))
    figure = Figure(figsize=(13, 5.2), layout="compressed")
    for name, axes in zip(names, figure.subplots(1, len(names), squeeze=False)[0], strict=True):
        label, unit, steps, colours = _MAPS[name]
        shades = colormaps[colours].with_extremes(under="white", bad="#d8d8d8")
        norm = BoundaryNorm(steps, shades.N, extend="max")
        image = axes.pcolormesh(lon, lat, maps[name] / unit, cmap=shades, norm=norm)
        figure.colorbar(image, label=label, extend="max")
        if land.min() < 0.5 < land.max():
            axes.contour(lon, lat, land, [0.5], colors="#444444", linewidths=0.7)
        axes.plot(
            forcing["storm_lon"],
            forcing["storm_lat"],
            "c",
            linewidth=0.8,
            scalex=False,
            scaley=False,
        )
        axes.set_aspect(1 / np.cos(np.radians(float(lat.mean()))))
        label_degrees(axes)
    first, last = (str(time)[:16].replace("T", " ") for time in forcing["time"].values[[0, -1]])
    storm = forcing.attrs["title"].rpartition(":")[0]
    add_title(figure, f"{storm}, {first} to {last} UTC. Grey was never seen by a pass.")
    save(figure, target)
