"""Limb correction (Kidder 1979, section 3.3): add what the tropics lose away from nadir.

It is applied to the oxygen channels only. A window channel's change with angle depends on
whether it sees sea, land or rain, so no single number per scan position corrects it.
"""

import csv
import functools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from stormswath.config.arrays import Array
from stormswath.config.constants import DATA
from stormswath.config.errors import SettingsError, describe
from stormswath.config.sensors import Sensor, get_sensor
from stormswath.config.text import decode
from stormswath.readers.swath import with_values


@dataclass(frozen=True)
class LimbTable:
    """Kelvin to add to each channel. An empty `platform` means any.

    A table with a row for every scan position is applied by position, which keeps the
    differences between the two sides. Any other is interpolated in incidence.
    """

    name: str
    sensor: str
    platform: str
    incidence_deg: Array
    correction_k: dict[str, Array]

    def correction(self, channel: str, incidence_deg: Array) -> Array:
        """The correction for samples at `incidence_deg(scan, view)`."""
        values, views = self.correction_k[channel], get_sensor(self.sensor).views
        if len(values) == views == incidence_deg.shape[-1]:
            return np.broadcast_to(values, incidence_deg.shape)
        order = np.argsort(self.incidence_deg)
        return np.interp(incidence_deg, self.incidence_deg[order], values[order])

    def to_csv(self, note: str) -> str:
        rows = [["sensor", "platform", "incidence_deg", *self.correction_k]]
        for values in zip(self.incidence_deg, *self.correction_k.values(), strict=True):
            rows.append([self.sensor, self.platform, *(f"{round(v, 2) + 0:g}" for v in values)])
        return f"# {note}\n" + "".join(",".join(row) + "\n" for row in rows)


def read_table(path: Path) -> LimbTable:
    try:
        lines = decode(path.read_bytes(), str(path)).splitlines()
        header, *rows = csv.reader(line for line in lines if line.strip() and line[0] != "#")
        if header[:3] != ["sensor", "platform", "incidence_deg"]:
            raise ValueError("its columns do not begin sensor, platform, incidence_deg")
        incidence, *columns = np.array([row[2:] for row in rows], float).T
        corrections = dict(zip(header[3:], columns, strict=True))
        return LimbTable(path.name, get_sensor(rows[0][0]).name, rows[0][1], incidence, corrections)
    except (OSError, ValueError, IndexError) as error:
        raise SettingsError(f"{path}: not a limb table: {describe(error)}") from error


@functools.cache
def shipped_tables() -> list[LimbTable]:
    """Measured tables first, then those derived from weighting functions."""
    paths = sorted((DATA / "limb").glob("*.csv"), key=lambda p: ("derived" in p.name, p.name))
    return [read_table(path) for path in paths]


def choose_tables(
    sensor: Sensor, platform: str, own: Sequence[LimbTable] = ()
) -> dict[str, LimbTable]:
    """For each channel that has one, the first table that fits: the caller's, then ours."""
    chosen: dict[str, LimbTable] = {}
    for table in (*own, *shipped_tables()):
        if table.sensor == sensor.name and table.platform in ("", platform):
            chosen = dict.fromkeys(table.correction_k, table) | chosen
    return chosen


def correct_limb(
    group: xr.Dataset, sensor: Sensor, platform: str = "", tables: Sequence[LimbTable] = ()
) -> xr.Dataset:
    """A swath's channel group as if seen at nadir. Lazy on dask arrays chunked along `scan`."""
    chosen, names = choose_tables(sensor, platform, tables), group["channel"].values.tolist()
    if not chosen.keys() & names:
        return group

    def corrections(incidence_deg: Array) -> Array:
        incidence_deg = with_nominal_incidence(incidence_deg, sensor)
        none = np.zeros_like(incidence_deg)
        layers = [chosen[c].correction(c, incidence_deg) if c in chosen else none for c in names]
        return np.stack(layers, axis=-1).astype(np.float32)

    added = xr.apply_ufunc(
        corrections,
        group["incidence"],
        input_core_dims=[["view"]],
        output_core_dims=[["view", "channel"]],
        dask="parallelized",
        output_dtypes=[np.float32],
        dask_gufunc_kwargs={"output_sizes": {"channel": len(names)}, "allow_rechunk": True},
    )
    return with_values(group, "tb", group["tb"].data + added.data)


def with_nominal_incidence(incidence_deg: Array, sensor: Sensor) -> Array:
    """Fill in angles that the file does not give. Part of a cross-track scan cannot be placed."""
    if sensor.scan == "conical":
        return np.where(np.isnan(incidence_deg), sensor.incidence_deg, incidence_deg)
    if incidence_deg.shape[-1] != sensor.views:
        return incidence_deg
    return np.where(np.isnan(incidence_deg), sensor.view_incidence_deg(), incidence_deg)
