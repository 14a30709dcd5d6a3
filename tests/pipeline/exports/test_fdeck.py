import pandas as pd

from stormswath.pipeline.exports.fdeck import fdeck_lines
from stormswath.pipeline.results.catalog import COLUMNS
from tests.helpers import DATA, real_data

KT, NMI = 1852 / 3600, 1.852


def lines(**row):
    return list(fdeck_lines(pd.DataFrame([row]).reindex(columns=COLUMNS)))


@real_data
def test_a_real_fix_of_ciras_is_written_back_column_for_column():
    theirs = [
        line
        for line in (DATA / "fdecks" / "fal092021.dat").read_text("latin-1").splitlines()
        if line.startswith("AL, 09, 202108281313,  30, AMSU") and "CIRA" in line
    ]
    cells = [line.split(",") for line in theirs]
    radii = {
        f"r{int(cell[16])}_{quadrant}": int(cell[18 + index]) * NMI
        for cell in cells
        for index, quadrant in enumerate(("ne", "se", "sw", "nw"))
    }
    ours = lines(
        storm_id="AL092021",
        time="2021-08-28T13:13:20Z",
        sensor="amsua",
        platform="noaa19",
        storm_lat=24.76,
        storm_lon=-85.84,
        swim_status=0,
        central_pressure=982,
        central_pressure_uncertainty=10,
        max_wind_speed=71 * KT,
        max_wind_speed_uncertainty=11 * KT,
        max_wind_radius=16 * NMI,
        r34_uncertainty=70,
        **radii,
    )
    assert len(ours) == len(theirs) == 3
    # Ours differ only in who made the fix, by what, and in claiming nothing for a track's position.
    own = {10, 30, 31, 34, 60}
    for line, expected in zip(ours, cells, strict=True):
        found = line.split(",")
        assert list(map(len, found[:60])) == list(map(len, expected[:60]))
        assert [i for i in range(61) if found[i] != expected[i] and i not in own] == []


def test_an_imagers_fix_is_a_centre_alone():
    (line,) = lines(
        storm_id="SH242021",
        time="2021-03-11T17:42:00Z",
        sensor="gmi",
        platform="gpm",
        centre_lat=-18.07,
        centre_lon=73.01,
        centre_uncertainty=7,
    )
    cells = [cell.strip() for cell in line.split(",")]
    assert cells[4:12] == ["GPMI", "C", "", "1807S", "7301E", "", "1", ""] and cells[29] == "S"


def test_a_weak_signal_without_a_fix_is_no_line():
    assert lines(storm_id="AL122019", time="2019-09-27T05:00:00Z", swim_status=1) == []
