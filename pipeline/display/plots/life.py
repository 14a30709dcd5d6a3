"""A storm's whole life: where it went, and how strong and large it was."""

from collections.abc import Mapping, Sequence
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from stormswath.config.angles import wrapped_lon
from stormswath.config.constants import KNOT_MS, NMI_KM
from stormswath.grids.land import land_fraction
from stormswath.pipeline.display.plots.common import FIX_COLOUR, label_degrees, save
from stormswath.pipeline.results.history import storm_history
from stormswath.pipeline.retrievals.pressure.storm_fix import Status

Rows = Sequence[Mapping[str, Any]]

_QUANTITIES = (
    ("central_pressure", "Pressure, hPa", 1.0),
    ("max_wind_speed", "Wind, kt", KNOT_MS),
    ("r34", "Gale radius, n mi", NMI_KM),
)
_OURS = "#0072b2"
_MARGIN_DEG = 4.0


def draw_track(rows: Rows, track: Mapping[str, list], target: BinaryIO) -> None:
    """`rows` are the storm's in the catalogue. Without a `track`, they stand in for it."""
    passes, path = _table(rows), _table(track or rows)
    lon = np.unwrap(path["storm_lon"].to_numpy(), period=360)
    middle_lon, middle_lat = (
        (lon.min() + lon.max()) / 2,
        path["storm_lat"].agg(["min", "max"]).mean(),
    )
    squeeze = np.cos(np.radians(middle_lat))
    half_deg = max(np.ptp(lon) * squeeze, np.ptp(path["storm_lat"].to_numpy())) / 2 + _MARGIN_DEG

    figure = Figure((5.6, 5.6), layout="constrained")
    axes = figure.add_subplot(aspect=1 / squeeze, facecolor="#eef5fa")
    across = np.linspace(-half_deg, half_deg, 500)
    lons, lats = middle_lon + across / squeeze, np.clip(middle_lat + across, -89, 89)
    if (land := land_fraction(*np.meshgrid(lats, lons, indexing="ij"))).max() > 0.5:
        axes.contourf(lons, lats, land, [0.5, 2], colors="#d9d2c0")
    axes.plot(lon, path["storm_lat"], color="k", linewidth=1.2, label="Track")
    for index, style in ((0, "^"), (-1, "s")):
        place = lon[index], path["storm_lat"].iloc[index]
        axes.plot(*place, style, color="k", markersize=5)
        axes.annotate(
            f"{path['time'].iloc[index]:%d %b}", place, (5, 5), textcoords="offset points"
        )
    for kind, label, marker, colour in (
        ("storm", "Passes", "o", _OURS),
        ("centre", "Centre fixes", "+", FIX_COLOUR),
    ):
        east = middle_lon + wrapped_lon(passes[f"{kind}_lon"] - middle_lon)
        axes.plot(east, passes[f"{kind}_lat"], marker, color=colour, fillstyle="none", label=label)
    axes.set(xlim=lons[[0, -1]], ylim=lats[[0, -1]])
    label_degrees(axes)
    axes.grid(linewidth=0.3)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    save(figure, target)


def draw_history(rows: Rows, track: Mapping[str, list], target: BinaryIO) -> None:
    passes, best, series = _table(rows), _table(track or rows), storm_history(rows)
    figure = Figure((7.4, 5.6), layout="constrained")
    panels = figure.subplots(len(_QUANTITIES), sharex=True)
    for axes, (name, label, unit) in zip(panels, _QUANTITIES, strict=True):
        axes.plot(
            best["time"], best[f"best_track_{name}"] / unit, "k.-", markersize=2, label="Best track"
        )
        mean, spread = series[name] / unit, series[f"{name}_uncertainty"] / unit
        axes.fill_between(
            series["time"], mean - spread, mean + spread, color=_OURS, alpha=0.2, linewidth=0
        )
        axes.plot(series["time"], mean, color=_OURS, label="History ± 1 sd")
        _draw_passes(axes, passes, name, unit)
        axes.set_ylabel(label)
        axes.grid(linewidth=0.3)
    locator = AutoDateLocator(minticks=3, maxticks=8)
    panels[-1].xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    save(figure, target)


def _draw_passes(axes: Axes, passes: pd.DataFrame, name: str, unit: float) -> None:
    for status, label, face in (
        (Status.RETRIEVED, "Clear signal", _OURS),
        (Status.WEAK_SIGNAL, "Weak signal", "w"),
    ):
        chosen = passes[passes["swim_status"] == status]
        values, errors = chosen[name] / unit, chosen[f"{name}_uncertainty"].fillna(0) / unit
        axes.errorbar(
            chosen["time"],
            values,
            errors,
            fmt="o",
            label=label,
            color=_OURS,
            mfc=face,
            ms=4,
            elinewidth=0.5,
        )


def _table(records: Rows | Mapping[str, list]) -> pd.DataFrame:
    table = pd.DataFrame(records)
    names = [
        f"{a}{name}{b}"
        for name, *_ in _QUANTITIES
        for a, b in (("", ""), ("", "_uncertainty"), ("best_track_", ""))
    ]
    numbers = table.reindex(
        columns=[*names, "swim_status", "storm_lat", "storm_lon", "centre_lat", "centre_lon"]
    )
    return numbers.astype(float).assign(time=pd.to_datetime(table["time"]).dt.tz_localize(None))
