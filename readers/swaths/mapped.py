"""Any netCDF or HDF5 swath, described by a mapping file of variable names."""

import functools
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from stormswath.config.arrays import Array
from stormswath.config.constants import DATA
from stormswath.config.sensors import Sensor, get_sensor
from stormswath.config.toml import Strict, read_toml, validate
from stormswath.readers.files import times
from stormswath.readers.files.container import Container
from stormswath.readers.files.source import Source
from stormswath.readers.swath import Period, Swath, channel_group
from stormswath.readers.swaths.reader import Reader
from stormswath.readers.swaths.screening import require_physical


class GroupMapping(Strict):
    lat: str
    lon: str
    time: str | tuple[str, str, str]  # One CF variable, or year, day of year and millisecond.
    time_units: str | None = None
    incidence: str | None = None
    quality: str | None = None
    quality_max: float = 0
    variables: dict[str, str] = {}
    stack: str | None = None
    channels: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _one_layout(self) -> Self:
        if bool(self.variables) == bool(self.stack):
            raise ValueError("give either variables (one per channel) or stack (all in one)")
        return self


class SwathMapping(Strict):
    """`sensor` and `platform` are names, or `@attribute` to take one from the file."""

    sensor: str
    platform: str
    match: dict[str, str] = {}
    groups: tuple[GroupMapping, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _known_channels(self) -> Self:
        if not self.sensor.startswith("@"):
            for group in self.groups:
                for name in (*group.variables, *group.channels):
                    get_sensor(self.sensor).channel(name)
        return self


class Mapped(Reader):
    def __init__(self, name: str, mapping: SwathMapping) -> None:
        self.name, self.mapping = name, mapping

    @classmethod
    def load(cls, path: Path) -> Self:
        return cls(f"mapping {path.stem}", validate(SwathMapping, read_toml(path), str(path)))

    def accepts(self, source: Source) -> bool:
        """With nothing to match, a variable as common as the latitude's is not enough."""
        file, first, wanted = source.container, self.mapping.groups[0], self.mapping.match
        has_tb = any(
            name in file for name in filter(None, (first.stack, *first.variables.values()))
        )
        matches = (text.lower() in str(file.attribute(key)).lower() for key, text in wanted.items())
        return first.lat in file and (all(matches) if wanted else has_tb)

    def read(self, source: Source, period: Period | None = None) -> Swath:
        file = source.container
        sensor = get_sensor(_resolve(self.mapping.sensor, file))
        groups = [_group(file, mapping, sensor) for mapping in self.mapping.groups]
        for group in groups:
            require_physical(group, sensor, self.name)
        return Swath(sensor, _resolve(self.mapping.platform, file), groups)


@functools.cache
def shipped_mappings() -> list[Mapped]:
    return [Mapped.load(path) for path in sorted((DATA / "mappings").glob("*.toml"))]


def _resolve(name: str, file: Container) -> str:
    if not name.startswith("@"):
        return name
    if (value := file.attribute(name[1:])) is None:
        raise ValueError(f"the attribute {name[1:]} is missing")
    # GCMD keywords read "DMSP 5D-2/F13 > Defense Meteorological Satellite Program-F13".
    return str(value).split(" > ")[0].rpartition("/")[2] if " > " in str(value) else str(value)


def _group(file: Container, mapping: GroupMapping, sensor: Sensor) -> Any:
    if isinstance(mapping.time, str):
        time = file.times(mapping.time, mapping.time_units)
    else:
        year, day, millisecond = (file.values(name) for name in mapping.time)
        time = times.from_day_of_year(year, day, millisecond / 1e3)
    shape = file.shape(mapping.lat)
    if len(shape) != 2:
        raise ValueError(f"{mapping.lat} has shape {shape}, but a swath is scans by views")
    if time.ndim == 2:
        by_row, by_column = (np.fmin.reduce(time, axis=axis) for axis in (1, 0))
        transposed = _span_s(by_column) > _span_s(by_row)  # A swath lasts longer than a scan.
        time = by_column if transposed else by_row
    elif len(time) not in shape:
        raise ValueError(f"{len(time)} times do not fit {mapping.lat} of shape {shape}")
    else:
        transposed = shape[0] != len(time)

    def field(name: str) -> Array:
        return file.values(name).T if transposed else file.values(name)

    if mapping.stack:
        names = list(mapping.channels) or sensor.channel_names
        tb = _channels_last(file.values(mapping.stack), shape, len(names), mapping.stack)
        tb = tb.swapaxes(0, 1) if transposed else tb
    else:
        names = list(mapping.variables)
        tb = np.stack([field(name) for name in mapping.variables.values()], axis=-1)
    if mapping.quality:
        quality = field(mapping.quality)
        tb[~((quality >= 0) & (quality <= mapping.quality_max))] = np.nan
    incidence = field(mapping.incidence) if mapping.incidence else None
    return channel_group(names, tb, time, field(mapping.lat), field(mapping.lon), incidence)


def _span_s(time: np.ndarray) -> float:
    known = time[times.is_plausible(time)]
    return float(np.ptp(known) / np.timedelta64(1, "s")) if known.size else 0.0


def _channels_last(stack: Array, shape: tuple[int, ...], count: int, name: str) -> Array:
    for axis in (2, 0, 1):
        if stack.ndim == 3 and (moved := np.moveaxis(stack, axis, -1)).shape == (*shape, count):
            return moved
    raise ValueError(f"{name} has shape {stack.shape}, not {count} channels of {shape}")
