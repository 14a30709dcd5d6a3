"""Regenerate `config/data/climatology.toml` from HURDAT2 files given as arguments.

Only seasons with a radius of maximum wind (2021 on) shape the vortex, and 2019, which holds the
passes that check the retrieval, is never used.
"""

import sys

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from stormswath.config.constants import DATA, KNOT_MS, NMI_KM
from stormswath.grids.land import land_fraction
from stormswath.pipeline.physics import vortex
from stormswath.pipeline.retrievals.pressure.climatology import basin
from stormswath.readers import read_tracks

BASINS = ("atlantic", "east_pacific")


def tropical_fixes(paths: list[str]) -> pd.DataFrame:
    rows = []
    for track in read_tracks(paths):
        if int(track.id[4:]) < 2004 or track.id.endswith("2019"):
            continue
        synoptic = track.time.astype("datetime64[m]").astype(int) % 360 == 0
        at_sea = land_fraction(track.lat, track.lon) == 0
        for i in np.flatnonzero(track.tropical & synoptic & at_sea):
            fix = track.at(track.time[i])
            peak_ms = fix.max_wind_kt * KNOT_MS - vortex.MOTION_SHARE * np.hypot(*fix.motion_ms)
            gale_km = fix.radii_nmi[0].mean() * NMI_KM * vortex.MEAN_PER_EXTENT
            peak_km = track.max_wind_radius_nmi[i] * NMI_KM
            where = basin(fix.lat, fix.lon)
            rows.append((where, fix.lat, peak_ms, peak_km, gale_km, fix.pressure_hpa))
    return pd.DataFrame(rows, columns=["basin", "lat", "peak_ms", "peak_km", "gale_km", "hpa"])


def regress(target: pd.Series, *terms: pd.Series) -> tuple[list[float], float]:
    design = np.column_stack([np.ones(len(target)), *terms])
    coefficients = np.linalg.lstsq(design, target)[0]
    return coefficients.round(5).tolist(), round(float(np.std(target - design @ coefficients)), 3)


def decay_exponents(fixes: pd.DataFrame) -> np.ndarray:
    """The exponent that puts 34 kt at each fix's gale radius."""
    trial = np.linspace(0.05, 1.5, 146)
    return np.array(
        [
            np.interp(-34 * KNOT_MS, -vortex.profile(v, r, trial, np.array([gale]))[:, 0], trial)
            for v, r, gale in zip(fixes.peak_ms, fixes.peak_km, fixes.gale_km, strict=True)
        ]
    )


def main(paths: list[str]) -> None:
    fixes = tropical_fixes(paths)
    counts, _ = np.histogram(fixes.peak_ms, np.arange(5, 91, 5))
    sized = fixes[fixes.basin.isin(BASINS)].dropna()
    size, size_spread = regress(np.log(sized.peak_km), sized.peak_ms, sized.lat)
    # Near 34 kt the gale radius says nothing about the decay.
    strong = sized[(sized.peak_ms > 28) & (sized.gale_km > 1.2 * sized.peak_km)]
    exponents = pd.Series(decay_exponents(strong), strong.index)
    decay, decay_spread = regress(
        np.log(exponents), strong.peak_ms, strong.lat, np.log(strong.peak_km)
    )

    usual = np.dot(decay, [np.ones(len(sized)), sized.peak_ms, sized.lat, np.log(sized.peak_km)])
    exponents = exponents.reindex(sized.index).fillna(pd.Series(np.exp(usual), sized.index))
    wind = vortex.profile(sized.peak_ms, sized.peak_km, exponents, vortex.RADII_KM)

    def misfit_hpa(values: np.ndarray) -> np.ndarray:
        aloft = vortex.gradient_wind(wind, sized.peak_km, values[0])
        fall = vortex.log_pressure_fall(aloft, sized.lat.to_numpy())[:, 0]
        return np.where(sized.basin == BASINS[0], *values[1:]) * np.exp(-fall) - sized.hpa

    solution = least_squares(misfit_hpa, [0.8, 1012, 1010])
    factor, atlantic, east_pacific = solution.x
    (DATA / "climatology.toml").write_text(
        f"""\
# Made by workflows/tables/climatology.py from NOAA NHC's HURDAT2 (Landsea and Franklin 2013):
# {len(fixes)} tropical fixes at sea since 2004, without 2019; {len(sized)} of them have sizes.
peak_ms = {np.arange(7.5, 90, 5).tolist()}
count = {counts.tolist()}
# Linear in 1, the peak wind (m/s), latitude and, for the decay, ln(radius of maximum wind, km).
log_peak_km = {size}
log_peak_km_spread = {size_spread}
log_decay = {decay}
log_decay_spread = {decay_spread}
# The core's ratio of surface to gradient wind, and the far pressures, that best give the recorded
# central pressures from the recorded winds. They do so to {np.std(solution.fun):.1f} hPa rms.
core_factor = {factor:.3f}
environment_hpa = {{ atlantic = {atlantic:.1f}, east_pacific = {east_pacific:.1f} }}
"""
    )


if __name__ == "__main__":
    main(sys.argv[1:])
