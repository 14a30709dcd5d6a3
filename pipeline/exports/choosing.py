"""Choosing passes from a folder's catalogue, without opening any store."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from stormswath.config.errors import InputError, suggestion
from stormswath.config.sensors import sensor_key
from stormswath.grids.store.archive import Archive
from stormswath.pipeline.batch.finding.request import parse_period
from stormswath.pipeline.results.catalog import pass_times, read_catalog
from stormswath.readers.tracks.wanted import Wanted

Names = str | Iterable[str] | None
Time = str | datetime | np.datetime64 | None
Rows = list[dict[str, Any]]


def choose(
    archive: Archive,
    storms: Names = None,
    sensors: Names = None,
    start: Time = None,
    end: Time = None,
) -> pd.DataFrame:
    """Rows of the catalogue, in time order. It is an error if there are none."""
    catalog = read_catalog(archive).sort_values(["time", "store"])
    chosen = np.ones(len(catalog), bool)
    if storms is not None:
        of_storms = [_of_storm(archive, catalog, name) for name in _listed(storms)]
        chosen &= np.any(of_storms, axis=0)
    if sensors is not None:
        chosen &= catalog["sensor"].map(sensor_key).isin([sensor_key(s) for s in _listed(sensors)])
    if period := parse_period(*(None if time is None else str(time) for time in (start, end))):
        time = pass_times(catalog["time"])
        chosen &= (time >= period[0]) & (time <= period[1])
    if not chosen.any():
        sensors = ", ".join(sorted(set(catalog["sensor"])))
        span = f"{catalog['time'].min()} to {catalog['time'].max()}"
        held = f"it has {sensors}, from {span}" if len(catalog) else "it is empty"
        raise InputError(archive.root, f"no pass fits that choice; {held}")
    return catalog[chosen]


def one_storm(archive: Archive, storm: str) -> Rows:
    """A storm's rows, each without its empty cells."""
    catalog = choose(archive, storm)
    if len(ids := sorted(set(catalog["storm_id"]))) > 1:
        raise InputError(archive.root, f"{storm} could be {' or '.join(ids)}; give its id")
    records = catalog.to_dict("records")
    return [{str(k): value for k, value in row.items() if pd.notna(value)} for row in records]


def _of_storm(archive: Archive, catalog: pd.DataFrame, typed: str) -> np.ndarray:
    """By id or by name, which may come with its year."""
    wanted, ids = Wanted.parse(typed), catalog["storm_id"]
    labels = pd.DataFrame({key: catalog[key].str.upper() for key in ("storm_id", "storm_name")})
    year = str(wanted.season)
    that_year = catalog["time"].str.startswith(year) | ids.str.endswith(year)
    named = labels.eq(wanted.text).any(axis=1) | (labels.eq(wanted.name).any(axis=1) & that_year)
    if not named.any():
        advice = suggestion(wanted.text, sorted({*ids, *catalog["storm_name"].dropna()}))
        raise InputError(archive.root, f"it has no storm {typed}; {advice}")
    return ids.isin(ids[named]).to_numpy()


def _listed(names: str | Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else [str(name) for name in names]
