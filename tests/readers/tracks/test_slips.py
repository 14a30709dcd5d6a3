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


def test_a_file_a_day_in_any_order_is_one_whole_track(storms):
    def day(d):
        fixes = (
            f"DORIAN,2019-09-{d:02} {h:02}:00,15,{-50 - 2 * d - h / 12}" for h in (0, 6, 12, 18)
        )
        return "\n".join(["name,time,lat,lon", *fixes])

    (track,) = storms(*map(day, (1, 10, 11, 2, 3, 4, 5, 6, 7, 8, 9)))
    assert len(track) == 44


def test_two_files_that_each_count_from_one_hold_two_storms(storms):
    text = "id,name,time,lat,lon\n1,{0},2019-08-0{1} 00:00,15,{2}\n1,{0},2019-08-0{1} 06:00,15,{2}"
    found = storms(text.format("ANA", 1, -50), text.format("BILL", 9, -120))
    assert [track.name for track in found] == ["ANA", "BILL"]


@pytest.mark.parametrize(("heading", "lat"), [("lat (S)", 15), ("lat", -15)])
def test_a_column_of_yes_and_no_is_no_hemisphere(storms, heading, lat):
    (track,) = storms(f"time,{heading},lon (E),interpolated\n2019-01-30 06:00,{lat},120,N")
    assert track.lat[0] == -15


def test_the_motions_unit_is_not_the_winds(storms):
    (track,) = storms("time,lat,lon,wind,motion,motion_unit\n2019083106,25,-70,100,12,km/h")
    assert track.max_wind_kt[0] == 100


def test_no_fix_is_taken_for_a_row_of_units_or_a_comment(storms):
    rows = "DORIAN,8/30/19 18:00,25.9N,73.0W,140 mph\n#N/A,8/31/19 00:00,26.0N,74.0W,140 mph"
    found = storms(f"note,time,lat,lon,wind\n{rows}")
    assert [clock for track in found for clock in clocks(track)] == ["30T18:00", "31T00:00"]


def test_a_setting_leaves_the_rest_of_a_heading_standing(storms):
    text = "Date (DD/MM/YYYY),time,lat,lon (0.1 deg),wind (10-min)\n01/09/2019,06:00,15,300,30"
    sets = "input.units.time=EDT", "input.units.lon=W", "input.units.wind=m/s"
    (track,) = storms(text, sets=sets)
    assert (track.time[0], track.lon[0]) == (np.datetime64("2019-09-01T10:00"), -30)
    assert track.wind_minutes[0] == 10 and track.max_wind_kt[0] == pytest.approx(58.3, abs=0.1)


@pytest.mark.parametrize("name", ["atcf20101221.dat", "best20101221.dat", "omeka.dat"])
def test_a_renamed_deck_keeps_its_id(storms, name):
    """HURDAT2 has Omeka, of 18 to 22 December 2010, as CP012010."""
    lines = (
        f"CP, 01, 201012{day}00,   , BEST,   0, 200N, 1790W,  40, 1000, TS" for day in (19, 20)
    )
    assert [track.id for track in storms("\n".join(lines), name=name)] == ["CP012010"]


def test_a_forecast_with_no_position_is_no_storm(storms):
    lines = ["AL, 05, 2019083106, 01, CARQ,   0, 250N,  700W, 100, 950, HU"]
    lines += [f"AL, 05, 2019083106, 03, OFCL, {hours}, 0N, 0W, 100, 0, HU" for hours in (12, 24)]
    (track,) = storms("\n".join(lines), name="aal052019.dat", sets=["input.extrapolate_hours=6"])
    assert track.lat.tolist() == [25, 25]


def test_a_missing_radius_is_not_a_radius(storms):
    text = "time,lat,lon,wind_kt,r34_ne,r34_se,r34_sw,r34_nw,rmw\n"
    (track,) = storms(f"{text}2019083106,25,-70,100,120,-999,NA,9999,999")
    np.testing.assert_array_equal(track.radii_nmi[0, 0], [120, np.nan, np.nan, np.nan])
    assert np.isnan(track.max_wind_radius_nmi[0])


@real_data
def test_ibtracs_says_which_tracks_are_provisional():
    path = next(DATA.glob("tracks/ibtracs/*ACTIVE*.csv"))
    assert path.read_text().count("PROVISIONAL") == 252
    assert all(track.standing.all() for track in read_tracks(path))


def test_netcdf_with_time_as_its_first_axis(tmp_path):
    time = np.datetime64("2019-08-01", "ns") + np.arange(8) * np.timedelta64(6, "h")
    lat, lon = np.add.outer(np.arange(8) / 4, [15, 20]), np.add.outer(-np.arange(8.0), [-50, -120])
    places = {"lat": (("time", "storm"), lat), "lon": (("time", "storm"), lon)}
    xr.Dataset(places, {"time": time}).to_netcdf(tmp_path / "tracks.nc")
    assert [len(track) for track in read_tracks(tmp_path / "tracks.nc")] == [8, 8]


def test_a_large_table_is_not_skimmed_by_the_date_of_its_last_edit(tmp_path, monkeypatch):
    monkeypatch.setattr("stormswath.readers.tracks.parts._LARGE_BYTES", 10)
    rows = (f"2019,8,1,{hour},15,-50,2024-05-01" for hour in (0, 6))
    (path := tmp_path / "t.csv").write_text(
        "\n".join(["year,month,day,hour,lat,lon,updated", *rows])
    )
    (track,) = read_tracks(path, (np.datetime64("2019-08-01"), np.datetime64("2019-08-02")))
    assert len(track) == 2
