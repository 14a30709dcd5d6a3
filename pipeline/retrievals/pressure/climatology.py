"""The prior: which storms occur where, from best tracks by `workflows/tables/climatology.py`.

The usual core of each strength is the radar's. The best tracks say how it differs from place to
place, and how large the outer storm is.
"""

import functools
import tomllib
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, ndtri, stdtrit

from stormswath.config.arrays import Array
from stormswath.config.constants import DATA, VORTEX_KM
from stormswath.pipeline.physics import vortex
from stormswath.pipeline.retrievals.pressure import inner_core

BASINS = ("atlantic", "east_pacific", "west_pacific", "north_indian", "southern")
SIZES = ("wider", "log_outer_km", "steeper")
STRENGTHS_MS = np.arange(7.5, 90, 5)
_MEMBERS = 2048
# A depression or a sheared storm can be a swirl of low cloud with little aloft. Half of all
# depressions are taken to be, and no storm of 50 kt. The sounder sees at most this share of one.
_SHALLOW_MS, _SHALLOW_CHANCE, _SHALLOW_SEEN = (14.0, 23.0), 0.5, 0.4
_WEAKEST_MS, _STRONGEST_MS = 5.0, 90.0
# The line between the Atlantic and the east Pacific, as longitude by latitude.
_ISTHMUS = ((0, 8.5, 9, 14, 17.5, 20, 60), (-70, -77, -83, -86, -95, -100, -110))
_FITTED_LATITUDES = (5, 42)
# Outer sizes scatter as Student's t with these degrees of freedom, which leaves room for a Sandy.
_DEGREES_OF_FREEDOM = 4
# Strong storms are rare, but that must not talk down one that has been measured. So above the wind
# at which warm cores become clear, the counts fall off with only this power.
_CLEAR_MS, _RARITY = 22.5, 0.5


class Vortices(NamedTuple):
    """Each is a number or `(member,)`. Profiles are at `RADII_KM`, which is their last axis.

    `peak_ms` is the symmetric surface wind's, and `peak_ratio` that over the gradient wind's. The
    rest are those of `vortex.profile`.
    """

    peak_ms: Any
    peak_ratio: Any
    peak_km: Any
    decay: Any
    outer_km: Any

    def gradient_wind_ms(self, radius_km: Array = vortex.RADII_KM) -> Array:
        """It ends near `VORTEX_KM`. What lies beyond is unobserved, and counts as environment."""
        aloft_ms = self.peak_ms / self.peak_ratio
        wind_ms = vortex.profile(aloft_ms, self.peak_km, self.decay, self.outer_km, radius_km)
        return wind_ms * np.exp(-((radius_km / VORTEX_KM) ** 6))

    def surface_factor(self, radius_km: Array = vortex.RADII_KM) -> Array:
        peak_km, ratio = (np.asarray(v)[..., None] for v in (self.peak_km, self.peak_ratio))
        return inner_core.surface_factor(
            radius_km / peak_km, ratio, inner_core.fitted()["outer_factor"]
        )

    def take(self, members: Any) -> "Vortices":
        return Vortices(*(values[members] for values in self))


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


def eye_terms(peak_ms: Array, peak_km: Array) -> Array:
    return np.stack([peak_ms**0, peak_ms, np.log(peak_km)], axis=-1)


def eye_chance(peak_ms: Array, peak_km: Array) -> Array:
    """How many storms of this strength and size have an eye."""
    return expit(eye_terms(peak_ms, peak_km) @ fitted()["eye"])


def peak_ratio(peak_ms: Array, peak_km: Array, power: float) -> Array:
    """The radar's ratio of surface to gradient wind. A small eyewall's is higher, by this power."""
    wider = peak_km / inner_core.usual("peak_km", peak_ms)
    return inner_core.usual("peak_ratio", peak_ms) * wider**power


def plausible_vortices(lat: float, lon: float) -> Family:
    """An evenly spread sample of the storms that occur here."""
    fit, local = fitted(), fitted()[basin(lat, lon)]
    strength, depth, scatter, log_weight = _even_sample()
    peak_ms = _WEAKEST_MS * (_STRONGEST_MS / _WEAKEST_MS) ** strength
    terms = [peak_ms, np.full(_MEMBERS, np.clip(abs(lat), *_FITTED_LATITUDES))]

    # Each size is linear in the wind, the latitude and the sizes before it. The core's two are
    # logarithms of their ratio to the radar's usual ones.
    spreads = (
        inner_core.usual("log_peak_km_spread", peak_ms),
        fit["log_outer_km_spread"],
        fit["steeper_spread"],
    )
    for name, spread, draws in zip(SIZES, spreads, scatter, strict=True):
        terms.append(local[name] + np.dot(fit[name], terms) + spread * draws)
    wider, outer_km, steeper = np.exp(terms[2:])
    peak_km = np.clip(wider * inner_core.usual("peak_km", peak_ms), 7, 350)
    ratio = peak_ratio(peak_ms, peak_km, fit["ratio_power"])
    outer_km = np.clip(outer_km, 120, 1100)  # The record: Tip's outer isobar was 1100 km out.
    decay = np.clip(steeper * inner_core.usual("decay", peak_ms), 0.1, 1.3)

    # The sample is even in the logarithm of the wind, and nature's counts are not.
    log_count, log_weak_count = (
        np.interp(wind_ms, STRENGTHS_MS, np.log1p(local["count"]))
        for wind_ms in (peak_ms, np.minimum(peak_ms, _CLEAR_MS))
    )
    log_weight = log_weight + np.log(peak_ms) + log_weak_count
    log_weight += _RARITY * (log_count - log_weak_count)
    log_weight -= np.log(np.exp(log_weight).sum())
    vortices = Vortices(peak_ms, ratio, peak_km, decay, np.maximum(outer_km, 2 * peak_km))
    shallow = np.interp(peak_ms, _SHALLOW_MS, [_SHALLOW_CHANCE, 0])
    deep_share = np.where(depth < shallow, _SHALLOW_SEEN * depth / _SHALLOW_CHANCE, 1)
    return Family(vortices, deep_share, log_weight)


@functools.cache
def _even_sample() -> tuple[Array, Array, Array, Array]:
    """Two uniform coordinates, the scatter of each of `SIZES`, and the log of each member's weight.

    Multiples of the powers of the root of x^6 = x + 1 fill a cube more evenly than random numbers.
    """
    steps = 1.1347241384 ** -np.arange(1.0, 6)
    uniform = (0.5 + np.outer(steps, np.arange(1, _MEMBERS + 1))) % 1
    even = stdtrit(_DEGREES_OF_FREEDOM, uniform[2])
    # Giants are drawn more often than they occur, so that many are there to choose from, and
    # weighted back.
    outer = 2.0 * even + 0.7
    log_weight = (
        (_DEGREES_OF_FREEDOM + 1)
        / 2
        * np.log((_DEGREES_OF_FREEDOM + even**2) / (_DEGREES_OF_FREEDOM + outer**2))
    )
    scatter = np.array([ndtri(uniform[1]), outer, ndtri(uniform[3])])
    return uniform[0], uniform[4], scatter, log_weight
