"""Writing simulated swaths in the layouts of the real archives."""

from collections.abc import Callable, Sequence
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import xarray as xr

from stormswath.config.constants import KNOT_MS
from stormswath.config.sensors import Sensor
from stormswath.grids.grid import StormGrid
from stormswath.grids.store.dataset import gridded_dataset
from stormswath.pipeline.simulation.instrument import observe
from stormswath.pipeline.simulation.orbit import fly_past
from stormswath.pipeline.simulation.storm import Storm
from stormswath.readers.files import times
from stormswath.readers.swath import Swath
from stormswath.readers.swaths import atms_sdr, gpm_1c

_NOTE = "SIMULATED by stormswath"
_SECOND = np.timedelta64(1, "s")


def write_pass(storm: Storm, sensor: Sensor, folder: Path, offset: float = 0.0) -> Path:
    """Simulate one pass and write it as ATMS SDR, SMMR GSX, GPM 1C or plain netCDF."""
    writers: dict[str, Callable[[Swath, Path], None]] = dict.fromkeys(gpm_1c.LAYOUTS, write_gpm_1c)
    writers |= {"atms": write_atms_sdr, "smmr": write_smmr_gsx}
    writer = writers.get(sensor.name, write_plain)
    suffix = "h5" if writer in (write_atms_sdr, write_gpm_1c) else "nc"
    path = folder / f"simulated_{sensor.name}.{suffix}"
    folder.mkdir(parents=True, exist_ok=True)
    writer(observe(storm, sensor, fly_past(sensor, storm.time, offset)), path)
    return path


def write_track(storm: Storm, path: Path) -> Path:
    track = storm.track()
    columns = {"name": track.name, "time": track.time, "lat": track.lat, "lon": track.lon}
    columns |= {"wind (kt)": track.max_wind_kt, "pressure (hPa)": track.pressure_hpa}
    pd.DataFrame(columns).to_csv(path, index=False, float_format="%.4f")
    return path


def write_life(stages: Sequence[Storm], path: Path) -> Path:
    """The track of a storm that changes, with a fix for each stage."""
    rows = [
        ("SIMULATED", s.time, s.lat, s.lon, s.max_wind_ms / KNOT_MS, s.central_pressure_hpa)
        for s in stages
    ]
    columns = ["name", "time", "lat", "lon", "wind (kt)", "pressure (hPa)"]
    pd.DataFrame(rows, columns=columns).to_csv(path, index=False, float_format="%.4f")
    return path


def write_truth(storm: Storm, path: Path) -> Path:
    """The true fields on the default grid, under the names of the product."""
    grid = StormGrid(storm.lat, storm.lon)
    position = grid.xy_km[0] + 1j * grid.xy_km[1]
    values = {
        "rain_rate": storm.rain_mm_h(position, grid.spacing_km),
        "surface_pressure": storm.pressure_hpa(np.abs(position)),
        "wind_speed": storm.wind_ms(position),
    }
    gridded_dataset(grid, storm.time, values).assign_attrs(title=_NOTE).to_netcdf(
        path, engine="h5netcdf"
    )
    return path


def write_atms_sdr(swath: Swath, path: Path) -> None:
    (group,) = swath.groups
    time, scale = group["time"].values, 330 / 65527
    atomic = time + (time - times.tai_to_utc(time))
    with h5py.File(path, "w") as file:
        file.attrs["Platform_Short_Name"] = np.array([[swath.platform]], "S")
        file.attrs["Comment"] = _NOTE
        sdr, geo = file.create_group(atms_sdr.SDR), file.create_group(atms_sdr.GEO)
        sdr["BrightnessTemperature"] = (group["tb"] / scale).round().fillna(65535).astype("u2")
        sdr["BrightnessTemperatureFactors"] = np.array([scale, 0], "f4")
        geo["StartTime"] = (atomic - np.datetime64("1958-01-01")) // np.timedelta64(1, "us")
        for name, key in (
            ("Latitude", "lat"),
            ("Longitude", "lon"),
            ("SatelliteZenithAngle", "incidence"),
            ("SatelliteAzimuthAngle", "azimuth"),
        ):
            geo[name] = group[key].fillna(-999.3)


def write_smmr_gsx(swath: Swath, path: Path) -> None:
    (group,) = swath.groups
    sample = ("scans_loc1", "measurements_loc1")
    seconds = (group["time"].values - np.datetime64("1987-01-01")) / _SECOND
    variables: dict[str, tuple[object, ...]] = {
        "scan_time_loc1": (sample[0], seconds, {"units": "seconds since 1987-01-01 00:00:00"}),
        "latitude_loc1": (sample, group["lat"].values),
        "longitude_loc1": (sample, group["lon"].values),
        "earth_incidence_angle_loc1": (sample, group["incidence"].values),
        "earth_azimuth_angle_loc1": (sample, group["azimuth"].values % 360 - 180),
    }
    for name in swath.channels:
        tb = group["tb"].sel(channel=name).values.round(1)
        variables[f"brightness_temperature_{name}"] = (sample, tb, {}, {"_FillValue": -100.0})
    attrs = {"short_sensor": "SMMR", "short_platform": "NIMBUS", "comment": _NOTE}
    xr.Dataset(variables, attrs=attrs).to_netcdf(path, engine="h5netcdf")


def write_gpm_1c(swath: Swath, path: Path) -> None:
    (group,) = swath.groups
    clock = pd.DatetimeIndex(group["time"].values)
    parts = {"Year": clock.year, "Month": clock.month, "DayOfMonth": clock.day, "Hour": clock.hour}
    parts |= {
        "Minute": clock.minute,
        "Second": clock.second,
        "MilliSecond": clock.microsecond // 1000,
    }
    with h5py.File(path, "w") as file:
        header = f"SatelliteName={swath.platform};\nInstrumentName={swath.sensor.name.upper()};\n"
        file.attrs["FileHeader"], file.attrs["Comment"] = np.bytes_(header), _NOTE
        for number, channels in enumerate(gpm_1c.LAYOUTS[swath.sensor.name], start=1):
            part = file.create_group(f"S{number}")
            for name, values in (
                ("Tc", group["tb"].sel(channel=channels.split())),
                ("Latitude", group["lat"]),
                ("Longitude", group["lon"]),
                ("incidenceAngle", group["incidence"].expand_dims("k", -1)),
            ):
                part.create_dataset(
                    name, data=values.fillna(-9999.9), compression="gzip", compression_opts=1
                )
                part[name].attrs["CodeMissingValue"] = np.bytes_("-9999.9")
            part["Quality"] = np.zeros(group["lat"].shape, "i1")
            for name, values in parts.items():
                part[f"ScanTime/{name}"] = np.array(values, "i2")


def write_plain(swath: Swath, path: Path) -> None:
    (group,) = swath.groups
    attrs = {"layout": "stormswath plain swath", "sensor": swath.sensor.name, "comment": _NOTE}
    dataset = group.drop_vars(["channel", "azimuth"]).assign_attrs(attrs, platform=swath.platform)
    seconds = {"units": "seconds since 1970-01-01", "dtype": "float64"}
    dataset.to_netcdf(path, engine="h5netcdf", encoding={"time": seconds})
