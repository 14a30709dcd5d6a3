import numpy as np
import pytest

from stormswath.pipeline.corrections import antenna
from stormswath.readers import Swath, channel_group
from tests.helpers import product, simulate


def test_ncep_s_formula_at_the_first_view_of_noaa_15():
    f0, f1, f2, e = 98.697, 0.375, 0.928, 0.01
    expected = ((f0 + e * f1 + f2) * 200 - e * f1 * 285 - f2 * 2.73) / f0
    place = np.zeros((1, 30))
    group = channel_group(["1"], np.full((1, 30, 1), 200), ["2011-06-21"], place, place)
    assert antenna.correct(group, "noaa15").tb[0, 0, 0] == pytest.approx(expected, abs=0.002)


def test_only_antenna_temperatures_are_corrected_and_the_observation_is_kept():
    swath = simulate("amsua")
    plain, raw = product(swath), product(Swath(swath.sensor, swath.platform, swath.groups, True))
    np.testing.assert_array_equal(raw.tb_observed, plain.tb_observed)
    warming = (raw.tb - plain.tb).median(("y", "x"))
    assert (warming > 0.3).all() and (warming < 3).all()
    assert "antenna" in raw.attrs["source"] and antenna.TABLE in raw.attrs["coefficient_tables"]
