"""The centre of the eyewall and the spiral bands, in an image of rain or ice.

The idea is that of ARCHER (Wimmers and Velden 2010): the edges of the bands follow a spiral about
the centre, and the eyewall's inner edge is a ring about it. Both scores are correlations of the
image's edges with a pattern, so one Fourier transform gives them for every trial centre.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter, map_coordinates

from stormswath.config.arrays import Array, Vectors
from stormswath.pipeline.retrievals.centre.centre_fix import CentreFix, log_prior

_COARSEST_KM = 50.0  # No eye shows at a resolution worse than this.
_CELL_KM, _HALF_CELLS = 4.0, 100
_CELLS = 2 * _HALF_CELLS + 1
_AXIS_KM = np.arange(-_HALF_CELLS, _HALF_CELLS + 1) * _CELL_KM
_CELLS_KM = _AXIS_KM + 1j * _AXIS_KM[:, None]
_SIDE = 216  # Of the transforms. What wraps around at this size misses the area searched.
_BANDS_KM, _BAND_PITCH_DEG = 200.0, 10.0
_EDGES_KM = np.geomspace(7, 90, 9)  # Trial radii of the eyewall's inner edge.
_WALL_K = 20.0  # A change of this much within a footprint is a whole edge.
_AZIMUTHS = 24
_BAND_WEIGHT, _PRIOR_WEIGHT = 1.5, 0.02  # Beside the ring's score, which reaches 1.
# What real storm-free convection does not reach: a ring with some banding, or banding alone.
_CLOSED, _BANDED, _WELL_BANDED = 0.8, 0.27, 0.4
_SEES_BANDS_KM = 22.0
_EYE_ERROR_KM, _BANDS_ERROR_KM = 7.0, 45.0


class Pattern(NamedTuple):
    """The most storm-like place in an image.

    `closure` is the share of the circle on which a wall stands clear of the eye. `banding` runs
    from 0, for edges in any direction or none, to 1 for strong ones that all follow the spiral.
    """

    position_km: complex
    radius_km: float
    closure: float
    banding: float


def find(
    position_km: Vectors, rainy_k: Array, width_km: float, step_km: float, lat: float
) -> CentreFix | None:
    """`rainy_k(sample)` rises with rain or ice. Positions are about the track, without parallax.

    `width_km` is the footprint's, and `step_km` the distance between samples.
    """
    if np.hypot(width_km, step_km) > _COARSEST_KM:
        return None
    found = best_pattern(position_km, rainy_k, width_km, step_km, lat)
    if found and found.closure >= _CLOSED and found.banding >= _BANDED:
        spread_km = float(np.hypot(_EYE_ERROR_KM, 0.3 * np.hypot(width_km, step_km)))
        return CentreFix(found.position_km, spread_km, found.radius_km)
    # At a coarser resolution, any lone shower is round.
    if found and found.banding >= _WELL_BANDED and np.hypot(width_km, step_km) < _SEES_BANDS_KM:
        return CentreFix(found.position_km, _BANDS_ERROR_KM)
    return None


def best_pattern(
    position_km: Vectors, rainy_k: Array, width_km: float, step_km: float, lat: float
) -> Pattern | None:
    image, resolution_km = _rasterise(position_km, rainy_k, step_km), np.hypot(width_km, step_km)
    north, east = np.gradient(image, _CELL_KM)
    gradient = np.nan_to_num(east + 1j * north) * max(resolution_km, 12) / _WALL_K
    # One towering cell must not outvote a whole ring, so an edge's strength levels off at 1.
    strength = np.tanh(np.abs(gradient)).astype(np.float32)
    direction = (gradient / (np.abs(gradient) + 1e-9)).astype(np.complex64)

    # A band has an edge on each side. Squaring a direction makes the two alike.
    along_spiral, anyhow = _band_kernels(np.copysign(1, lat))
    banding = _correlate(strength * direction**2, along_spiral)
    banding /= _correlate(strength + 0j, anyhow) + 0.1
    resolved = 0.4 * resolution_km < _EDGES_KM
    rings = _correlate(strength * direction, _ring_kernels()[resolved])  # (radius, y, x)

    score = rings.max(axis=0) + _BAND_WEIGHT * banding + _PRIOR_WEIGHT * _log_prior()
    score[np.isnan(image)] = -np.inf
    if not np.isfinite(score).any():
        return None
    row, column = np.unravel_index(score.argmax(), score.shape)
    centre_km = complex(_CELLS_KM[row, column])
    edge_km = float(_EDGES_KM[resolved][rings[:, row, column].argmax()])
    wall = _eyewall(image, centre_km, edge_km, resolution_km)
    return Pattern(centre_km, *wall, float(banding[row, column]))


def _rasterise(position_km: Vectors, values: Array, step_km: float) -> Array:
    """A Gaussian mean just wide enough to bridge the samples, and NaN beyond them."""
    row, column = (
        np.rint(part / _CELL_KM).astype(int) + _HALF_CELLS
        for part in (position_km.imag, position_km.real)
    )
    keep = np.isfinite(values) & (np.minimum(row, column) >= 0) & (np.maximum(row, column) < _CELLS)
    cell, sigma = (row * _CELLS + column)[keep], max(0.45 * step_km / _CELL_KM, 0.9)
    total, count = (
        gaussian_filter(np.bincount(cell, w, _CELLS**2).reshape(_CELLS, -1), sigma, mode="constant")
        for w in (values[keep], np.ones(len(cell)))
    )
    lone_sample = 1 / (2 * np.pi * sigma**2)
    return total / np.where(count > 0.15 * lone_sample, count, np.nan)


def _eyewall(
    image: Array, centre_km: complex, edge_km: float, resolution_km: float
) -> tuple[float, float]:
    """The radius at which the wall first nears its peak, and how far round it is closed."""
    radii_km = np.arange(0, 1.6 * edge_km + resolution_km + 10, 2.0)
    points_km = centre_km + np.outer(
        np.exp(2j * np.pi * np.arange(_AZIMUTHS) / _AZIMUTHS), radii_km
    )
    place = np.array([points_km.imag, points_km.real]) / _CELL_KM + _HALF_CELLS
    polar = np.ma.masked_invalid(map_coordinates(image, place, order=1, cval=np.nan))
    outside = radii_km >= 0.8 * edge_km
    above_eye = (polar[:, outside] - polar[:, radii_km <= 0.5 * edge_km].mean()).filled(0)
    profile = above_eye.mean(axis=0)
    radius_km = radii_km[outside][np.argmax(profile >= 0.9 * profile.max())]
    return float(radius_km), float(np.mean(above_eye.max(axis=1) > _WALL_K / 2))


def _correlate(field: Vectors, spectra: Vectors) -> Array:
    """At every centre c, the real part of the sum over d of field(c + d) conj(kernel(d))."""
    product = fft.fft2(field, (_SIDE, _SIDE)) * spectra.conj()
    return fft.ifft2(product)[..., :_CELLS, :_CELLS].real


def _offsets() -> tuple[Array, Vectors]:
    """The distance and direction of each cell of a kernel from its middle."""
    axis = fft.fftfreq(_SIDE, 1 / _SIDE) * _CELL_KM
    offset = axis + 1j * axis[:, None]
    return np.abs(offset), offset / (np.abs(offset) + 1e-9)


@functools.cache
def _band_kernels(hemisphere: float) -> Vectors:
    """Spectra of the squared direction across a spiral band, and of its weight alone."""
    radius_km, outward = _offsets()
    weight = np.exp(-((radius_km / (0.8 * _BANDS_KM)) ** 2)) / (radius_km + 30)
    weight *= radius_km < _BANDS_KM
    across = outward * np.exp(1j * hemisphere * np.radians(_BAND_PITCH_DEG))
    return fft.fft2(np.array([weight * across**2, weight]) / weight.sum()).astype(np.complex64)


@functools.cache
def _ring_kernels() -> Vectors:
    """Spectra of the outward direction on a ring of each radius."""
    (radius_km, outward), edge_km = _offsets(), _EDGES_KM[:, None, None]
    weight = np.exp(-0.5 * ((radius_km - edge_km) / (2 + 0.12 * edge_km)) ** 2)
    weight /= weight.sum(axis=(1, 2), keepdims=True)
    return fft.fft2(weight * outward).astype(np.complex64)


@functools.cache
def _log_prior() -> Array:
    return log_prior(_CELLS_KM)
