import functools
from dataclasses import replace

import numpy as np
import pytest

from stormswath.config import get_sensor, load_settings
from stormswath.config.sensors import sensor_names
from stormswath.grids.store.schema import Flag
from stormswath.pipeline import process_swath
from stormswath.pipeline.retrievals.rain import olson, posterior, rain_table
from stormswath.pipeline.retrievals.rain.methods import retrieve_rain
from stormswath.pipeline.simulation import instrument, olson_experiment, orbit, training
from stormswath.pipeline.stages.rain import find_table, load_table
from tests.helpers import STORM, cli, simulate

# By noise: rms of rain, height and wind from an independent script, with Olson's coefficients and
# refitted; then the rain error of his Table 7.4.
EXPECTED = {
    0.5: ((0.81, 1.03, 1.50), (0.55, 0.67, 1.20), 0.548),
    2: ((1.24, 0.81, 2.75), (1.11, 0.71, 2.47), 1.25),
    4: ((1.66, 0.87, 3.57), (1.60, 0.78, 3.29), 1.69),
}


@functools.cache
def olson_table(by_interval):
    rng = np.random.default_rng(0)
    tb, truth = olson_experiment.cases(40_000, rng, by_interval)
    return rain_table.summarise(
        "smmr", olson.PUBLISHED_CHANNELS, np.array([50.0]), tb[None], truth, rng
    )


@pytest.mark.parametrize("noise_k", EXPECTED)
def test_olsons_own_experiment(noise_k):
    rng, measured = np.random.default_rng(1), (np.ones(8, bool), np.full(8, noise_k))
    tb, truth = olson_experiment.cases(100_000, rng)
    tb += rng.normal(0, noise_k, tb.shape)

    def rms(estimate):
        return np.sqrt(((estimate.value - truth) ** 2).mean(axis=0))

    published, refitted, table_7_4 = EXPECTED[noise_k]
    np.testing.assert_allclose(
        rms(olson.retrieve(olson.published(f"clear_{noise_k}K"), tb)), published, rtol=0.08
    )
    regression = olson.fit(olson_table(True).intervals(0).measured(*measured))
    np.testing.assert_allclose(rms(olson.retrieve(regression, tb)), refitted, rtol=0.1)
    best = posterior.retrieve(olson_table(False).clusters(0).measured(*measured), tb)
    assert rms(best)[0] < 0.8 * table_7_4
    assert np.sqrt((best.spread[:, 0] ** 2).mean()) == pytest.approx(rms(best)[0], rel=0.15)


def test_a_search_that_cycles_takes_the_mean_of_its_estimates():
    coefficients = np.zeros((6, 3, 2))
    coefficients[:2, 0, 0] = 5, 3  # Each of the first two intervals points to the other.
    estimate = olson.retrieve(
        olson.Regression(coefficients, np.zeros((6, 3)), np.zeros(2)), np.ones((1, 1))
    )
    assert (estimate.value[0, 0], estimate.spread[0, 0]) == (4, 1)


@pytest.mark.parametrize("name", [n for n in sensor_names() if get_sensor(n).rain_channels])
def test_shipped_tables_retrieve_fresh_scenes_between_their_angles(name):
    sensor, rng = get_sensor(name), np.random.default_rng(5)
    angle = np.array([sensor.incidence_deg + 1.5 if sensor.scan == "conical" else 43.0])
    (tb,), truth = training.simulate_footprints(sensor, angle, 1200, rng)
    _, table = find_table(sensor, load_settings().rain)
    for method, correlation, false_rain in (("posterior", 0.85, 0.05), ("regression", 0.8, 0.15)):
        rain = retrieve_rain(
            table, sensor, tb + rng.normal(0, 1, tb.shape), angle.repeat(len(tb)), method
        ).value[:, 0]
        assert np.corrcoef(rain, truth[:, 0])[0, 1] > correlation
        assert np.mean(rain[truth[:, 0] == 0] > 0.5) < false_rain


def test_training_is_reproducible(tmp_path):
    for name in "ab":
        assert (
            "intercept" in cli("train", "SSM/I", "--scenes", 6000, "--out", tmp_path / name).stdout
        )
    np.testing.assert_array_equal(*(load_table(tmp_path / name).covariance for name in "ab"))
    assert cli("train", "msu").exit_code == 2


def product(swath, *overrides, storm=STORM):
    settings = load_settings(None, ["grid.half_width_km=300", *overrides])
    return process_swath(swath, storm.track(), settings).isel(time=0)


def rain_error(found, width_km):
    position = (found.x.values + 1j * found.y.values[:, None]) / 1e3
    return np.sqrt(np.nanmean((found.rain_rate.values - STORM.rain_mm_h(position, width_km)) ** 2))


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


def test_a_dead_channel_degrades_the_rain_and_is_flagged():
    swath = simulate("smmr", half_length_km=500)
    whole = product(swath)
    swath.groups[0].tb.loc[{"channel": ["06V", "06H", "37H"]}] = np.nan
    damaged, seen = product(swath), whole.rain_rate.notnull()
    assert not (whole.quality_flag & Flag.MISSING_CHANNEL).any()
    assert ((damaged.quality_flag & Flag.MISSING_CHANNEL > 0) == seen).all()
    assert rain_error(damaged, 21) < 2.5
    assert damaged.rain_rate_uncertainty.mean() > whole.rain_rate_uncertainty.mean()


def test_no_rain_is_given_over_land_or_beside_it():
    storm = replace(STORM, lat=27.0, lon=-79.0)  # 110 km off Florida.
    found = product(simulate("amsua", storm), storm=storm)
    land = found.quality_flag & Flag.LAND > 0
    assert (found.rain_rate.isnull() == land).all()
    # The coast is at x = -110 km, and the footprint 50 km wide.
    assert land.sel(y=0, x=[-200e3, -90e3, -20e3]).values.tolist() == [True, True, False]
