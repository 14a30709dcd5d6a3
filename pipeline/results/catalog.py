"""The catalogue's rows, and the stores that they come from."""

from __future__ import annotations

import csv
import io
import json
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from stormswath.config.constants import QUADRANTS, WIND_THRESHOLDS_KT
from stormswath.config.errors import blaming
from stormswath.grids.store.archive import Archive
from stormswath.grids.store.schema import Flag
from stormswath.grids.store.stored import ZIP, is_store
from stormswath.readers.track import TRACK_THRESHOLDS_KT

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

Stores = dict[str, dict[str, Any]]

_LABELS = ("storm_id", "storm_name", "time", "platform", "sensor")
_SCALARS = (
    "coverage",
    "storm_lat",
    "storm_lon",
    "swim_status",
    "central_pressure",
    "central_pressure_uncertainty",
    "best_track_central_pressure",
    "max_wind_speed",
    "max_wind_speed_uncertainty",
    "best_track_max_wind_speed",
    "max_wind_radius",
)
_RADII = [f"r{kt}_{quadrant.lower()}" for kt in TRACK_THRESHOLDS_KT for quadrant in QUADRANTS]
_DERIVED = ("incidence_angle", "max_rain_rate", "mean_r34", "r34", "best_track_r34")
_CENTRE = ("centre_lat", "centre_lon", "centre_uncertainty", "eyewall_radius")
_EXTRA = ("environmental_pressure", "r34_uncertainty", "flags")
_STRONGER = [
    name.format(kt) for kt in (50, 64) for name in ("r{}", "r{}_uncertainty", "best_track_r{}")
]
# The flags that say something of the whole pass, when they are set at its centre.
_PASS_FLAGS = Flag.MISSING_CHANNEL | Flag.DEGRADED_CHANNEL | Flag.POOR_FIT | Flag.LAND
_PASS_FLAGS |= Flag.EXTRAPOLATED_TRACK
COLUMNS = ("store", *_LABELS, *_SCALARS, *_DERIVED, *_RADII, *_CENTRE, *_EXTRA, *_STRONGER)
NAME, HEADER = "catalog.csv", f"{','.join(COLUMNS)}\n".encode()
# What is kept in memory of each store's attributes.
_NEEDED = (
    *("fingerprint", "catalog_row", "source_files", "source_scans"),
    *("instrument", "track", "zarr_format"),
)
MAX_ROUNDS = 20  # Of writing something again because another run has changed its source.


def catalog_row(dataset: xr.Dataset) -> dict[str, Any]:
    """Values have the units of the variables that they come from."""
    one = {name: variable.values[0] for name, variable in dataset.data_vars.variables.items()}
    middle = dataset.sizes["y"] // 2, dataset.sizes["x"] // 2
    thresholds = [WIND_THRESHOLDS_KT.index(kt) for kt in TRACK_THRESHOLDS_KT]
    gale = WIND_THRESHOLDS_KT.index(34)
    numbers = {name: one[name] for name in (*_SCALARS, *_CENTRE, *_EXTRA) if name in one}
    numbers["incidence_angle"] = one["incidence_angle"][middle]
    for variable, column in (
        ("wind_radius", "r{}"),
        ("wind_radius_uncertainty", "r{}_uncertainty"),
        ("best_track_wind_radius", "best_track_r{}"),
    ):
        if variable in one:
            columns = map(column.format, TRACK_THRESHOLDS_KT)
            numbers |= dict(zip(columns, one[variable][thresholds].mean(axis=1), strict=True))
    if "rain_rate" in one:
        numbers["max_rain_rate"] = np.fmax.reduce(one["rain_rate"], axis=None)
    if "wind_radius" in one:
        numbers |= dict(zip(_RADII, one["wind_radius"][thresholds].ravel(), strict=True))
        numbers["mean_r34"] = one["mean_wind_radius"][gale]
    row: dict[str, Any] = {
        name: round(float(v), 3) for name, v in numbers.items() if math.isfinite(v)
    }
    labels = dataset.attrs | {"time": dataset.attrs["time_coverage_start"]}
    flags = _PASS_FLAGS & int(one["quality_flag"][middle])
    row["flags"] = " ".join(str(flag.name).lower() for flag in flags)
    return {name: labels[name] for name in _LABELS} | row


def storm_stores(archive: Archive, storm: str, brief: bool = True) -> Stores:
    """The overpass stores in one storm's folder, in time order, with their attributes.

    A user's copy is not where its attributes say that it belongs, and is left out. So is
    the unzipped copy of a zip.
    """
    stores: Stores = {}
    for store in (f"{storm}/{name}" for name in archive.names(storm) if is_store(name)):
        attrs = archive.attributes(store) or {}
        if "catalog_row" in attrs and store.removesuffix(ZIP) == _own_name(attrs):
            stores.pop(store.removesuffix(ZIP), None)
            stores[store] = {key: attrs[key] for key in _NEEDED if key in attrs} if brief else attrs
    return stores


def store_name(storm: str, time: str, platform: str, sensor: str) -> str:
    """`time` is in ISO form."""
    return f"{storm}/{time[:16].replace('-', '').replace(':', '')}_{platform}_{sensor}.zarr"


def _own_name(attrs: dict[str, Any]) -> str:
    row = json.loads(attrs["catalog_row"])
    return store_name(row["storm_id"], row["time"], row["platform"], row["sensor"])


def pass_times(texts: Iterable[str]) -> np.ndarray:
    """From the catalogue's way of writing them."""
    return np.array([text.rstrip("Z") for text in texts], "datetime64[s]")


def storms(archive: Archive) -> list[str]:
    return [name for name in archive.names() if "." not in name and name != "lost+found"]


def csv_lines(stores: Stores) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, COLUMNS, lineterminator="\n", extrasaction="ignore")
    for store, attrs in stores.items():
        row = {"store": store, **json.loads(attrs["catalog_row"])}
        writer.writerow({name: _cell(value) for name, value in row.items()})
    return text.getvalue().encode("utf-8", "replace")


def read_catalog(archive: Archive) -> pd.DataFrame:
    import pandas as pd  # Slow to import, and a run does not need it.

    with blaming(f"{archive.root}/{NAME}"):
        content = io.BytesIO(archive.read(NAME))
        # A storm may be called NAN, and its id may be all digits.
        text = dict.fromkeys(("storm_id", "storm_name", "platform", "flags"), str)
        catalog = pd.read_csv(content, dtype=text, keep_default_na=False, na_values=[""])
        if "store" not in catalog:
            raise ValueError("not a catalogue: it has no column named store")
    return catalog.reindex(columns=COLUMNS)  # Earlier releases wrote fewer.


def _cell(value: object) -> object:
    """A spreadsheet would run text that begins like a formula."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(tuple("=+-@")) else value
    return f"{value:g}"
