"""The samples averaged in sectors of rings about the core, and how each sector sees a vortex."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from stormswath.config.arrays import Array, Vectors
from stormswath.config.constants import BEAM_EFFICIENCY, VORTEX_KM
from stormswath.grids.beams import Beams
from stormswath.grids.ellipses import SIGMA_PER_WIDTH
from stormswath.pipeline.physics.vortex import RADII_KM
from stormswath.pipeline.retrievals.pressure.blend import Signal
from stormswath.pipeline.retrievals.pressure.environment import background_terms

_RING_EDGES_KM = np.geomspace(14, VORTEX_KM, 19)[:-1]
_SECTORS = 10
# Further out than this many footprints, a vortex hardly curves within one.
_CURVED_WIDTHS = 3.0


class Sectors(NamedTuple):
    """Means over each sector. The first axis of every field is the sector.

    `antenna(sector, radius)` is the antenna pattern: the part of the sector's view that falls at
    each of `RADII_KM`. So a vortex with the profile `f` would give `antenna @ f` for `fall`.
    """

    fall: Array
    noise: Array
    ice_error: Array
    ring: NDArray[np.integer]
    position_km: Vectors
    background: Array
    antenna: Array


def average(beams: Beams, signal: Signal) -> Sectors:
    """`beams` are about the core, and every sample is valid. Those under ice count for less."""
    ring = np.digitize(np.abs(beams.position_km), _RING_EDGES_KM)
    turn = (np.angle(beams.position_km) / (2 * np.pi) % 1 * _SECTORS).astype(int) % _SECTORS
    labels, sector = np.unique(ring * _SECTORS + turn, return_inverse=True)
    weight = 1 / (signal.noise**2 + signal.ice_error**2)
    weight /= np.bincount(sector, weight)[sector]
    mean = sparse.csr_array((weight, (sector, np.arange(len(sector)))))
    return Sectors(
        fall=mean @ signal.fall,
        noise=np.sqrt(mean**2 @ signal.noise**2),
        ice_error=mean @ signal.ice_error,
        ring=labels // _SECTORS,
        position_km=mean @ beams.position_km,
        background=mean @ background_terms(beams.position_km, beams.incidence_deg),
        antenna=BEAM_EFFICIENCY * _antenna(beams, sector, weight),
    )


def _antenna(beams: Beams, sector: NDArray[np.integer], weight: Array) -> Array:
    """Sum a Gaussian footprint at a lattice of points, or far out take only its middle."""
    antenna = np.zeros((sector.max() + 1) * len(RADII_KM))
    near = np.abs(beams.position_km) < _CURVED_WIDTHS * beams.along_km
    for rows, sigmas in ((near, np.linspace(-2.6, 2.6, 15)), (~near, np.zeros(1))):
        lattice = (sigmas + 1j * sigmas[:, None]).ravel()
        gain = np.exp(-0.5 * np.abs(lattice) ** 2)
        part = beams.take((rows, None))
        offset_km = lattice.real * part.along_km + 1j * lattice.imag * part.across_km
        radius_km = np.abs(part.position_km + part.toward * offset_km * SIGMA_PER_WIDTH)

        # Each point is shared between the two radii on either side of it.
        place = np.interp(radius_km, RADII_KM[:-1], np.arange(len(RADII_KM) - 1))
        inner = (sector[rows, None] * len(RADII_KM) + place.astype(int)).ravel()
        amount, outward = (weight[rows, None] * gain / gain.sum()).ravel(), (place % 1).ravel()
        antenna += np.bincount(inner, amount * (1 - outward), len(antenna))
        antenna += np.bincount(inner + 1, amount * outward, len(antenna))
    return antenna.reshape(-1, len(RADII_KM))
