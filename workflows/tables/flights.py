"""The flights of TC-RADAR (Fischer et al. 2022) with their best tracks, and its composites."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from stormswath.config.constants import KNOT_MS, NMI_KM
from stormswath.readers import read_tracks
from workflows.tables.fixes import SANDY

CHECKED_SEASON = 2019  # It holds the real sounder passes.


def flights(data: Path) -> pd.DataFrame:
    """One row a flight, without Sandy and 2019. Radii are the means of the quadrants' extents."""
    cases = pd.read_csv(data / "tc_radar" / "cases.csv")
    cases = cases.dropna(subset=["storm_id", "flight_rmw_km", "flight_best_track_wind_kt"])
    cases["time"] = pd.to_datetime(cases.time).dt.tz_localize(None)
    cases = cases[(cases.storm_id != SANDY) & (cases.time.dt.year != CHECKED_SEASON)]
    period = cases.time.min().to_datetime64(), cases.time.max().to_datetime64()
    tracks = {track.id: track for track in read_tracks(data / "tracks" / "hurdat2", period)}

    rows = []
    for _, legs in cases.groupby("mission"):
        leg, time = legs.iloc[0], legs.time.mean().to_datetime64()
        if leg.storm_id in tracks and (fix := tracks[leg.storm_id].at(time)):
            r34, r50, r64 = fix.radii_nmi.mean(axis=1) * NMI_KM
            rows.append(
                {
                    "time": time,
                    "lat": fix.lat,
                    "lon": fix.lon,
                    "motion_ms": complex(*fix.motion_ms),
                    "max_wind_ms": leg.flight_best_track_wind_kt * KNOT_MS,
                    "hpa": fix.pressure_hpa,
                    "peak_km": leg.flight_rmw_km,
                    "r34": r34,
                    "r50": r50,
                    "r64": r64,
                }
            )
    return pd.DataFrame(rows)


def composites(data: Path) -> xr.Dataset:
    """By `max_wind_ms`, the mean of each bin's best tracks. Those below 50 kt are unreliable."""
    radar = xr.load_dataset(data / "tc_radar" / "composites.nc").sel(intensity=slice(50, None))
    radar["max_wind_ms"] = radar.mean_best_track_wind.astype(float) * KNOT_MS
    return radar.swap_dims(intensity="max_wind_ms").sel(height=slice(0.5, None))


def radii_km(radar: xr.Dataset, peak_km: float) -> np.ndarray:
    """Where the radial bins lie in a storm with this radius of maximum wind."""
    inside = radar.r_over_rmw.notnull().values
    return np.where(inside, peak_km * radar.r_over_rmw, peak_km + radar.distance_beyond_rmw)
