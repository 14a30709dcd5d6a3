"""How the warmth's vertical shape changes with radius, and what that does to the signal.

The outer storm has the shapes of Kidder's composites, ring by ring. The inner core has the radar's,
whose warmth lies lower, above all inside the leaning eyewall. So the signal's weight, like the A of
Kidder's Table 6, changes with radius: a given pressure gradient shows least in the eye.
"""

import functools

import numpy as np

from stormswath.config.arrays import Array
from stormswath.pipeline.physics import weighting
from stormswath.pipeline.physics.vortex import RADII_KM
from stormswath.pipeline.retrievals.pressure import cores, inner_core
from stormswath.pipeline.retrievals.pressure.climatology import Vortices

# The core is what the composites do not hold: their innermost degree, and a strong hurricane as far
# out as the radar sees it, in radii of maximum wind.
_COMPOSITES_FROM_KM, _EDGE_SHARPNESS = 85.0, 8
_HURRICANE_MS, _RADAR_RADII = (30.0, 45.0), 4.0
# Weaker storms tilt by 30 km or more, which in the radar's means looks like a shallow core. The
# signal is taken about the warm core itself, so they are given the shape of a hurricane.
_UPRIGHT_MS = 30.0
# Saturated air gains vapour as it warms, so its virtual temperature rises by this much more for
# each g/kg that it holds: 0.61 L / (Rv T) / 1000. The oxygen channels do not see that part.
_VIRTUAL_PER_G_KG = 0.0116


def gain(vortices: Vortices, kernel: Array) -> Array:
    """The signal's gradient over that of ln(surface pressure), as `(member, radius)`.

    `kernel(level)` is the blend's averaging kernel.
    """
    air, strengths_ms = weighting.composite("west_pacific"), inner_core.fitted()["peak_ms"]
    dry_kernel = kernel / (1 + _VIRTUAL_PER_G_KG * air.mixing_ratio_g_kg)
    table = _warming_by_strength() @ dry_kernel
    row = np.interp(np.maximum(vortices.peak_ms, _UPRIGHT_MS), strengths_ms, range(len(table)))
    by_member = np.transpose([np.interp(row, range(len(table)), column) for column in table.T])
    core = _at_radii(by_member, vortices)
    outer = cores.outer_warming() @ kernel
    return outer + _core_share(vortices) * (core - outer)


def warming(storm: Vortices) -> Array:
    """One storm's thermal wind as `(radius, level)`, in kelvin per unit fall in ln(pressure)."""
    core = _at_radii(inner_core.warming(storm.peak_ms).T, storm).T
    return cores.outer_warming() + _core_share(storm)[:, None] * (core - cores.outer_warming())


@functools.cache
def _warming_by_strength() -> Array:
    return np.array([inner_core.warming(peak_ms) for peak_ms in inner_core.fitted()["peak_ms"]])


def _at_radii(profiles: Array, vortices: Vortices) -> Array:
    """From `(profile, scaled radius)` to `(profile, radius)`, for one vortex or for one each."""
    first, count = inner_core.SCALED_RADII[0], len(inner_core.SCALED_RADII)
    step = np.log(inner_core.SCALED_RADII[1] / first)
    first_km = first * np.reshape(vortices.peak_km, (-1, 1))
    place = (np.log(np.maximum(RADII_KM, 1)) / step - np.log(first_km) / step).clip(0, count - 1)
    inner = place.astype(int)
    index = inner + count * np.arange(len(profiles))[:, None]
    outward = np.diff(profiles, append=0)
    return profiles.take(index) + (place - inner) * outward.take(index)


def _core_share(vortices: Vortices) -> Array:
    scaled = np.interp(vortices.peak_ms, _HURRICANE_MS, (0, _RADAR_RADII))
    edge_km = np.asarray(np.maximum(scaled * vortices.peak_km, _COMPOSITES_FROM_KM))
    return 1 / (1 + RADII_KM**_EDGE_SHARPNESS / edge_km[..., None] ** _EDGE_SHARPNESS)
