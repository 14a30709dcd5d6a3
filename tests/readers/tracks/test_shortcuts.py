from datetime import UTC, datetime

import pytest

from stormswath.config import InputError, load_settings
from stormswath.readers import read_tracks
from stormswath.readers.tracks.shortcuts import latest_releases
from stormswath.readers.tracks.wanted import Wanted
from tests.servers import serving

YEAR = datetime.now(UTC).year
VITAL = "NHC  14L MILTON    {}1008 {}00 218N 0904W 090 041 0901 1005 0259 77 009" + " 0130" * 4


def test_the_latest_hurdat2_of_each_basin():
    names = [
        "hurdat2-1851-2024-122525.txt",
        "hurdat2-1851-2025-02272026.txt",
        "hurdat2-1851-2025-092326.txt",
        "hurdat2-atl-1851-2025-092326a.txt",
        "hurdat2-atl-02052024.txt",
        "hurdat2-nepac-1949-2024-120126.txt",
        "hurdat2-nepac-1949-2025-092926.txt",
        "hurdat2-format-atl-1851-2021.pdf",
    ]
    assert set(latest_releases(names)) == {names[3], names[6]}


@pytest.mark.parametrize("typed", ["Dorian 2019", " dorian-2019", "2019 DORIAN", "Dorian (2019)"])
def test_a_name_with_its_season(typed):
    assert Wanted.parse(typed)[1:] == ("DORIAN", 2019)


@pytest.fixture
def server(tmp_path):
    (tmp_path / "root").mkdir()
    with serving(tmp_path / "root") as server:
        sets = [f"input.addresses.{name}={server.url}" for name in ("ibtracs", "live")]
        server.settings = load_settings(None, [*server.sets, *sets])
        yield server


@pytest.mark.parametrize(
    ("storms", "subsets"),
    [
        ([f"Ada {YEAR}"], ["ACTIVE"]),
        ([f"Bea {YEAR}"], ["ACTIVE", "last3years"]),
        (["AL012005"], ["NA"]),
        (["AL012005", "Dee 1990"], ["since1980"]),
        (["Eve 1979"], ["ALL"]),
    ],
)
def test_the_smallest_ibtracs_that_holds_the_storms(server, storms, subsets):
    every = [
        ("AL", "ADA", YEAR),
        ("EP", "BEA", YEAR),
        ("AL", "CAT", 2005),
        ("WP", "DEE", 1990),
        ("WP", "EVE", 1979),
    ]
    for count, subset in enumerate(("ACTIVE", "last3years", "NA", "since1980", "ALL"), start=1):
        rows = (
            f"{b}01{y},{n},{y}-01-01 {hour}:00,15,{40 * i}\n"
            for i, (b, n, y) in enumerate(every[:count])
            for hour in (12, 18)
        )
        (server.root / f"ibtracs.{subset}.list.v04r01.csv").write_text(
            "id,name,time,lat,lon\n" + "".join(rows)
        )
    read_tracks("NOAA:IBTrACS", settings=server.settings, storms=storms)
    assert [path.name.split(".")[1] for path in server.fetched] == subsets


def test_live_tracks_and_their_absence(server):
    with pytest.raises(InputError, match="no such tracks; give --track a file of your own"):
        read_tracks("noaa:live", settings=server.settings)
    (server.root / f"combined_tcvitals.{YEAR}.dat").write_text(VITAL.format(YEAR, "00"))
    assert [t.id for t in read_tracks("noaa:live", settings=server.settings)] == [f"AL14{YEAR}"]


def test_tcvitals_radii_repeats_and_tests(tmp_path, caplog):
    whole = VITAL.format(2024, "00") + " D 0056 0065 0065 -999 72 292N  795W 0037 0046 0046 0037"
    lines = [whole, whole, whole.replace("14L MILTON ", "85L MERCURY"), VITAL.format(2024, "06")]
    (tmp_path / "vitals").write_text("\n".join(lines))
    (track,) = read_tracks(tmp_path / "vitals")
    assert (track.radii_nmi[0, :, 0] * 1.852).round().tolist() == [130, 56, 37]
    assert [r for r in caplog.records if r.levelname == "WARNING"] == []


def test_an_archived_invest_is_read_and_a_test_deck_is_not(tmp_path):
    line = "SH, {}, 2010011500,   , BEST,   0, 120S, 1300E,  25, 1004\n"
    (tmp_path / "bshA72010.dat").write_text(line.format("A7"))
    (tmp_path / "bsh812010.dat").write_text(line.format("81").replace("1300E", "1600E"))
    assert [track.id for track in read_tracks(tmp_path)] == ["SHA72010"]
