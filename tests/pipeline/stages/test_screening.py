"""Faulty channels, put into real passes."""

import shutil

import h5py
import numpy as np
import pytest

from benchmarks.passes import PRESSURE_ONLY, process, real_pass
from stormswath.config import SettingsError, load_settings
from stormswath.grids.store.schema import ChannelStatus, Flag
from stormswath.readers import read_swath
from tests.helpers import DATA, channel, product, real_data, simulate


def dorian(change=lambda swath: None):
    swath, track = real_pass("Dorian")
    change(swath)
    return process(swath, track, *PRESSURE_ONLY)


def is_flagged(found):
    return bool(found.quality_flag.sel(x=0, y=0) & Flag.DEGRADED_CHANNEL)


@pytest.fixture(scope="module")
def clean():
    return dorian()


@real_data
def test_a_stuck_channel_is_as_if_it_were_fill(clean):
    stuck = dorian(lambda swath: channel(swath, "9").fill(212))
    fill = dorian(lambda swath: channel(swath, "9").fill(np.nan))
    assert stuck.central_pressure == fill.central_pressure
    assert abs(stuck.central_pressure - clean.central_pressure) < 5
    assert stuck.channel_status.sel(channel=9) == ChannelStatus.DEAD
    assert is_flagged(stuck) and not is_flagged(clean)


@real_data
@pytest.mark.parametrize("name", ["7", "8", "9"])
@pytest.mark.parametrize("seed", range(2))
def test_a_noisy_channel_moves_the_answer_less_than_its_uncertainty(clean, name, seed):
    def spoil(swath):
        channel(swath, name)[:] += np.random.default_rng(seed).normal(0, 2, (180, 96))

    found = dorian(spoil)
    assert abs(found.central_pressure - clean.central_pressure) < clean.central_pressure_uncertainty
    assert found.channel_noise.sel(channel=int(name)) == pytest.approx(2, rel=0.1)
    assert is_flagged(found)


@real_data
@pytest.mark.parametrize(("flags", "bits"), [("QF20", 2), ("QF20", 1 | 4), ("QF22", 2)])
def test_warm_scans_are_left_out_whether_or_not_the_file_flags_them(clean, tmp_path, flags, bits):
    path = shutil.copyfile(next(DATA.glob("atms/storms/*d20190831*")), tmp_path / "granule.h5")
    with h5py.File(path, "r+") as file:
        sdr = file["All_Data/ATMS-SDR_All"]
        sdr["BrightnessTemperature"][96:99, :, 8] += round(
            6 / sdr["BrightnessTemperatureFactors"][0]
        )
        sdr[f"{flags}_ATMSSDR"][96:99, 8] = bits
    swath = read_swath(path)
    assert np.isnan(channel(swath, "9")[96:99]).all() == ((flags, bits) == ("QF20", 2))
    found = process(swath, real_pass("Dorian")[1], *PRESSURE_ONLY)
    assert abs(found.central_pressure - clean.central_pressure) < 5 and is_flagged(found)


@real_data
def test_a_gap_in_one_channel_keeps_the_fix(clean):
    found = dorian(lambda swath: channel(swath, "5")[93:102].fill(np.nan))
    assert found.swim_status == 0 and abs(found.central_pressure - clean.central_pressure) < 5
    assert found.quality_flag.sel(x=0, y=0) & Flag.MISSING_CHANNEL


@real_data
def test_one_wild_sample_in_the_eye_is_ignored(clean):
    def spoil(swath):
        tb = channel(swath, "8")[90:104, 40:56]
        tb[np.unravel_index(tb.argmax(), tb.shape)] += 12

    assert abs(dorian(spoil).central_pressure - clean.central_pressure) < 7


@real_data
def test_noise_never_makes_a_depression_a_hurricane():
    for seed in range(20):
        swath, track = real_pass("Haima")
        tb = channel(swath, "8")
        tb += np.random.default_rng(seed).normal(0, 1, tb.shape)
        found = process(swath, track, *PRESSURE_ONLY)
        assert not found.max_wind_speed > 25 and is_flagged(found)


@pytest.mark.parametrize(
    ("setting", "dead"),
    [("amsua=[7]", True), ("AMSU-A='7'", True), ("simulated=6,7", True), ("noaa19=[7]", False)],
)
def test_channels_are_excluded_by_sensor_or_platform(setting, dead):
    found = product(simulate("amsua"), f"input.exclude_channels.{setting}", *PRESSURE_ONLY)
    assert found.tb.sel(channel=7).isnull().all() == dead == is_flagged(found)


@pytest.mark.parametrize("setting", ["amsua=[16]", "noaa19=['77X']"])
def test_an_unknown_channel_is_refused(setting):
    with pytest.raises(SettingsError, match="channel"):
        load_settings(None, [f"input.exclude_channels.{setting}"])
