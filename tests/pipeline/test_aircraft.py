from dataclasses import replace

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from stormswath.config import InputError, load_settings
from stormswath.grids.store.schema import Flag
from stormswath.pipeline.aircraft.radar import product_values, retrieve_in_chunks
from stormswath.pipeline.aircraft.sfmr import retrieve_flight
from stormswath.pipeline.physics import c_band
from stormswath.pipeline.retrievals.radar import brown_ruf, radar_gates
from stormswath.pipeline.retrievals.sfmr import sfmr_fit, swift
from stormswath.pipeline.simulation import aircraft, files
from stormswath.pipeline.simulation.aircraft import SFMR_GHZ
from stormswath.readers.aircraft.flight import read_flight
from tests.helpers import STORM, cli, load, simulate


def test_swifts_closed_forms_invert_his_eq_4():
    ghz, opacity, k, emissivity = np.array([4.5, 5.6, 6.6]), 0.08, 2.3, 0.45
    passed = np.exp(-2 * opacity * (ghz / 4.5) ** k)
    tb = 2.73 * passed + 300 * (1 - passed) + emissivity * (300 - 2.73) * passed
    assert swift.opacity(tb[::2], ghz[::2], 300, k) == pytest.approx(opacity)
    wind, rain, found_k = swift.retrieve(
        tb[None], ghz, np.array([300.0]), np.array([0.38]), np.zeros(1)
    )
    np.testing.assert_allclose(
        [*wind, *rain, *found_k], [0.07 * 300 / 0.7, 160 * opacity, k], rtol=1e-3
    )


def test_sfmr_wind_from_10_to_70_in_any_rain():
    rng, one = np.random.default_rng(0), np.ones(1500)
    truth = np.c_[rng.uniform(10, 70, len(one)), rng.uniform(0, 50, len(one))]
    known = c_band.Conditions(301 * one, 4.8 * one, 3 * one, rng.uniform(0, 35, len(one)))
    tb = c_band.brightness(SFMR_GHZ, *truth.T, known) + rng.normal(0, 0.5, (len(one), 6))
    fit = sfmr_fit.retrieve(tb, SFMR_GHZ, known, 0.5)
    assert (np.sqrt(((fit.value - truth) ** 2).mean(axis=0)) < 2).all()
    assert 0.6 < (abs(fit.value - truth) < fit.spread).mean() < 0.76
    assert fit.interference.mean() < 0.005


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


def test_a_flight_however_saved(flown, tmp_path):
    clean = read_flight(aircraft.write_flight(flown[0], tmp_path / "a.csv"), {})
    table = pd.read_csv(tmp_path / "a.csv", parse_dates=["time"]).assign(lon=lambda t: t.lon % 360)
    text = table[::-1].to_csv(sep=";", decimal=",", index=False, date_format="%d.%m.%Y %H:%M:%S")
    (tmp_path / "b.CSV").write_text(f"Vol été 2024\n\n{text}", "utf-16")
    noaa = {"DATE": table.time.dt.strftime("%Y%m%d"), "TIME": table.time.dt.strftime("%H%M%S")}
    noaa = {name: values.astype("i4") for name, values in noaa.items()}
    noaa |= {
        "LAT": table.lat,
        "LON": table.lon,
        "RALT": table["altitude (m)"],
        "RANG": table["roll"],
    }
    noaa |= {f"TB{i}": table[f"tb_{ghz}"] for i, ghz in enumerate(SFMR_GHZ)} | {
        "SST": table.sst - 273.15
    }
    xr.Dataset({k: ("t", v.values) for k, v in noaa.items()}).to_netcdf(
        tmp_path / "c.nc", format="NETCDF3_CLASSIC"
    )
    named = {f"tb{i}": ghz for i, ghz in enumerate(SFMR_GHZ)}
    for other in (read_flight(tmp_path / "b.CSV", {}), read_flight(tmp_path / "c.nc", named)):
        np.testing.assert_array_equal(other.time, clean.time)
        for name in ("lat", "lon", "tb", "altitude_km", "roll_deg", "sea_k", "frequency_ghz"):
            np.testing.assert_allclose(getattr(other, name), getattr(clean, name), atol=1e-6)
    with pytest.raises(InputError, match="c.nc.*sfmr.channels_ghz"):
        read_flight(tmp_path / "c.nc", {})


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


@pytest.mark.parametrize(("sizes_mm", "bottom_up"), [((0.8, 1.25), False), ((1.5, 1.68), True)])
def test_radar_rain_and_wind_in_both_regimes(sizes_mm, bottom_up):
    rng = np.random.default_rng(0)
    wind = rng.uniform(5, 30, 120)
    profiles, rain = aircraft.sound(rng.uniform(*sizes_mm, len(wind)), wind)
    found = retrieve_in_chunks(profiles, load_settings(None, ["radar.chunk_profiles=50"]).radar)
    assert ((found["quality_flag"][:, 0] & Flag.BOTTOM_UP > 0) == bottom_up).all()
    assert np.sqrt(np.mean((found["near_surface_rain_rate"] / rain - 1) ** 2)) < 0.15
    assert np.isfinite(found["wind_speed"]).mean() > 0.9
    assert np.sqrt(np.nanmean((found["wind_speed"] - wind) ** 2)) < 3


def test_the_papers_one_case_is_plausible():
    """142.98 K over a 284 K sea gave 22 m/s under 24 mm/h, in rain about 1.2 km deep."""
    sea_k = np.array([284.0])
    clear = brown_ruf.clear_absorption(sea_k) @ brown_ruf.atmosphere.THICKNESS_KM
    model = brown_ruf.Radiometer(sea_k, sea_k - 6, clear, 0.07, 0.0, 1.0)
    table_3_1 = 2.95e-3 * 24.3**1.14 * 1.2  # Olson's extinction at 10.7 GHz.
    light, heavy = (model.brightness(22.5, opacity) for opacity in (0.0, table_3_1))
    assert light < 142.98 < heavy


def test_a_bright_band_is_found_only_where_there_is_one():
    height = np.tile(np.arange(8, 0, -0.125), (2, 1))
    z = np.where(height > 4.4, 30 - 6 * (height - 4.4), 30)
    z[0] += 8 * np.exp(-(((height[0] - 4.25) / 0.2) ** 2))
    top, _, peak = radar_gates.melting_layer(z, height, np.array([4.7, 4.7]))
    np.testing.assert_array_equal(peak, [4.25, np.nan])
    assert 4.25 < top[0] < top[1] == 4.7


def test_lost_ka_and_two_solutions_are_flagged():
    profiles, rain = aircraft.sound(np.linspace(0.7, 1.3, 40), np.full(40, 10.0))
    profiles.z_ka[::2, -20:] = np.nan
    found = product_values(profiles)
    lowest = found["quality_flag"][:, profiles.lowest_gate[0]]
    assert (lowest & Flag.KA_LOST > 0).tolist() == [True, False] * 20
    assert (found["quality_flag"] & Flag.TWO_SOLUTIONS).any()
    np.testing.assert_allclose(found["near_surface_rain_rate"], rain, rtol=0.4)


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


def test_a_flight_whose_times_have_lost_their_seconds_is_refused(tmp_path):
    rows = "".join(f"2024-09-10 05:55,{19 + i / 1e3},-48,133,140\n" for i in range(30))
    (tmp_path / "a.csv").write_text(f"time,lat,lon,tb_4.55,tb_7.22\n{rows}")
    with pytest.raises(InputError, match="30 samples share 1 times"):
        read_flight(tmp_path / "a.csv", {})


def test_a_flights_headings_state_zone_sign_and_unit(tmp_path):
    text = "Time (EDT),lat,Lon (degW),alt [ft],tb_4.55,tb_7.22\n"
    text += "2024-09-10 01:55:07,19,48,10000,133,140"
    (tmp_path / "a.csv").write_text(text)
    flight = read_flight(tmp_path / "a.csv", {})
    assert flight.time[0] == np.datetime64("2024-09-10T05:55:07")
    assert (flight.lon[0], flight.altitude_km[0]) == pytest.approx((-48, 3.048))


def test_noaas_netcdf_describes_its_own_channels_salinity_and_flags(tmp_path):
    series = {"DATE": 20240910, "LAT": 19.0, "LON": -48.0, "SALN": 34.0, "TB1": 133.0, "TB6": 140.0}
    file = xr.Dataset({name: ("n", [value] * 3) for name, value in series.items()})
    file = file.assign(TIME=("n", [55501, 55502, 55503]), FLAG=("n", [0, 1, 2]))
    for name, ghz in (("TB1", 4.74), ("TB6", 7.09)):
        file[name].attrs["long_name"] = f"Bright. Temp. ({ghz} GHz)"
    file.to_netcdf(tmp_path / "a.nc")
    flight = read_flight(tmp_path / "a.nc", {})
    assert (flight.frequency_ghz.tolist(), flight.salinity[0]) == ([4.74, 7.09], 34)
    assert np.isnan(flight.tb[:, 0]).tolist() == [False, False, True]
