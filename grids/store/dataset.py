"""Assembling described variables into a dataset on a storm's grid."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from stormswath.config.constants import QUADRANTS, WIND_THRESHOLDS_KT
from stormswath.grids.grid import StormGrid
from stormswath.grids.store.schema import COORDINATES, described


def gridded_dataset(
    grid: StormGrid, time: np.datetime64, values: Mapping[str, ArrayLike]
) -> xr.Dataset:
    """`values` by their names in the schema, with the grid's coordinates and projection."""
    lat, lon = grid.lat_lon
    place = 1 + round(1e4 * (grid.lat + 90)) * 10**7 + round(1e4 * (grid.lon % 360))
    everything = {
        "time": time.astype("datetime64[s]").astype("datetime64[ns]"),
        "x": grid.axis_km * 1e3,
        "y": grid.axis_km * 1e3,
        "lat": lat,
        "lon": lon,
        # netCDF-C does not see scalars in Zarr, so the grid mapping has a dimension.
        "crs": 0,
        # Joined passes would all take the first one's projection. `open_mfdataset` refuses
        # ranges that differ and overlap, as these do for any two places.
        "own_projection": [-place, place],
        "wind_threshold": WIND_THRESHOLDS_KT,
        "quadrant": range(len(QUADRANTS)),
        "storm_lat": grid.lat,
        "storm_lon": grid.lon,
        **values,
    }
    variables = {name: described(name, value) for name, value in everything.items()}
    for name, (dims, _, attrs) in variables.items():
        if "x" in dims and name not in COORDINATES:
            attrs["grid_mapping"] = "crs"
        if f"{name}_uncertainty" in variables:
            attrs["ancillary_variables"] = f"{name}_uncertainty"
    variables["crs"][2].update(grid.crs.to_cf())
    for name, corners in zip(("lat", "lon"), grid.corners, strict=True):
        variables[name][2]["bounds"] = f"{name}_bounds"
        variables[f"{name}_bounds"] = ["y", "x", "corner"], corners.astype(np.float32), {}
    used = {dim for name, v in variables.items() if name not in COORDINATES for dim in v[0]}
    used.add("own_projection")
    coords = {n: v for n, v in variables.items() if n in COORDINATES and set(v[0]) <= used}
    return xr.Dataset({n: v for n, v in variables.items() if n not in COORDINATES}, coords)
