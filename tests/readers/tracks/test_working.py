"""A-decks, TCVitals, CMA's text, and carrying a track past its last fix."""

import numpy as np
import pytest

from stormswath.config import load_settings
from stormswath.readers import read_tracks
from tests.helpers import DATA, real_data

A_DECK = """\
AL, 09, 2021082800, 01, CARQ,  -6, 210N,  830W,  60,    0
AL, 09, 2021082800, 01, CARQ,   0, 220N,  840W,  70,  988
AL, 09, 2021082800, 03, OFCL,  12, 300N,  840W,  90,    0
AL, 09, 2021082806, 01, CARQ,  -6, 221N,  841W,  70,    0
AL, 09, 2021082806, 01, CARQ,   0, 230N,  850W,  70,  986
AL, 09, 2021082806, 03, AVNO,  12, 200N,  900W,  90,  950
AL, 09, 2021082806, 03, OFCL,  12, 260N,  860W, 100,    0
"""
VITALS = "NHC  {} 20210828 {} 315 070 0988 1008 0278 36 037 0185 0148 -999 0111 D\n"


def test_an_a_deck_gives_the_working_fixes(storms):
    (track,) = storms(A_DECK)
    assert (track.id, track.lat.tolist()) == ("AL092021", [21, 22, 23])


def test_extrapolation_follows_the_latest_forecast_for_the_hours_allowed(storms):
    (track,) = storms(A_DECK, sets=["input.extrapolate_hours=6"])
    fix = track.at(np.datetime64("2021-08-28T12:00"))
    assert (fix.lat, fix.lon) == (24.5, -85.5) and np.isnan(fix.max_wind_kt)
    assert [track.standing_at(t).name for t in (track.time[2], fix.time)] == [
        "WORKING",
        "EXTRAPOLATED",
    ]
    assert track.at(np.datetime64("2021-08-28T12:01")) is None


def test_without_a_forecast_the_last_motion_persists(storms):
    (track,) = storms(A_DECK.replace("OFCL", "HWRF"), sets=["input.extrapolate_hours=3"])
    assert (track.lat[-1], track.lon[-1]) == pytest.approx((23.5, -85.5), abs=0.01)


def test_the_best_track_overrules_the_working_one_in_either_order(storms):
    best = "AL, 09, 2021082800,   , BEST,   0, 222N,  838W,  70,  989\n"
    for files in ((best, A_DECK), (A_DECK, best)):
        assert storms(*files)[0].lat.tolist() == [21, 22.2, 23]


def test_tcvitals_with_an_invest_that_gets_its_number(storms):
    lines = [
        ("99L INVEST", "0000 220N 0840W"),
        ("09L IDA", "0600 231N 0850W"),
        ("09L IDA", "0600 230N 0850W"),
    ]
    (track,) = storms("".join(VITALS.format(*line) for line in lines))
    assert (track.id, track.name, track.lat.tolist()) == ("AL092021", "IDA", [22, 23])
    assert (track.max_wind_kt[0], track.radii_nmi[0, 0, 0]) == pytest.approx((70, 100), abs=0.2)


def test_cma(storms):
    (track,) = storms(
        "66666 1822    1 0026 1822 0 6 MANGKHUT   20190319\n2018091418 6 180 1223  910      65\n"
    )
    assert (track.id, track.name, track.lon[0], track.wind_minutes[0]) == (
        "CMA201826",
        "MANGKHUT",
        122.3,
        2,
    )
    assert track.max_wind_kt[0] == pytest.approx(126.3, abs=0.1)


@real_data
def test_florences_working_track_is_near_her_best_track():
    (best,) = read_tracks(DATA / "tracks/atcf/BAL062018.dat")
    allowed = load_settings(None, ["input.extrapolate_hours=6"])
    (working,) = read_tracks(DATA / "tracks/working/aal062018.dat", settings=allowed)
    assert (working.id, working.name) == ("AL062018", "FLORENCE")
    assert np.nanmedian(np.abs(best.position(working.time)[0] - working.lat)) <= 0.1
