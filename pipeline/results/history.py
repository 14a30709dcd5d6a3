"""Each storm's pressure, wind and gale radius through its life, from all its passes."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from stormswath.grids.store import schema
from stormswath.pipeline.results.catalog import pass_times
from stormswath.pipeline.results.smoothing import Process, smooth
from stormswath.pipeline.retrievals.pressure.storm_fix import Status

Row = TypeVar("Row", bound=Mapping[str, Any])

# By their columns in the catalogue. `benchmarks/history.py` tests these on operational fixes.
PROCESSES = {
    "central_pressure": Process(1060.0, 0.44, 80),
    "max_wind_speed": Process(0.0, 0.83, 80),
    "r34": Process(-400.0, 0.3, 80),
}
_HOUR = np.timedelta64(1, "h")
# For passes that state none: the published method's wind radii, and those of release 0.1.
_UNSTATED_KM, _UNSTATED_SHARE = 50.0, 0.3
_LEAST_ERROR = {"central_pressure": 1.0, "max_wind_speed": 1.0, "r34": 30.0}


def with_pressure(rows: Iterable[Row]) -> list[Row]:
    return [row for row in rows if row.get("swim_status") in (Status.RETRIEVED, Status.WEAK_SIGNAL)]


def storm_history(
    rows: Iterable[Mapping[str, Any]], time: np.ndarray | None = None
) -> dict[str, np.ndarray]:
    """Series from a storm's rows of the catalogue: by default hourly, from first pass to last.

    It is empty if no pass gave a pressure. Nothing of the best track is read.
    """
    if not (passes := with_pressure(rows)):
        return {}
    seen = pass_times(row["time"] for row in passes)
    if time is None:
        time = np.arange(seen.min().astype("datetime64[h]"), seen.max() + _HOUR, _HOUR)
    hours, wanted = (seen - time[0]) / _HOUR, (time - time[0]) / _HOUR
    instrument = np.array([f"{row['sensor']} {row['platform']}" for row in passes])

    series = {"time": time.astype("datetime64[ns]")}
    for name, process in PROCESSES.items():
        value, error = (
            np.array([row.get(key, np.nan) for row in passes], float)
            for key in (name, f"{name}_uncertainty")
        )
        error = np.where(np.isnan(error), _UNSTATED_KM + _UNSTATED_SHARE * value, error)
        known, error = np.isfinite(value), np.maximum(error, _LEAST_ERROR[name])
        mean = spread = np.full(len(time), np.nan)
        if known.any():
            given = hours[known], value[known], error[known], instrument[known]
            mean, spread = smooth(*given, wanted, process)
        series |= {name: np.maximum(mean, 0), f"{name}_uncertainty": spread}
    series["hours_from_pass"] = np.abs(wanted[:, None] - hours).min(axis=1)
    return series


def history_csv(series: Mapping[str, np.ndarray]) -> bytes:
    names = [name for name in series if name != "time"]
    lines = [",".join(["time", *names])]
    for index, time in enumerate(np.datetime_as_string(series["time"], "s")):
        values = (series[name][index] for name in names)
        lines.append(
            ",".join([f"{time}Z", *(f"{v:.1f}" if np.isfinite(v) else "" for v in values)])
        )
    return "".join(f"{line}\n" for line in lines).encode()


def history_dataset(series: Mapping[str, np.ndarray], rows: list[Mapping[str, Any]]) -> Any:
    import xarray as xr

    storm, name = rows[-1]["storm_id"], rows[-1]["storm_name"]
    attrs = schema.global_attributes(
        f"{storm} {name}: pressure, wind and gale radius through its life",
        "A smooth series from every sounder overpass. It uses no best-track intensity.",
        series["time"],
        *(np.array([row[key] for row in rows]) for key in ("storm_lat", "storm_lon")),
    )
    attrs |= {"storm_id": storm, "storm_name": name, "source": "the storm's overpass stores"}
    return xr.Dataset({n: schema.described(n, values) for n, values in series.items()}, attrs=attrs)
