from dataclasses import replace

import numpy as np
import pytest

from stormswath.pipeline.simulation import instrument, orbit
from tests.helpers import STORM, simulate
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
