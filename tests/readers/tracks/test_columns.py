"""Columns that could change the answer are used, or named. Fixes are Ida's, from HURDAT2."""

import numpy as np
import pytest

from benchmarks import tables
from stormswath.config import InputError
from stormswath.readers import read_tracks
from tests.helpers import cli, real_data, season
from tests.readers.tracks.mixtures import Mixture

HOURS = ["2021-08-29T12", "2021-08-29T18", "2021-08-30T00"]
PLACES = ["28.5,-89.6", "29.2,-90.4", "29.9,-90.6"]


def table(headings, *rows):
    """With Ida's three places added."""
    places = (PLACES * len(rows))[: len(rows)]
    return "\n".join([f"{headings},lat,lon", *map(",".join, zip(rows, places, strict=True))])


def hours(track):
    return [str(time)[:13] for time in track.time]


@pytest.mark.parametrize(
    "text",
    [
        table("date,time,valid_time", *(f"20210829,1200,{h}:00" for h in HOURS)),
        table(
            "init_time,valid_time,lead_time",
            *(f"2021-08-29,{h}:00,0 days {12 + 6 * i}:00:00" for i, h in enumerate(HOURS)),
        ),
        table("date,lead_hours", "2021082912,0", "2021082912,6", "2021082912,12"),
        table("init,tau (days)", "2021-08-29,0.5", "2021-08-29,0.75", "2021-08-29,1"),
        table("date,hour", "2021082912,0", "2021082912,6", "2021082912,12"),
        table("time,utc_offset", "2021082907,-5", "2021082913,-5", "2021083009,9"),
        table("time,clock", "2021082907,CDT", "2021082914,EDT", "2021083000,UTC"),
        table("date,hour", "2021082800,36", "2021082800,42", "2021082800,48"),
        table("time,lead", *(f"{h}:00,{6 * i}" for i, h in enumerate(HOURS))),
        table("Year,Month,date_UTC,Time_UTC", "2021,8,29,12", "2021,8,29,18", "2021,8,30,0"),
        table(
            "year,month,day,hour,min,SS",
            "2021,8,29,12,929,4",
            "2021,8,29,18,932,4",
            "2021,8,30,0,944,3",
        ),
        table(
            "Date,Time,AM/PM", "2021-08-29,12:00,PM", "2021-08-29,6:00,PM", "2021-08-30,12:00,AM"
        ),
        table(
            "time,remarks",
            f"{HOURS[0]}:00,",
            f'{HOURS[1]}:00,"Landfall,\nPort Fourchon"',
            f"{HOURS[2]}:00,",
        ),
        table("name,time", *(f"'IDA, a hurricane','{h}:00'" for h in HOURS)),
    ],
)
def test_the_time_comes_from_one_source(storms, text):
    (track,) = storms(text)
    assert hours(track) == HOURS and not track.time.astype("datetime64[s]").astype(int)[0] % 3600
    assert "'" not in track.name


def test_two_times_that_disagree_are_refused_until_one_is_named(storms):
    text = table(
        "Year,Month,Day,Hour,DateTime",
        *(f"2021,8,{h[8:10]},{h[11:]},20{h[8:10]}-08-21 {h[11:]}:00" for h in HOURS),
    )
    with pytest.raises(InputError, match="'DateTime'.*'Year'.*input.columns.time"):
        storms(text)
    assert hours(storms(text, sets=["input.columns.hour=Hour"])[0]) == HOURS


def test_a_landfalls_clock_is_no_lead_and_a_lead_may_have_its_unit(storms):
    (track,) = storms(table("date,hour", "20210829,1200", "20210829,1812", "20210830,0"))
    assert hours(track) == HOURS
    (track,) = storms(table("init,lead", "2021082912,0 days", "2021082912,1 days"))
    assert hours(track) == ["2021-08-29T12", "2021-08-30T12"]


def test_a_stray_quote_spoils_one_row(storms):
    text = table("time,note", f"{HOURS[0]}:00,", f'{HOURS[1]}:00,"open', f"{HOURS[2]}:00,")
    assert hours(storms(text)[0]) == HOURS[::2]


def test_one_member_is_read_and_the_user_can_choose(storms, caplog):
    text = "sample,time,lat,lon\n0,2021082912,28.5,-89.6\n"
    text += "1,2021082912,28.7,-89.9\n1,2021082918,29.5,-91"
    assert storms(text)[0].lat.tolist() == [28.5] and "'sample'" in caplog.text
    caplog.clear()
    assert storms(text, sets=["input.member=1"])[0].lat.tolist() == [28.7, 29.5] and not caplog.text


def test_of_many_forecasts_the_analyses_are_the_track(storms, caplog):
    rows = (
        "2021082912,0,28.5,-89.6",
        "2021082912,6,29,-90",
        "2021082918,0,29.2,-90.4",
        "2021082918,6,31,-91",
    )
    (track,) = storms("\n".join(["date,tau,lat,lon", *rows]))
    assert track.lat.tolist() == [28.5, 29.2] and "'tau'" in caplog.text


@pytest.mark.parametrize(("heading", "labels"), [("ref", ("AL011901", "AL021901")), ("case", "78")])
def test_unnamed_storms_are_not_fused(storms, heading, labels):
    fixes = (
        "1901061100,20,-83",
        "1901061106,20.6,-83.2",
        "1901061112,21,-83.5",
        "1901061400,22,-80",
        "1901061406,22.3,-81",
    )
    rows = (f"{labels[at > 2]},UNNAMED,{fix}" for at, fix in enumerate(fixes))
    assert [t.id for t in storms("\n".join([f"{heading},name,time,lat,lon", *rows]))] == list(
        labels
    )


def test_a_column_of_letters_gives_the_sign_but_a_heading_of_motion_does_not(storms):
    south, north = storms(
        "name,time,lat,NS,lon,EW\nIDAI,2019031400,19.6,S,37.6,E\nIDA,2021082912,28.5,N,89.6,W"
    )
    assert (south.lat[0], south.lon[0], north.lat[0], north.lon[0]) == (-19.6, 37.6, 28.5, -89.6)
    assert storms("time,lat,lon,Movement\n2019101012,25.3,139,W")[0].lon[0] == 139


def test_the_peak_winds_place_is_not_the_centre(storms, caplog):
    text = "date,lat_w,lon_w,lat_{0},lon_{0}\n2021082912,28.8,270.7,28.5,270.4"
    (track,) = storms(text.format("p"))
    assert (track.lat[0], track.lon[0]) == (28.5, -89.6) and "'lat_w'" in caplog.text
    with pytest.raises(InputError, match="'lat_w'.*'lat_x'"):
        storms(text.format("x"))
    named = ["input.columns.lat=lat_w", "input.columns.lon=lon_w"]
    assert storms(text.format("x"), sets=named)[0].lon[0] == -89.3


@pytest.mark.parametrize(
    ("text", "warning", "setting"),
    [
        ("time,lat,Long,wind_kt\n2019083112,25.9,73,125", "far inland; if 'Long'", "lon=W"),
        ("id,time,lat,lon\nEP142018,2018082212,15,155", "not in the basin", "lon=W"),
        ("time,lat,lon\n2020020800,20,116.7", "south's season; if 'lat'", "lat=S"),
        ("time,lat,lon\n2018080100,13,125\n2018080200,14,130", "against the prevailing", "lon=W"),
        (
            "time,lat,lon,wind,pres\n2021082912,28.5,-89.6,241,929",
            "times what the pres",
            "wind=km/h",
        ),
        ("time,lat,lon,wind,slp\n2021082912,28.5,-89.6,36,99000", "pressure is in Pa", "wind=m/s"),
    ],
)
def test_what_makes_no_sense_is_said_with_the_setting_that_mends_it(
    storms, caplog, text, warning, setting
):
    storms(text)
    assert warning in caplog.text and f"input.units.{setting}" in caplog.text
    caplog.clear()
    storms(text, sets=[f"input.units.{setting}"])
    assert caplog.text == ""


@pytest.mark.parametrize(
    ("times", "warning"),
    [
        (["2021082906", "2021082912", "2021082918", "2021082900", "2021083006"], "out of order"),
        (["2019083112", "2019083118", "2019010900", "2019010906", "2019020900"], "day and month"),
    ],
)
def test_dates_must_run_in_order(storms, caplog, times, warning):
    storms("\n".join(["time,lat,lon", *(f"{time},26,-75" for time in times)]))
    assert warning in caplog.text and "'time'" in caplog.text


def test_agencies_tables_have_their_units_ids_and_averaging(tmp_path, storms, caplog):
    (nhc,) = storms(
        "STORMNAME,DTG,HHMM,MSLP,BASIN,STORMNUM,INTENSITY,SS,LAT,LON\n"
        "IDA,2021082912.0,1200,929.0,al,9.0,130.0,4.0,28.5,-89.6"
    )
    assert (nhc.id, hours(nhc), nhc.max_wind_kt[0], nhc.wind_minutes[0]) == (
        "AL092021",
        HOURS[:1],
        130,
        1,
    )
    (model,) = storms(
        "track_id, year, month, day, hour, i, j, lon, lat, slp, wind\n"
        "0, 2021, 8, 29, 12, 9, 9, 270.4, 28.5, 9.7e+04, 3.6e+01"
    )
    assert model.max_wind_kt[0] == pytest.approx(69.98, abs=0.01)
    japanese = "年,月,日,時(UTC),台風番号,台風名,階級,緯度,経度,中心気圧,最大風速\n"
    japanese += "2018,9,4,0,1821,JEBI,5,32.4,133.9,950,85"
    (path := tmp_path / "jma.csv").write_bytes(japanese.encode("cp932"))
    (jma,) = read_tracks(path)
    assert (jma.title, jma.lon[0], jma.max_wind_kt[0], jma.wind_minutes[0]) == (
        "JMA201821 JEBI",
        133.9,
        85,
        10,
    )
    assert caplog.text == ""
    with pytest.raises(InputError, match="TempestExtremes.*csv"):
        storms("start\t1\t2021\t8\t29\t12\n\t9\t9\t270.4\t28.5\t2021\t8\t29\t12\n")


def test_a_row_cut_short_is_no_hurdat2_header(storms):
    rows = [f"AL092021,IDA,2021,8,{20 + i // 4},{6 * (i % 4)},20,-{60 + i / 2}" for i in range(40)]
    text = "\n".join(["id,name,year,month,day,hour,lat,lon", *rows, "AL102021,JULIAN,2021"])
    assert len(storms(text)[0]) == 40


def test_run_gives_each_table_one_line(tmp_path):
    (track := tmp_path / "yasa.csv").write_text(
        "name,time,lat,lon,wind,pres\n"
        "YASA,2020121612,-15.3,175,140,914\nYASA,2020121812,-19,-179,70,970"
    )
    swaths, *_ = season(tmp_path, passes=1, sensor="msu")
    said = cli("run", swaths, "--track", track, "--out", tmp_path / "out", "--dry-run").stderr
    assert (
        "1 storm (YASA), 2020-12-16 12:00 to 2020-12-18 12:00 UTC, 19.0S to 15.3S, "
        "175.0E to 179.0W, strongest wind 140 kt, taking 'wind' as knots"
    ) in " ".join(said.split())


@real_data
def test_real_tracks_in_any_mixture_of_layouts_are_never_wrong_in_silence(tmp_path):
    tracks = tables.real_tracks(2015, 2018)
    outcomes = [tables.outcome(Mixture(tracks, seed), tmp_path)[0] for seed in range(150)]
    assert [seed for seed, said in enumerate(outcomes) if said == "wrong in silence"] == []
    assert np.mean([said.startswith("right") for said in outcomes]) > 0.2
