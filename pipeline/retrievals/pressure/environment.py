"""What each channel would read without the storm."""

import numpy as np

from stormswath.config.arrays import Array, Vectors

BEYOND_KM = 450.0
# Holds each term of `background_terms` near zero where the samples cannot tell them apart.
_RIDGE = np.diag([1e-6, 0.02, 0.02, 0.1, 0.1, 0.1])
_MOST_SAMPLES = 1500


def background_terms(position_km: Vectors, incidence_deg: Array) -> Array:
    """A plane, and what a limb table leaves, which changes with latitude: `(sample, term)`."""
    slant = np.log(np.cos(np.radians(incidence_deg)), dtype=float)
    east, north = position_km.real / 1000, position_km.imag / 1000
    return np.column_stack([np.ones(len(slant)), east, north, slant, slant**2, slant * north])


def fit_background(position_km: Vectors, incidence_deg: Array, tb: Array) -> Array:
    """Coefficients `(term, channel)` from the outer samples of `tb(sample, channel)`.

    Rain bands and land out there are outliers, so the fit is reweighted against them. A large
    storm still warms these samples; the vortex fit allows for that.
    """
    outer = np.flatnonzero(np.abs(position_km) > BEYOND_KM)
    outer = outer[:: len(outer) // _MOST_SAMPLES | 1]
    design, fits = background_terms(position_km[outer], incidence_deg[outer]), []
    for column in tb[outer].T:
        valid = np.isfinite(column)
        terms, values, weight = design[valid], column[valid], np.ones(valid.sum())
        fit = np.full(design.shape[1], np.nan)
        for _ in range(3 * valid.any()):
            fit = np.linalg.solve(terms.T * weight @ terms + _RIDGE, terms.T @ (weight * values))
            misfit = np.abs(values - terms @ fit)
            weight = 1 / (1 + (misfit / (3 * np.median(misfit) + 1e-3)) ** 2)
        fits.append(fit)
    return np.transpose(fits)
