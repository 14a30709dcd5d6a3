"""The sea's emissivity, against Olson's Table 4.1 and later models."""

import numpy as np
import pytest

from stormswath.pipeline.physics import (
    permittivity,
    sea_surface,
)

SMMR_GHZ = (6.63, 10.7, 18.0, 21.0, 37.0)


TABLE_4_1 = [
    [(633, 629, 615, 590, 551, 491, 399, 255), (633, 638, 651, 673, 705, 745, 796, 855)],
    [(625, 620, 606, 581, 541, 480, 388, 245), (625, 629, 643, 665, 697, 739, 790, 851)],
    [(608, 604, 589, 564, 523, 461, 368, 228), (608, 613, 627, 650, 683, 726, 780, 844)],
    [(601, 596, 582, 556, 514, 453, 360, 221), (601, 606, 620, 644, 677, 721, 775, 840)],
    [(560, 555, 539, 512, 469, 405, 313, 184), (560, 565, 580, 605, 641, 688, 748, 820)],
]


def test_table_4_1():
    flat = [sea_surface.wilheit(ghz, np.arange(0, 71, 10), 300.2, 0) for ghz in SMMR_GHZ]
    np.testing.assert_allclose(1 - np.array(flat), np.divide(TABLE_4_1, 1000), atol=0.002)
    foam = [sea_surface.wilheit_foam(ghz, [10, 30, 60]) for ghz in (6.63, 37)]
    np.testing.assert_allclose(foam, [(0.010, 0.081, 0.187), (0.018, 0.137, 0.316)], atol=0.001)


def test_meissner_wentz():
    water = permittivity.meissner_wentz([5, 10.7, 37], 301.15, 35)
    np.testing.assert_allclose(water, [65.81 + 34.61j, 56.09 + 35.32j, 20.86 + 30.39j], atol=0.01)
    rough, flat = (np.array(sea_surface.meissner_wentz(37, 55.2, 293.15, u)) for u in (10, 0))
    np.testing.assert_allclose(rough - flat, [-0.00445, 0.03929], atol=2e-5)  # Summed by hand.
    assert np.subtract(*sea_surface.meissner_wentz(19, 0, 300, 15)) == pytest.approx(0, abs=1e-9)


def test_el_nimri():
    np.testing.assert_allclose(
        sea_surface.foam_fraction([25, 70, 95]), [0.080, 0.739, 1], atol=1e-3
    )
    assert sea_surface.el_nimri(4.55, 0, 301, 95)[0] == pytest.approx(0.744, abs=1e-3)
    # The thesis: the antenna pattern adds 0.6 to 2 K out to 45 degrees.
    assert 0.3 < 301 * sea_surface.antenna_pattern_excess(4.55, 45) < 2.5
