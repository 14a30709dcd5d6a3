from dataclasses import replace

import numpy as np
import pytest

from benchmarks.passes import process, real_pass
from stormswath.grids.store.schema import Flag
from tests.helpers import STORM, real_data, simulate
from tests.pipeline.stages.small_grid import product, rain_error


def test_a_dead_channel_degrades_the_rain_and_is_flagged():
    swath = simulate("smmr", half_length_km=500)
    whole = product(swath)
    swath.groups[0].tb.loc[{"channel": ["06V", "06H", "37H"]}] = np.nan
    damaged, seen = product(swath), whole.rain_rate.notnull()
    assert not (whole.quality_flag & Flag.MISSING_CHANNEL).any()
    assert ((damaged.quality_flag & Flag.MISSING_CHANNEL > 0) == seen).all()
    assert rain_error(damaged, 21) < 2.5
    assert damaged.rain_rate_uncertainty.mean() > whole.rain_rate_uncertainty.mean()


def test_max_land_fraction_keeps_rain_off_the_land_and_beside_it():
    storm = replace(STORM, lat=27.0, lon=-79.0)  # 110 km off Florida.
    swath = simulate("amsua", storm)
    found = product(swath, "rain.max_land_fraction=0.02", storm=storm)
    land = found.quality_flag & Flag.LAND > 0
    assert (found.rain_rate.isnull() == land).all()
    # The coast is at x = -110 km, and the footprint 50 km wide.
    assert land.sel(y=0, x=[-200e3, -90e3, -20e3]).values.tolist() == [True, True, False]
    by_default = product(swath, storm=storm)
    assert by_default.rain_rate.notnull().all()
    assert ((by_default.quality_flag & Flag.LAND > 0) == land).all()


def test_a_product_with_one_channel_gives_a_flag_and_a_warning(caplog):
    found = product(simulate("ssmi", half_length_km=300, channels=("85H",)))
    seen = found.tb.notnull().any("channel")
    assert found.rain_rate.isnull().all() and "no rain: of SSM/I's" in caplog.text
    assert ((found.quality_flag & Flag.MISSING_CHANNEL > 0) == seen).all()


@real_data
def test_91_ghz_alone_gives_rain_and_a_flag():
    found = process(*real_pass("Loke"))
    assert found.rain_rate.sel(x=slice(-100e3, 100e3), y=slice(-100e3, 100e3)).max() > 2
    assert found.quality_flag.sel(x=0, y=0) & Flag.MISSING_CHANNEL


@real_data
@pytest.mark.parametrize(
    ("name", "channel", "sign"), [("Habana", 2, 1), ("Dorian", 17, -1), ("Lorenzo 16:13", 17, -1)]
)
def test_the_heaviest_rain_is_in_the_eyewall(name, channel, sign):
    """Where GMI's 10 GHz is brightest, or ATMS's 165 GHz darkest."""
    found = process(*real_pass(name), "grid.half_width_km=200", "grid.centre=fix")
    peak = found.isel(found.rain_rate.argmax(("x", "y")))
    assert peak.rain_rate > 15 and 10e3 < np.hypot(peak.x, peak.y) < 60e3
    rainy = sign * found.tb.sel(channel=channel)
    assert rainy.sel(x=peak.x, y=peak.y) > rainy.quantile(0.8)


@real_data
def test_sandys_shield_runs_on_over_land():
    across = process(*real_pass("Sandy")).sel(y=150e3, x=slice(-560e3, -340e3))
    assert (across.quality_flag[:10] & Flag.LAND).all() and not across.quality_flag[-1] & Flag.LAND
    assert across.rain_rate.min() > 0.5
    assert np.abs(np.diff(np.log(across.rain_rate))).max() < np.log(2)
