"""Ku and Ka radar profiles with a 10.7 GHz temperature: our netCDF layout, or one mapped to it."""

import logging
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from stormswath.config.angles import wrapped_lon
from stormswath.config.arrays import Array
from stormswath.config.toml import Strict, read_toml, validate
from stormswath.readers.aircraft.sea import sea_temperature_k
from stormswath.readers.files.container import Container

log = logging.getLogger(__name__)


@dataclass
class Profiles:
    """Reflectivities and heights are `(profile, gate)` from the top down; the rest `(profile,)`.

    Reflectivity is as measured, with NaN where there is no echo. Gates under `lowest_gate` are
    clutter. `tb` is at 10.7 GHz H and `incidence_deg` is the radiometer's. `tb_error_k` includes
    any mismatch between the two instruments' footprints.
    """

    z_ku: Array
    z_ka: Array
    height_km: Array
    lowest_gate: NDArray[np.integer]
    freezing_level_km: Array
    zenith_deg: Array
    tb: Array
    tb_error_k: Array
    incidence_deg: Array
    sea_k: Array
    is_sea: NDArray[np.bool_]
    lat: Array
    lon: Array
    time: NDArray[np.datetime64]

    def __len__(self) -> int:
        return len(self.lat)

    def take(self, rows: Any) -> "Profiles":
        return replace(self, **{f.name: getattr(self, f.name)[rows] for f in fields(self)})


class Origin(Strict):
    """`scale * variable[:, *index] + offset`. With no variable, gate numbers from zero are used."""

    variable: str | None = None
    index: tuple[int, ...] = ()
    scale: float = 1
    offset: float = 0


Item = str | float | Origin


class ProfileMapping(Strict):
    """Where each quantity is. A name that the file lacks is missing; a number is a constant."""

    z_ku: Item = "z_ku"
    z_ka: Item = "z_ka"
    height: Item = "height"
    freezing_level: Item = "freezing_level"
    lat: Item = "lat"
    lon: Item = "lon"
    tb: Item = "tb"
    tb_error: Item = "tb_error"
    incidence: Item = "incidence"
    zenith: Item = "zenith"
    lowest_gate: Item = "lowest_gate"
    sea_temperature: Item = "sea_temperature"
    land: Item = "land"
    time: str = "time"
    ku_floor_dbz: float = Field(default=0, ge=-30)
    ka_floor_dbz: float = Field(default=0, ge=-30)


def load_mapping(path: Path | None) -> ProfileMapping:
    return validate(ProfileMapping, read_toml(path), str(path)) if path else ProfileMapping()


def read_profiles(file: Container, mapping: ProfileMapping) -> Profiles:
    def get(key: str, shape: tuple[int, ...] = (), default: float | None = None) -> Array:
        item = getattr(mapping, key)
        origin = Origin(variable=item) if isinstance(item, str) else item
        if not isinstance(origin, Origin):
            values = np.array(item)
        elif origin.variable is None:
            values = origin.scale * np.arange(shape[-1]) + origin.offset
        elif origin.variable in file:
            index = (slice(None), *origin.index) if origin.index else ...
            values = origin.scale * file.values(origin.variable, index) + origin.offset
        elif default is not None and key not in mapping.model_fields_set:
            values = np.array(default)
        else:
            raise ValueError(
                f"the variable {origin.variable} is missing; name {key} with --mapping"
            )
        try:
            return np.broadcast_to(values, shape) if shape else values
        except ValueError:
            raise ValueError(
                f"{key} has shape {values.shape}, which does not fit {shape}"
            ) from None

    if (z_ku := get("z_ku")).ndim != 2 or z_ku.shape[1] < 3:
        raise ValueError(f"z_ku has shape {z_ku.shape}, not profiles by gates")
    one, gates = z_ku.shape[:1], z_ku.shape[1]
    z_ka, height_km = get("z_ka", z_ku.shape), get("height", z_ku.shape)
    lowest = get("lowest_gate", one, np.nan)
    if (np.diff(height_km) > 0).sum() > (np.diff(height_km) < 0).sum():
        z_ku, z_ka, height_km = (values[:, ::-1] for values in (z_ku, z_ka, height_km))
        lowest = gates - 1 - lowest
    has_time = mapping.time in file or "time" in mapping.model_fields_set
    time = file.times(mapping.time) if has_time else np.full(one, "NaT", "datetime64[ns]")
    return checked(
        Profiles(
            echoes(z_ku, mapping.ku_floor_dbz),
            echoes(z_ka, mapping.ka_floor_dbz),
            height_km,
            np.fmin(lowest, (height_km > 0).sum(axis=1) - 1).astype(int),
            get("freezing_level", one),
            get("zenith", one, 0),
            get("tb", one, np.nan),
            get("tb_error", one, 1),
            get("incidence", one, 0),
            sea_temperature_k(get("sea_temperature", one, np.nan)),
            get("land", one, 0) == 0,
            get("lat", one),
            get("lon", one),
            time,
        )
    )


def echoes(z_dbz: Array, floor_dbz: float) -> Array:
    """Receiver noise crosses the floor now and then, but not for three gates in a row."""
    above = np.pad((z_dbz >= floor_dbz) & (z_dbz < 200), ((0, 0), (2, 2)))
    run = above[:, :-2] & above[:, 1:-1] & above[:, 2:]
    return np.where(run[:, :-2] | run[:, 1:-1] | run[:, 2:], z_dbz, np.nan).astype(np.float32)


def checked(profiles: Profiles) -> Profiles:
    """Without the profiles that cannot be placed."""
    if (profiles.height_km > 100).any() or (profiles.freezing_level_km > 100).any():
        raise ValueError("heights exceed 100, so they are not in km; scale them with --mapping")
    usable = (np.diff(profiles.height_km) < 0).all(axis=1) & (profiles.lowest_gate >= 0)
    usable &= np.isfinite(profiles.freezing_level_km + profiles.zenith_deg)
    usable &= (np.abs(profiles.lat) <= 90) & (np.abs(profiles.lon) <= 360)
    if not usable.any():
        raise ValueError("holds only fill: no profile has a position, heights and a freezing level")
    if lost := np.count_nonzero(~usable):
        log.warning("%d profiles lack a position, heights or a freezing level; left out", lost)
    tb = np.where((profiles.tb > 60) & (profiles.tb < 320), profiles.tb, np.nan)
    return replace(profiles, tb=tb, lon=wrapped_lon(profiles.lon)).take(usable)
