"""Gas absorption and weighting functions, against Kidder's tables."""

import numpy as np
import pytest

from stormswath.config import get_sensor
from stormswath.pipeline.physics import (
    atmosphere,
    weighting,
)


def test_gas_opacity_matches_the_line_by_line_model():
    heights = atmosphere.HEIGHTS_KM
    air = atmosphere.mean_temperature_k(heights), atmosphere.mean_vapour_g_m3(heights)
    opacity = [
        atmosphere.gas_absorption(f, *air) @ atmosphere.THICKNESS_KM for f in (6.63, 10.7, 18, 37)
    ]
    np.testing.assert_allclose(opacity, [0.0106, 0.0185, 0.0837, 0.148], rtol=0.06)


@pytest.mark.parametrize(
    ("basin", "sensor", "channel", "paper"),
    [
        ("atlantic", "scams", "5", 1.02e-2),
        ("atlantic", "msu", "3", 0.61e-2),
        ("west_pacific", "scams", "5", 0.95e-2),
        ("west_pacific", "msu", "3", 0.84e-2),
    ],
)
def test_kidders_table_6(basin, sensor, channel, paper):
    assert weighting.coefficient_a(sensor, channel, basin).mean() == pytest.approx(paper, rel=0.12)


def test_kidders_table_5():
    table = weighting.weighting("scams")
    tb = table.at(table.tb_k, get_sensor("scams").view_incidence_deg()[6:])[:, -1]
    np.testing.assert_allclose(tb[0] - tb, [0, 0.1, 0.6, 1.8, 3.2, 4.9, 7.2], atol=0.5)
