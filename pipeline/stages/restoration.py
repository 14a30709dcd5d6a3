"""The restoration stage: which channels to restore, and what is known of the scene."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stormswath.config.arrays import Array
from stormswath.config.settings import RestorationSettings
from stormswath.grids.ellipses import SIGMA_PER_WIDTH
from stormswath.grids.footprints import AntennaOperator, Blur
from stormswath.grids.thinning import Thinning
from stormswath.pipeline.corrections.restoration import backus_gilbert, chin
from stormswath.pipeline.corrections.restoration.ringing import Ringing, ringing
from stormswath.pipeline.stages import footprints
from stormswath.pipeline.stages.batches import Batch, coarse_batches
from stormswath.pipeline.stages.gridding import Footprint, Gridded, near_centre, widths_km
from stormswath.pipeline.stages.guides import Guides, find_guides
from stormswath.pipeline.stages.scene import Scene

_CELLS_PER_WIDTH = 2.2  # Enough to hold a Gaussian footprint to about 2% of its peak.
_BACK_OFF = 0.9 ** np.arange(5)  # Of the footprint, in turn, until the field no longer rings.
# Real scenes come near the first at the right width too, so a firm measurement is given more room.
_MOST_RINGING, _MOST_RINGING_IF_MEASURED = Ringing(0.03, 2.6), Ringing(0.1, 5.0)


class Restored(NamedTuple):
    """One channel. `tb(y, x)` has values even where nothing was observed."""

    tb: Array
    resolution_km: float
    iterations: int | None


def restore_channels(scene: Scene, gridded: Gridded, settings: RestorationSettings) -> Gridded:
    """`gridded` with its coarse channels restored."""
    if settings.method == "none":
        return gridded
    # Cells much smaller than the target footprint would only cost time.
    stride = max(int(gridded.target_km / (_CELLS_PER_WIDTH * gridded.grid.spacing_km)), 1)
    thinning = Thinning(gridded.grid, stride)
    if not (batches := coarse_batches(scene, gridded, thinning.grid)):
        return gridded
    tb, resolution_km = dict(gridded.tb), dict(gridded.resolution_km)
    iterations: dict[str, int] = {}
    used: dict[str, Footprint] = {}
    for name, restored, footprint in _restore_batches(scene, gridded, thinning, batches, settings):
        tb[name] = np.where(np.isnan(tb[name]), np.nan, thinning.refine(restored.tb))
        resolution_km[name], used[name] = restored.resolution_km, footprint
        iterations |= {} if restored.iterations is None else {name: restored.iterations}
    return replace(
        gridded, tb=tb, resolution_km=resolution_km, iterations=iterations, footprints=used
    )


def _restore_batches(
    scene: Scene,
    gridded: Gridded,
    thinning: Thinning,
    batches: list[Batch],
    settings: RestorationSettings,
) -> Iterator[tuple[str, Restored, Footprint]]:
    """On the thinned grid, and finest first so that each batch can guide the next."""
    finest = batches[0].samples
    finest_km = near_centre(finest, finest.footprint_km(scene.sensor.reference))
    guides = find_guides(scene, gridded, thinning, finest_km)
    observed = [thinning.thin(np.array([gridded.tb[n] for n in names])) for _, names in batches]
    measured = [
        footprints.measure(*each, guides, gridded) for each in zip(batches, observed, strict=True)
    ]
    overruled = settings.footprint_km.get(scene.sensor.name, {})

    for batch, tb, own in zip(batches, observed, measured, strict=True):
        is_set = not overruled.keys().isdisjoint(batch.names)
        width = None if is_set else footprints.pooled(own, measured)
        trusted = 1.0 if is_set else footprints.safe_scale(width)
        limit = _MOST_RINGING_IF_MEASURED if width and guides.known else _MOST_RINGING
        for scale in trusted * _BACK_OFF:
            found = _restore(batch, scale, gridded, guides, settings)
            fields = np.where(np.isnan(tb), np.nan, [restored.tb for restored in found])
            if settings.method != "chin" or not _rings(batch, fields, tb, guides, limit):
                break
        footprint = Footprint(batch.central_km, own, float(scale), bool(scale < trusted))
        for name, restored in zip(batch.names, found, strict=True):
            yield name, restored, footprint
        guides = guides.also(fields[-1])


def _rings(batch: Batch, restored: Array, observed: Array, guides: Guides, limit: Ringing) -> bool:
    blur = Blur(guides.grid, batch.width_km)
    return ringing(restored, observed, batch.noise_k, guides.land, blur).exceeds(limit)


def _restore(
    batch: Batch, scale: float, gridded: Gridded, guides: Guides, settings: RestorationSettings
) -> list[Restored]:
    """With a footprint of `scale` times the stated one."""
    samples, tb, cut_off = batch.samples, batch.tb, guides.cut_off
    target_km = np.array(widths_km(samples, samples.sensor.reference, gridded.grid))
    rest_km = list(np.sqrt(np.maximum((float(scale) * batch.stated_km) ** 2 - target_km**2, 1)))
    antenna = AntennaOperator(guides.grid, samples.position_km, samples.toward, *rest_km)
    resolution_km = functools.partial(
        _resolution_km, near_centre(samples, rest_km), cut_off.width_km, gridded.target_km
    )
    noise_k = batch.noise_k * settings.smoothing
    if settings.method == "chin" and guides.known:
        fields, steps = chin.restore(antenna, tb, noise_k, guides.known, settings.max_iterations)
        return [
            Restored(field, resolution_km(chin.transfer_function, count), count)
            for field, count in zip(fields, steps.tolist(), strict=True)
        ]
    fields, penalties = (
        chin.restore_unguided(antenna, tb, noise_k, cut_off)
        if settings.method == "chin"
        else backus_gilbert.restore(antenna, tb, batch.noise_k, cut_off, settings.smoothing)
    )
    return [
        Restored(field, resolution_km(backus_gilbert.transfer_function, penalty), None)
        for field, penalty in zip(fields, penalties, strict=True)
    ]


def _resolution_km(
    antenna_km: float,
    cut_off_km: float,
    target_km: float,
    transfer_function: Callable[..., Array],
    regularisation: float,
) -> float:
    """The width of the Gaussian that falls to half amplitude where the restored field does."""
    frequency = np.linspace(0, 0.6, 300) / target_km
    antenna, cut_off, target = (
        np.exp(-2 * (np.pi * SIGMA_PER_WIDTH * width_km * frequency) ** 2)
        for width_km in (antenna_km, cut_off_km, target_km)
    )
    response = transfer_function(antenna, cut_off, regularisation) * target
    half_amplitude = frequency[max(int(np.argmax(response < 0.5)), 1)]
    return max(float(2 * np.log(2) / np.pi / half_amplitude), target_km)
