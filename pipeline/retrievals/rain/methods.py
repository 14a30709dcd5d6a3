"""Rain for any set of pixels: the right view angle, channels, surface and error budget for each."""

import functools
import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stormswath.config.arrays import Array
from stormswath.config.sensors import Sensor
from stormswath.pipeline.retrievals.rain import olson, posterior
from stormswath.pipeline.retrievals.rain.calibration import HIGHEST_GHZ
from stormswath.pipeline.retrievals.rain.rain_table import (
    UNKNOWNS,
    Estimate,
    Moments,
    RainTable,
    Surface,
)

Method = Literal["posterior", "regression"]

FEWEST_CHANNELS = 2
# What the simulated world leaves unexplained of real GMI pixels: kelvin by frequency, and a share
# of the signal that rain adds.
_MODEL_GHZ, _MODEL_K, _SIGNAL_ERROR = (37, 90), (0.7, 1.5), 0.02
_LAND_ERROR = 0.08  # In a footprint's share of land.
_TRACE_OF_LAND = 0.003
# Land hides shallow rain, so under any moist sky its small chance would read as drizzle.
_LEAST_CHANCE_ON_LAND = 0.35
_BLENDED = 0.4  # Of the way from one of a table's angles to the next.


class Pixels(NamedTuple):
    """`tb(pixel, channel)` is in the table's channel order, with NaN for a missing channel.

    The rest are `(pixel,)`: `land` is a share of the footprint, and `may_freeze` says whether snow
    or sea ice is possible there.
    """

    tb: Array
    incidence_deg: Array
    land: Array
    may_freeze: NDArray[np.bool_]


def retrieve_rain(
    table: RainTable, sensor: Sensor, pixels: Pixels, method: Method = "posterior"
) -> Estimate:
    """Rain, height and wind. A pixel with fewer than two channels, or no angle, gets NaN.

    Each pixel is solved as if seen at the table's nearest angle. Midway between two angles both
    are blended, so that no stripes appear along the scan.
    """
    tb, incidence_deg, land, _ = pixels
    nodes = table.incidence_deg
    usable = (np.isfinite(tb).sum(axis=1) >= FEWEST_CHANNELS) & np.isfinite(incidence_deg + land)
    place = np.interp(np.where(usable, incidence_deg, 0), nodes, np.arange(len(nodes)))

    # Only the sea changes much with the angle, so its clear value is swapped for that at a node.
    clear_k, sea = table.mean[:, 0, : len(table.channels)], 1 - land[:, None]
    beyond_clear_k = tb - sea * (_hats(place, len(nodes)) @ clear_k)

    value, spread = np.zeros((2, len(tb), UNKNOWNS))
    unexplained, frost = np.zeros((2, len(tb)))
    for rows, present, surfaces in _alike(table, pixels, np.flatnonzero(usable)):
        for node, near, share in _by_node(rows, place[rows], len(nodes)):
            at_node_k = beyond_clear_k[near] + sea[near] * clear_k[node]
            if method == "posterior":
                measured = np.column_stack([at_node_k, land[near]])
                found = _posterior(table, sensor, node, measured, present, surfaces)
            else:
                regression = regression_at(table, sensor, node, present)
                found = olson.retrieve(regression, at_node_k[:, present])
            value[near] += share[:, None] * found.value
            spread[near] += share[:, None] * found.spread
            unexplained[near] += share * found.doubtful
            frost[near] += share * found.frozen
    if table.calibration and method == "posterior":
        factor = table.calibration.factor(
            tb[:, calibrated_channels(table, sensor)], land, value[:, 0]
        )
        value[:, 0] *= factor
        spread[:, 0] *= factor
    value[~usable] = spread[~usable] = np.nan
    outside = usable & ((incidence_deg < nodes[0]) | (incidence_deg > nodes[-1]))
    return Estimate(value, spread, (unexplained > 0.5) | outside, frost > 0.5)


def _hats(place: Array, count: int) -> Array:
    """The weights `(pixel, node)` of linear interpolation."""
    return np.maximum(1 - np.abs(place - np.arange(count)[:, None]), 0).T


def _by_node(
    rows: NDArray[np.integer], place: Array, count: int
) -> Iterator[tuple[int, NDArray[np.integer], Array]]:
    """Each of the table's angles that some of `rows` are near, with those and its share of them."""
    for node in range(count):
        share = np.minimum(0.5 + (0.5 - np.abs(place - node)) / _BLENDED, 1)
        if (near := share > 0).any():
            yield node, rows[near], share[near]


def calibrated_channels(table: RainTable, sensor: Sensor) -> list[bool]:
    return [sensor.channel(name).frequency_ghz < HIGHEST_GHZ for name in table.channels]


def regression_at(
    table: RainTable, sensor: Sensor, node: int, present: NDArray[np.bool_] | None = None
) -> olson.Regression:
    """Olson's regression at one of the table's angles, for all its channels or those `present`."""
    intervals = table.intervals(node)
    present = np.ones(len(table.channels), bool) if present is None else present
    error = _error_covariance(table, _error_k(table, sensor), node, intervals)
    return olson.fit(intervals.measured(np.append(present, False), error))


def _posterior(
    table: RainTable,
    sensor: Sensor,
    node: int,
    measured: Array,
    present: NDArray[np.bool_],
    surfaces: list[Surface],
) -> Estimate:
    """The share of land, which is the last column of `measured`, counts as one more channel."""
    used = (*present.tolist(), Surface.LAND in surfaces)
    mixture = _mixture(table, tuple(surfaces), node, used, _error_k(table, sensor))
    frozen = np.isin(table.cluster_surfaces(surfaces), (Surface.SEA_ICE, Surface.SNOW))
    # Without both polarisations, wind and height cannot be told from cloud and rain.
    wanted = UNKNOWNS if sensor.scan == "conical" else 1
    least_chance = _LEAST_CHANCE_ON_LAND * measured[:, -1]
    return posterior.retrieve(mixture, measured[:, np.array(used)], frozen, wanted, least_chance)


@functools.lru_cache(128)
def _mixture(
    table: RainTable,
    surfaces: tuple[Surface, ...],
    node: int,
    used: tuple[bool, ...],
    error_k: tuple[float, ...],
) -> posterior.Mixture:
    """Pass after pass needs the same few."""
    clusters = table.clusters(node, surfaces)
    error = _error_covariance(table, error_k, node, clusters)
    return posterior.prepare(clusters.measured(np.array(used), error))


def _error_k(table: RainTable, sensor: Sensor) -> tuple[float, ...]:
    """Each channel's noise, calibration error and model error together."""
    channels = [sensor.channel(name) for name in table.channels]
    model_k = np.interp([channel.frequency_ghz for channel in channels], _MODEL_GHZ, _MODEL_K)
    return tuple(
        math.hypot(channel.noise_k, sensor.calibration_k, model)
        for channel, model in zip(channels, model_k, strict=True)
    )


def _error_covariance(
    table: RainTable, error_k: tuple[float, ...], node: int, classes: Moments
) -> Array:
    """By class, for the channels and then the land. It grows with the signal that rain adds."""
    signal_k = (classes.mean - table.mean[node, 0])[:, : len(error_k)]
    variance = np.square(error_k) + (_SIGNAL_ERROR * signal_k) ** 2
    variance = np.insert(variance, len(error_k), _LAND_ERROR**2, axis=1)
    return variance[:, :, None] * np.eye(len(error_k) + 1)


def _alike(
    table: RainTable, pixels: Pixels, rows: NDArray[np.integer]
) -> Iterator[tuple[NDArray[np.integer], NDArray[np.bool_], list[Surface]]]:
    """Pixels with the same live channels and the same possible surfaces."""
    near_land = (pixels.land[rows] > _TRACE_OF_LAND) & table.has_land
    traits = np.column_stack([near_land, pixels.may_freeze[rows], np.isfinite(pixels.tb[rows])])
    pattern = traits @ (1 << np.arange(traits.shape[1]))
    for same in (pattern == key for key in np.unique(pattern)):
        land, cold, *present = traits[same.argmax()]
        possible = True, land, cold, land and cold
        surfaces = [surface for surface, yes in zip(Surface, possible, strict=True) if yes]
        yield rows[same], np.array(present), surfaces
