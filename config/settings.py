"""Every setting of a run. `docs/settings.md` explains them to users."""

import functools
import os
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, FilePath, model_validator

from stormswath.config.constants import (
    COVERAGE_KM,
    DATA,
    MARGIN_KM,
    MAX_GRID_CELLS_PER_SIDE,
    TASK_TIMEOUT_S,
    VORTEX_KM,
)
from stormswath.config.errors import SettingsError, suggestion
from stormswath.config.platforms import platform_key
from stormswath.config.sensors import Sensor, add_sensor, get_sensor, sensor_names
from stormswath.config.toml import Strict, read_toml, validate

# Workers may start in another folder, so paths are made absolute at once.
File = Annotated[FilePath, AfterValidator(lambda path: path.absolute())]
Files = Annotated[tuple[File, ...], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]
Width = Annotated[float, Field(ge=1, le=500)]
AnyCase = BeforeValidator(lambda value: str(value).lower())
Names = Annotated[
    tuple[str, ...],
    BeforeValidator(
        lambda v: (
            [str(n).upper() for n in v]
            if isinstance(v, list | tuple)
            else re.findall(r"\w+", str(v).upper())
        )
    ),
]
# The sections that can change an overpass's values.
SCIENCE_SECTIONS = ("grid", "limb", "restoration", "rain", "swim")


def _known_encoding(name: str) -> str:
    try:
        b"a".decode(name, "replace")
    except LookupError:
        raise ValueError("not an encoding; try cp1251, cp932 or gbk") from None
    return name


@functools.cache
def _usual_addresses() -> dict[str, str]:
    return tomllib.loads((DATA / "addresses.toml").read_text("utf-8"))


def _known_address(name: str) -> str:
    if name not in _usual_addresses():
        raise ValueError(f"no shortcut has this name; {suggestion(name, _usual_addresses())}")
    return name


class InputSettings(Strict):
    mappings: Files = ()
    date_order: Annotated[Literal["auto", "dmy", "mdy"], AnyCase] = "auto"
    code_page: Annotated[str, AfterValidator(_known_encoding)] | None = None
    columns: dict[str, str] = {}
    units: dict[str, str] = {}
    member: Annotated[str | None, BeforeValidator(lambda v: v if v is None else str(v))] = None
    extrapolate_hours: float = Field(default=0, ge=0, le=48)
    exclude_channels: dict[str, Names] = {}
    sensors: Files = ()
    storage_options: dict[str, Any] = Field(default={}, repr=False)
    addresses: dict[Annotated[str, AnyCase, AfterValidator(_known_address)], str] = Field(
        default={}, repr=False
    )
    cache_dir: Annotated[Path, AfterValidator(lambda p: p.expanduser().absolute())] | None = None
    cache_mb: float = Field(default=2000, ge=0)
    timeout_s: float = Field(default=60, gt=0)

    def model_post_init(self, _: Any) -> None:
        for path in self.sensors:
            add_sensor(path)

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """A worker learns of the user's sensors when their settings reach it."""
        super().__setstate__(state)
        self.model_post_init(None)

    @model_validator(mode="after")
    def _check_channels(self) -> Self:
        every = {name for sensor in sensor_names() for name in get_sensor(sensor).channel_names}
        for key, channels in self.exclude_channels.items():
            for channel in channels:
                if platform_key(key) in sensor_names():
                    get_sensor(key).channel(channel)
                elif channel not in every:
                    raise ValueError(f"no sensor has a channel {channel}, excluded for {key}")
        return self

    def address(self, name: str) -> str:
        """The URL that a shortcut stands for, with no last slash. A mirror may be on disk."""
        url = self.addresses.get(name) or _usual_addresses()[name]
        if url.startswith("{sounders}"):
            url = url.replace("{sounders}", self.address("sounders"))
        return url.rstrip("/") if "://" in url else f"file://{Path(url).expanduser().absolute()}"

    def excluded(self, sensor: str, platform: str) -> set[str]:
        """The channels to treat as dead on this instrument."""
        keys = {sensor, platform, sensor + platform, platform + sensor}
        chosen = (
            names for key, names in self.exclude_channels.items() if platform_key(key) in keys
        )
        return {name for names in chosen for name in names}


class GridSettings(Strict):
    spacing_km: float = Field(default=10.0, ge=0.25, le=200)
    half_width_km: float = Field(default=800.0, gt=0, le=3000)
    centre: Annotated[Literal["track", "fix"], AnyCase] = "track"

    @property
    def half_cells(self) -> int:
        return int(self.half_width_km / self.spacing_km + 1e-9)

    @property
    def reach_km(self) -> float:
        """How far east, west, north and south of the storm samples are needed."""
        return max(self.half_width_km, COVERAGE_KM) + MARGIN_KM

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        side = 2 * self.half_cells + 1
        if not 3 <= side <= MAX_GRID_CELLS_PER_SIDE:
            raise ValueError(
                f"{side} cells a side is outside the limits of 3 to {MAX_GRID_CELLS_PER_SIDE}; "
                "change spacing_km or half_width_km"
            )
        return self


class OverpassSettings(Strict):
    min_coverage: float = Field(default=0.1, ge=0, le=1)


class LimbSettings(Strict):
    method: Annotated[Literal["table", "none"], AnyCase] = "table"
    tables: Files = ()


class RestorationSettings(Strict):
    method: Annotated[Literal["chin", "backus_gilbert", "none"], AnyCase] = "chin"
    max_iterations: int = Field(default=100, ge=1, le=2000)
    smoothing: float = Field(default=1.0, gt=0)
    footprint_km: dict[str, dict[str, tuple[Width, Width]]] = {}

    @model_validator(mode="after")
    def _check_channels(self) -> Self:
        for name, channels in self.footprint_km.items():
            if name not in sensor_names():
                raise ValueError(f"unknown sensor {name}; {suggestion(name, sensor_names())}")
            for channel in channels:
                get_sensor(name).channel(channel)
        return self


class RainSettings(Strict):
    method: Annotated[Literal["posterior", "regression", "published", "none"], AnyCase] = (
        "posterior"
    )
    published_set: Literal["clear_0.5K", "clear_2K", "clear_4K", "cloudy_2K"] = "clear_2K"
    tables: Files = ()
    max_land_fraction: float = Field(default=1.0, ge=0, le=1)


class SwimSettings(Strict):
    method: Annotated[Literal["improved", "published", "none"], AnyCase] = "improved"
    environmental_pressure_hpa: float | None = Field(default=None, ge=950, le=1050)


class OutputSettings(Strict):
    zarr_format: int = Field(default=2, ge=2, le=3)
    cubes: bool = True
    zip: bool = False
    storage_options: dict[str, Any] = Field(default={}, repr=False)

    @property
    def suffix(self) -> str:
        return ".zarr.zip" if self.zip else ".zarr"


class ClusterSettings(Strict):
    kind: Annotated[Literal["processes", "threads", "serial", "slurm", "pbs"], AnyCase] = (
        "processes"
    )
    dashboard_address: str = "127.0.0.1:8787"
    performance_report: Path | None = None
    worker_wait_s: float = Field(default=3600.0, gt=0)
    task_timeout_s: float = Field(default=TASK_TIMEOUT_S, gt=0)
    jobs: int = Field(default=1, ge=1)
    cores: int = Field(default=4, ge=1)
    memory: str = "8GB"
    walltime: str = Field(default="01:00:00", pattern=r"^[\d:-]+$")
    queue: str | None = Field(default=None, pattern=r"^[\w.@,-]+$")
    account: str | None = Field(default=None, pattern=r"^[\w.@-]+$")
    options: dict[str, Any] = {}


class SfmrSettings(Strict):
    method: Annotated[Literal["fit", "two_frequency", "three_frequency"], AnyCase] = "fit"
    sea_temperature_k: float = Field(default=301.0, ge=271, le=310)
    salinity: float = Field(default=36.0, ge=0, le=42)
    freezing_level_km: float = Field(default=4.8, gt=0, le=7)
    altitude_km: float = Field(default=3.0, gt=0, le=25)
    noise_k: float = Field(default=0.5, gt=0)
    channels_ghz: dict[str, Annotated[float, Field(ge=3, le=9)]] = {}


class RadarSettings(Strict):
    sea_temperature_k: float | None = Field(default=None, ge=271, le=310)
    intercept_per_m3_mm: float = Field(default=8000.0, ge=100, le=1e6)
    chunk_profiles: int = Field(default=200, ge=1)


class Settings(Strict):
    """All settings, by section. Build one with `load_settings`."""

    input: InputSettings = Field(default_factory=InputSettings)
    grid: GridSettings = Field(default_factory=GridSettings)
    overpass: OverpassSettings = Field(default_factory=OverpassSettings)
    limb: LimbSettings = Field(default_factory=LimbSettings)
    restoration: RestorationSettings = Field(default_factory=RestorationSettings)
    rain: RainSettings = Field(default_factory=RainSettings)
    swim: SwimSettings = Field(default_factory=SwimSettings)
    output: OutputSettings = Field(default_factory=OutputSettings)
    cluster: ClusterSettings = Field(default_factory=ClusterSettings)
    sfmr: SfmrSettings = Field(default_factory=SfmrSettings)
    radar: RadarSettings = Field(default_factory=RadarSettings)

    def recorded(self, *sections: str) -> dict[str, Any]:
        """The named sections as JSON values, for a store's attributes."""
        return self.model_dump(mode="json", include=set(sections))

    def scans_km(self, sensor: Sensor) -> float:
        """How far from a storm this sensor's scans are needed, out to the grid's corners."""
        return max(2**0.5 * self.grid.reach_km, VORTEX_KM if sensor.warm_core_channel else 0)

    def science(self) -> dict[str, Any]:
        """The settings that can change an overpass's values."""
        chosen = self.input.model_dump(mode="json", include={"exclude_channels"})
        return self.recorded(*SCIENCE_SECTIONS) | {"input": chosen}


_FILE_SETTINGS = (
    ("input", "mappings"),
    ("input", "sensors"),
    ("input", "cache_dir"),
    ("limb", "tables"),
    ("rain", "tables"),
)


def load_settings(
    path: str | os.PathLike[str] | None = None, overrides: Iterable[str] = ()
) -> Settings:
    """Settings from an optional TOML file, then from `KEY=VALUE` overrides.

    >>> load_settings(overrides=["grid.spacing_km=5"]).grid.spacing_km
    5.0
    """
    values: dict[str, Any] = {}
    if path is not None:
        values = _lower_names(read_toml(Path(path)))
        _anchor_files(values, Path(path).parent)
    for override in overrides:
        _apply(values, override)
    return validate(Settings, values, "settings" if path is None else str(path))


def _lower_names(values: dict[str, Any]) -> dict[str, Any]:
    return {
        name.lower(): {k.lower(): v for k, v in part.items()} if isinstance(part, dict) else part
        for name, part in values.items()
    }


def _anchor_files(values: dict[str, Any], folder: Path) -> None:
    """Files named in a settings file are relative to it, wherever the job starts."""

    def anchored(name: object) -> str:
        return str(folder / Path(str(name)).expanduser())

    for section, key in _FILE_SETTINGS:
        part = values.get(section)
        if isinstance(part, dict) and isinstance(names := part.get(key), str | list):
            many = isinstance(names, list)
            part[key] = [anchored(n) for n in names] if many else anchored(names)


def _apply(values: dict[str, Any], override: str) -> None:
    name, equals, text = (part.strip() for part in override.partition("="))
    if not (name and equals):
        raise SettingsError(f"--set {override}: write KEY=VALUE, such as grid.spacing_km=5")
    *sections, key = (p.lower() if depth < 2 else p for depth, p in enumerate(name.split(".")))
    for section in sections:
        values = values.setdefault(section, {})
        if not isinstance(values, dict):
            raise SettingsError(f"--set {override}: {section} is a value, not a section")
    text = re.sub(r"^([+-]?\d+),(\d\d?)$", r"\1.\2", text)
    try:
        values[key] = text if ":" in text[:3] else tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        values[key] = text
