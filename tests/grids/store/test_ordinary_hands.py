"""Stores joined, edited, copied and reprojected, as modellers do with their own tools."""

import shutil
import subprocess
from dataclasses import replace

import fsspec
import netCDF4
import numpy as np
import pandas as pd
import pytest
import rasterio
import rioxarray  # noqa: F401
import xarray as xr
import zarr

from stormswath.config import load_settings
from stormswath.pipeline import run
from stormswath.pipeline.simulation import files
from tests.helpers import STORM, later, load, simulate, stores

SMALL = load_settings(None, ["grid.half_width_km=400", "restoration.method=none"])
needs_cdo = pytest.mark.skipif(not shutil.which("cdo"), reason="CDO is not installed")


def add_pass(folder, hours, sensor="amsua", platform="noaa18", storm="SIMULATED"):
    swath = replace(later(simulate(sensor, half_length_km=700), hours), platform=platform)
    track = files.write_track(STORM, folder / "track.csv")
    pd.read_csv(track).assign(id=storm).to_csv(track, index=False)
    files.write_plain(swath, folder / f"{storm}_{hours}.nc")
    report = run(folder.glob(f"{storm}_*.nc"), track, folder / "out", settings=SMALL)
    assert report.failed == []
    return report


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hands")
    add_pass(folder, -10), add_pass(folder, 0)
    return folder


@pytest.fixture
def out(made, tmp_path):
    shutil.copytree(made, tmp_path, dirs_exist_ok=True)
    return tmp_path / "out"


def peak_place(rain):
    """Of the heaviest rain, by the store's own latitudes."""
    peak = rain.isel(rain.argmax(...))
    return peak.lat.item(), peak.lon.item()


def test_codes_mean_the_same_in_every_cube(out):
    add_pass(out.parent, 1, "ssmi", "f13", "OTHER")
    cubes = [xr.open_zarr(out / f"{storm}.zarr") for storm in ("SIMULATED", "OTHER")]
    both = xr.concat(
        [c[["tb", "sensor", "platform"]] for c in cubes],
        "time",
        join="outer",
        coords="different",
        compat="equals",
    )

    def named(codes):
        return [
            dict(zip(codes.flag_values, codes.flag_meanings.split(), strict=True))[c]
            for c in codes.values
        ]

    assert named(both.sensor) == ["amsua", "amsua", "ssmi"]
    assert named(both.platform) == ["noaa18", "noaa18", "f13"]
    assert both.tb.storm_id.values.tolist() == ["SIMULATED", "SIMULATED", "OTHER"]
    assert both.sizes["channel"] == 15 + 7 and both.tb.lat.dims == ("time", "y", "x")
    with netCDF4.Dataset(f"file://{out}/OTHER.zarr#mode=zarr,file") as file:
        assert file["sensor"][0] == both.sensor[-1]


def test_passes_in_different_places_are_not_joined_under_one_projection(made):
    with pytest.raises(ValueError, match="own_projection"):
        xr.open_mfdataset(stores(made / "out"), engine="zarr", decode_coords="all")


def test_an_edit_changes_one_store_alone(out):
    first, cube = stores(out)[0], out / "SIMULATED.zarr"
    add_pass(out.parent, 2)
    assert {path.stat().st_nlink for path in out.rglob("0.*")} == {1}
    before = load(first).rain_rate
    zarr.open_group(fsspec.get_mapper(str(cube)))["rain_rate"][0] *= 2
    assert load(first).rain_rate.equals(before)
    np.testing.assert_array_equal(load(cube).rain_rate[0], 2 * before[0])


def test_a_users_copies_are_left_alone_and_not_counted(out):
    first, history = stores(out)[0], (out / "SIMULATED.history.csv").read_text()
    shutil.copytree(first.parent, out / "SIMULATED_backup")
    shutil.copytree(first, first.with_stem(f"{first.stem}_copy"))
    load(first)[["rain_rate"]].drop_encoding().to_zarr(first.with_stem("rain"), zarr_format=2)
    report = add_pass(out.parent, 0)
    assert len(pd.read_csv(out / "catalog.csv")) == load(out / "SIMULATED.zarr").sizes["time"] == 2
    assert (out / "SIMULATED.history.csv").read_text() == history and len(stores(out)) == 6
    assert sum("not counted" in warning for warning in report.warnings) == 2


@pytest.mark.parametrize("keep_attrs", [True, False])
def test_a_users_variables_are_never_lost(out, keep_attrs):
    first, cube = stores(out)[0], out / "SIMULATED.zarr"
    for store in (first, cube):
        own = load(store)
        added = xr.Dataset(
            {"mine": own.rain_rate.variable * 3}, attrs=own.attrs if keep_attrs else {}
        )
        added.drop_encoding().to_zarr(store, mode="a")
    report = add_pass(out.parent, 2)
    assert load(cube).sizes["time"] == 3 and "mine" not in load(cube)
    holders = [first] * ("mine" in load(first)) + [*out.glob("kept.variables/*")]
    assert len(holders) == 2 and any("your mine" in warning for warning in report.warnings)
    for store in holders:
        mine = xr.open_zarr(store, consolidated=False).mine
        np.testing.assert_allclose(mine[0], 3 * load(first).rain_rate[0], rtol=1e-4)


@needs_cdo
def test_cdo_conserves_a_passs_rain_and_refuses_a_cube(made, tmp_path):
    def remap(store):
        xr.open_zarr(store).to_netcdf(tmp_path / "in.nc")
        words = ["cdo", "-s", "remapcon,r720x360", "-selname,rain_rate", "in.nc", "out.nc"]
        return subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)

    result = remap(store := stores(made / "out")[-1])
    assert result.returncode == 0, result.stderr
    with xr.open_dataset(tmp_path / "out.nc") as coarse:
        total = (coarse.rain_rate * np.cos(np.radians(coarse.lat))).sum() * (0.5 * 111.0) ** 2
    assert total.item() == pytest.approx(load(store).rain_rate.sum().item() * 10**2, rel=0.03)
    assert remap(made / "out/SIMULATED.zarr").returncode != 0


def test_rioxarray_finds_the_projection_by_default(made, tmp_path):
    rain = xr.open_zarr(stores(made / "out")[-1]).rain_rate.load()
    mapped = rain.rio.reproject("EPSG:4326")
    peak = mapped.isel(mapped.argmax(...))
    assert (peak.y.item(), peak.x.item()) == pytest.approx(peak_place(rain), abs=0.1)
    rain.rio.to_raster(tmp_path / "rain.tif")
    with rasterio.open(tmp_path / "rain.tif") as raster:
        assert raster.crs.to_dict()["lat_0"] == pytest.approx(STORM.lat, abs=0.01)


def test_an_edit_with_gdal_leaves_the_cube_alone(out):
    first, cube = stores(out)[0], out / "SIMULATED.zarr"
    before = load(first).rain_rate
    with rasterio.open(f'ZARR:"{first}":/rain_rate:0', "r+") as raster:
        raster.write(2 * raster.read())
    np.testing.assert_array_equal(load(first).rain_rate, 2 * before)
    np.testing.assert_array_equal(load(cube).rain_rate[0], before[0])
