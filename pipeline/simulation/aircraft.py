"""Simulated SFMR flights and radar profiles, and their files."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import map_coordinates

from stormswath.config.arrays import Array
from stormswath.grids.grid import StormGrid
from stormswath.pipeline.physics import (
    atmosphere,
    c_band,
    drop_spectra,
    hydrometeors,
    sea_surface,
    transfer,
)
from stormswath.pipeline.physics.drop_spectra import DB_PER_NEPER, Spectra
from stormswath.pipeline.retrievals.radar import radiometer
from stormswath.pipeline.simulation.storm import Storm
from stormswath.readers.aircraft.flight import Flight
from stormswath.readers.aircraft.profiles import Profiles, echoes

SFMR_GHZ = np.array([4.55, 5.06, 5.64, 6.34, 6.96, 7.22])
_AIRSPEED_KM_S, _LEG_KM = 0.12, 190.0


def fly(storm: Storm, noise_k: float = 0.5) -> tuple[Flight, Array, Array]:
    """A figure-four pattern with banked turns, every 2 s; and the true wind and rain."""
    corners = _LEG_KM * np.array([-1j, 1j, -1, 1])
    along = np.append(0, np.cumsum(np.abs(np.diff(corners))))
    seconds = np.arange(0, along[-1] / _AIRSPEED_KM_S, 2)
    path = np.interp(seconds * _AIRSPEED_KM_S, along, corners)
    window = np.hanning(81)
    path = np.convolve(
        np.pad(path, 40, "reflect", reflect_type="odd"), window / window.sum(), "valid"
    )
    turn_rate = np.gradient(np.unwrap(np.angle(np.gradient(path))), seconds)
    roll_deg = np.degrees(np.arctan(turn_rate * np.abs(np.gradient(path, seconds)) * 1e3 / 9.81))

    seconds -= seconds[-1] // 2
    ground = path + storm.motion_ms * seconds / 1e3
    lat, lon = StormGrid(storm.lat, storm.lon).unproject(ground.real, ground.imag)
    wind, rain, one = storm.wind_ms(path), storm.rain_mm_h(path).astype(float), np.ones(len(path))
    tb = c_band.brightness(
        SFMR_GHZ, wind, rain, c_band.Conditions(301 * one, 4.8 * one, 3 * one, np.abs(roll_deg))
    )
    tb += np.random.default_rng(storm.seed).normal(0, noise_k, tb.shape)
    tb[300:330, 2] += 12  # A radar on a passing ship.
    time = storm.time + seconds.astype("timedelta64[s]")
    return Flight(time, lat, lon, SFMR_GHZ, tb, 3 * one, roll_deg, 0 * one, 301 * one), wind, rain


def write_flight(flight: Flight, path: Path) -> Path:
    columns = {"time": flight.time, "lat": flight.lat, "lon": flight.lon}
    columns |= {
        "altitude (m)": flight.altitude_km * 1e3,
        "roll": flight.roll_deg,
        "sst": flight.sea_k,
    }
    columns |= {f"tb_{ghz}": tb for ghz, tb in zip(flight.frequency_ghz, flight.tb.T, strict=True)}
    pd.DataFrame(columns).to_csv(path, index=False, float_format="%.4f")
    return path


def sound(
    median_mm: Array,
    wind_ms: Array,
    freezing_level_km: float = 1.8,
    intercept_per_m3_mm: float = 8000.0,
    seed: int = 0,
) -> tuple[Profiles, Array]:
    """Nadir profiles of stratiform rain, with noise; and the true near-surface rain.

    Drop size and shape drift with height. The radiometer's temperature comes from the layered
    multiple-scattering model, not from the retrieval's single layer.
    """
    rng, count = np.random.default_rng(seed), len(median_mm)
    levels_km = np.linspace(0, 8, 161)
    height_km = np.tile((levels_km[:0:-1] + levels_km[-2::-1]) / 2, (count, 1))
    freezing_km, gate_km = np.full(count, freezing_level_km), levels_km[1]
    snow_km = np.maximum(height_km - freezing_level_km, 0)
    size_mm = median_mm[:, None] * np.exp(
        rng.normal(0, 0.02, (count, 1)) * height_km - 0.4 * snow_km
    )
    shape = rng.uniform(0, 6, (count, 1)) + rng.normal(0, 0.3, (count, 1)) * height_km
    nodes = [
        drop_spectra.phase_index(height_km, freezing_km, freezing_km - 0.6),
        np.interp(shape, drop_spectra.SHAPE, range(len(drop_spectra.SHAPE))),
        np.interp(size_mm, drop_spectra.MEDIAN_MM, range(len(drop_spectra.MEDIAN_MM))),
    ]
    tables = drop_spectra.spectra(intercept_per_m3_mm)
    drops = Spectra(*(map_coordinates(table, nodes, order=1, mode="nearest") for table in tables))

    def measured(z_dbz: Array, extinction: Array) -> Array:
        lost_db = 2 * DB_PER_NEPER * gate_km * (np.cumsum(extinction, 1) - extinction / 2)
        return echoes(z_dbz - lost_db + rng.normal(0, 0.5, z_dbz.shape), 0)

    z_ku, z_ka = (
        measured(drops.z_ku, drops.ku_extinction),
        measured(drops.z_ka, drops.ka_extinction),
    )

    sea_k = radiometer.sea_temperature_k(freezing_km)
    clear = radiometer.clear_absorption(sea_k[:1])[0] * atmosphere.THICKNESS_KM
    clear_below = np.interp(levels_km, atmosphere.LEVELS_KM, np.append(0, np.cumsum(clear)))
    depth = drops.radiometer_extinction.T[::-1] * gate_km + np.diff(clear_below)[:, None]
    depth[-1] += clear.sum() - clear_below[-1]
    tb = transfer.upwelling(
        depth,
        drops.radiometer_scattering.T[::-1] * gate_km / depth,
        np.zeros_like(depth),
        sea_k - radiometer.LAPSE_K_PER_KM * levels_km[:, None],
        sea_k,
        lambda angle: sea_surface.meissner_wentz(
            drop_spectra.RADIOMETER_GHZ, angle, sea_k, wind_ms
        ),
        np.zeros(1),
    )[1, 0] + rng.normal(0, 0.5, count)

    lowest, nadir = height_km.shape[1] - 4, np.zeros(count)
    time = np.datetime64("2024-09-10T06:00", "ns") + np.arange(count).astype("timedelta64[s]")
    position = 45 + nadir, -135 + 0.003 * np.arange(count)
    profiles = Profiles(
        z_ku,
        z_ka,
        height_km,
        np.full(count, lowest),
        freezing_km,
        nadir,
        tb,
        1 + nadir,
        nadir,
        sea_k,
        nadir == 0,
        *position,
        time,
    )
    return profiles, drops.rain_mm_h[:, lowest] * hydrometeors.thin_air_speedup(
        height_km[:, lowest]
    )


def write_profiles(profiles: Profiles, path: Path) -> Path:
    """In the layout that `stormswath radar` reads without a mapping."""
    by_gate = {"z_ku": profiles.z_ku, "z_ka": profiles.z_ka, "height": profiles.height_km}
    by_profile = {
        "lowest_gate": profiles.lowest_gate,
        "freezing_level": profiles.freezing_level_km,
        "tb": profiles.tb,
        "incidence": profiles.incidence_deg,
        "sea_temperature": profiles.sea_k,
        "lat": profiles.lat,
        "lon": profiles.lon,
        "time": profiles.time,
    }
    dataset = xr.Dataset({name: (("profile", "gate"), values) for name, values in by_gate.items()})
    dataset.update({name: ("profile", values) for name, values in by_profile.items()})
    dataset.assign_attrs(title="SIMULATED by stormswath").to_netcdf(path, engine="h5netcdf")
    return path
