"""Rain for any set of pixels: the right view angle, channels and error budget for each."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from stormswath.config.arrays import Array
from stormswath.config.sensors import Sensor
from stormswath.pipeline.retrievals.rain import olson, posterior
from stormswath.pipeline.retrievals.rain.rain_table import UNKNOWNS, Estimate, Moments, RainTable

Method = Literal["posterior", "regression"]

# The model errs more where it has more to explain: this share of the signal that rain adds.
_SIGNAL_ERROR = 0.04


def retrieve_rain(
    table: RainTable,
    sensor: Sensor,
    tb: Array,
    incidence_deg: Array,
    method: Method = "posterior",
) -> Estimate:
    """For `tb(pixel, channel)` in the table's channel order, with NaN for a missing channel.

    A pixel needs two channels, one of them below 40 GHz where rain emits. Others get NaN.
    """
    frequency = np.array([sensor.channel(name).frequency_ghz for name in table.channels])
    nodes, lightest_k = table.incidence_deg, table.mean[:, 0, :-UNKNOWNS]
    usable = (np.isfinite(tb).sum(axis=1) >= 2) & np.isfinite(tb[:, frequency < 40]).any(axis=1)
    usable &= np.isfinite(incidence_deg)
    departure_k = tb - np.column_stack([np.interp(incidence_deg, nodes, k) for k in lightest_k.T])

    # Each pixel is solved as if seen at the table's angle on either side, and the two are blended,
    # so that no stripes appear along the scan.
    value, spread, doubt = np.zeros((3, len(tb), UNKNOWNS))
    for node, hat in enumerate(np.eye(len(nodes))):
        share = np.where(usable, np.interp(incidence_deg, nodes, hat), 0)
        for rows, present in _by_live_channels(tb, np.flatnonzero(share > 0)):
            pixels = (departure_k[rows] + lightest_k[node])[:, present]
            if method == "posterior":
                clusters = table.clusters(node)
                measured = clusters.measured(present, _error_k(table, sensor, node, clusters))
                estimate = posterior.retrieve(measured, pixels)
            else:
                estimate = olson.retrieve(regression_at(table, sensor, node, present), pixels)
            for total, part in zip((value, spread, doubt), estimate, strict=True):
                total[rows] += share[rows, None] * part.reshape(len(rows), -1)
    value[~usable] = spread[~usable] = np.nan
    outside = (incidence_deg < nodes[0]) | (incidence_deg > nodes[-1])
    return Estimate(value, spread, (doubt[:, 0] > 0.5) | (outside & usable))


def regression_at(
    table: RainTable, sensor: Sensor, node: int, present: NDArray[np.bool_] | None = None
) -> olson.Regression:
    """Olson's regression at one of the table's angles, for all its channels or those `present`."""
    intervals = table.intervals(node)
    present = np.ones(len(table.channels), bool) if present is None else present
    return olson.fit(intervals.measured(present, _error_k(table, sensor, node, intervals)))


def _error_k(table: RainTable, sensor: Sensor, node: int, classes: Moments) -> Array:
    """Noise, calibration and model error together, by class and channel."""
    frequency, noise_k = np.transpose(
        [(c.frequency_ghz, c.noise_k) for c in map(sensor.channel, table.channels)]
    )
    # Vapour, cloud and ice are less well modelled as the frequency rises.
    model_k = np.interp(frequency, (37, 90), (1.5, 4.0))
    signal_k = _SIGNAL_ERROR * (classes.mean - table.mean[node, 0])[:, :-UNKNOWNS]
    return np.sqrt(noise_k**2 + sensor.calibration_k**2 + model_k**2 + signal_k**2)


def _by_live_channels(
    tb: Array, rows: NDArray[np.integer]
) -> Iterator[tuple[NDArray[np.integer], NDArray[np.bool_]]]:
    pattern = np.isfinite(tb[rows]) @ (1 << np.arange(tb.shape[1]))
    for alike in (rows[pattern == key] for key in np.unique(pattern)):
        yield alike, np.isfinite(tb[alike[0]])
