from dataclasses import replace

import numpy as np
import pytest

from benchmarks import footprints, restoration
from benchmarks.passes import real_pass
from stormswath.config import get_sensor
from stormswath.pipeline.simulation import instrument, orbit
from tests.helpers import STORM, real_data, simulate
from tests.pipeline.stages.small_grid import product, rain_error


def test_restoration_recovers_rain_and_beats_the_linear_method():
    swath = simulate("smmr", half_length_km=500)
    none, linear, chin = (
        product(swath, f"restoration.method={m}") for m in ("none", "backus_gilbert", "chin")
    )
    errors = [rain_error(found, float(chin.resolution[-1])) for found in (none, linear, chin)]
    assert errors[2] < 0.9 * errors[1] < 0.9 * errors[0]
    assert errors[2] < 0.6 * errors[0]
    assert none.resolution[0] > 95 > 70 > chin.resolution[0] > chin.resolution[-1]
    np.testing.assert_array_equal(chin.tb_observed, none.tb)


@pytest.mark.parametrize("method", ["chin", "backus_gilbert"])
def test_restoration_invents_nothing_at_gaps_and_edges(method):
    swath = simulate("smmr", offset=0.8, half_length_km=500)
    tb = swath.groups[0].tb
    tb[:] = 180 + np.random.default_rng(0).normal(0, 0.8, tb.shape)
    tb[20:25] = np.nan
    found = product(swath, f"restoration.method={method}")
    np.testing.assert_array_equal(found.tb.isnull(), found.tb_observed.isnull())
    assert 0.3 < found.tb.isnull().mean() < 0.7
    assert found.tb.std() < 1.5 and abs(found.tb - 180).max() < 10


def test_atms_low_channels_reach_the_narrow_beam():
    swath = simulate("atms", half_length_km=600, channels=("1", "2", "3", "16"))
    sharp = replace(swath.sensor.channel("2"), beam_deg=2.2, noise_k=0)

    ideal = replace(swath.sensor, channels=(sharp, swath.sensor.channel("3")))
    truth = product(
        instrument.observe(
            STORM, ideal, orbit.fly_past(ideal, STORM.time, 0.1, half_length_km=600)
        ),
        "rain.method=none",
    ).tb[0]
    found = product(swath)
    assert (found.tb[1] - truth).std() < 0.45 * (found.tb_observed[1] - truth).std()


def misstated(scale, channels=None):
    """SMMR over the storm, with footprints that are not what the sensor's file says."""
    stated = get_sensor("smmr")
    true = stated.with_footprints(
        {c.name: tuple(scale * km for km in c.footprint_km) for c in stated.channels}
    )
    scans = orbit.fly_past(true, STORM.time, 0.1, half_length_km=500)
    return replace(instrument.observe(STORM, true, scans, channels), sensor=stated)


@pytest.mark.parametrize("scale", [0.8, 1.2])
def test_a_misstated_footprint_is_measured_and_the_gain_is_kept(scale):
    swath = misstated(scale)
    none, chin = product(swath, "restoration.method=none"), product(swath)
    width_km = float(chin.resolution[-1])
    assert rain_error(chin, width_km) < 0.7 * rain_error(none, width_km)
    true_km = scale * np.sqrt(148 * 95)
    assert chin.footprint_measured[0] == pytest.approx(true_km, rel=0.07)
    assert 0.88 * true_km < chin.footprint_used[0] < 1.03 * true_km
    assert chin.footprint_used[-1].isnull() and "footprint_used" not in none
    assert ("06V, 06H: the footprint measures" in chin.warnings) == (scale < 1)


def test_the_users_footprint_overrules_the_measurement():
    found = product(misstated(1.0), "restoration.footprint_km.smmr.06H=[111, 71]")
    assert found.footprint_used[1] == pytest.approx(np.sqrt(111 * 71))
    assert found.footprint_measured[1] == pytest.approx(np.sqrt(148 * 95), rel=0.07)


def test_with_nothing_to_measure_by_ringing_is_seen_and_it_backs_off():
    names = ("10V", "10H")
    found = product(misstated(0.7, names), "rain.method=none")
    assert "the restored field rang" in found.warnings
    sharp = get_sensor("smmr").with_footprints(dict.fromkeys(names, (27, 18)))
    scans = orbit.fly_past(sharp, STORM.time, 0.1, half_length_km=500)
    truth = product(instrument.observe(STORM, sharp, scans, names), "rain.method=none").tb
    assert (found.tb - truth).std() < (found.tb_observed - truth).std()


def test_a_featureless_scene_gives_no_measurement_and_no_warning():
    swath = simulate("smmr", half_length_km=500)
    tb = swath.groups[0].tb
    tb[:] = 180 + np.random.default_rng(0).normal(0, 1, tb.shape)
    found = product(swath)
    assert found.footprint_measured.isnull().all() and found.warnings == "[]"
    assert found.footprint_used[0] < np.sqrt(148 * 95)


@real_data
@pytest.mark.parametrize("scale", [0.8, 1.2])
def test_a_real_channel_blurred_by_a_known_amount_gives_it_back(scale):
    swath, track, _ = restoration.blurred_habana(scale)
    found = footprints.measured_scales(swath, track, *restoration.FINE_GRID)
    assert found["10H"] == pytest.approx(scale, rel=0.07)


@real_data
@pytest.mark.parametrize(("name", "channel"), [("Habana", "10H"), ("Dorian", "2")])
def test_real_footprints_are_as_published(name, channel):
    assert footprints.measured_scales(*real_pass(name))[channel] == pytest.approx(1, abs=0.07)


@real_data
def test_with_no_guide_it_is_no_worse_than_the_best_linear_solution():
    *_, over_backus_gilbert = next(restoration.damien())
    assert over_backus_gilbert < 1
