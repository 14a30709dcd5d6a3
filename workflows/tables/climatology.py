"""Regenerate `config/data/climatology.toml` from the folder of best tracks given as argument.

Sandy and the seasons from 2019 on, which hold the passes that check the retrieval, are never used.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq, minimize, nnls

from stormswath.config.constants import DATA, KNOT_MS
from stormswath.pipeline.physics import vortex
from stormswath.pipeline.retrievals.pressure import climatology, inner_core
from stormswath.pipeline.retrievals.pressure.climatology import (
    BASINS,
    SIZES,
    STRENGTHS_MS,
    Vortices,
)
from workflows.tables.fixes import FIRST_SEASON, SANDY, eyes_reported, fixes_at_sea, sized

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


def departure(fixes: pd.DataFrame, values: pd.Series) -> pd.Series:
    """ln(values), less what is usual at that strength in the Atlantic, where the radar flies."""
    known = (fixes.basin == "atlantic") & values.notna()
    usual = np.polynomial.Polynomial.fit(fixes.peak_ms[known], np.log(values[known]), 2)
    return np.log(values) - usual(fixes.peak_ms)


def vortices(fixes: pd.DataFrame, decay: np.ndarray, power: float) -> Vortices:
    peak_ms, peak_km = np.asarray(fixes.peak_ms), np.asarray(fixes.peak_km)
    ratio = climatology.peak_ratio(peak_ms, peak_km, power)
    return Vortices(peak_ms, ratio, peak_km, decay, np.asarray(fixes.isobar_km))


def decay_exponents(fixes: pd.DataFrame, power: float) -> pd.Series:
    """The exponent that puts 34 kt at the gale radius. Near 34 kt that radius says nothing."""
    strong = fixes[(fixes.peak_ms > 25) & (fixes.gale_km > 1.5 * fixes.peak_km)]
    at_gale, trials = strong.gale_km.to_numpy()[:, None], np.linspace(0.1, 1.5, 71)
    tried = (vortices(strong, np.array(decay), power) for decay in trials)
    wind_ms = np.hstack([v.gradient_wind_ms(at_gale) * v.surface_factor(at_gale) for v in tried])
    exponents = [np.interp(-34 * KNOT_MS, -row, trials) for row in wind_ms]
    return pd.Series(exponents, strong.index).reindex(fixes.index)


def fit_sizes(fixes: pd.DataFrame, power: float) -> tuple[dict, np.ndarray]:
    """The coefficients and scatter of each of `SIZES`, and every fix's decay exponent."""
    steeper = departure(fixes, decay_exponents(fixes, power))
    terms, sizes = [fixes.peak_ms, fixes.lat.abs()], {}
    for name, values in zip(SIZES, (fixes.wider, np.log(fixes.isobar_km), steeper), strict=True):
        coefficients, spread, usual = regress(fixes, values, terms)
        sizes[name] = coefficients, spread
        terms.append(values.fillna(usual))
    return sizes, np.exp(terms[-1].to_numpy()) * inner_core.usual("decay", fixes.peak_ms)


def pressures(fixes: pd.DataFrame, power: float) -> tuple[pd.Series, pd.Series]:
    """The pressure far away and at the centre, from the outer isobar's and the recorded wind."""
    storms = vortices(fixes, fit_sizes(fixes, power)[1], power)
    fall = vortex.log_pressure_fall(storms.gradient_wind_ms(), fixes.lat.to_numpy())
    isobar = np.searchsorted(vortex.RADII_KM, storms.outer_km)
    far_hpa = fixes.isobar_hpa * np.exp(fall[np.arange(len(fall)), isobar])
    return far_hpa, far_hpa * np.exp(-fall[:, 0])


def fit_ratio_power(fixes: pd.DataFrame) -> float:
    """The one with which a core's size leaves no trend in the error of the central pressure."""

    def trend(power: float) -> float:
        return np.cov(pressures(fixes, power)[1] - fixes.hpa, fixes.wider)[0, 1]

    return brentq(trend, -0.5, 0.2, xtol=0.002)


def fit_eye(eyes: pd.DataFrame) -> np.ndarray:
    """A logistic regression of having an eye on `climatology.eye_terms`."""
    terms = climatology.eye_terms(eyes.peak_ms.to_numpy(), eyes.peak_km.to_numpy())

    def cost(coefficients: np.ndarray) -> float:
        log_odds = terms @ coefficients
        return np.logaddexp(0, np.where(eyes.has_eye, -log_odds, log_odds)).sum()

    return minimize(cost, np.zeros(terms.shape[1])).x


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
    fixes["wider"] = departure(fixes, fixes.peak_km)
    fixes["peak_km"] = np.exp(fixes.wider) * inner_core.usual("peak_km", fixes.peak_ms)
    power = fit_ratio_power(fixes)
    sizes, _ = fit_sizes(fixes, power)
    fixes["far_hpa"], centre_hpa = pressures(fixes, power)
    bias_hpa, rms_hpa = (
        (centre_hpa - fixes.hpa).mean(),
        np.sqrt(np.mean((centre_hpa - fixes.hpa) ** 2)),
    )

    lines = [
        "# Made by workflows/tables/climatology.py from NHC's HURDAT2 (Landsea and Franklin 2013),",
        "# CIRA's Extended Best Track (Demuth, DeMaria and Knaff 2006) and JTWC's best tracks:",
        f"# {len(every)} fixes at sea, {FIRST_SEASON} to 2018, without Sandy; {len(fixes)} sized.",
        "# The ratio of surface to gradient wind goes as this power of the core's radius. With it,",
        f"# their winds and sizes give their pressures to {rms_hpa:.1f} hPa rms, with a bias of "
        f"{bias_hpa:.1f}.",
        f"ratio_power = {power:.3f}",
        "# The log odds of an eye: a constant, and slopes in the wind (m/s) and ln(core's radius).",
        f"eye = {fit_eye(eyes_reported(folder, fixes)).round(3).tolist()}",
        "# Slopes in the peak wind, the latitude, and then the sizes above each one.",
    ]
    for name, (coefficients, spread) in sizes.items():
        lines += [f"{name} = {coefficients[len(BASINS) :].round(5).tolist()}"]
        lines += [f"{name}_spread = {spread:.3f}"] * (name != "wider")  # That one is the radar's.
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
