"""The restoration stage: which channels to restore, and what is known of the scene."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stormswath.config.arrays import Array
from stormswath.config.settings import RestorationSettings
from stormswath.grids.footprints import SIGMA_PER_WIDTH, Blur, Footprints
from stormswath.grids.grid import StormGrid
from stormswath.grids.samples import Samples
from stormswath.grids.thinning import Thinning
from stormswath.pipeline.corrections.restoration import backus_gilbert, chin
from stormswath.pipeline.stages.gridding import Gridded, near_centre, widths_km
from stormswath.pipeline.stages.scene import Scene

_WORTH_RESTORING = 1.2  # A footprint must be this much wider than the target.
_MIN_SAMPLES = 30
_CELLS_PER_WIDTH = 2.2  # Enough to hold a Gaussian footprint to about 2% of its peak.
_RINGS_KM = (0, 25, 50, 80, 120, 180, 300)
_OPAQUE_K = 15.0  # V exceeds H by less than this only where rain hides the sea.
_RAINING_K = 6.0  # A guide channel this far from its clear-sky value is in rain.


class Restored(NamedTuple):
    """One channel. `tb(y, x)` has values even where nothing was observed."""

    name: str
    tb: Array
    resolution_km: float
    iterations: int | None


def restore_channels(scene: Scene, gridded: Gridded, settings: RestorationSettings) -> Gridded:
    """`gridded` with its coarse channels restored."""
    batches = _coarse_batches(scene, gridded) if settings.method != "none" else []
    if not batches:
        return gridded
    # Cells much smaller than the target footprint would only cost time.
    stride = max(int(gridded.target_km / (_CELLS_PER_WIDTH * gridded.grid.spacing_km)), 1)
    thinning = Thinning(gridded.grid, stride)
    tb, resolution_km = dict(gridded.tb), dict(gridded.resolution_km)
    iterations: dict[str, int] = {}
    for name, field, width_km, count in _restored(scene, gridded, thinning, batches, settings):
        tb[name] = np.where(np.isnan(tb[name]), np.nan, thinning.refine(field))
        resolution_km[name] = width_km
        iterations |= {} if count is None else {name: count}
    return replace(gridded, tb=tb, resolution_km=resolution_km, iterations=iterations)


def _restored(
    scene: Scene,
    gridded: Gridded,
    thinning: Thinning,
    batches: list[tuple[Samples, list[str]]],
    settings: RestorationSettings,
) -> Iterator[Restored]:
    """On the thinned grid, and finest first so that each batch can guide the next."""
    grid, sensor = thinning.grid, scene.sensor
    finest_km = near_centre(batches[0][0], batches[0][0].footprint_km(sensor.reference))
    cut_off = Blur(grid, finest_km)
    known = _constraints(scene, gridded, thinning, cut_off)
    for samples, names in batches:
        samples = samples.take(grid.holds(samples.position_km))
        tb = np.column_stack([samples.column(name) for name in names])
        if np.isfinite(tb).sum(axis=0).min() < _MIN_SAMPLES:
            continue
        target = widths_km(samples, sensor.reference, gridded.grid)
        own = samples.footprint_km(names[0])
        rest = [np.sqrt(np.maximum(a**2 - b**2, 1)) for a, b in zip(own, target, strict=True)]
        antenna = Footprints(grid, samples.position_km, samples.toward, *rest)
        noise_k = np.array([sensor.channel(name).noise_k for name in names])

        frequency = np.linspace(0, 0.6, 300) / gridded.target_km
        response, passed, sharpest = (
            np.exp(-2 * (np.pi * SIGMA_PER_WIDTH * width * frequency) ** 2)
            for width in (near_centre(samples, rest), finest_km, gridded.target_km)
        )
        if settings.method == "chin":
            noise_k = noise_k * settings.smoothing
            fields, steps = chin.restore(antenna, tb, noise_k, known, settings.max_iterations)
            counts = steps.tolist()
            shares = [chin.recovered(response, passed, count) for count in counts]
        else:
            fields, penalties = backus_gilbert.restore(
                antenna, tb, noise_k, cut_off, settings.smoothing
            )
            counts = [None] * len(names)
            shares = [backus_gilbert.recovered(response, passed, p) for p in penalties]
        for name, field, share, count in zip(names, fields, shares, counts, strict=True):
            # The width of the Gaussian that falls to half amplitude at the same frequency.
            half = frequency[max(int(np.argmax(share * sharpest < 0.5)), 1)]
            yield Restored(name, field, max(2 * np.log(2) / np.pi / half, gridded.target_km), count)
        unseen = np.isnan(thinning.thin(gridded.tb[names[-1]]))
        newest = _scaled(_filled(np.where(unseen, np.nan, fields[-1]), grid))
        known = known._replace(patterns=np.concatenate([known.patterns, newest[None]]))


def _coarse_batches(scene: Scene, gridded: Gridded) -> list[tuple[Samples, list[str]]]:
    """Channels that share samples and a footprint, if it is coarse and the samples overlap."""
    batches: dict[tuple[float, int], tuple[Samples, list[str]]] = {}
    for name in gridded.tb:
        if samples := scene.group(name):
            width_km = near_centre(samples, samples.footprint_km(name))
            step_km = near_centre(samples, (samples.view_step_km, samples.scan_step_km))
            if width_km > _WORTH_RESTORING * max(gridded.target_km, step_km):
                batches.setdefault((width_km, id(samples)), (samples, []))[1].append(name)
    return [batches[key] for key in sorted(batches, key=lambda key: key[0])]


def _constraints(
    scene: Scene, gridded: Gridded, thinning: Thinning, cut_off: Blur
) -> chin.Constraints:
    grid, thin = thinning.grid, thinning.thin
    land = thin(Blur(gridded.grid, gridded.target_km)(gridded.land))
    radius = np.hypot(*grid.xy_km)
    # Rings narrower than the resolution would only print themselves on the field.
    rings = [r for r in _RINGS_KM if 30 + 0.35 * r > gridded.target_km]
    patterns = [3 * np.exp(-(((radius - r) / (30 + 0.35 * r)) ** 2)) for r in rings]
    support, images = np.zeros(grid.shape, np.float32), []
    guides = [name for name in scene.sensor.guides if name in gridded.tb]
    for name in guides:
        tb = thin(gridded.tb[name])
        departure = tb - _clear_sky(tb, thin(gridded.incidence_deg[name]), land)
        images.append(_scaled(_filled(departure, grid)))
        # Where the guide has a gap, nothing is known against rain.
        support = np.maximum(support, np.nan_to_num(np.abs(departure) / _RAINING_K - 1, nan=1))
    if [scene.sensor.channel(name).polarization for name in guides] == ["V", "H"]:
        vertical, horizontal = (_filled(thin(gridded.tb[name]), grid) for name in guides)
        patterns.append(cut_off(_scaled(_scattering(vertical, horizontal, land))))
    support = cut_off(np.minimum(support, 1)) if guides else np.ones_like(support)
    # Over clear sea a guide's fine detail is mostly its noise.
    smooth, detailed = Blur(grid, 2.5 * gridded.target_km), np.minimum(2 * support + 10 * land, 1)
    patterns += [detailed * image + (1 - detailed) * smooth(image) for image in images]
    if images:  # Rain can hide a coast, and without a guide nothing would say so.
        patterns.append(land)
    return chin.Constraints(cut_off, land, support, np.array(patterns, np.float32))


def _scattering(vertical: Array, horizontal: Array, land: Array) -> Array:
    """Once rain hides the sea, more rain makes the guide colder and the lower channels warmer."""
    opaque = np.clip(1 - (vertical - horizontal) / _OPAQUE_K, 0, 1) * (land < 0.01)
    mean = (vertical + horizontal) / 2
    saturated_k = np.percentile(mean[opaque > 0.5], 95) if (opaque > 0.5).any() else mean
    return opaque * (saturated_k - mean)


def _clear_sky(tb: Array, incidence_deg: Array, land: Array) -> Array:
    """A guide's usual rain-free value: a low percentile of the sea, by view angle."""
    sea = np.isfinite(tb) & (land < 0.05)
    if not sea.any():
        return np.full_like(tb, np.nanmedian(tb))
    values, angles = tb[sea], incidence_deg[sea]
    band = (angles / 4).astype(int)
    bands = [rows for b in np.unique(band) if (rows := band == b).sum() > 0.01 * len(band)]
    typical = [(angles[rows].mean(), np.percentile(values[rows], 35)) for rows in bands]
    return np.interp(incidence_deg, *np.transpose(typical)).astype(np.float32)


def _filled(image: Array, grid: StormGrid) -> Array:
    """Gaps take the values around them, so that they do not look like features."""
    if np.isfinite(image).all():
        return image
    around = np.nan_to_num(Blur(grid, 60).ignoring_gaps(image), nan=float(np.nanmedian(image)))
    return np.where(np.isnan(image), around, image)


def _scaled(image: Array) -> Array:
    return ((image - np.median(image)) / 100).astype(np.float32)
