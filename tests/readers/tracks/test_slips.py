"""Ordinary files that a reader could get wrong with no word. Expected values are worked by hand."""

import numpy as np
import pytest
import xarray as xr

from stormswath.readers import read_tracks
from tests.helpers import DATA, real_data


def clocks(track):
    return [str(time)[8:16] for time in track.time]


@pytest.mark.parametrize(
    ("headings", "first", "second", "expected"),
    [
        ("date,time", "2019-08-30,18:00", "2019-08-30,24:00", ["30T18:00", "31T00:00"]),
        ("date,time (hh.mm)", "2019-08-31,6.3", "2019-08-31,12.45", ["31T06:30", "31T12:45"]),
        ("yyyymmddhh,minute", "2019083106,0", "2019083112,45", ["31T06:00", "31T12:45"]),
        ("time,tz", "2019-08-31 15:00,JST", "2019-08-31 21:00,", ["31T06:00", "31T12:00"]),
    ],
)
def test_clocks(storms, headings, first, second, expected):
    (track,) = storms(f"{headings},lat,lon\n{first},25,-70\n{second},25.2,-71")
    assert clocks(track) == expected
