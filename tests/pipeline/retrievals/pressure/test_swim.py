import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stormswath.pipeline.retrievals.pressure import swim

RINGS_KM = np.arange(1.25, 7, 0.5) * 111.2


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
