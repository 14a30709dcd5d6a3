"""What the sharper channels and the land mask say of a scene, for restoring the coarser ones."""

import itertools
from typing import NamedTuple

import numpy as np

from stormswath.config.arrays import Array
from stormswath.grids.footprints import Blur
from stormswath.grids.grid import StormGrid
from stormswath.grids.thinning import Thinning
from stormswath.pipeline.corrections.restoration import chin
from stormswath.pipeline.stages.gridding import Gridded
from stormswath.pipeline.stages.scene import Scene

_RINGS_KM = (0, 25, 50, 80, 120, 180, 300)
_OPAQUE_K = 15.0  # V exceeds H by less than this only where rain hides the sea.
_RAINING_K = 6.0  # A guide channel this far from its clear-sky value is in rain.


class Guides(NamedTuple):
    """`images(image, y, x)` measure the footprints, and `known` constrains Chin's iteration.

    The images are at the target's resolution, with NaN where a guide saw nothing. With no guide
    channel they are those of the coast, and nothing is known: rain can hide a coast.
    """

    grid: StormGrid
    cut_off: Blur
    land: Array
    images: Array
    known: chin.Constraints | None

    def also(self, restored: Array) -> "Guides":
        """With a channel that has been restored, which has NaN where it was not observed."""
        if self.known is None:
            return self
        patterns = np.array([*self.known.patterns, _scaled(_filled(restored, self.grid))])
        return self._replace(known=self.known._replace(patterns=patterns))


def find_guides(scene: Scene, gridded: Gridded, thinning: Thinning, finest_km: float) -> Guides:
    """On the thinned grid. Nothing finer than `finest_km` is to be restored."""
    grid, thin, cut_off = thinning.grid, thinning.thin, Blur(thinning.grid, finest_km)
    land = thin(Blur(gridded.grid, gridded.target_km)(gridded.land))
    patterns = _rings(grid, gridded.target_km)
    if not (names := [name for name in scene.sensor.guides if name in gridded.tb]):
        coast = np.array([*patterns, *_with_slopes(land)], np.float32)
        return Guides(grid, cut_off, land, coast, None)

    channels = [thin(gridded.tb[name]) for name in names]
    if [scene.sensor.channel(name).polarization for name in names] == ["V", "H"]:
        vertical, horizontal = (_filled(tb, grid) for tb in channels)
        patterns.append(cut_off(_scaled(_scattering(vertical, horizontal, land))))
    others = [
        _scaled(thin(gridded.at_target(name))) for name in _other_sharp(scene, gridded, names)
    ]
    images = [*patterns, *_polynomial(channels), *others, *([land] if land.any() else [])]

    departures: list[Array] = [
        tb - _clear_sky(tb, thin(gridded.incidence_deg[name]), land)
        for name, tb in zip(names, channels, strict=True)
    ]
    support = _support(departures, cut_off)
    patterns += _rain_patterns(departures, support, land, grid, gridded.target_km)
    known = chin.Constraints(cut_off, land, support, np.array([*patterns, land], np.float32))
    return Guides(grid, cut_off, land, np.array(images, np.float32), known)


def _support(departures: list[Array], cut_off: Blur) -> Array:
    """Where it may be raining, from 0 to 1. In a guide's gaps, nothing is known against rain."""
    raining = np.nan_to_num(np.abs(departures) / _RAINING_K - 1, nan=1).max(axis=0)
    return cut_off(raining.clip(0, 1))


def _rain_patterns(
    departures: list[Array], support: Array, land: Array, grid: StormGrid, target_km: float
) -> list[Array]:
    """Over clear sea a guide's fine detail is mostly its noise, so there it is smoothed."""
    smooth, detailed = Blur(grid, 2.5 * target_km), np.minimum(2 * support + 10 * land, 1)
    images = (_scaled(_filled(departure, grid)) for departure in departures)
    return [detailed * image + (1 - detailed) * smooth(image) for image in images]


def _other_sharp(scene: Scene, gridded: Gridded, guides: list[str]) -> list[str]:
    """The other window channels that are as sharp as the guides, and cover about as much."""
    cells = np.isfinite(gridded.tb[guides[0]]).sum()
    return [
        name
        for name in scene.sensor.rain_channels
        if name in gridded.tb.keys() - guides
        and gridded.resolution_km[name] <= gridded.target_km
        and np.isfinite(gridded.tb[name]).sum() > 0.9 * cells
    ]


def _filled(image: Array, grid: StormGrid) -> Array:
    """Gaps take the values around them, so that they do not look like features."""
    if np.isfinite(image).all():
        return image
    around = np.nan_to_num(Blur(grid, 60).ignoring_gaps(image), nan=float(np.nanmedian(image)))
    return np.where(np.isnan(image), around, image)


def _scaled(image: Array) -> Array:
    return ((image - np.nanmedian(image)) / 100).astype(np.float32)


def _rings(grid: StormGrid, resolution_km: float) -> list[Array]:
    """Rings narrower than the resolution would only print themselves on the field."""
    radius_km = np.hypot(*grid.xy_km)
    widths_km = {ring_km: 30 + 0.35 * ring_km for ring_km in _RINGS_KM}
    return [
        3 * np.exp(-(((radius_km - ring_km) / width_km) ** 2))
        for ring_km, width_km in widths_km.items()
        if width_km > resolution_km
    ]


def _polynomial(channels: list[Array]) -> list[Array]:
    """To second order, since a guide saturates in rain long before the lower channels do."""
    first, *others = linear = [_scaled(tb) for tb in channels]
    products = [a * b for a, b in itertools.combinations_with_replacement(linear, 2)]
    return [*_with_slopes(first), *others, *products]


def _with_slopes(image: Array) -> list[Array]:
    """The slopes let the image move a little, as no two feeds point quite alike."""
    return [image, *np.nan_to_num(np.gradient(image))]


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
