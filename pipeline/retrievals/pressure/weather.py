"""How far the sectors may differ from a symmetric storm: weather, ice, tilt and noise.

A quiet tropical scene and the flank of a trough differ tenfold, so the weather is measured in each
pass, from the differences around each ring. Those owe nothing to a symmetric storm.
"""

import itertools

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from stormswath.config.arrays import Array
from stormswath.pipeline.physics.vortex import RADII_KM
from stormswath.pipeline.retrievals.pressure.blend import measured_ice
from stormswath.pipeline.retrievals.pressure.sectors import Sectors

# Lengths, and the standard deviations that are tried for each, in ln(pressure): 0.001 is 1 hPa.
_SYNOPTIC_KM, _SYNOPTIC = 600.0, (0.0003, 0.0007, 0.0015, 0.004, 0.012)
_MESOSCALE_KM, _MESOSCALE = 150.0, (0.00035, 0.001, 0.002)
_CHECKED_KM, _FEWEST_CHECKED = 300.0, 12
_UNCONSTRAINED = 0.1  # A spread so wide that it says nothing.
_ASYMMETRY = 0.05  # How far a real core departs from round, as a share of its signal.


def covariance(sectors: Sectors) -> Array:
    """`(sector, sector)`, of everything in `sectors.fall` but the symmetric storm."""
    synoptic = np.exp(-0.5 * (_apart_km(sectors) / _SYNOPTIC_KM) ** 2)
    mesoscale = mesoscale_correlation(sectors)

    known = ice_covariance(sectors, measured_ice()["shared"], measured_ice()["length_km"])
    known += np.diag(_own_variance(sectors))
    known += _UNCONSTRAINED**2 * sectors.background @ sectors.background.T

    any_storm = _UNCONSTRAINED**2 * sectors.antenna @ _smooth_profiles() @ sectors.antenna.T
    trials = [
        known + large**2 * synoptic + small**2 * mesoscale
        for large, small in itertools.product(_SYNOPTIC, _MESOSCALE)
    ]
    cost = np.array([gaussian_cost(sectors.fall, trial + any_storm) for trial in trials])
    weight = np.exp(cost.min() - cost)
    return np.tensordot(weight / weight.sum(), trials, 1)


def mesoscale_correlation(sectors: Sectors) -> Array:
    return np.exp(-_apart_km(sectors) / _MESOSCALE_KM)


def ice_covariance(sectors: Sectors, shared: float, length_km: float) -> Array:
    """A cluster's ice lies at one height throughout, so what it leaves has one sign.

    C = e e' (shared exp(-d / length) + (1 - shared) I), for errors e at distances d apart.
    """
    apart_km = _apart_km(sectors)
    correlation = shared * np.exp(-apart_km / length_km) + (1 - shared) * np.eye(len(apart_km))
    return np.outer(sectors.ice_error, sectors.ice_error) * correlation


def misfit(sectors: Sectors, fall: Array) -> float:
    """The rms departure of the inner sectors from the profile `fall`, in standard deviations.

    Only a plane is allowed for the weather here, so a lump that the fit put down to weather shows.
    """
    radius_km = np.abs(sectors.position_km)
    inner = radius_km <= max(_CHECKED_KM, np.sort(radius_km)[:_FEWEST_CHECKED].max())
    error = np.sqrt(_own_variance(sectors) + sectors.ice_error**2 + _MESOSCALE[1] ** 2)[inner]
    departure = (sectors.fall - sectors.antenna @ fall)[inner] / error
    plane = sectors.background[inner, :3] / error[:, None]
    departure -= plane @ np.linalg.lstsq(plane, departure)[0]
    return float(np.sqrt(np.mean(departure**2)))


def _apart_km(sectors: Sectors) -> Array:
    return np.abs(sectors.position_km - sectors.position_km[:, None])


def _own_variance(sectors: Sectors) -> Array:
    """The noise and the storm's own asymmetry, which no two sectors have in common."""
    same_ring = sectors.ring == sectors.ring[:, None]
    ring_mean = same_ring @ sectors.fall / same_ring.sum(axis=1)
    return sectors.noise**2 + (_ASYMMETRY * ring_mean) ** 2


def _smooth_profiles() -> Array:
    """The correlation between radii of profiles that may have any smooth shape."""
    index = np.arange(len(RADII_KM))
    return np.exp(-0.5 * ((index - index[:, None]) / 10) ** 2)


def gaussian_cost(values: Array, expected: Array) -> float:
    """The negative log-likelihood of a Gaussian with zero mean."""
    factor = cho_factor(expected, check_finite=False)
    return float(values @ cho_solve(factor, values) / 2 + np.log(np.diag(factor[0])).sum())
