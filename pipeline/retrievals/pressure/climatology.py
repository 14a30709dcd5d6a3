"""What the sounder cannot see, from best-track climatology: `workflows/tables/climatology.py`."""

import functools
import tomllib
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from stormswath.config.arrays import Array
from stormswath.config.constants import DATA
from stormswath.pipeline.physics import vortex

BASINS = ("atlantic", "east_pacific", "west_pacific", "north_indian", "southern")
STRENGTHS_MS = np.arange(7.5, 90, 5)
_MEMBERS = 2048
_DEPRESSION_MS, _HURRICANE_MS = 15.0, 30.0
_WEAKEST_MS, _STRONGEST_MS = 5.0, 90.0
# The line between the Atlantic and the east Pacific, as longitude by latitude.
_ISTHMUS = ((0, 8.5, 9, 14, 17.5, 20, 60), (-70, -77, -83, -86, -95, -100, -110))
_FITTED_LATITUDES = (5, 42)
# Sizes scatter as Student's t with these degrees of freedom, which leaves room for a Sandy.
_SIZE_FREEDOM = 4
# Strong storms are rare, but that must not talk down one that has been measured. So above the wind
# at which warm cores become clear, the counts fall off with only this power.
_CLEAR_MS, _RARITY = 22.5, 0.5


class Vortices(NamedTuple):
    """Parameters of `vortex.profile` for the surface wind. Each is a number or `(member,)`."""

    peak_ms: Any
    peak_km: Any
    decay: Any
    outer_km: Any

    def surface_wind_ms(self) -> Array:
        """At `RADII_KM`, which is the last axis."""
        return vortex.profile(
            self.peak_ms, self.peak_km, self.decay, self.outer_km, vortex.RADII_KM
        )


class Family(NamedTuple):
    """`deep_share(member)` of each vortex's pressure deficit is owed to a deep warm core."""

    vortices: Vortices
    deep_share: Array
    log_weight: Array


@functools.cache
def fitted() -> dict[str, Any]:
    return tomllib.loads((DATA / "climatology.toml").read_text("utf-8"))


def basin(lat: float, lon: float) -> str:
    """One of `BASINS`, by position."""
    if lat < 0:
        return "southern"
    if lon > 30:
        return "north_indian" if lon < 100 else "west_pacific"
    return "atlantic" if lon > np.interp(lat, *_ISTHMUS) else "east_pacific"


def environment_terms(lat: ArrayLike, time: Any) -> Array:
    """1, latitude and its square, and the annual wave with its change in latitude."""
    degrees = np.clip(np.abs(lat), *_FITTED_LATITUDES) - 20
    days = (time - np.datetime64("2001-01-01")) / np.timedelta64(1, "D")
    cosine, sine = np.cos(2 * np.pi * days / 365.25), np.sin(2 * np.pi * days / 365.25)
    terms = [degrees**0, degrees, degrees**2 / 10, cosine, sine, degrees * cosine, degrees * sine]
    return np.stack(terms, axis=-1)


def variance_terms(lat: ArrayLike) -> Array:
    """The surrounding pressure varies little in the tropics, and more toward the westerlies."""
    poleward = np.clip(np.abs(lat), 20, _FITTED_LATITUDES[1]) - 20
    return np.stack([poleward**0, poleward**2], axis=-1)


def environment_hpa(lat: float, lon: float, time: np.datetime64) -> tuple[float, float]:
    """The usual sea-level pressure far from a storm here at this season, and its scatter."""
    fit = fitted()[basin(lat, lon)]
    usual_hpa = environment_terms(lat, time) @ fit["environment_hpa"]
    return float(usual_hpa), float(np.sqrt(variance_terms(lat) @ fit["environment_variance"]))


def plausible_vortices(lat: float, lon: float) -> Family:
    """An evenly spread sample of the storms that occur here."""
    fit, local = fitted(), fitted()[basin(lat, lon)]
    strength, depth, scatter, log_weight = _even_sample()
    peak_ms = _WEAKEST_MS * (_STRONGEST_MS / _WEAKEST_MS) ** strength
    terms = [peak_ms, np.full(_MEMBERS, np.clip(abs(lat), *_FITTED_LATITUDES))]

    # Each size is linear in the wind, the latitude and the sizes before it.
    for name, limits, draws in zip(
        ("log_peak_km", "log_outer_km", "log_decay"),
        ((7, 350), (120, 1100), (0.1, 1.3)),  # The records: Tip's outer isobar was 1100 km out.
        scatter,
        strict=True,
    ):
        usual = local[name] + np.dot(fit[name], terms)
        terms.append(np.clip(usual + fit[f"{name}_spread"] * draws, *np.log(limits)))
    peak_km, outer_km, decay = np.exp(terms[2:])

    # The sample is even in the logarithm of the wind, and nature's counts are not.
    log_count, log_weak_count = (
        np.interp(wind_ms, STRENGTHS_MS, np.log1p(local["count"]))
        for wind_ms in (peak_ms, np.minimum(peak_ms, _CLEAR_MS))
    )
    log_weight = log_weight + np.log(peak_ms) + log_weak_count
    log_weight += _RARITY * (log_count - log_weak_count)
    log_weight -= np.log(np.exp(log_weight).sum())
    vortices = Vortices(peak_ms, peak_km, decay, np.maximum(outer_km, 2 * peak_km))
    return Family(vortices, 1 - depth * most_shallow(peak_ms), log_weight)


def most_shallow(peak_ms: ArrayLike) -> Array:
    """The largest share of a storm's deficit that may lie too low for the sounder to see.

    A depression or a sheared storm can be a swirl of low cloud with nothing aloft. A hurricane
    always reaches the tropopause.
    """
    return np.interp(np.asarray(peak_ms), [_DEPRESSION_MS, _HURRICANE_MS], [1, 0])


@functools.cache
def _even_sample() -> tuple[Array, Array, Array, Array]:
    """Two uniform coordinates, three of Student's t, and the log of each member's weight.

    Multiples of the powers of the root of x^6 = x + 1 fill a cube more evenly than random numbers.
    """
    steps = 1.1347241384 ** -np.arange(1.0, 6)
    uniform = (0.5 + np.outer(steps, np.arange(1, _MEMBERS + 1))) % 1
    even = stdtrit(_SIZE_FREEDOM, uniform[1:4])
    # Giants are drawn more often than they occur, so that many are there to choose from, and
    # weighted back.
    scatter = even * [[1.2], [2.0], [1]] + [[0], [0.7], [0]]
    log_density = (
        -(_SIZE_FREEDOM + 1) / 2 * np.log1p(np.array([scatter, even]) ** 2 / _SIZE_FREEDOM)
    )
    return uniform[0], uniform[4], scatter, (log_density[0] - log_density[1]).sum(axis=0)
