"""Whatever the labels say, a track is one that a storm could have made."""

import pytest

from stormswath.readers import read_tracks
from tests.helpers import ATLANTIC, DATA, real_data


def table(*fixes):
    return "name,time,lat,lon\n" + "".join(f"IDA,202108{t},{lat},{lon}\n" for t, lat, lon in fixes)


def deck(storm, *fixes):
    return "".join(f"{storm}, {time},   , BEST,   0, {place},  30\n" for time, place in fixes)


@pytest.mark.parametrize("wrong", [0, 1, 3])
def test_a_mistyped_position_is_reported_and_left_out(storms, caplog, wrong):
    fixes = [[f"28{6 * i:02}", 24, -85 - i] for i in range(4)]
    fixes[wrong][2] = -58
    (track,) = storms(table(*fixes))
    assert len(track) == 3 and f"line {wrong + 2}: 24, -58" in caplog.text


def test_two_storms_at_once_under_one_name(storms, caplog):
    found = storms(
        table(*((f"28{h:02}", 20, lon - h / 6) for h in (0, 6, 12) for lon in (-40, -90)))
    )
    assert [t.lon.tolist() for t in found] == [[-40, -41, -42], [-90, -91, -92]]
    assert "cannot be one storm" in caplog.text


def test_a_repeated_row_is_counted(storms, caplog):
    assert len(storms(table(("2800", 24, -85), ("2800", 24, -85)))[0]) == 1
    assert "line 3: a repeated row" in caplog.text


def test_one_id_in_two_files_is_two_storms_if_it_must_be(storms, caplog):
    april = deck("WP, 02", ("1997041200", "95N, 1550E"), ("1997041206", "96N, 1545E"))
    assert len(storms(april, april.replace("199704", "199709"))) == 2
    assert len(storms(april, april.replace(", 15", ", 12"))) == 2
    assert "two storms are called WP021997" in caplog.text
    assert len(storms(april, april.replace("041200", "041212").replace("041206", "041218"))) == 1


def test_jtwc_blemishes(storms):
    text = deck("WP, 02", ("1997091000", "170N, 1500E")).replace("30", "30, \0\0\0, \0")
    assert storms(text, name="bwp351997.txt")[0].id == "WP351997"
    assert storms(deck("WP, 01", ("2017123018", "86N, 1310E")))[0].id == "WP012018"


def test_an_invest_reused_within_a_week(storms):
    fixes = [(f"202507{day:02}{h:02}", "100N, 1500E") for day in (1, 6) for h in (0, 6)]
    assert [len(track) for track in storms(deck("WP, 99", *fixes))] == [2, 2]


@real_data
def test_no_real_storm_is_split_or_loses_a_row(caplog):
    assert len(read_tracks([ATLANTIC, DATA / "tracks" / "jtwc"])) > 2700
    assert caplog.text == ""
