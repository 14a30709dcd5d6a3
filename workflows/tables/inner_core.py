"""Regenerate `config/data/inner_core.toml` from the data folder given as argument.

The composites come ready averaged, so they include the few flights into Sandy and the storms of
2019. Nothing else here does.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import least_squares, minimize_scalar

from stormswath.config.constants import DATA, KNOT_MS
from stormswath.pipeline.physics import vortex
from stormswath.pipeline.retrievals.pressure import inner_core
from workflows.tables.flights import composites, flights, radii_km

STRENGTHS_KT = range(30, 141, 10)
USUAL_ISOBAR_KM = 370.0
ECHO_TOP_KM = 14.0  # Above it the radar sees only towers.
ICE_LAYER_KM = slice(8, 12)
FOLDS = 6


def vortex_of(composite: xr.Dataset) -> dict[str, float]:
    """The profile at the gradient level, and then its change with height, by least squares."""
    radius_km = radii_km(composite, float(composite.median_rmw))
    echoes = radius_km > 0.4 * float(composite.median_rmw)
    wind = composite.tangential_wind.sel(height=slice(inner_core.GRADIENT_LEVEL_KM, ECHO_TOP_KM))
    radius_km, wind_ms = radius_km[echoes], wind.values[:, echoes]

    def low(values: np.ndarray) -> np.ndarray:
        return vortex.profile(*values, USUAL_ISOBAR_KM, radius_km) - wind_ms[0]

    peak_ms, peak_km, decay = least_squares(low, [40, float(composite.median_rmw), 0.4]).x

    def aloft(values: np.ndarray) -> np.ndarray:
        scaled = inner_core.wind_aloft(radius_km / peak_km, wind.height.values, decay, *values)
        return np.nan_to_num(peak_ms * scaled - wind_ms).ravel()

    fit = least_squares(aloft, [18, 1.3, 0.02], bounds=([14, 0.5, 0], [20.5, 3, 0.1]))
    ice = composite.reflectivity.sel(height=ICE_LAYER_KM).mean("height").values[echoes]
    return dict(zip(("top_km", "curve", "lean"), fit.x, strict=True)) | {
        "gradient_ms": peak_ms,
        "decay": decay,
        "narrowing": peak_km / float(composite.median_rmw),
        "ice_radius": radius_km[np.nanargmax(ice)] / peak_km,
        "rms_ms": np.sqrt(np.mean(fit.fun**2)),
    }


def by_strength(every: pd.DataFrame, radar: xr.Dataset) -> pd.DataFrame:
    """A row for each bin. Those with no reliable composite take the weakest one's shape."""
    rows = []
    for strength_kt in STRENGTHS_KT:
        composite = radar.sel(max_wind_ms=strength_kt * KNOT_MS, method="nearest")
        alike = every[(every.max_wind_ms / KNOT_MS - strength_kt).abs() < 10.1]
        added_ms, row = vortex.MOTION_SHARE * alike.motion_ms.abs().mean(), vortex_of(composite)
        rows.append(
            row
            | {
                "peak_ms": alike.max_wind_ms.mean() - added_ms,
                "peak_ratio": (float(composite.max_wind_ms) - added_ms) / row["gradient_ms"],
                "peak_km": row["narrowing"] * np.exp(np.log(alike.peak_km).mean()),
                "log_peak_km_spread": np.log(alike.peak_km).std(),
            }
        )
    return pd.DataFrame(rows)


def radius_errors(outer: float, table: pd.DataFrame, some: pd.DataFrame) -> np.ndarray:
    """The quadrant-mean radii of 50 and 64 kt for each flight's wind and core, less the track's."""
    errors = []
    for flight in some.itertuples():
        added_ms = vortex.steady_flow_ms(flight.motion_ms, flight.lat)
        peak_ms = flight.max_wind_ms - abs(added_ms)
        ratio, decay, narrowing = (
            np.interp(peak_ms, table.peak_ms, table[name])
            for name in ("peak_ratio", "decay", "narrowing")
        )
        peak_km = narrowing * flight.peak_km
        wind_ms = vortex.profile(peak_ms / ratio, peak_km, decay, USUAL_ISOBAR_KM, vortex.RADII_KM)
        wind_ms *= inner_core.surface_factor(vortex.RADII_KM / peak_km, ratio, outer)
        polar = vortex.polar_speed(
            wind_ms, vortex.inflow_deg(peak_ms, peak_km), flight.lat, added_ms
        )
        errors.append(vortex.wind_radii(polar)[1][2:].mean(axis=1) - [flight.r50, flight.r64])
    return np.array(errors)


def fit_outer_factor(table: pd.DataFrame, some: pd.DataFrame) -> float:
    """The radii of 50 and 64 kt lie within the radar's range, which those of gales do not."""

    def cost(outer: float) -> float:
        return np.mean(
            np.abs(radius_errors(outer, table, some)) / some[["r50", "r64"]].mean().values
        )

    return minimize_scalar(cost, bounds=(0.6, 0.9), options={"xatol": 0.003}).x


def main(data: Path) -> None:
    every = flights(data)
    table = by_strength(every, composites(data))
    hurricanes = every[every.r64 > 0]
    fold = hurricanes.time.dt.year % FOLDS
    held_out = np.vstack(
        [
            radius_errors(fit_outer_factor(table, hurricanes[fold != number]), table, part)
            for number, part in hurricanes.groupby(fold)
        ]
    )
    r50_km, r64_km = np.abs(held_out).mean(axis=0)
    with_eyewall = table[table.peak_ms > 40]

    def column(name: str) -> str:
        return f"{name} = {[float(f'{value:.3g}') for value in table[name]]}"

    lines = [
        "# Made by workflows/tables/inner_core.py from TC-RADAR (Fischer et al. 2022;",
        f"# NOAA HRD and the University of Miami) and HURDAT2: {len(every)} flights.",
        "# Each list is by the peak of the symmetric surface wind:",
        column("peak_ms"),
        "# That over the peak azimuthal-mean wind at 1 km; its radius, and the decay beyond it.",
        *map(column, ("peak_ratio", "peak_km", "log_peak_km_spread", "decay")),
        f"# The change with height. It fits the composites to {table.rms_ms.mean():.1f} m/s rms.",
        *map(column, ("top_km", "curve", "lean")),
        "# The radius of the strongest echo at 8 to 12 km, over that of the peak wind.",
        f"ice_radius = {with_eyewall.ice_radius.mean():.2f}",
        f"# Surface over gradient wind outside the eyewall. In {len(hurricanes)} hurricanes it",
        f"# gives R50 and R64 to {r50_km:.0f} and {r64_km:.0f} km, cross-validated by season.",
        f"outer_factor = {fit_outer_factor(table, hurricanes):.2f}",
    ]
    (DATA / "inner_core.toml").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
