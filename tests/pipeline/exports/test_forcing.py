import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import xarray as xr

from benchmarks import forcing as trials
from stormswath.config import get_sensor, load_settings
from stormswath.config.constants import KNOT_MS, NMI_KM
from stormswath.pipeline import run
from stormswath.pipeline.simulation import files
from stormswath.readers import read_tracks
from tests.helpers import STORM, cf_complaints, cli, load, real_data, season, stores

QUICK = load_settings(None, ["grid.half_width_km=400", "restoration.method=none"])


def forcing(out, target, *words, storm="SIMULATED"):
    result = cli("forcing", out, "--storm", storm, "--out", target, *words)
    assert result.exit_code == 0, result.output
    return xr.load_dataset(target)


def fast_storm(hours):
    """Southern, and crossing 180 degrees eastward at 20 m/s."""
    lon = (179 + 0.69 * hours + 180) % 360 - 180
    time = STORM.time + np.timedelta64(round(60 * hours), "m")
    return replace(STORM, lat=-20.0, lon=lon, time=time, motion_ms=20 + 0j, environment_hpa=1010)


@pytest.fixture(scope="module")
def fast(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fast")
    for hours in (0.2, 15.7):
        files.write_pass(fast_storm(hours), get_sensor("amsua"), folder / "swaths" / str(hours))
    track = files.write_life([fast_storm(h) for h in range(-6, 25, 6)], folder / "track.csv")
    assert len(run(folder / "swaths", track, folder / "out", settings=QUICK).written) == 2
    return folder / "out", forcing(folder / "out", folder / "forcing.zarr")


def test_the_storm_moves_whole_with_the_historys_strength(fast):
    out, found = fast
    history = load(out / "SIMULATED.history.zarr")
    np.testing.assert_array_equal(found.time, history.time)
    assert found.lon[0] < 180 < found.lon[-1] and np.allclose(found.lon.diff("lon"), 0.1)
    assert found[["surface_pressure", "eastward_wind", "storm_weight"]].to_array().notnull().all()
    lowest = found.surface_pressure.isel(found.surface_pressure.argmin(["lat", "lon"]))
    np.testing.assert_allclose(lowest.lon, 179 + 0.69 * np.arange(17), atol=0.06)
    np.testing.assert_allclose(lowest, history.central_pressure, atol=1)
    np.testing.assert_allclose(
        found.max_wind_speed_uncertainty, history.max_wind_speed_uncertainty, 1e-3
    )
    speed = np.hypot(found.eastward_wind, found.northward_wind)
    np.testing.assert_allclose(speed.max(["lat", "lon"]), history.max_wind_speed, rtol=0.03)
    assert found.storm_weight[8].sel(lat=-20, lon=184.5, method="nearest") == 1
    assert (
        found.storm_weight[:, [0, -1]].max() < 1e-3 and "one-minute" in found.eastward_wind.comment
    )


def test_pressure_and_wind_are_in_balance_and_turn_the_right_way(fast):
    """Outside the eyewall, dropsondes put the surface wind at 0.75 to 0.85 of the gradient wind."""
    one = fast[1].isel(time=8).sel(lon=184.5, method="nearest").astype(float)
    for away_deg in (1.5, 2.5):
        north, south = (one.sel(lat=-20 + s * away_deg, method="nearest") for s in (1, -1))
        slope = one.surface_pressure.differentiate("lat").sel(lat=north.lat) * 100 / 111.2e3
        radius_m, f = away_deg * 111.2e3, 2 * 7.292e-5 * np.sin(np.radians(20))
        gradient = np.sqrt((f * radius_m / 2) ** 2 + radius_m * slope / 1.16) - f * radius_m / 2
        u, v = ((north[n] - south[n]) / 2 for n in ("eastward_wind", "northward_wind"))
        assert u > 0 > v and 0.75 < np.hypot(u, v) / gradient < 0.85


def test_rain_is_carried_for_six_hours_and_is_then_missing(fast):
    out, found = fast
    near = found.rain_rate.where(found.storm_weight == 1)
    assert (
        near.notnull().any(["lat", "lon"]).values.tolist() == [True] * 7 + [False] * 3 + [True] * 7
    )
    own = load(stores(out)[0]).rain_rate.sum() * 10**2
    totals = found.rain_rate[:7].sum(["lat", "lon"]) * 11.12**2 * np.cos(np.radians(20))
    np.testing.assert_allclose(totals, own, rtol=0.02)
    wettest = found.rain_rate[[0, 6]].idxmax("lon").sel(lat=-20, method="nearest")
    assert wettest.diff("time").item() == pytest.approx(6 * 0.69, abs=0.15)
    assert found.rain_total.notnull().equals(found.rain_hours > 0)


def test_a_fast_storm_leaves_no_beads_whatever_the_step(fast, tmp_path):
    out, hourly = fast
    box = "--bbox", "179.5,-23,-171,-17"
    coarse, fine = (forcing(out, tmp_path / f"{s}.nc", "--step", s, *box) for s in ("2h", "5min"))
    ridge = hourly.peak_wind_speed.sel(lon=slice(180, 189)).max("lat")
    assert np.abs(ridge / ridge.rolling(lon=7, center=True).mean() - 1).max() < 0.01
    speed = np.hypot(fine.eastward_wind, fine.northward_wind)
    middle = {"lon": slice(183, 186)}
    # Even in five minutes it moves 6 km, so those fields can miss a peak, but cannot exceed it.
    ratio = coarse.peak_wind_speed.sel(middle) / speed.max("time").sel(middle)
    assert 0.99 < ratio.min() <= ratio.max() < 1.04
    summed = fine.rain_rate.sum("time").sel(middle) / 12
    np.testing.assert_allclose(coarse.rain_total.sel(middle).fillna(0), summed, rtol=0.05, atol=0.7)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--step", "0h"], "--step"),
        (["--bbox", "10,20,30"], "west,south,east,north"),
        (["--bbox", "10,20,30,nan"], "west,south,east,north"),
        (["--spacing-deg", "0"], "--spacing-deg"),
        (["--spacing-deg", "0.001"], "10,000,000"),
        (["--storm", "other"], "no storm other"),
        (["--out", "f.txt"], ".zarr or .nc"),
    ],
)
def test_bad_requests_write_nothing(fast, tmp_path, words, cause):
    result = cli("forcing", fast[0], "--storm", "simulated", "--out", tmp_path / "f.zarr", *words)
    assert result.exit_code != 0 and cause in result.output and not [*tmp_path.iterdir()]


def test_only_earlier_forcing_is_replaced(fast, tmp_path):
    out = shutil.copytree(fast[0], tmp_path / "out")
    result = cli("forcing", out, "--storm", "SIMULATED", "--out", out / "SIMULATED.zarr")
    assert result.exit_code == 1 and "tb" in load(out / "SIMULATED.zarr")
    for spacing in (1, 2):
        assert forcing(out, out / "f.zarr", "--spacing-deg", spacing).lat.diff("lat")[0] == spacing
    assert cli("plot", out / "f.zarr", "--out", tmp_path / "maps.png").exit_code == 0


def test_ten_days_between_the_passes_and_without_one(tmp_path):
    settings = load_settings(
        None, ["grid.half_width_km=100", "rain.method=none", "restoration.method=none"]
    )
    run(*trials.write_passes(tmp_path, ["amsua"] * 20), tmp_path / "out", settings=settings)
    at, between = trials.at_and_between(trials.wind_errors(tmp_path / "out"))
    assert between < 1.3 * at < 7
    found = trials.left_out(tmp_path / "out", "SIMULATED")
    for name in ("central_pressure", "max_wind_speed"):
        deviations = (found[name] / found[f"{name}_sd"]).abs()
        assert len(deviations) >= 18 and (deviations < 1).mean() > 0.68 and deviations.max() < 2.5


@real_data
@pytest.mark.parametrize("ending", ["zarr", "nc"])
def test_lorenzo_is_in_its_place_in_every_tool(lorenzo, tmp_path, ending):
    """HURDAT2 has it at 18.1 N, 41.9 W at 06 UTC."""
    found = forcing(lorenzo, path := tmp_path / f"f.{ending}", storm="Lorenzo")
    pressure = found.surface_pressure.sel(time="2019-09-27T06")
    lowest = pressure.isel(pressure.argmin(...))
    assert (lowest.lat, lowest.lon) == pytest.approx((18.1, -41.9))
    name = (
        f'ZARR:"{path}":/surface_pressure:3'
        if ending == "zarr"
        else f'NETCDF:"{path}":surface_pressure'
    )
    with rasterio.open(name) as raster:
        values = raster.read(1 if ending == "zarr" else 4)
        assert raster.xy(*np.unravel_index(values.argmin(), values.shape)) == pytest.approx(
            (-41.9, 18.1)
        )
        assert pyproj.CRS(raster.crs).is_geographic
    assert cf_complaints(path, tmp_path) == []
    if ending == "nc" and shutil.which("cdo"):
        words = "cdo -s output -remapnn,lon=-41.9_lat=18.1 -seltimestep,4 -selname,surface_pressure"
        printed = subprocess.run([*words.split(), path], capture_output=True, check=True).stdout
        assert float(printed) == pytest.approx(lowest.item(), abs=0.01)


@real_data
def test_released_stores_give_forcing_and_decks(released, tmp_path):
    for folder in released:
        for storm, rows in pd.read_csv(folder / "catalog.csv").groupby("storm_id"):
            found = forcing(folder, tmp_path / "f.zarr", storm=storm)
            first = found.sel(time=rows.time.iloc[0].rstrip("Z"), method="nearest")
            assert first.storm_lat == pytest.approx(rows.storm_lat.iloc[0], abs=0.15)
            assert found.rain_total.max() > 1
            if has_pressure := rows.central_pressure.notna().any():
                lowest = found.surface_pressure.min(["lat", "lon"])
                np.testing.assert_allclose(lowest, found.central_pressure, atol=2.5)
            assert (cli("bdeck", folder, "--storm", storm).exit_code == 0) == has_pressure


@real_data
def test_stormevents_and_we_read_the_history_from_the_deck(lorenzo, tmp_path):
    from stormevents.nhc.atcf import read_atcf

    deck = tmp_path / "bal132019.dat"
    assert cli("bdeck", lorenzo, "--storm", "AL132019", "--out", deck).exit_code == 0
    (ours,), theirs = read_tracks(deck), read_atcf(deck)
    gales = theirs[theirs.isotach_radius.astype(int) == 34]
    assert (ours.id, ours.name) == ("AL132019", "LORENZO") and {*theirs.name} == {"LORENZO"}
    np.testing.assert_array_equal(gales.datetime, ours.time)
    for columns, values in (
        ("latitude", ours.lat),
        ("longitude", ours.lon),
        ("max_sustained_wind_speed", ours.max_wind_kt),
        ("central_pressure", ours.pressure_hpa),
        ("radius_of_maximum_winds", ours.max_wind_radius_nmi),
        ([f"isotach_radius_for_{q}Q" for q in ("NE", "SE", "SW", "NW")], ours.radii_nmi[:, 0]),
    ):
        np.testing.assert_allclose(gales[columns].astype(float), values)
    history = load(lorenzo / "AL132019.history.zarr").sel(time=ours.time)
    np.testing.assert_allclose(ours.pressure_hpa, history.central_pressure, atol=0.51)
    np.testing.assert_allclose(ours.max_wind_kt, history.max_wind_speed / KNOT_MS, atol=0.51)
    np.testing.assert_allclose(ours.radii_nmi[:, 0].mean(1), history.r34 / NMI_KM, atol=0.51)


def test_a_storm_without_an_atcf_number_gets_a_spare_one(fast, tmp_path):
    result = cli("bdeck", fast[0], "--storm", "SIMULATED", "--out", tmp_path / "deck.dat")
    (track,) = read_tracks(tmp_path / "deck.dat")
    assert "SH49" in result.output and track.id.startswith("SH49")
    np.testing.assert_allclose(track.lon, [179, -176.9, -172.7, -170], atol=0.06)
    # It moves east in the south, so its strong side is the north.
    assert (track.radii_nmi[:, 0, [0, 3]].sum(1) > track.radii_nmi[:, 0, [1, 2]].sum(1)).all()


def test_the_published_method_which_gives_no_maximum_wind(tmp_path):
    settings = load_settings(None, ["swim.method=published", "rain.method=none"])
    run(*season(tmp_path, passes=1), settings=settings)
    found = forcing(tmp_path / "out", tmp_path / "f.zarr")
    lowest = found.surface_pressure.min(["lat", "lon"])
    np.testing.assert_allclose(lowest, found.central_pressure, atol=1)
    assert found.peak_wind_speed.max() > 25 and "rain_rate" not in found
    assert "BEST" in cli("bdeck", tmp_path / "out", "--storm", "SIMULATED").stdout
