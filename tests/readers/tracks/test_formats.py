import gzip
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stormswath.config import InputError, load_settings
from stormswath.readers import read_tracks

NO_RADII = ", -999" * 13
HURDAT2 = f"""\
AL052019,             DORIAN,      3,
20190413, 0000,  , HU, 25.5N,  71.0W, 100,  950,  90,  80,  60,  70{", 0" * 8},   10
20190413, 0600,  , HU, 26.0N,  72.5W, 120,  940{NO_RADII}
20190413, 1230, L, HU, 26.5N,  74.0W, -99, -999{NO_RADII}
"""
ATCF = """\
SH, 01, 2021071300,   , BEST,   0, 155S, 1795E,  65,  980, TY,  34, NEQ,  90,  80,  60,  70
SH, 01, 2021071300,   , BEST,   0, 155S, 1795E,  65,  980, TY,  50, AAA,  30,   0,   0,   0
SH, 01, 2021071306,   , BEST,   0, 160S, 1795W,  40,    0, XX
SH, 01, 2021071312,   , BEST,   0, 165S, 1785W,  30
"""
JMA = """\
66666 1501  002 0001 1501 0 6             MEKKHALA              20150217
15011300 002 2 087 1795 1006     000
15011306 002 3 085 1805  994     045     00000 0000 80210 0150
"""
IBTRACS = """\
SID,SEASON,BASIN,NAME,ISO_TIME,LAT,LON,TRACK_TYPE,USA_ATCF_ID,USA_WIND,WMO_PRES
 ,Year, , , ,degrees_north,degrees_east, , ,kts,mb
2019103N26289,2019,NA,DORIAN,2019-04-13 06:00:00,26.0,-72.5,main,AL052019,120,940
2019103N26289,2019,NA,DORIAN,2019-04-13 18:00:00,27.0,-75.0,main,AL052019, ,
2019103N20300,2019,NA,DORIAN,2019-04-13 06:00:00,20.0,-60.0,spur,AL052019, ,
"""
CSV = "name,time,lat,lon\nZoé,2019-04-13 00:00,25.5,-71.0\nZoé,2019-04-13 06:00,26.0,-72.5\n"


@pytest.fixture
def read(tmp_path):
    def read(*contents, **options):
        paths = [tmp_path / f"piste {i}.TXT" for i in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_tracks(paths, **options)

    return read


def redated(first, second):
    return CSV.replace("2019-04-13 00:00", first).replace("2019-04-13 06:00", second)


@pytest.mark.parametrize(
    "content",
    [
        *(CSV.encode(e) for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        gzip.compress(CSV.encode(), mtime=0),
        CSV.replace("\n", "\r\n"),
        CSV.replace("\n", "\r"),
        CSV.replace(",", "\t"),
        "sep=;\n" + CSV.replace(",", ";").replace(".", ","),
        "Track of Zoé, April 2019\n\n" + CSV.replace("\nZ", "\n,,,\nZ"),
        CSV.replace("name,time,lat,lon", "Name, Time (UTC) ,LATITUDE,Longitude [deg]"),
        CSV.replace("-71.0", "289").replace("-72.5", "287.5"),
        CSV.replace("25.5,-71.0", "25.5°N,71 W").replace("26.0,-72.5", '"26,0",\u221272.5'),
        CSV.replace("lon", "lon (°W)").replace(",-", ","),
        CSV.replace("time", "date,time").replace("13 00:00", "13,0").replace("13 06:00", "13,600"),
        CSV.replace("time", "year,month,day,hour").replace("-04-13 ", ",4,13,").replace(":00", ""),
        redated("13/04/2019 0:00", "13/04/2019 6:00"),
        redated("4/13/19 12:00 AM", "4/13/19 6:00 AM"),
        redated("13.04.2019 00:00", "13.04.2019 06:00"),
        redated("13-Apr-2019 00:00", "13 April 2019 06:00 UTC"),
        redated("2019041300", "201904130600"),
        redated("2019-04-12T20:00-04:00", "2019/04/13 08:00 UTC+2"),
        redated("43568", "43568.25"),
    ],
)
def test_a_spreadsheet_however_saved(read, content):
    (track,) = read(content)
    assert (track.id, track.name) == ("ZOE", "Zoé")
    np.testing.assert_array_equal(track.time, np.array(["2019-04-13T00", "2019-04-13T06"], "M8"))
    assert (track.lat.tolist(), track.lon.tolist()) == ([25.5, 26], [-71, -72.5])


def test_an_ambiguous_date_is_refused_until_the_order_is_given(read):
    content = redated("03/04/2019 00:00", "03/04/2019 06:00")
    with pytest.raises(InputError, match="piste 0.TXT.*03/04/2019 is ambiguous"):
        read(content)
    (track,) = read(content, settings=load_settings(None, ["input.date_order=dmy"]))
    assert str(track.time[0]).startswith("2019-04-03")


def test_a_code_page_is_a_warning_until_it_is_named(read, caplog):
    content = CSV.replace("Zoé", "台風").encode("cp932")
    assert len(read(content)[0]) == 2 and "input.code_page" in caplog.text
    assert read(content, settings=load_settings(None, ["input.code_page=cp932"]))[0].name == "台風"


@pytest.mark.parametrize("content", [HURDAT2, ATCF, IBTRACS])
def test_archive_formats_survive_a_spreadsheet(read, content):
    resaved = "My storms\n\n" + content.replace(",", ";").replace(".", ",").lower()
    (clean,), (other,) = read(content), read(resaved.replace("\n", "\r\n").encode("utf-16"))
    assert other.id == clean.id
    np.testing.assert_equal(other.columns, clean.columns)


def test_hurdat2(read):
    (track,) = read(HURDAT2.replace("26.0N,", "26.0N"))  # As official releases have had it.
    fix = track.at(np.datetime64("2019-04-13T03:00"))
    assert (len(track), fix.lat, fix.lon) == (3, 25.75, -71.75)
    assert (fix.max_wind_kt, fix.pressure_hpa) == (110, 945)
    assert track.radii_nmi[0, 0].tolist() == [90, 80, 60, 70]
    assert np.isnan(track.pressure_hpa[2])


def test_b_deck_across_the_date_line_in_the_southern_season(read):
    (track,) = read(ATCF)
    fix = track.at(np.datetime64("2021-07-13T03:00"))
    assert (track.id, len(track), fix.lat, abs(fix.lon)) == ("SH012022", 3, -15.75, 180)
    # One degree east and half a degree south in six hours.
    assert fix.motion_ms == pytest.approx((4.95, -2.57), abs=0.01)
    assert track.radii_nmi[0, :2].tolist() == [[90, 80, 60, 70], [30] * 4]
    assert np.isnan(track.pressure_hpa[1:]).all()


def test_jma(read):
    (track,) = read(JMA)
    assert (track.id, track.name, track.lon.tolist()) == ("JMA201501", "MEKKHALA", [179.5, -179.5])
    np.testing.assert_array_equal(track.max_wind_kt, [np.nan, 45])


def test_the_same_storm_in_several_files_is_one(read):
    (track,) = read(CSV, HURDAT2, IBTRACS, HURDAT2)
    assert (track.id, len(track)) == ("AL052019", 4)


def test_a_reused_invest_number_is_two_storms(read):
    invest = ATCF.replace("SH, 01", "WP, 99")
    found = read(invest + invest.replace("202107", "202109"))
    assert [track.id for track in found] == ["WP992021", "WP992021_20210913"]


def test_a_track_is_never_extrapolated_or_bridged_over_days(read):
    (track,) = read(CSV + "Zoé,2019-04-20 00:00,30,-70\n")
    for time in ("2019-04-12T23:59", "2019-04-16", "2019-04-20T00:01"):
        assert track.at(np.datetime64(time)) is None
    assert track.at(np.datetime64("2019-04-20")).lat == 30


def test_a_bad_row_is_reported_with_its_line_and_the_rest_kept(read, caplog):
    (track,) = read(
        CSV + "Zoé,soon,27,-73\nZoé,2019-04-13 12:00,127,-73\nZoé,2019-04-13 18:00,28,-74\n"
    )
    assert len(track) == 3
    assert "line 4: cannot read the time 'soon'" in caplog.text
    assert "line 5: no such position" in caplog.text


def test_zips_and_folders(tmp_path):
    with zipfile.ZipFile(tmp_path / "season.ZIP", "w") as archive:
        archive.writestr("2022/bsh012022.dat", ATCF)
        archive.writestr("__MACOSX/._bsh012022.dat", b"\0\5")
        archive.writestr("bsh022022.dat", "nonsense")
    (tmp_path / "jma.txt").write_text(JMA)
    errors = []
    assert [t.id for t in read_tracks(tmp_path, on_error=errors.append)] == [
        "JMA201501",
        "SH012022",
    ]
    assert [error.path[-13:] for error in errors] == ["bsh022022.dat"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\0\1\2\3" * 9, "binary"),
        (b"a,b\n1,2", "not a track file"),
        (b"time,lat,lon\n", "no usable fix"),
    ],
)
def test_a_bad_file_names_its_cause(read, content, cause):
    with pytest.raises(InputError, match=f"piste 0.TXT.*{cause}"):
        read(content)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "track"


@pytest.mark.parametrize(
    "text", [HURDAT2, ATCF, JMA, IBTRACS, CSV], ids=["hurdat2", "atcf", "jma", "ibtracs", "csv"]
)
@given(st.data())
def test_corrupt_text_is_refused_or_gives_a_sound_track(scratch, text, data):
    for _ in range(data.draw(st.integers(1, 4))):
        start, length = data.draw(st.integers(0, len(text))), data.draw(st.integers(0, 6))
        text = (
            text[:start]
            + data.draw(st.text('0189,;.-/ \n"NSEWe', max_size=4))
            + text[start + length :]
        )
    scratch.write_text(text)
    try:
        tracks = read_tracks(scratch)
    except InputError as error:
        assert "Error" not in error.cause  # A stated cause, not a parser's stumble.
        return
    for track in tracks:
        assert (np.diff(track.time) > np.timedelta64(0, "s")).all()
        assert (abs(track.lat) <= 90).all() and (abs(track.lon) <= 180).all()
        assert "/" not in track.id and "." not in track.id
