import numpy as np
import pandas as pd
import pytest
import xarray as xr

from benchmarks import rain as comparisons
from stormswath.config import get_sensor, load_settings
from stormswath.grids.store.schema import Flag
from stormswath.pipeline import retrieve_pixels
from stormswath.pipeline.simulation import world
from stormswath.pipeline.stages.rain_tables import find_table
from tests.helpers import real_data
from workflows.tables.radar import FOLDS, GMI, calibrated, read_pixels

# Clear tropical sea, and a rain band.
SSMI = {"19V": [200, 262], "19H": [135, 250], "22V": [232, 268], "37V": [217, 255]}
SSMI |= {"37H": [157, 251], "85V": [268, 215], "85H": [243, 210]}


def test_a_dict_a_frame_and_a_dataset_agree_and_keep_their_shape():
    found = retrieve_pixels("SSM/I", SSMI)
    assert found.rain_rate[0] == 0 and 4 < found.rain_rate[1] < 25
    assert found.rain_rate.units == "mm h-1" and not found.quality_flag.any()
    xr.testing.assert_equal(retrieve_pixels("ssmi", pd.DataFrame(SSMI)), found)
    tiled = xr.Dataset({name: (("y", "x"), [tb] * 3) for name, tb in SSMI.items()}, {"x": [5, 6]})
    image = retrieve_pixels("ssmi", tiled).rain_rate
    np.testing.assert_allclose(image.sel(x=6), found.rain_rate[1], rtol=1e-3)
    assert retrieve_pixels("ssmi", {k: v[0] for k, v in SSMI.items()}).rain_rate.shape == ()
    assert retrieve_pixels("ssmi", {k: [] for k in SSMI}).rain_rate.shape == (0,)


def test_fill_is_a_missing_channel():
    filled = retrieve_pixels("ssmi", SSMI | {"19H": [-9999.9, np.nan]})
    without = retrieve_pixels("ssmi", {k: v for k, v in SSMI.items() if k != "19H"})
    np.testing.assert_array_equal(filled.rain_rate, without.rain_rate)
    assert (filled.quality_flag == Flag.MISSING_CHANNEL).all()


def test_land_needs_a_scattering_channel_and_the_posterior():
    low = {name: tb for name, tb in SSMI.items() if "85" not in name}
    olson = load_settings(None, ["rain.method=regression"])
    for tb, settings, given in ((SSMI, None, True), (low, None, False), (SSMI, olson, False)):
        found = retrieve_pixels("ssmi", tb, land_fraction=0.6, settings=settings).isel(pixel=1)
        assert found.rain_rate.notnull() == given and found.quality_flag & Flag.LAND
        assert found.imager_wind_speed.isnull()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("ssmi", SSMI | {"19W": [1, 2]}), "no channel 19W"),
        (("ssmi", SSMI | {"19V": [1]}), "one shape"),
        (("atms", {"1": [200], "2": [180]}), "give incidence_deg"),
        (("gmx", SSMI), "did you mean gmi"),
    ],
)
def test_bad_arguments_say_why(arguments, message):
    with pytest.raises(ValueError, match=message):
        retrieve_pixels(*arguments)


@real_data
def test_against_the_radar_with_its_factor_cross_validated(tmp_path):
    pixels, parts = read_pixels(comparisons.PIXELS), []
    _, table = find_table(GMI, load_settings().rain)
    for fold in range(FOLDS):
        calibrated(table, pixels[pixels.fold != fold]).save(path := tmp_path / f"{fold}.npz")
        parts.append(comparisons.with_retrieval(pixels[pixels.fold == fold], f"rain.tables={path}"))
    found = dict(list(pd.concat(parts).groupby("surface", observed=True)))
    sea, land = (comparisons.radar_scores(found[surface]) for surface in ("sea", "land"))
    assert sea["Pearson"] > 0.75 and sea["Above 5"] > 0.63 and sea["False"] < 3
    assert 58 < sea["In 1 sd"] < 78 and 58 < land["In 1 sd"] < 78
    assert land["Pearson"] > 0.56 and land["Found"] > 75 and land["False"] < 12
    for raining, part in found["sea"].groupby(found["sea"].rain_mm_h > 0):
        assert abs(comparisons.wind_scores(part)["Bias"]) < (2.5 if raining else 1)


@real_data
def test_sea_ice_and_snow_are_flagged_and_warm_places_are_not():
    found = comparisons.with_retrieval(pd.read_csv(comparisons.PIXELS))
    frozen = found.quality_flag & Flag.FROZEN_SURFACE.value > 0
    assert frozen[found.sea_ice_fraction > 0.5].mean() > 0.9
    assert frozen[(found.land_fraction == 1) & (found.era5_skin_k < 268)].mean() > 0.75
    assert frozen[found.era5_skin_k > 283].mean() < 0.005
    assert found.rain_rate[frozen].isna().all()


@real_data
def test_sounder_rain_does_not_fade_toward_the_scan_edge():
    atms = comparisons.loose_pixels("atms/tropics/*")
    nadir, edge = comparisons.across_the_scan("atms", atms, get_sensor("atms").rain_channels)
    assert edge == pytest.approx(nadir, rel=0.2)
    nadir, edge = comparisons.across_the_scan("atms", atms, comparisons.ATMS_HIGH)
    assert 0.75 < edge / nadir < 1.35


@real_data
def test_a_real_mhs_orbit_has_no_trend_no_drizzle_and_frozen_poles():
    mhs = comparisons.loose_pixels("mhs/*")
    nadir, edge = comparisons.across_the_scan("mhs", mhs, "12345")
    assert 0.75 < edge / nadir < 1.35
    clear = mhs[mhs.inland & (mhs.lat.abs() < 40) & (mhs["2"] > mhs["1"])]
    assert np.mean(comparisons.sounder_rain("mhs", clear, "12345") > 0.1) < 0.02
    deep = mhs[(mhs.lat.abs() < 25) & (mhs["4"] < 235)]
    assert len(deep) > 100 and (comparisons.sounder_rain("mhs", deep, "12345") >= 0).all()
    antarctica = mhs[mhs.inland & (mhs.lat < -72)]
    assert np.isnan(comparisons.sounder_rain("mhs", antarctica, "12345")).mean() > 0.98


def test_the_vapour_channels_tell_ice_aloft_from_ice_on_the_ground():
    """Real MHS: convection at 4 S, and then a made-up dry sky over snow."""
    tb = {"1": [217.5] * 2, "2": [180, 205], "3": [207, 240], "4": [196.3, 236], "5": [183.3, 213]}
    found = retrieve_pixels("mhs", tb, incidence_deg=29.8, land_fraction=1)
    assert (found.quality_flag & Flag.FROZEN_SURFACE > 0).values.tolist() == [False, True]
    assert found.rain_rate[0] > 3


def test_hail_is_flagged_rain_with_a_wide_error():
    hail = {"19V": 228, "19H": 224, "22V": 208, "37V": 152, "37H": 150, "85V": 99, "85H": 97}
    found = retrieve_pixels("ssmi", hail, land_fraction=1, lat=-13)
    assert found.quality_flag & Flag.OUT_OF_RANGE
    assert 5 < found.rain_rate < found.rain_rate_uncertainty


def test_the_radars_factor_does_not_talk_down_a_landfalling_eyewall():
    """The radar pixels stop at 20 mm/h, so a factor fitted to them alone takes 40 down to 4."""
    gmi, one = get_sensor("gmi"), np.ones(60)
    scenes = world.Footprints(40 * one, 298 * one, 30 * one, one, 0 * one)
    tb = world.observe(world.fitted(), scenes, gmi, gmi.channel_names, np.array([52.8]), 1).tb[0]
    found = retrieve_pixels("gmi", dict(zip(gmi.channel_names, tb.T, strict=True)), land_fraction=1)
    assert found.rain_rate.median() > 10


def test_dask_arrays_give_the_same_lazily():
    tiled = xr.Dataset({name: (("y", "x"), [tb] * 3) for name, tb in SSMI.items()})
    land = np.array([[0], [0.5], [1]])
    lazy = retrieve_pixels("ssmi", tiled.chunk(y=1), land_fraction=land, lat=15)
    assert lazy.rain_rate.chunks == lazy.quality_flag.chunks == ((1, 1, 1), (2,))
    eager = retrieve_pixels("ssmi", tiled, land_fraction=land, lat=15)
    xr.testing.assert_allclose(lazy.compute(), eager, rtol=1e-3)
    assert lazy.rain_rate.attrs == eager.rain_rate.attrs and lazy.dtypes == eager.dtypes


def test_a_tropical_latitude_rules_out_snow():
    snow = {"19V": 245, "19H": 228, "22V": 241, "37V": 215, "37H": 203, "85V": 185, "85H": 178}
    tb = {name: [kelvin] * 3 for name, kelvin in snow.items()}
    flags = retrieve_pixels("ssmi", tb, land_fraction=1, lat=[np.nan, -55, 15]).quality_flag
    assert (flags & Flag.FROZEN_SURFACE > 0).values.tolist() == [True, True, False]


def test_named_axes_are_matched_by_name():
    clear = {"19V": 200.0, "19H": 135.0, "22V": 232.0, "37V": 217.0, "37H": 157.0}
    tb = {name: xr.DataArray(np.full((2, 2), k), dims=("y", "x")) for name, k in clear.items()}
    found = retrieve_pixels("ssmi", tb, land_fraction=xr.DataArray([0.0, 1.0], dims="y"))
    assert (found.quality_flag & Flag.LAND > 0).values.tolist() == [[False, False], [True, True]]


def test_what_a_run_would_screen_out_is_missing_here_too():
    tb = {"19V": 200.0, "19H": 135.0, "22V": 232.0, "37V": 217.0, "37H": [345.0, 157.0]}
    tb = {name: np.broadcast_to(k, 2) for name, k in tb.items()}
    found = retrieve_pixels("ssmi", tb, incidence_deg=[53, -9999.9])
    assert found.rain_rate.values.tolist() == [0, 0]
    blind = retrieve_pixels("amsua", {"1": [200.0], "2": [170.0]}, incidence_deg=[np.nan])
    assert blind.rain_rate.isnull().all() and blind.quality_flag.item() & Flag.NO_DATA
