"""The sfmr and radar commands."""

from dataclasses import replace

import h5py
import numpy as np
import pytest

from stormswath.config import load_settings
from stormswath.grids.store.schema import Flag
from stormswath.pipeline.aircraft.sfmr import retrieve_flight
from stormswath.pipeline.simulation import aircraft, files
from tests.helpers import STORM, cli, load, simulate


@pytest.fixture(scope="module")
def flown():
    return aircraft.fly(STORM)


def test_interference_turns_and_land_are_flagged(flown):
    flight, wind, _ = flown
    lat, lon = flight.lat.copy(), flight.lon.copy()
    lat[:10], lon[:10] = 28.5, -81.4
    found = retrieve_flight(replace(flight, lat=lat, lon=lon), load_settings().sfmr)
    flags, error = found["quality_flag"], abs(found["wind_speed"] - wind)
    assert (flags[300:330] & Flag.INTERFERENCE).all() and error[300:330].max() < 3
    assert (flags[:10] & Flag.LAND).all() and np.isnan(error[:10]).all()
    steep = (abs(flight.roll_deg) > 8) & (abs(flight.roll_deg) < 45)
    assert steep.any() and (flags[steep] & Flag.BANKED_TURN).all() and error[steep].max() < 3


@pytest.mark.parametrize("method", ["fit", "two_frequency", "three_frequency"])
def test_the_sfmr_example(tmp_path, method):
    result = cli("sfmr", "--example", "--out", tmp_path, "--set", f"sfmr.method={method}")
    trajectory, grid = (load(next(tmp_path.rglob(f"*{k}.zarr"))) for k in ("trajectory", "grid"))
    assert result.exit_code == 0 and next(tmp_path.rglob("*legs.png")).stat().st_size > 20_000
    assert trajectory.leg.max() == 3
    strongest = trajectory.isel(
        trajectory.wind_speed.rolling(time=15, center=True).median().argmax(...)
    )
    assert np.hypot(strongest.storm_east, strongest.storm_north) == pytest.approx(
        STORM.eyewall_km, abs=14
    )
    assert 0.002 < grid.wind_speed.notnull().mean() < 0.01


def test_bad_aircraft_input_is_named_and_the_rest_done(flown, tmp_path):
    good = aircraft.write_flight(flown[0], tmp_path / "good.csv")
    elsewhere = aircraft.write_flight(
        replace(flown[0], lon=flown[0].lon + 90), tmp_path / "far.csv"
    )
    (tmp_path / "empty.csv").touch()
    track = files.write_track(STORM, tmp_path / "track.csv")
    result = cli(
        "sfmr", tmp_path / "empty.csv", elsewhere, track, good, "--track", track, "--out", tmp_path
    )
    assert result.exit_code == 1 and len(result.stdout.splitlines()) == 3
    for message in (
        "empty.csv: the file is empty",
        "far.csv: no tracked storm",
        "track.csv: needs brightness",
    ):
        assert message in result.stderr
    files.write_plain(simulate("msu"), tmp_path / "swath.nc")
    result = cli("radar", good, tmp_path / "swath.nc", "--out", tmp_path)
    assert result.exit_code == 1
    assert (
        "good.csv: not a netCDF" in result.stderr and "swath.nc: the variable z_ku" in result.stderr
    )
    assert cli("radar").exit_code == cli("sfmr", good).exit_code == 2


def test_dpr_with_gmi(tmp_path):
    swath = simulate("gmi", half_length_km=40)
    files.write_gpm_1c(swath, tmp_path / "gmi.h5")
    profiles, rain = aircraft.sound(np.full(6, 1.2), np.full(6, 10.0))
    with h5py.File(tmp_path / "dpr.h5", "w") as file, h5py.File(tmp_path / "gmi.h5") as gmi:
        for name, values in {
            "PRE/zFactorMeasured": np.nan_to_num(
                np.dstack([profiles.z_ku, profiles.z_ka]), nan=-28888
            ),
            "PRE/height": profiles.height_km * 1e3,
            "PRE/binClutterFreeBottom": profiles.lowest_gate + 1,
            "PRE/flagPrecip": np.array([1, 1, 0, 1, 1, 1]),
            "PRE/localZenithAngle": np.zeros((6, 2)),
            "PRE/landSurfaceType": np.zeros(6),
            "VER/heightZeroDeg": profiles.freezing_level_km * 1e3,
            "Latitude": np.r_[[STORM.lat] * 5, 0],
            "Longitude": np.full(6, STORM.lon),
        }.items():
            file[f"FS/{name}"] = values[None]
        for name, values in gmi["S1/ScanTime"].items():
            file[f"FS/ScanTime/{name}"] = values[:1]
    assert (
        cli(
            "radar", tmp_path / "dpr.h5", "--radiometer", tmp_path / "gmi.h5", "--out", tmp_path
        ).exit_code
        == 0
    )
    found = load(tmp_path / "dpr_radar.zarr")
    assert (found.quality_flag[:, 0] & Flag.MISSING_CHANNEL > 0).values.tolist() == [False] * 4 + [
        True
    ]
    np.testing.assert_allclose(found.near_surface_rain_rate, rain[[0, 1, 3, 4, 5]], rtol=0.3)
    assert found.wind_speed.isnull().all()  # GMI's footprint is too wide for it.
