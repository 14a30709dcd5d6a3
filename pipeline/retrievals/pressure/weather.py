"""How far the sectors may differ from a symmetric storm: weather, ice, tilt and noise.

A quiet tropical scene and the flank of a trough differ tenfold, so the weather is measured in each
pass, from the differences around each ring. Those owe nothing to a symmetric storm.
"""

import itertools

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from stormswath.config.arrays import Array
from stormswath.pipeline.physics.vortex import RADII_KM
from stormswath.pipeline.retrievals.pressure.sectors import Sectors

# Lengths, and the standard deviations that are tried for each, in ln(pressure): 0.001 is 1 hPa.
_SYNOPTIC_KM, _SYNOPTIC = 600.0, (0.001, 0.002, 0.004, 0.008, 0.016)
_MESOSCALE_KM, _MESOSCALE = 150.0, (0.0005, 0.001, 0.002)
_CHECKED_KM, _FEWEST_CHECKED = 300.0, 12
_FREE = 0.1  # A spread so wide that it says nothing.
_ASYMMETRY = 0.05  # How far a real core departs from round, as a share of its signal.


def covariance(sectors: Sectors) -> Array:
    """`(sector, sector)`, of everything in `sectors.fall` but the symmetric storm."""
    apart_km = np.abs(sectors.position_km - sectors.position_km[:, None])
    synoptic = np.exp(-0.5 * (apart_km / _SYNOPTIC_KM) ** 2)
    mesoscale = np.exp(-apart_km / _MESOSCALE_KM)

    known = np.diag(_own_variance(sectors)) + _FREE**2 * sectors.background @ sectors.background.T

    any_storm = _FREE**2 * sectors.shares @ _smooth_profiles() @ sectors.shares.T
    trials = [
        known + large**2 * synoptic + small**2 * mesoscale
        for large, small in itertools.product(_SYNOPTIC, _MESOSCALE)
    ]
    cost = np.array([_surprise(sectors.fall, trial + any_storm) for trial in trials])
    weight = np.exp(cost.min() - cost)
    return np.tensordot(weight / weight.sum(), trials, 1)


def misfit(sectors: Sectors, fall: Array) -> float:
    """The rms departure of the inner sectors from the profile `fall`, in standard deviations.

    Only a plane is allowed for the weather here, so a lump that the fit put down to weather shows.
    """
    radius_km = np.abs(sectors.position_km)
    inner = radius_km <= max(_CHECKED_KM, np.sort(radius_km)[:_FEWEST_CHECKED].max())
    error = np.sqrt(_own_variance(sectors) + _MESOSCALE[1] ** 2)[inner]
    departure = (sectors.fall - sectors.shares @ fall)[inner] / error
    plane = sectors.background[inner, :3] / error[:, None]
    departure -= plane @ np.linalg.lstsq(plane, departure)[0]
    return float(np.sqrt(np.mean(departure**2)))


def _own_variance(sectors: Sectors) -> Array:
    """The part of each sector's error that it shares with no other."""
    same_ring = sectors.ring == sectors.ring[:, None]
    ring_mean = same_ring @ sectors.fall / same_ring.sum(axis=1)
    return sectors.noise**2 + sectors.ice_error**2 + (_ASYMMETRY * ring_mean) ** 2


def _smooth_profiles() -> Array:
    """The correlation between radii of profiles that may have any smooth shape."""
    index = np.arange(len(RADII_KM))
    return np.exp(-0.5 * ((index - index[:, None]) / 10) ** 2)


def _surprise(values: Array, expected: Array) -> float:
    """The negative log-likelihood of a Gaussian with zero mean."""
    factor = cho_factor(expected, check_finite=False)
    return float(values @ cho_solve(factor, values) / 2 + np.log(np.diag(factor[0])).sum())
