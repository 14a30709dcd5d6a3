"""Regenerate `config/data/climatology.toml` from the folder of best tracks given as argument.

Sandy and the seasons from 2019 on, which hold the passes that check the retrieval, are never used.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from fixes import FIRST_SEASON, SANDY, fixes_at_sea, sized
from scipy.optimize import least_squares, nnls

from stormswath.config.constants import DATA, KNOT_MS
from stormswath.pipeline.physics import vortex
from stormswath.pipeline.retrievals.pressure import climatology
from stormswath.pipeline.retrievals.pressure.climatology import BASINS, STRENGTHS_MS, Vortices

FOLDS = 6
# Months without storms are held near the rest of the year by this many fixes' worth of doubt.
RIDGE = np.diag([0, 100, 1000, 30, 30, 10_000, 10_000])


def regress(
    fixes: pd.DataFrame, target: pd.Series, terms: list[pd.Series]
) -> tuple[np.ndarray, float, pd.Series]:
    """An intercept for each basin, then the slopes; their scatter; and the value for each fix."""
    design = np.column_stack([*(fixes.basin == name for name in BASINS), *terms])
    known = target.notna().to_numpy()
    coefficients = np.linalg.lstsq(design[known], target[known])[0]
    usual = pd.Series(design @ coefficients, fixes.index)
    return coefficients, float((target - usual).std()), usual


def decay_exponents(fixes: pd.DataFrame) -> pd.Series:
    """The exponent that puts 34 kt at the gale radius. Near 34 kt that radius says nothing."""
    strong, trial = (
        fixes[(fixes.peak_ms > 25) & (fixes.gale_km > 1.2 * fixes.peak_km)],
        np.linspace(0.1, 1.5, 71),
    )

    def exponent(fix: pd.Series) -> float:
        at_gale = np.array([fix.gale_km])
        wind = vortex.profile(fix.peak_ms, fix.peak_km, trial, fix.isobar_km, at_gale)[:, 0]
        return float(np.interp(-34 * KNOT_MS, -wind, trial))

    return strong.apply(exponent, axis=1).reindex(fixes.index)


def falls(fixes: pd.DataFrame, core_factor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """ln(far pressure / pressure) at the centre and at the outer isobar, from the recorded wind."""
    columns = (fixes[name].to_numpy() for name in ("peak_ms", "peak_km", "decay", "isobar_km"))
    vortices = Vortices(*columns)
    aloft = vortices.surface_wind_ms() / vortex.surface_factor(vortices.peak_km, core_factor)
    fall = vortex.log_pressure_fall(aloft, fixes.lat.to_numpy())
    isobar = np.searchsorted(vortex.RADII_KM, vortices.outer_km)
    return fall[:, 0], fall[np.arange(len(fall)), isobar]


def pressure_errors(core_factor: np.ndarray, fixes: pd.DataFrame) -> pd.Series:
    """The central pressure that the recorded winds and sizes imply, less the recorded one."""
    centre, isobar = falls(fixes, core_factor)
    return fixes.isobar_hpa * np.exp(isobar - centre) - fixes.hpa


def fit_core_factor(fixes: pd.DataFrame) -> np.ndarray:
    return least_squares(pressure_errors, [0.9, 0], args=(fixes,), xtol=1e-4).x


def fit_environment(fixes: pd.DataFrame) -> np.ndarray:
    terms = climatology.environment_terms(fixes.lat.to_numpy(), fixes.time.to_numpy())
    return np.linalg.solve(terms.T @ terms + RIDGE, terms.T @ fixes.far_hpa)


def held_out_variance(fixes: pd.DataFrame) -> np.ndarray:
    """The far pressure's squared error by latitude, with each season predicted from others."""
    fold, errors = fixes.time.dt.year % FOLDS, []
    for number, part in fixes.groupby(fold):
        terms = climatology.environment_terms(part.lat.to_numpy(), part.time.to_numpy())
        errors.append(terms @ fit_environment(fixes[fold != number]) - part.far_hpa)
    squared = pd.concat(errors).reindex(fixes.index) ** 2
    return nnls(climatology.variance_terms(fixes.lat.to_numpy()), squared)[0]


def main(folder: Path) -> None:
    every = fixes_at_sea(folder)
    every = every[every.storm != SANDY].copy()
    every["basin"] = list(map(climatology.basin, every.lat, every.lon))
    fixes = sized(every)
    terms, sizes = [fixes.peak_ms, fixes.lat.abs()], {}
    for name, values in (
        ("log_peak_km", fixes.peak_km),
        ("log_outer_km", fixes.isobar_km),
        ("log_decay", decay_exponents(fixes)),
    ):
        coefficients, spread, usual = regress(fixes, np.log(values), terms)
        sizes[name] = coefficients, spread
        terms.append(np.log(values).fillna(usual))
    fixes["decay"] = np.exp(terms[-1])

    core_factor, fold = fit_core_factor(fixes), fixes.time.dt.year % FOLDS
    held_out = pd.concat(
        pressure_errors(fit_core_factor(fixes[fold != number]), part)
        for number, part in fixes.groupby(fold)
    )
    rms_hpa = np.sqrt(np.mean(held_out**2))
    fixes["far_hpa"] = fixes.isobar_hpa * np.exp(falls(fixes, core_factor)[1])

    lines = [
        "# Made by workflows/tables/climatology.py from NHC's HURDAT2 (Landsea and Franklin 2013),",
        "# CIRA's Extended Best Track (Demuth, DeMaria and Knaff 2006) and JTWC's best tracks:",
        f"# {len(every)} fixes at sea, {FIRST_SEASON} to 2018, without Sandy; {len(fixes)} sized.",
        "# The core's ratio of surface to gradient wind, and its power of the core's radius, that",
        "# best give the recorded central pressures from the recorded winds and sizes. They do so",
        f"# to {rms_hpa:.1f} hPa rms, cross-validated by season.",
        f"core_factor = {core_factor.round(3).tolist()}",
        "# Slopes in the peak wind (m/s), the latitude, and then the logarithms above each one.",
    ]
    for name, (coefficients, spread) in sizes.items():
        lines += [f"{name} = {coefficients[len(BASINS) :].round(5).tolist()}"]
        lines += [f"{name}_spread = {spread:.3f}"]
    for index, name in enumerate(BASINS):
        local = fixes[fixes.basin == name]
        # Disturbances and remnants are tracked too, and so retrieved, but seldom given a size.
        winds_ms = every.peak_ms[every.basin == name].dropna().clip(lower=STRENGTHS_MS[0])
        counts, _ = np.histogram(winds_ms, [*STRENGTHS_MS - 2.5, 100])
        lines += ["", f"[{name}]", f"count = {counts.tolist()}"]
        lines += [f"{size} = {fit[0][index]:.4f}" for size, fit in sizes.items()]
        lines += [f"environment_hpa = {fit_environment(local).round(3).tolist()}"]
        lines += [f"environment_variance = {held_out_variance(local).round(3).tolist()}"]
    (DATA / "climatology.toml").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
