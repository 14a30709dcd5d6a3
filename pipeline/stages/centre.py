"""The centre stage: where the pass itself puts the storm."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stormswath.config.arrays import Array, Vectors
from stormswath.grids.grid import StormGrid
from stormswath.grids.land import land_fraction
from stormswath.grids.samples import Samples
from stormswath.pipeline.retrievals.centre import rings, warm_spot
from stormswath.pipeline.retrievals.centre.centre_fix import CentreFix, combine
from stormswath.pipeline.retrievals.pressure.eyewall import IceRing, ice_ring
from stormswath.pipeline.stages.scene import Scene
from stormswath.pipeline.stages.sounding import Sounding

CONFIDENT_KM = 35.0
_ICE_HEIGHT_KM, _RAIN_HEIGHT_KM = 10.0, 3.0
_IMAGE_KM = 420.0
# V + 0.818 (V - H) is much the same over sea and land (Spencer, Goodman and Hood 1989).
_POLARIZATION_WEIGHT = 0.818


@dataclass(frozen=True)
class Centre:
    """Positions in the scene's plane, east + i north. `fix` is `None` if nothing is organised.

    `surface_km` is a confident fix, or else the track. `core_km` is the best guess at the warm
    core aloft. `ice` is what the image shows about a clear warm core.
    """

    fix: CentreFix | None
    surface_km: complex
    core_km: complex
    ice: IceRing | None = None

    def about_surface(self) -> "Centre":
        """The same, for a scene whose origin is `surface_km`."""
        fix = self.fix and self.fix._replace(position_km=self.fix.position_km - self.surface_km)
        return Centre(fix, 0j, self.core_km - self.surface_km, self.ice)

    def variables(self, grid: StormGrid) -> dict[str, ArrayLike]:
        fix = self.fix or CentreFix(complex(np.nan, np.nan), np.nan)
        lat, lon = grid.unproject(fix.position_km.real, fix.position_km.imag)
        return {
            "centre_lat": lat,
            "centre_lon": lon,
            "centre_uncertainty": fix.spread_km,
            "eyewall_radius": fix.eyewall_km,
        }


class Image(NamedTuple):
    """The arguments of `ice_ring`; `rainy_k` rises with rain or ice."""

    position_km: Vectors
    rainy_k: Array
    width_km: float
    step_km: float
    frequency_ghz: float


def centre_stage(scene: Scene, sounding: Sounding | None) -> Centre:
    """The scene must be about the track."""
    spot = None
    if sounding and len(sounding.samples):
        noise = np.hypot(sounding.signal.noise, sounding.signal.ice_error)
        spot = warm_spot.find(sounding.beams, sounding.signal.fall, noise)
    fix, ring = spot.fix if spot else None, None
    # A sounder that sees no warm core has seen no eye either, whatever its showers suggest.
    if fix or not spot:
        ice = ice_image(scene)
        images = [image for image in (ice, rain_image(scene)) if image]
        found = (rings.find(*image[:4], scene.fix.lat) for image in images)
        fix = functools.reduce(combine, found, fix)
        if spot and fix and ice:
            ring = ice_ring(ice.position_km - fix.position_km, *ice[1:])
    surface_km = fix.position_km if fix and fix.spread_km <= CONFIDENT_KM else 0j
    return Centre(fix, surface_km, spot.position_km if spot else surface_km, ring)


def ice_image(scene: Scene) -> Image | None:
    """From both polarisations near 89 GHz, or else from the best single channel."""
    vertical, horizontal = _channel(scene, 80, 95, "V"), _channel(scene, 80, 95, "H")
    if vertical and horizontal and horizontal in (samples := _near(scene, vertical)).channels:
        v, h = samples.column(vertical), samples.column(horizontal)
        corrected = v + _POLARIZATION_WEIGHT * (v - h)
        return _image(scene, samples, vertical, -corrected, _ICE_HEIGHT_KM)
    name = _channel(scene, 140, 170, "V", "H", "QV", "QH") or vertical or horizontal
    if name := name or _channel(scene, 80, 95, "QV", "QH"):
        samples = _near(scene, name)
        return _image(scene, samples, name, -samples.column(name), _ICE_HEIGHT_KM)
    return None


def rain_image(scene: Scene) -> Image | None:
    if name := _channel(scene, 30, 40, "H"):
        samples = _near(scene, name)
        # Land is as bright as rain here, so a bay would pass for an eye.
        at_sea = np.where(land_fraction(samples.lat, samples.lon) > 0, np.nan, samples.column(name))
        return _image(scene, samples, name, at_sea, _RAIN_HEIGHT_KM)
    return None


def _channel(scene: Scene, low_ghz: float, high_ghz: float, *polarizations: str) -> str | None:
    """The highest live one in a band."""
    fitting = (
        c.name
        for c in scene.sensor.channels[::-1]
        if low_ghz < c.frequency_ghz < high_ghz and c.polarization in polarizations
    )
    return next((name for name in fitting if scene.group(name)), None)


def _near(scene: Scene, name: str) -> Samples:
    samples = scene.group(name)
    assert samples is not None
    return samples.within(_IMAGE_KM)


def _image(
    scene: Scene, samples: Samples, name: str, rainy_k: Array, height_km: float
) -> Image | None:
    if not len(samples):
        return None
    beams, i = samples.beams(name), np.abs(samples.position_km).argmin()
    width_km = float(np.sqrt(beams.along_km[i] * beams.across_km[i]))
    step_km = float(max(samples.view_step_km[i], samples.scan_step_km[i]))
    position_km = beams.at_height(height_km).position_km
    return Image(position_km, rainy_k, width_km, step_km, scene.sensor.channel(name).frequency_ghz)
