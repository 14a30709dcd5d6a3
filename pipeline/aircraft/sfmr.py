"""An SFMR flight to a trajectory, a storm-centred grid and a plot of each leg."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from stormswath.config.arrays import Array
from stormswath.config.errors import InputError, blaming
from stormswath.config.settings import Settings, SfmrSettings
from stormswath.grids.grid import WGS84, StormGrid
from stormswath.grids.land import land_fraction
from stormswath.grids.store import schema, writing
from stormswath.grids.store.dataset import gridded_dataset
from stormswath.grids.store.folder import Folder
from stormswath.grids.store.schema import Flag
from stormswath.pipeline.display.plots.aircraft import draw_legs
from stormswath.pipeline.physics import c_band
from stormswath.pipeline.retrievals.sfmr import sfmr_fit, swift
from stormswath.readers.aircraft.flight import Flight, read_flight
from stormswath.readers.track import Track, distance_km

_LEVEL_DEG, _STEEPEST_DEG = 5.0, 45.0
_NEAR_STORM_KM = 1000
_TURN_DEG_PER_MINUTE, _SHORTEST_LEG_S = 15.0, 120


def process_flight(
    path: Path, tracks: Sequence[Track], out: Path, settings: Settings
) -> list[Path]:
    """Returns what was written: the trajectory, the grid and the picture."""
    flight = read_flight(path, settings.sfmr.channels_ghz, settings.input)
    track = _storm_flown(flight, tracks, path)
    with blaming(path):
        values = retrieve_flight(flight, settings.sfmr)
    centre_lat, centre_lon = track.position(flight.time)
    bearing, _, metres = WGS84.inv(centre_lon, centre_lat, flight.lon, flight.lat)
    position_km = metres / 1e3 * 1j * np.exp(-1j * np.radians(bearing))
    values |= {
        "storm_east": position_km.real,
        "storm_north": position_km.imag,
        "leg": _legs(flight),
    }

    attrs = schema.global_attributes(
        f"{track.title} from SFMR",
        "Surface wind and rain under an aircraft, relative to the moving storm.",
        flight.time,
        flight.lat,
        flight.lon,
    ) | {
        "storm_id": track.id,
        "storm_name": track.name,
        "source": "stepped-frequency microwave radiometer",
        "source_files": json.dumps([path.name]),
        "settings": json.dumps(settings.recorded("sfmr", "grid")),
    }
    closest = np.nanargmin(metres)
    grid = StormGrid(
        centre_lat[closest], centre_lon[closest], settings.grid.spacing_km, settings.grid.half_cells
    )
    gridded = gridded_dataset(grid, flight.time[closest], _binned(values, position_km, grid))
    trajectory = _trajectory(flight, values).assign_attrs(attrs, featureType="trajectory")

    stamp = np.datetime_as_string(flight.time[0], "s").replace("-", "").replace(":", "")
    stem, folder = f"{track.id}/{stamp}_sfmr", Folder(str(out))
    folder.prepare()
    for suffix, dataset in (("trajectory", trajectory), ("grid", gridded.assign_attrs(attrs))):
        folder.publish(
            f"{stem}_{suffix}{settings.output.suffix}",
            writing.encode(dataset, settings.output.zarr_format),
        )
    draw_legs(trajectory, out / f"{stem}_legs.png")
    stores = [out / f"{stem}_{name}{settings.output.suffix}" for name in ("trajectory", "grid")]
    return [*stores, out / f"{stem}_legs.png"]


def retrieve_flight(flight: Flight, settings: SfmrSettings) -> dict[str, np.ndarray]:
    """Wind, rain, their uncertainties from noise, and flags, for every sample."""
    roll, pitch = (
        np.radians(np.nan_to_num(angle)) for angle in (flight.roll_deg, flight.pitch_deg)
    )
    incidence = np.degrees(np.arccos(np.cos(roll) * np.cos(pitch)))
    known = c_band.Conditions(
        np.nan_to_num(flight.sea_k, nan=settings.sea_temperature_k),
        np.full(len(incidence), settings.freezing_level_km),
        np.nan_to_num(flight.altitude_km, nan=settings.altitude_km),
        np.minimum(incidence, _STEEPEST_DEG),
        _salinity(flight, settings),
    )
    land, alive = land_fraction(flight.lat, flight.lon) > 0, np.isfinite(flight.tb).sum(axis=1)
    flags = {
        Flag.NO_DATA: alive < 2,
        Flag.MISSING_CHANNEL: alive < len(flight.frequency_ghz),
        Flag.LAND: land,
        Flag.BANKED_TURN: incidence > _LEVEL_DEG,
    }
    # The closed forms have no test of their own for interference, so the fit screens for them.
    fit = sfmr_fit.retrieve(flight.tb, flight.frequency_ghz, known, settings.noise_k)
    rejected = fit.unexplained | (incidence > _STEEPEST_DEG)
    flags |= {Flag.INTERFERENCE: fit.interference & ~land, Flag.OUT_OF_RANGE: rejected & ~land}
    value, spread, extra = fit.value.T, fit.spread.T, {}
    if settings.method != "fit":
        solved, spread = _closed_form(flight, known, settings)
        value, rejected = np.maximum(solved[:2], 0), rejected | fit.interference
        extra = {"opacity_exponent": solved[2]} if settings.method == "three_frequency" else {}
    names = ("wind_speed", "rain_rate", "wind_speed_uncertainty", "rain_rate_uncertainty")
    values = dict(zip(names, (*value, *spread), strict=True)) | extra
    values = {name: np.where(land | rejected, np.nan, v) for name, v in values.items()}
    quality = np.sum([cells * flag for flag, cells in flags.items()], axis=0)
    return values | {"incidence_angle": incidence, "quality_flag": quality}


def _salinity(flight: Flight, settings: SfmrSettings) -> float:
    """The file's median, if it gives any."""
    if flight.salinity is None or np.isnan(flight.salinity).all():
        return settings.salinity
    return float(np.nanmedian(flight.salinity))


def _closed_form(
    flight: Flight, known: c_band.Conditions, settings: SfmrSettings
) -> tuple[Array, Array]:
    """Swift's solution from the outermost channels, and the middle one if three are asked for."""
    last = len(flight.frequency_ghz) - 1
    if settings.method == "three_frequency" and last < 2:
        raise ValueError("has two channels, and sfmr.method three_frequency needs three")
    chosen = [0, last] if settings.method == "two_frequency" else [0, (last + 1) // 2, last]
    ghz, tb = flight.frequency_ghz[chosen], flight.tb[:, chosen]
    smooth = c_band.emissivity(float(ghz[0]), np.zeros(len(tb)), known)
    solved, *nudged = (
        swift.retrieve(tb + nudge, ghz, known.sea_k, smooth, known.incidence_deg)
        for nudge in (0, *settings.noise_k * np.eye(len(chosen)))
    )
    return solved, np.linalg.norm(np.array(nudged) - solved, axis=0)[:2]


def _storm_flown(flight: Flight, tracks: Sequence[Track], path: Path) -> Track:
    def closest_km(track: Track) -> float:
        apart_km = distance_km(*track.position(flight.time), flight.lat, flight.lon)
        return float(np.nanmin(apart_km, initial=np.inf))

    during = [t for t in tracks if t.time[0] <= flight.time[-1] and t.time[-1] >= flight.time[0]]
    if not during or closest_km(track := min(during, key=closest_km)) > _NEAR_STORM_KM:
        raise InputError(path, f"no tracked storm is within {_NEAR_STORM_KM} km during the flight")
    return track


def _legs(flight: Flight) -> NDArray[np.integer]:
    """Numbers for the straight stretches, from the change of course over a minute."""
    seconds = (flight.time - flight.time[0]) / np.timedelta64(1, "s")
    east = np.unwrap(flight.lon, period=360) * np.cos(np.radians(flight.lat.mean()))
    before, now, after = (
        np.interp(seconds + s, seconds, east + 1j * flight.lat) for s in (-60, 0, 60)
    )
    turning = (
        np.abs(np.angle((after - now) * (now - before).conj(), deg=True)) > _TURN_DEG_PER_MINUTE
    )
    turning |= np.diff(seconds, prepend=0) > 5 * 60
    legs, straight = np.zeros(len(seconds), int), np.flatnonzero(~turning)
    for run in np.split(straight, np.flatnonzero(np.diff(straight) > 1) + 1):
        if run.size and seconds[run[-1]] - seconds[run[0]] >= _SHORTEST_LEG_S:
            legs[run] = legs.max() + 1
    return legs


def _trajectory(flight: Flight, values: dict[str, np.ndarray]) -> xr.Dataset:
    def along(arrays: dict[str, np.ndarray]) -> dict[str, tuple[object, ...]]:
        return {name: schema.described(name, array, "time") for name, array in arrays.items()}

    identity = (
        "trajectory",
        np.ones(1, np.int64),
        {"cf_role": "trajectory_id", "long_name": "flight"},
    )
    coords = along({"time": flight.time, "lat": flight.lat, "lon": flight.lon})
    return xr.Dataset(along(values), coords | {"trajectory": identity})


def _binned(
    values: dict[str, np.ndarray], position_km: np.ndarray, grid: StormGrid
) -> dict[str, Array]:
    """The mean of the samples in each cell, and NaN off the flight path."""
    edges = np.append(grid.axis_km, grid.axis_km[-1] + grid.spacing_km) - grid.spacing_km / 2
    maps: dict[str, Array] = {}
    for name in ("wind_speed", "rain_rate"):
        good = np.isfinite(values[name] + position_km)
        count, total, variance = (
            np.histogram2d(position_km.imag[good], position_km.real[good], edges, weights=w)[0]
            for w in (None, values[name][good], values[f"{name}_uncertainty"][good] ** 2)
        )
        count[count == 0] = np.nan
        maps |= {name: total / count, f"{name}_uncertainty": np.sqrt(variance) / count}
    return maps
