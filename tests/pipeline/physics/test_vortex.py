"""Balanced winds."""

import numpy as np
import pytest

from stormswath.pipeline.physics import vortex


def test_gradient_balance_of_a_rankine_vortex():
    wind = 50 * np.minimum(vortex.RADII_KM / 30, 30 / np.maximum(vortex.RADII_KM, 1))
    assert vortex.log_pressure_fall(wind, 0)[0] == pytest.approx(50**2 / vortex.GAS_TERM, rel=0.01)


@pytest.mark.parametrize(("lat", "bearing_deg"), [(20, 340), (-20, 20)])
def test_a_northward_motion_is_turned_cyclonically(lat, bearing_deg):
    flow = vortex.steady_flow_ms(10j, lat)
    assert abs(flow) == pytest.approx(5.5)
    assert np.degrees(np.arctan2(flow.real, flow.imag)) % 360 == pytest.approx(bearing_deg)
