"""Stores as other people's software sees them."""

import json
import os

import netCDF4
import numpy as np
import pandas as pd
import pytest
import rasterio
import rasterio.warp
import xarray as xr
import zarr

from stormswath.config import load_settings
from stormswath.grids.store.location import open_archive
from stormswath.grids.store.reading import load_overpass
from stormswath.pipeline import open_passes, process_swath, run
from stormswath.pipeline.simulation import files
from tests.helpers import STORM, cf_complaints, cli, later, load, season, simulate, stores


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """An AMSU-A pass, then an SSM/I one, then MSU."""
    swaths, track, out = season(tmp_path_factory.mktemp("mixed"), passes=1)
    files.write_gpm_1c(later(simulate("ssmi", half_length_km=400), 3), swaths / "ssmi.h5")
    files.write_plain(later(simulate("msu"), 5), swaths / "msu.nc")
    assert len(run(swaths, track, out).written) == 3
    return swaths, track, out


@pytest.fixture(scope="module")
def store(inputs):
    return stores(inputs[2])[0]


def test_xarray_sees_the_promised_layout(store):
    product = load(store)
    assert dict(product.tb.sizes) == {"time": 1, "channel": 15, "y": 161, "x": 161}
    assert (product.x[0], product.y[-1]) == (-800e3, 800e3)
    assert product.lat[80, 80] == pytest.approx(product.storm_lat.item())
    assert product.wind_radius.dims == ("time", "wind_threshold", "quadrant")
    assert product.wind_threshold.values.tolist() == [30, 34, 50, 64]
    assert {"frequency", "polarization", "resolution", "lat", "lon"} <= set(product.tb.coords)
    assert abs(product.time.values[0] - STORM.time) < np.timedelta64(10, "s")
    assert json.loads(product.attrs["source_files"]) == ["pass0.nc"]
    assert "rain/amsua.npz" in product.attrs["coefficient_tables"]
    # Zarr's fill value turns neither dry cells nor clear flags into missing ones.
    assert (product.rain_rate == 0).any() and (product.quality_flag == 0).any()
    assert product.quality_flag.dtype.kind == "i"


def test_the_store_holds_what_was_computed(store):
    xr.testing.assert_allclose(
        load(store), process_swath(simulate("amsua"), STORM.track()), rtol=2e-2, atol=0.3
    )


def test_netcdf_c(store):
    with netCDF4.Dataset(f"file://{store}#mode=zarr,file") as file:
        assert file["crs"].grid_mapping_name == "azimuthal_equidistant"
        assert file["central_pressure"][0] == load(store).central_pressure
        np.testing.assert_array_equal(file["tb"][:].filled(np.nan), load(store).tb)


@pytest.mark.parametrize("path", ["rain_rate:0", "tb:0:7"])
def test_gdal_finds_the_storm_on_the_map(store, path):
    product = load(store)
    with rasterio.open(f'ZARR:"{store}":/{path}') as raster:
        expected = product.rain_rate[0] if "rain" in path else product.tb[0, 7]
        np.testing.assert_array_equal(raster.read(1), expected)
        lon, lat = rasterio.warp.transform(
            raster.crs, "EPSG:4326", *([v] for v in raster.xy(100, 30))
        )
    assert (lat[0], lon[0]) == pytest.approx(
        (product.lat.values[100, 30], product.lon.values[100, 30]), abs=1e-3
    )


@pytest.mark.parametrize("which", ["overpass", "cube", "sfmr_trajectory", "sfmr_grid", "radar"])
def test_cf_checker(inputs, store, tmp_path, which):
    if which == "cube":
        store = inputs[2] / "SIMULATED.zarr"
    elif which != "overpass":
        cli(which.split("_")[0], "--example", "--out", tmp_path)
        store = next(tmp_path.rglob(f"*{which}.zarr"))
    assert cf_complaints(store, tmp_path) == []


def test_the_cube_stacks_mixed_sensors(inputs):
    cube, members = load(inputs[2] / "SIMULATED.zarr"), [load(s) for s in stores(inputs[2])]
    assert cube.lat.dims == ("time", "y", "x") and "crs" not in cube
    assert cube.sizes["channel"] == 15 + 7 + 4
    names = cube.channel.attrs["channel_names"].split()
    for index, member in enumerate(members):
        one = cube.isel(time=[index])
        own = [name.startswith(member.attrs["sensor"]) for name in names]
        np.testing.assert_array_equal(one.time, member.time)
        np.testing.assert_array_equal(one.lon[0], member.lon)
        np.testing.assert_array_equal(one.tb[:, own], member.tb)
        np.testing.assert_array_equal(one.frequency[own], member.frequency)
        assert one.tb[:, np.logical_not(own)].isnull().all()
        for name in ("rain_rate", "wind_radius"):
            np.testing.assert_array_equal(one[name], member.get(name, np.nan))


def test_zarr_3_holds_the_same_data_and_mixes_with_2(inputs, tmp_path):
    swaths, track, out = inputs
    run(swaths / "msu.nc", track, tmp_path)
    run(
        [swaths / "pass0.nc", swaths / "ssmi.h5"],
        track,
        tmp_path,
        settings=load_settings(None, ["output.zarr_format=3"]),
    )
    assert (stores(tmp_path)[0] / "zarr.json").exists()
    for name in (stores(out)[0].relative_to(out), "SIMULATED.zarr"):
        xr.testing.assert_equal(load(tmp_path / name), load(out / name))


def test_zipped_stores_hold_the_same_and_every_command_reads_them(inputs, tmp_path):
    swaths, track, out = inputs
    zipped = load_settings(None, ["output.zip=true"])
    run(swaths / "pass0.nc", track, tmp_path)
    names = run(swaths, track, tmp_path, settings=zipped).written
    assert (
        list(tmp_path.rglob("*.zarr")) == []
        and run(swaths, track, tmp_path, settings=zipped).written == []
    )
    for name in (*names, "SIMULATED.zarr.zip", "SIMULATED.history.zarr.zip"):
        with zarr.storage.ZipStore(tmp_path / name, mode="r") as store:
            xr.testing.assert_equal(load(store), load(out / name.removesuffix(".zip")))
    with rasterio.open(f'ZARR:"/vsizip/{tmp_path / min(names)}":/rain_rate:0') as raster:
        np.testing.assert_array_equal(raster.read(1), load(stores(out)[0]).rain_rate[0])
    assert cli("plot", tmp_path / names[0], "--out", tmp_path / "a.png").exit_code == 0
    assert [cli(command, tmp_path).exit_code for command in ("validate", "report")] == [0, 0]
    (tmp_path / names[0]).write_bytes(b"cut short")
    assert run(swaths, track, tmp_path, settings=zipped).written == names[:1]


@pytest.mark.parametrize("ending", ["", ".zip"])
def test_object_storage(inputs, ending, tmp_path):
    import s3fs
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    try:
        options = {
            "endpoint_url": "http://{}:{}".format(*server.get_host_and_port()),
            "key": "k",
            "secret": "hush",
        }
        bucket = s3fs.S3FileSystem(**options, use_listings_cache=False)
        bucket.mkdirs("storms", exist_ok=True)
        sets = [f"output.storage_options.{k}={v}" for k, v in options.items()]
        # The stand-in takes long over each object, so the stores are spared most variables.
        sets += [f"output.zip={str(bool(ending)).lower()}", "swim.method=none"]
        settings = load_settings(None, sets)
        (swaths, track, _), top = inputs, f"s3://storms/run{ending}"
        (name,) = run(swaths / "pass0.nc", track, top, settings=settings).written
        remote = load_overpass(open_archive(top, options), name)
        run(swaths / "pass0.nc", track, tmp_path, settings=settings)
        xr.testing.assert_equal(remote, load_overpass(open_archive(tmp_path), name))
        lazy = open_passes(top, storage_options=options)
        np.testing.assert_array_equal(lazy.rain_rate, remote.rain_rate)
        assert "hush" not in str(remote.attrs)
        assert pd.read_csv(bucket.open(f"{top}/catalog.csv")).store.tolist() == [name]
        assert len(run(swaths / "msu.nc", track, top, settings=settings).written) == 1
        assert run(swaths / "msu.nc", track, top, settings=settings).written == []
        if not ending:
            cube = xr.open_zarr(f"{top}/SIMULATED.zarr", storage_options=options, chunks=None)
            np.testing.assert_array_equal(cube.rain_rate[0], remote.rain_rate[0])
    finally:
        server.stop()


def test_all_of_a_store_is_on_disk_before_it_has_its_name(tmp_path, monkeypatch):
    """No test can crash the node, but this order is what a store's survival rests on."""
    target, flushed, fsync = tmp_path / "A" / "pass.zarr", [], os.fsync

    def recording(descriptor):
        fsync(descriptor)
        flushed.append((os.fstat(descriptor).st_ino, target.exists()))

    monkeypatch.setattr(os, "fsync", recording)
    open_archive(tmp_path).publish("A/pass.zarr", [(f"a{i % 3}/{i}", b"x") for i in range(40)])
    inodes = [path.stat().st_ino for path in (target, *target.rglob("*"))]
    assert sorted(flushed[:-1]) == sorted((inode, False) for inode in inodes)
    assert flushed[-1] == (target.parent.stat().st_ino, True)
