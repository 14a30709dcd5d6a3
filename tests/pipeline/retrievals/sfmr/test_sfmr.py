"""Wind and rain from C-band temperatures."""

import numpy as np
import pytest

from stormswath.pipeline.physics import c_band
from stormswath.pipeline.retrievals.sfmr import sfmr_fit, swift
from stormswath.pipeline.simulation.aircraft import SFMR_GHZ


def test_swifts_closed_forms_invert_his_eq_4():
    ghz, opacity, k, emissivity = np.array([4.5, 5.6, 6.6]), 0.08, 2.3, 0.45
    passed = np.exp(-2 * opacity * (ghz / 4.5) ** k)
    tb = 2.73 * passed + 300 * (1 - passed) + emissivity * (300 - 2.73) * passed
    assert swift.opacity(tb[::2], ghz[::2], 300, k) == pytest.approx(opacity)
    wind, rain, found_k = swift.retrieve(
        tb[None], ghz, np.array([300.0]), np.array([0.38]), np.zeros(1)
    )
    np.testing.assert_allclose(
        [*wind, *rain, *found_k], [0.07 * 300 / 0.7, 160 * opacity, k], rtol=1e-3
    )


def test_sfmr_wind_from_10_to_70_in_any_rain():
    rng, one = np.random.default_rng(0), np.ones(1500)
    truth = np.c_[rng.uniform(10, 70, len(one)), rng.uniform(0, 50, len(one))]
    known = c_band.Conditions(301 * one, 4.8 * one, 3 * one, rng.uniform(0, 35, len(one)))
    tb = c_band.brightness(SFMR_GHZ, *truth.T, known) + rng.normal(0, 0.5, (len(one), 6))
    fit = sfmr_fit.retrieve(tb, SFMR_GHZ, known, 0.5)
    assert (np.sqrt(((fit.value - truth) ** 2).mean(axis=0)) < 2).all()
    assert 0.6 < (abs(fit.value - truth) < fit.spread).mean() < 0.76
    assert fit.interference.mean() < 0.005
