import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from stormswath.config import InputError, load_settings
from stormswath.grids.store.location import open_archive
from stormswath.grids.store.reading import load_overpass
from stormswath.pipeline import composite, open_passes, run
from stormswath.pipeline.simulation import files
from tests.helpers import ATLANTIC, DATA, STORM, later, load, real_data, season, simulate, stores

AXIS_M = np.arange(-40, 41) * 1e4


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    """A sounder on a coarse grid in a zip, then another storm under an imager in Zarr 3."""
    folder = tmp_path_factory.mktemp("passes")
    for storm, sensor, hours, sets in (
        ("FIRST", "amsua", 0, ["grid.spacing_km=20", "output.zip=true"]),
        ("SECOND", "ssmi", 1, ["output.zarr_format=3"]),
    ):
        swath = replace(later(simulate(sensor, half_length_km=700), hours), platform="f13")
        files.write_plain(swath, folder / "swath.nc")
        track = files.write_track(STORM, folder / "track.csv")
        pd.read_csv(track).assign(id=storm).to_csv(track, index=False)
        settings = load_settings(None, ["grid.half_width_km=400", "restoration.method=none", *sets])
        assert run(folder / "swath.nc", track, folder / "out", settings=settings).written
    return folder / "out"


def assert_same_as_stores(passes, out):
    """At the cells that each store has."""
    for index, store in enumerate(passes.store.values):
        own = load_overpass(open_archive(out), store).isel(time=0)
        one = passes.isel(overpass=index).sel(x=own.x.values, y=own.y.values)
        one = one.isel(channel=one.channel_name.str.startswith(own.attrs["sensor"]).values)
        assert (one.time, one.storm_id) == (own.time, own.attrs["storm_id"])
        for name in {*own.data_vars, "lat", "lon", "frequency"} - {
            "crs",
            "lat_bounds",
            "lon_bounds",
        }:
            values = one[name].sortby("level", False) if "level" in one[name].dims else one[name]
            expected = own[name].sortby("level", False) if "level" in values.dims else own[name]
            np.testing.assert_allclose(values, expected, 1e-6, err_msg=name)


def test_storms_sensors_and_grids_open_as_one(out):
    passes = open_passes(out)
    assert passes.rain_rate.chunks[0] == (1, 1) and passes.lat.dims == ("overpass", "y", "x")
    assert passes.sensor.values.tolist() == ["amsua", "ssmi"] and passes.sizes["x"] == 81
    assert passes.swim_status[1] == -1 and passes.surface_pressure[1].isnull().all()
    assert_same_as_stores(passes.load(), out)


@pytest.mark.parametrize(
    "choice",
    [
        {"storms": "second"},
        {"storms": ["second 2024"]},
        {"sensors": "SSM/I"},
        {"start": "2024-09-10T06:30"},
    ],
)
def test_only_the_chosen_stores_are_touched(out, tmp_path, choice):
    shutil.copytree(out, tmp_path, dirs_exist_ok=True)
    shutil.rmtree(tmp_path / "FIRST")
    assert open_passes(tmp_path, **choice).load().storm_id.values.tolist() == ["SECOND"]
    with pytest.raises(InputError, match="FIRST.*gone"):
        open_passes(tmp_path)


def test_a_choice_of_nothing_says_what_there_is(out):
    with pytest.raises(InputError, match="no storm secnd.*SECOND"):
        open_passes(out, storms="secnd")
    with pytest.raises(InputError, match="amsua, ssmi, from 2024"):
        open_passes(out, end="2020-01-01")


@real_data
def test_released_stores_open_beside_new_ones(released):
    for folder in released:
        count = len(pd.read_csv(folder / "catalog.csv"))
        granules = DATA.glob("atms/storms/*d20190927_t0[45]*")
        sets = load_settings(None, ["grid.half_width_km=400", "restoration.method=none"])
        assert run(granules, ATLANTIC, folder, storms="karen", settings=sets).written
        passes = open_passes(folder).load()
        assert passes.sizes["overpass"] == count + 1
        assert_same_as_stores(passes, folder)


def made_up(headings_deg, lats, radii_km):
    """Rain 2 radii ahead and 1 toward the storm's strong side, and a wind that blows that way."""
    position = AXIS_M + 1j * AXIS_M[:, None]
    ahead = 1j * np.exp(-1j * np.radians(headings_deg))[:, None, None]
    way = ahead * (2 - 1j * np.sign(lats))[:, None, None]
    radius_m = 1e3 * np.array(radii_km, float)[:, None, None]
    maps = {"rain_rate": np.exp(-(np.abs(position / radius_m - way) ** 2))}
    maps |= {
        "eastward_wind": (way + 0 * position).real,
        "northward_wind": (way + 0 * position).imag,
    }
    series = {"storm_lat": lats, "max_wind_radius": radii_km}
    series |= {
        "storm_eastward_motion": ahead.real.ravel(),
        "storm_northward_motion": ahead.imag.ravel(),
    }
    variables = {name: (("overpass", "y", "x"), values) for name, values in maps.items()}
    variables |= {name: ("overpass", values) for name, values in series.items()}
    return xr.Dataset(variables, {"x": AXIS_M, "y": AXIS_M}).chunk(overpass=1)


@pytest.mark.parametrize("by_motion", [True, False])
def test_turned_scaled_and_mirrored_storms_coincide(by_motion):
    headings = [0, 75, 200, 310, 20]
    passes = made_up(headings, [15, 20, -12, -25, 10], [60, 90, 50, 70, np.nan])
    names = ["rain_rate", "eastward_wind", "northward_wind"]
    found = composite(
        passes, names, rotate="motion" if by_motion else headings, scale="max_wind_radius"
    )
    assert found.rain_rate.chunks
    peak = found.compute().sel(x=1, y=2, method="nearest")
    assert peak.rain_rate == pytest.approx(1, abs=0.02) and peak.rain_rate_count == 4
    assert (peak.eastward_wind, peak.northward_wind) == pytest.approx((1, 2))
    assert found.rain_rate_std.max() < 0.01
    # At 8 radii only the smallest storm is still on its grid.
    assert found.rain_rate_count.sel(x=0, y=8, method="nearest") == 1


def test_a_plain_composite_is_the_mean_of_what_was_seen(out):
    passes = open_passes(out)
    found = composite(passes, ["rain_rate", "tb", "central_pressure"]).compute()
    for name in ("rain_rate", "tb", "central_pressure"):
        values = passes[name].load().astype(float)
        np.testing.assert_allclose(found[name], values.mean("overpass"))
        np.testing.assert_allclose(found[f"{name}_std"], values.std("overpass"), atol=1e-4)
        np.testing.assert_array_equal(found[f"{name}_count"], values.count("overpass"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rotate": "shear"}, "no shear"),
        ({"rotate": [1, 2, 3]}, "each of 2"),
        ({"scale": "max_wind_speed"}, "a distance"),
        ({"scale": "wind_radius"}, "each of 2"),
    ],
)
def test_a_heading_or_scale_that_cannot_be_one(out, options, cause):
    with pytest.raises(ValueError, match=cause):
        composite(open_passes(out), "rain_rate", **options)


def test_a_regridded_pass_that_is_centred_on_its_fix_keeps_its_place(tmp_path):
    swaths, track, out = season(tmp_path, passes=2)
    files.write_track(replace(STORM, lat=STORM.lat + 0.6), track)
    for number, spacing_km in enumerate((40, 20)):
        sets = ["grid.centre=fix", "rain.method=none", f"grid.spacing_km={spacing_km}"]
        run(swaths / f"pass{number}.nc", track, out, settings=load_settings(None, sets))
    own = [load(store).lat.sel(x=0, y=0).item() for store in stores(out)]
    np.testing.assert_allclose(open_passes(out).lat.sel(x=0, y=0), own, atol=1e-4)
    np.testing.assert_allclose(own, STORM.lat, atol=0.25)
