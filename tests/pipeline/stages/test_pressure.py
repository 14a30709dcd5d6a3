from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from stormswath.config import load_settings
from stormswath.config.constants import KNOT_MS
from stormswath.grids.store.schema import Flag
from stormswath.pipeline import process_swath
from stormswath.pipeline.retrievals.pressure.storm_fix import Status
from tests.helpers import STORM, product, scans, simulate

OXYGEN = ("5", "6", "7", "8", "9", "10")


def atms(storm=STORM, offset=0.1):
    return simulate("atms", storm, offset, channels=OXYGEN)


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
    assert found.environmental_pressure - found.central_pressure == pytest.approx(60, abs=12)
    assert found.mean_wind_radius[1] == pytest.approx(storm.mean_wind_radius_km(34), rel=0.3)
    # Cyclonic, and strongest to the right of the motion in the north and to the left in the south.
    assert np.sign(found.northward_wind.sel(x=100e3, y=0)) == np.sign(lat)
    assert found.wind_radius[1].argmax("quadrant") == strong


def test_the_fields_agree_with_each_other():
    still = replace(STORM, motion_ms=0j)
    found = product(
        atms(still), "grid.spacing_km=4", "grid.half_width_km=500", "grid.centre=fix", storm=still
    )
    east = found.sel(y=0, x=slice(0, None))
    assert east.surface_pressure[0] == pytest.approx(found.central_pressure.item())
    assert (east.surface_pressure.diff("x") >= 0).all()
    assert east.wind_speed[0] == 0 and abs(east.wind_speed.diff("x")).max() < 10
    assert east.wind_speed.max() == pytest.approx(found.max_wind_speed.item(), rel=0.03)
    gale_m = found.mean_wind_radius.sel(wind_threshold=34).item() * 1e3
    assert east.wind_speed.interp(x=gale_m) == pytest.approx(34 * KNOT_MS, rel=0.01)
    outer = east.sel(x=slice(100e3, 480e3))
    half_fr = 7.292e-5 * np.sin(np.radians(still.lat)) * outer.x
    force = 287.05 * 299 * outer.x * np.log(outer.surface_pressure).differentiate("x")
    ratio = outer.wind_speed / (np.sqrt(half_fr**2 + force) - half_fr)
    # Outside the eyewall, dropsondes give 0.75 to 0.85 (Franklin, Black and Valde 2003).
    assert ((ratio > 0.75) & (ratio < 0.85)).all()


def test_a_small_core_is_recovered_through_the_antenna_pattern():
    storm = replace(STORM, eyewall_km=16.0)
    new, old = (
        product(atms(storm), f"swim.method={m}", storm=storm) for m in ("improved", "published")
    )
    errors = [abs(found.central_pressure - storm.central_pressure_hpa) for found in (new, old)]
    assert errors[0] < min(errors[1], 10)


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


@pytest.mark.parametrize("lat", [18, -18])
def test_the_surface_wind_spirals_inward(lat):
    still = replace(STORM, lat=lat, motion_ms=0j)
    east = product(atms(still), "grid.centre=fix", storm=still).sel(y=0, x=200e3)
    # Dropsondes give 22.6 degrees on average (Zhang and Uhlhorn 2012).
    inflow_deg = np.degrees(np.arctan2(-east.eastward_wind, abs(east.northward_wind)))
    assert inflow_deg == pytest.approx(22.6, abs=4)


def test_the_section_is_in_balance_with_the_surface_pressure():
    found = product(atms(), "grid.centre=fix")
    # The hypsometric equation, with the heights undisturbed at the top.
    lowering_m2_s2 = 287.05 * np.trapezoid(
        found.air_temperature_anomaly, np.log(found.level), axis=0
    )
    pressure = found.environmental_pressure.item() * np.exp(-lowering_m2_s2 / (287.05 * 299))
    assert pressure[0] == pytest.approx(found.central_pressure.item(), abs=0.2)
    assert pressure[found.radius == 200] == pytest.approx(
        found.surface_pressure.sel(x=200e3, y=0).item(), abs=0.2
    )

    radius_m, wind = found.radius.values * 1e3, found.gradient_wind[-1].values
    force = wind[8:-1] ** 2 / radius_m[8:-1] + 2 * 7.292e-5 * np.sin(np.radians(18)) * wind[8:-1]
    np.testing.assert_allclose(force, -np.gradient(lowering_m2_s2, radius_m)[8:-1], rtol=0.1)
    peak = found.gradient_wind.max("radius")
    assert peak.sel(level=150) < 0.5 * peak.sel(level=850)


def test_the_section_follows_the_height_of_the_core():
    def mean_level_hpa(peak_hpa):
        storm = replace(STORM, core=(peak_hpa, 0.5, 0.2), eyewall_km=60.0)
        warmth = product(atms(storm), storm=storm).air_temperature_anomaly.sel(radius=40).clip(0)
        return np.exp(
            np.trapezoid(warmth * np.log(warmth.level), np.log(warmth.level))
            / np.trapezoid(warmth, np.log(warmth.level))
        )

    assert mean_level_hpa(200) < mean_level_hpa(420) - 60


def test_a_giant_is_not_mistaken_for_its_own_environment():
    giant = replace(
        STORM, lat=30, deficit_hpa=65, eyewall_km=150.0, outer_km=550.0, outer_share=0.55
    )
    found = product(simulate("amsua", giant, 0.0, 1700), storm=giant)
    assert found.central_pressure == pytest.approx(giant.central_pressure_hpa, abs=12)


def test_the_error_includes_the_unseen_height_of_the_core():
    broad = replace(STORM, eyewall_km=110.0)
    found = product(atms(broad), "swim.environmental_pressure_hpa=1013", storm=broad)
    assert found.central_pressure_uncertainty > 0.15 * (1013 - found.central_pressure)


def test_two_cores_side_by_side_are_a_poor_fit():
    one = atms()
    other = atms(replace(STORM, tilt_km=170 + 0j)).groups[0].tb
    calm = atms(replace(STORM, deficit_hpa=0.1, peak_rain_mm_h=0.0)).groups[0].tb
    clean = product(one)
    one.groups[0].tb[:] += 0.8 * (other - calm)
    found = product(one)
    assert not clean.quality_flag.sel(x=0, y=0) & Flag.POOR_FIT
    assert found.quality_flag.sel(x=0, y=0) & Flag.POOR_FIT
    assert found.central_pressure_uncertainty > 1.2 * clean.central_pressure_uncertainty


def test_a_sounder_without_its_warm_core_channels_says_so():
    found = product(atms(), "input.exclude_channels.atms=7,8,9")
    assert found.swim_status == Status.TOO_FEW_SAMPLES and "central_pressure" not in found
    assert found.quality_flag.sel(x=0, y=0) & Flag.MISSING_CHANNEL
