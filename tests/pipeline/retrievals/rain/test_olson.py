import functools

import numpy as np
import pytest

from stormswath.pipeline.retrievals.rain import olson, posterior, rain_table
from stormswath.pipeline.simulation import olson_experiment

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
    best = posterior.retrieve(
        posterior.prepare(olson_table(False).clusters(0).measured(*measured)), tb
    )
    assert rms(best)[0] < 0.8 * table_7_4
    assert np.sqrt((best.spread[:, 0] ** 2).mean()) == pytest.approx(rms(best)[0], rel=0.15)


def test_a_search_that_cycles_takes_the_mean_of_its_estimates():
    coefficients = np.zeros((6, 3, 2))
    coefficients[:2, 0, 0] = 5, 3  # Each of the first two intervals points to the other.
    estimate = olson.retrieve(
        olson.Regression(coefficients, np.zeros((6, 3)), np.zeros(2)), np.ones((1, 1))
    )
    assert (estimate.value[0, 0], estimate.spread[0, 0]) == (4, 1)
