"""Finding which part of a cross-track scan a file has kept."""

import numpy as np
import xarray as xr

from stormswath.config.arrays import Array
from stormswath.config.sensors import Sensor
from stormswath.readers.track import distance_km

_FEWEST_VIEWS = 6
_WORST_MISFIT = 0.05  # In the logarithm of the steps; neighbouring places differ by about 0.01.


def cut_scan_incidence_deg(group: xr.Dataset, sensor: Sensor) -> Array:
    """The incidence at each view of scans that were cut short, or NaN if they cannot be placed.

    Samples spread out toward the edge of a scan, so the steps between them show where they lie.
    """
    lat, lon = group["lat"].values, group["lon"].values
    views, nominal_deg = lat.shape[1], sensor.view_incidence_deg()
    steps_km = distance_km(lat[:, :-1], lon[:, :-1], lat[:, 1:], lon[:, 1:])
    known = (steps_km > 0).any(axis=0)
    if known.sum() < _FEWEST_VIEWS or views > sensor.views:
        return np.full(views, np.nan)
    log_steps = np.log(np.nanmedian(np.where(steps_km > 0, steps_km, np.nan)[:, known], axis=0))

    side = np.sign(np.arange(sensor.views) - (sensor.views - 1) / 2)
    from_nadir_deg = side * (nominal_deg - sensor.scan_angle_deg(nominal_deg))
    trials = np.lib.stride_tricks.sliding_window_view(np.log(np.diff(from_nadir_deg)), views - 1)
    misfit = (trials[:, known] - log_steps).std(axis=1)
    first = int(misfit.argmin())
    return nominal_deg[first : first + views] * (1 if misfit[first] < _WORST_MISFIT else np.nan)
