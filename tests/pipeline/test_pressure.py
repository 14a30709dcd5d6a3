from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from stormswath.config import load_settings
from stormswath.config.constants import KNOT_MS
from stormswath.grids.store.schema import Flag
from stormswath.pipeline import correct_limb, process_swath
from stormswath.pipeline.corrections import limb
from stormswath.pipeline.retrievals.pressure import swim
from stormswath.pipeline.retrievals.pressure.storm_fix import Status
from stormswath.pipeline.simulation import files
from tests.helpers import STORM, cli, scans, simulate

OXYGEN = ("5", "6", "7", "8", "9", "10")
RINGS_KM = np.arange(1.25, 7, 0.5) * 111.2


def product(swath, *overrides, storm=STORM):
    return process_swath(swath, storm.track(), load_settings(None, overrides)).isel(time=0)


def atms(storm=STORM, offset=0.1):
    return simulate("atms", storm, offset, channels=OXYGEN)


@given(st.floats(5, 40), st.sampled_from([-1, 1]), st.floats(10, 60), st.sampled_from([0.5, 0.7]))
def test_eq_38_returns_the_constant_that_made_the_field(lat, hemisphere, speed_at_100_km, x):
    c, r, f = speed_at_100_km * 1e5**x, RINGS_KM * 1e3, 2 * 7.292e-5 * np.sin(np.radians(lat))
    eq_37 = (c**2 * r ** (-2 * x) / (2 * x) - f * c * r ** (1 - x) / (1 - x)) / (
        0.0095 * 287.05 * 290.35
    )
    assert swim.wind_constant(RINGS_KM, 220 + eq_37, 0.0095, hemisphere * lat, x) == pytest.approx(
        c, rel=1e-5
    )


def test_a_cold_core_has_no_root():
    assert np.isnan(swim.wind_constant(RINGS_KM, 220 + RINGS_KM / 500, 0.0095, 20))


@pytest.mark.parametrize("method", ["improved", "published"])
def test_the_tracks_intensity_changes_no_retrieved_value(method):
    track, settings = STORM.track(), load_settings(None, [f"swim.method={method}"])
    weak = replace(
        track,
        max_wind_kt=np.full(5, 25.0),
        pressure_hpa=np.full(5, 1008.0),
        radii_nmi=np.zeros((5, 3, 4)),
        max_wind_radius_nmi=np.full(5, 90.0),
    )
    first, second = (process_swath(simulate("amsua"), t, settings) for t in (track, weak))
    copied = [name for name in first if name.startswith("best_track")]
    xr.testing.assert_equal(first.drop_vars(copied), second.drop_vars(copied))
    assert second.best_track_central_pressure == 1008 != first.best_track_central_pressure


@pytest.mark.parametrize(
    ("lat", "lon", "strong"), [(18, -48, 0), (-18, 179.9, 2), (15, 135, 0), (14, 65, 0)]
)
def test_a_westward_storm_in_any_basin(lat, lon, strong):
    storm = replace(STORM, lat=lat, lon=lon, motion_ms=-5 + 3j)
    found = product(atms(storm), storm=storm)
    assert found.coverage == 1 and found.swim_status == Status.RETRIEVED
    assert abs(found.central_pressure - storm.central_pressure_hpa) < 12
    assert found.mean_wind_radius[1] == pytest.approx(storm.mean_wind_radius_km(34), rel=0.3)
    # Cyclonic, and strongest to the right of the motion in the north and to the left in the south.
    assert np.sign(found.northward_wind.sel(x=100e3, y=0)) == np.sign(lat)
    assert found.wind_radius[1].argmax("quadrant") == strong


def test_the_fields_agree_with_each_other():
    still = replace(STORM, motion_ms=0j)
    found = product(atms(still), "grid.spacing_km=4", "grid.half_width_km=500", storm=still)
    east = found.sel(y=0, x=slice(0, None))
    assert east.surface_pressure[0] == pytest.approx(found.central_pressure.item())
    assert (east.surface_pressure.diff("x") >= 0).all()
    assert east.wind_speed[0] == 0 and abs(east.wind_speed.diff("x")).max() < 10
    assert east.wind_speed.max() == pytest.approx(found.max_wind_speed.item(), rel=0.03)
    gale_m = found.mean_wind_radius.sel(wind_threshold=34).item() * 1e3
    assert east.wind_speed.interp(x=gale_m) == pytest.approx(34 * KNOT_MS, rel=0.01)
    outer = east.sel(x=slice(100e3, 480e3))
    half_fr = 7.292e-5 * np.sin(np.radians(still.lat)) * outer.x
    force = 287.05 * 290.35 * outer.x * np.log(outer.surface_pressure).differentiate("x")
    ratio = outer.wind_speed / (np.sqrt(half_fr**2 + force) - half_fr)
    assert ((ratio > 0.8) & (ratio < 0.95)).all()


def test_a_small_core_is_recovered_through_the_antenna_pattern():
    storm = replace(STORM, eyewall_km=16.0)
    new, old = (
        product(atms(storm), f"swim.method={m}", storm=storm) for m in ("improved", "published")
    )
    errors = [abs(found.central_pressure - storm.central_pressure_hpa) for found in (new, old)]
    assert errors[0] < errors[1] - 5


def test_gradient_ice_and_tilt_hardly_move_the_answer():
    plain = replace(STORM, gradient_k=0j, peak_rain_mm_h=0.0)
    messy = replace(STORM, gradient_k=2 + 2j, peak_rain_mm_h=55.0, tilt_km=30 - 20j)
    first, second = (product(atms(storm, 0.4), storm=storm) for storm in (plain, messy))
    assert abs(first.central_pressure - second.central_pressure) < 0.15 * STORM.deficit_hpa
    assert (second.warm_core_east, second.warm_core_north) == (
        pytest.approx(30, abs=9),
        pytest.approx(-20, abs=9),
    )
    assert (second.quality_flag & Flag.SCATTERING).any()
    assert not (first.quality_flag & Flag.SCATTERING).any()


def test_uncertainty_grows_to_the_scan_edge_and_ends_beyond_it():
    middle, edge, beyond = (product(atms(offset=offset)) for offset in (0.1, 0.9, 1.15))
    assert edge.central_pressure_uncertainty > 1.2 * middle.central_pressure_uncertainty
    assert beyond.swim_status == Status.CENTRE_NOT_OBSERVED
    assert np.isnan([beyond.central_pressure, beyond.max_wind_speed]).all()
    np.testing.assert_array_equal(beyond.surface_pressure.isnull(), beyond.tb[4].isnull())


@pytest.mark.parametrize("method", ["improved", "published"])
def test_no_signal_gives_a_flag_and_no_number(method):
    swath = simulate("amsua")
    swath.groups[0].tb[:] = 220
    found = product(swath, "limb.method=none", f"swim.method={method}")
    assert found.swim_status == Status.NO_SIGNAL
    assert found.central_pressure.isnull() and found.wind_speed.isnull().all()
    assert (found.quality_flag.sel(x=0, y=0) & Flag.NO_WARM_CORE) > 0


def test_a_scrap_of_swath_says_that_it_is_too_little():
    found = product(scans(simulate("scams"), 9, 11), "overpass.min_coverage=0.01")
    assert found.swim_status == Status.TOO_FEW_SAMPLES and found.central_pressure.isnull()


def test_the_next_channel_stands_in_for_a_dead_one():
    swath = atms()
    swath.groups[0].tb.loc[{"channel": "9"}] = np.nan
    found = product(swath)
    assert abs(found.central_pressure - STORM.central_pressure_hpa) < 15
    assert (found.quality_flag.sel(x=0, y=0) & Flag.MISSING_CHANNEL) > 0


def test_a_given_environment_shifts_the_pressure():
    low, high = (
        product(simulate("amsua"), f"swim.environmental_pressure_hpa={p}") for p in (1004, 1014)
    )
    assert high.central_pressure / low.central_pressure == pytest.approx(1014 / 1004)


def test_scams_gets_table_5_and_stays_lazy():
    swath = simulate("scams")
    (group,) = swath.groups
    corrected = correct_limb(group.chunk(scan=5), swath.sensor)
    assert corrected.tb.chunks is not None
    added = (corrected.tb - group.tb).isel(scan=7)
    np.testing.assert_allclose(
        added.sel(channel="5")[6:], [0, 0.1, 0.6, 1.8, 3.2, 4.9, 7.2], atol=0.01
    )
    assert not added.sel(channel="1").any()


def test_limb_tables_go_by_platform():
    sensor = atms().sensor
    names = [limb.choose_tables(sensor, platform)["9"].name for platform in ("noaa20", "npp")]
    assert names == ["atms_noaa20.csv", "atms_derived.csv"]


def test_fit_limb_recovers_a_lopsided_darkening(tmp_path):
    swath, loss = simulate("amsua"), np.linspace(-1, 1, 30) ** 2 * np.linspace(8, 10, 30)
    tb = swath.groups[0].tb
    tb[:] = (220 + np.linspace(0, 5, len(tb))[:, None] - loss)[..., None]
    tb[5:8, 3:6] -= 15  # A thunderstorm.
    files.write_plain(swath, tmp_path / "f")
    assert (
        cli("fit-limb", tmp_path / "f", "--max-lat", 30, "--out", tmp_path / "t.csv").exit_code == 0
    )
    flat = correct_limb(
        swath.groups[0], swath.sensor, "simulated", [limb.read_table(tmp_path / "t.csv")]
    )
    assert np.ptp(flat.tb.sel(channel="8")[20].values) < 0.02
    assert "scans at some scan position" in cli("fit-limb", tmp_path / "f", "--max-lat", 10).stderr
