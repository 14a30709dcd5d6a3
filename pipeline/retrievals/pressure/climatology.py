"""What the sounder cannot see, from best-track climatology: `workflows/tables/climatology.py`."""

import functools
import tomllib
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from stormswath.config.arrays import Array
from stormswath.config.constants import DATA

_MEMBERS = 4096
_WEAKEST_MS, _STRONGEST_MS = 5.0, 90.0
# The line between the Atlantic and the east Pacific, as longitude by latitude.
_ISTHMUS = ((0, 8.5, 9, 14, 17.5, 20, 60), (-70, -77, -83, -86, -95, -100, -110))
_OTHER_BASINS_HPA = 1010.0  # Atkinson and Holliday (1977), for the west Pacific.


class Vortices(NamedTuple):
    """Parameters of `vortex.profile` for the surface wind, and the log of their prior weight."""

    peak_ms: Array
    peak_km: Array
    decay: Array
    log_weight: Array


@functools.cache
def fitted() -> dict[str, Any]:
    return tomllib.loads((DATA / "climatology.toml").read_text("utf-8"))


def basin(lat: float, lon: float) -> str:
    """`atlantic`, `east_pacific` or `other`, by position."""
    if lat < 0 or lon > 40:
        return "other"
    return "atlantic" if lon > np.interp(lat, *_ISTHMUS) else "east_pacific"


def environment_hpa(lat: float, lon: float) -> float:
    """The usual sea-level pressure far from a storm here."""
    return float(fitted()["environment_hpa"].get(basin(lat, lon), _OTHER_BASINS_HPA))


def plausible_vortices(lat: float) -> Vortices:
    """A fixed, evenly spread sample of the storms that occur at this latitude."""
    fit, latitude = fitted(), np.full(_MEMBERS, np.clip(abs(lat), 8, 45))
    # Multiples of powers of the root of x^4 = x + 1 fill a cube more evenly than random numbers.
    u = (0.5 + np.outer(1.2207440846 ** -np.arange(1.0, 4), np.arange(1, _MEMBERS + 1))) % 1
    peak_ms = _WEAKEST_MS * (_STRONGEST_MS / _WEAKEST_MS) ** u[0]
    terms = [np.ones(_MEMBERS), peak_ms, latitude]
    log_km = np.dot(fit["log_peak_km"], terms) + fit["log_peak_km_spread"] * ndtri(u[1])
    log_km = np.clip(log_km, np.log(6), np.log(300))
    log_decay = np.dot(fit["log_decay"], [*terms, log_km]) + fit["log_decay_spread"] * ndtri(u[2])
    # The sample is even in the logarithm of the wind, and nature's counts are not.
    log_weight = np.log(peak_ms) + np.interp(peak_ms, fit["peak_ms"], np.log1p(fit["count"]))
    log_weight -= np.log(np.exp(log_weight).sum())
    return Vortices(peak_ms, np.exp(log_km), np.exp(log_decay).clip(0.1, 1.3), log_weight)
