import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stormswath.config import get_sensor
from stormswath.pipeline.corrections import health
from stormswath.readers import read_swath
from tests.helpers import DATA, real_data

ATMS = get_sensor("atms")


def scene(seed, noise_k=0.25):
    """Limb darkening, a gradient along the orbit and a warm core."""
    scan, view = np.ogrid[-60:60, -48:48]
    clear = 220 - (view / 14) ** 2 + 0.02 * scan + 5 / (1 + (scan**2 + view**2) / 9)
    return (clear + np.random.default_rng(seed).normal(0, noise_k, clear.shape))[..., None]


def check(tb, name="8"):
    return health.check(tb, [ATMS.channel(name)], 17.7)


@given(st.integers(0, 999), st.floats(0.1, 2))
def test_the_noise_that_was_added_is_measured(seed, noise_k):
    found = check(scene(seed, noise_k))
    assert found.noise_k[0] == pytest.approx(noise_k, rel=0.1)
    assert not found.bad.any() or noise_k > 0.5
    assert found.noisy[0] == (noise_k > 0.375) or 0.33 < noise_k < 0.42


def test_stripes_count_for_more_than_white_noise():
    stripes = np.random.default_rng(1).normal(0, 0.8, (120, 1, 1))
    found = check(scene(0) + stripes)
    assert found.noisy[0] and found.effective_noise_k[0] > 2 and found.noise_k[0] < 0.3


@pytest.mark.parametrize("fault", ["constant", "repeated", "offset"])
def test_only_the_bad_scans_are_marked(fault):
    tb = scene(0)
    tb[50:56] = {"constant": 215.0, "repeated": tb[49], "offset": tb[50:56] + 2.5}[fault]
    assert np.flatnonzero(check(tb).bad).tolist() == list(range(50, 56))


def test_a_channel_of_pure_noise_is_dead():
    assert check(np.random.default_rng(0).normal(215, 0.3, (120, 96, 1))).bad.all()


def test_too_few_scans_are_not_judged():
    found = check(scene(0, 3)[:5])
    assert np.isnan(found.noise_k[0]) and not found.noisy[0]


@real_data
def test_real_atms_noise_is_what_the_file_records():
    path = next(DATA.glob("atms/storms/*d20190831*"))
    group = read_swath(path).groups[2]
    found = health.check(group.tb.values, ATMS.channels[2:15], ATMS.scan_step_km)
    with h5py.File(path) as file:
        recorded_k = np.sqrt(np.mean(file["All_Data/ATMS-SDR_All/NEdTWarm"][:, 2:15] ** 2, axis=0))
    np.testing.assert_allclose(found.noise_k, recorded_k, rtol=0.25)
    assert not found.noisy.any() and not found.bad.any()


@real_data
def test_aquas_failed_channels_are_found():
    """NCEP withholds channels 4 to 7 of Aqua's AMSU-A. In this file of 2012, 4 is fill."""
    swath = next(s for s in map(read_swath, DATA.glob("bufr/ams*")) if s.platform == "aqua")
    (group,) = swath.groups
    found = health.check(group.tb.values, swath.sensor.channels, swath.sensor.scan_step_km)
    assert group.channel.values[found.noisy].tolist() == ["5", "7"]
