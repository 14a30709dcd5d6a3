"""Passes that only graze a storm, are cut short, or have lost part of a channel."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.passes import real_pass
from stormswath.grids.store.schema import ChannelStatus, Flag
from stormswath.pipeline import NoOverpassError, correct_limb
from stormswath.pipeline.corrections import antenna
from stormswath.pipeline.corrections.limb_fit import fit_limb
from stormswath.pipeline.stages.scene import join_granules
from stormswath.pipeline.stages.screening import screen_channels
from stormswath.readers import read_swath
from tests.helpers import DATA, STORM, channel, product, real_data, scans, simulate

PRESSURE_ONLY = "rain.method=none", "grid.half_width_km=400"


def test_a_faint_storm_beside_the_swath_is_still_flagged_as_faint():
    faint = replace(STORM, deficit_hpa=1, peak_rain_mm_h=0)
    found = product(simulate("amsua", faint, offset=1.1), *PRESSURE_ONLY, storm=faint)
    seen = found.tb_anomaly.notnull()
    assert found.swim_status == 3 and ((found.quality_flag & Flag.NO_WARM_CORE > 0) == seen).all()


def test_one_dead_horn_of_two_leaves_its_channel_in_use():
    swath = simulate("amsre", half_length_km=150, channels=("36V", "36H", "89V", "89H"))
    (whole,) = swath.groups
    low, horn = whole.isel(channel=[0, 1], view=slice(None, None, 2)), whole.isel(channel=[2, 3])
    dead = horn.assign(tb=horn.tb * np.nan)
    found = product(replace(swath, groups=[low, horn, dead]), "grid.half_width_km=100")
    assert found.channel_status.values.tolist() == [0, 0, *[ChannelStatus.PARTLY_BAD] * 2]
    assert np.isfinite(found.channel_noise).all()


@real_data
def test_scans_cut_short_of_the_limb_keep_their_highest_channels():
    swath, _ = real_pass("Dorian")
    cut = [group.isel(view=slice(28, 68), scan=slice(50, 130)) for group in swath.groups]
    assert (
        ChannelStatus.DEAD not in screen_channels(replace(swath, groups=cut), set()).status.values()
    )


def test_antenna_temperatures_of_a_cut_scan_are_corrected_as_the_whole_ones_are():
    (whole,) = simulate("amsua").groups
    cut = antenna.correct(whole.isel(view=slice(2, 26)), "noaa15")
    assert abs(cut.tb - antenna.correct(whole, "noaa15").tb[:, 2:26]).max() < 0.5


@real_data
def test_a_table_fitted_to_antenna_temperatures_flattens_them_once_they_are_corrected():
    path = min(DATA.glob("amsua/*"))
    swath, table = read_swath(path), fit_limb([path], "own", 30, [], print)
    group = antenna.correct(swath.groups[0], swath.platform)
    tb = correct_limb(group, swath.sensor, swath.platform, [table]).tb.sel(channel="7")
    by_view = tb.where(abs(tb.lat) < 20).median("scan")
    assert abs(by_view[[0, -1]] - by_view[14:16].mean()).max() < 0.5


def test_a_pass_is_never_part_antenna_and_part_brightness_temperatures():
    swath = simulate("amsua")
    joined = join_granules([replace(scans(swath, 0, 5), antenna_temperature=True), scans(swath, 5)])
    assert not joined.antenna_temperature and joined.period == scans(swath, 5).period


def test_a_nearly_dead_channel_does_not_cost_its_twin_its_restoration():
    swath = simulate("smmr", half_length_km=500)
    whole = product(swath, "grid.half_width_km=300").resolution.sel(channel=2)
    spoilt = channel(swath, "06V")
    spoilt[np.arange(len(spoilt)) != len(spoilt) // 2] = spoilt[:, :20] = spoilt[:, 30:] = np.nan
    found = product(swath, "grid.half_width_km=300").resolution.sel(channel=2)
    assert found.item() == pytest.approx(whole.item(), rel=0.1)


def test_a_swath_that_misses_a_small_grid_is_no_overpass():
    with pytest.raises(NoOverpassError, match="no sample falls on the grid"):
        product(simulate("amsua", offset=1.25), "grid.half_width_km=100")
