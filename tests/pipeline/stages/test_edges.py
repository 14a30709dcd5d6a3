"""Passes that only graze a storm, are cut short, or have lost part of a channel."""

from dataclasses import replace

from stormswath.grids.store.schema import Flag
from tests.helpers import STORM, product, simulate

PRESSURE_ONLY = "rain.method=none", "grid.half_width_km=400"


def test_a_faint_storm_beside_the_swath_is_still_flagged_as_faint():
    faint = replace(STORM, deficit_hpa=1, peak_rain_mm_h=0)
    found = product(simulate("amsua", faint, offset=1.1), *PRESSURE_ONLY, storm=faint)
    seen = found.tb_anomaly.notnull()
    assert found.swim_status == 3 and ((found.quality_flag & Flag.NO_WARM_CORE > 0) == seen).all()
