"""Headings, units, zones and labels. Each expected value is worked by hand from the input."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stormswath.config import InputError
from stormswath.readers import read_tracks
from tests.helpers import cli

NOON = np.datetime64("2021-08-29T12:00")


@pytest.mark.parametrize(
    "text",
    [
        "Time (CDT),lat,lon\n2021-08-29 07:00,28.5,-89.6",
        "time_edt,lat,lon\n2021-08-29 08:00,28.5,-89.6",
        "Time [America/Chicago],lat,lon\n2021-08-29 07:00,28.5,-89.6",
        "Time (UTC+05:30),lat,lon\n2021-08-29 17:30,28.5,-89.6",
        "time,tz,lat,lon\n2021-08-29 21:00,JST,28.5,-89.6",
        "Date,Time,lat,lon\n29 Aug 2021,7:00 AM CDT,28.5,-89.6",
        "time,Lat (degN),Lon (degW)\n2021082912,28.5,89.6",
        "time,lat_n,lon_w\n2021082912,28.5,-89.6",
        "time,Lat (0.1 deg),Lon (0.01 degree W)\n2021082912,285,8960",
        "time,lat,lon\n2021082912,28°30'N,89°36'W",
        "time,lat,lon\nUTC,degrees_north,degrees_west\n2021082912,28.5,89.6",
        "year,month,day,hr,lat,lon\n2021.0,8.0,29.0,12.0,28.5,-89.6",
        "Date,UTC,lat,lon\n2021-08-29,12:00,28.5,-89.6",
        "Date (yy/mm/dd),Time (hhmm),lat,lon\n21/08/29,1200,28.5,-89.6",
        "Date,Time,lat,lon\n2021-08-29 00:00:00,0.5,28.5,-89.6",
        "ISO_TIME,USA_LAT,USA_LON\n2021-08-29 12:00:00,28.5,-89.6",
    ],
)
def test_one_fix_however_headed(storms, caplog, text):
    (track,) = storms(text)
    assert (track.time[0], track.lat[0], track.lon[0], caplog.text) == (NOON, 28.5, -89.6, "")


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Maximum Wind,Minimum Pressure", "130,929"),
        ("wind10,slp", "66.88,9.29e+04"),
        ("Wind (km/h),Pressure (kPa)", "240.8,92.9"),
        ("vmax_ms,mslp_Pa", "66.88,92900"),
        ("Wind (Kt),Pressure (h Pa)", "130,929"),
        ("Wind,Pressure", "149.6 mph,929 mb"),
        ("USA_WIND,WMO_WIND,USA_PRES,WMO_PRES", ",130,,929"),
        ("DISTURBANCE_ID,MAX_WIND_SPD,CENTRAL_PRES", "AU1,66.88,929"),
    ],
)
def test_intensity_in_any_unit(storms, caplog, headings, cells):
    (track,) = storms(f"time,lat,lon,{headings}\n2021082912,28.5,-89.6,{cells}")
    assert (track.max_wind_kt[0], track.pressure_hpa[0]) == pytest.approx((130, 929), abs=0.05)
    assert caplog.text == ""


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Time (local),lat,lon\n2021-08-29 07:00,28,-89", r"Time \(local\).*time zone"),
        ("Time (CST),lat,lon\n2021-08-29 07:00,28,-89", "'cst' is not one definite time zone"),
        ("time,Lat (UTM),lon\n2021-08-29 07:00,28,-89", r"Lat \(UTM\).*not understood"),
        ("Date,lat,lon\n2021-08-29,28,-89\n2021-08-30,30,-90", "'Date' gives no time of day"),
    ],
)
def test_what_is_not_understood_is_refused_by_column(storms, text, cause):
    with pytest.raises(InputError, match=cause):
        storms(text)


@pytest.mark.parametrize(
    ("heading", "warning"),
    [
        ("Wind (Beaufort)", "'beaufort' is not understood"),
        ("TopWind", "'TopWind' is ignored"),
        ("wind", "has no unit"),
    ],
)
def test_a_doubtful_wind_is_a_warning_until_settled(storms, caplog, heading, warning):
    text = f"time,lat,lon,pres,{heading}\n2021082912,28.5,-89.6,929,66.88"
    storms(text)
    assert warning in caplog.text
    caplog.clear()
    (track,) = storms(text, sets=[f"input.columns.wind={heading}", "input.units.wind=m/s"])
    assert (round(track.max_wind_kt[0]), caplog.text) == (130, "")


def test_a_value_that_its_stated_unit_makes_impossible_is_reported(storms, caplog):
    (track,) = storms("time,lat,lon,pressure (Pa)\n2021082912,28.5,-89.6,929")
    assert np.isnan(track.pressure_hpa[0]) and "'pressure (Pa)', 929 is no storm's" in caplog.text


def test_a_setting_names_columns_in_any_language(storms):
    named = [
        f"input.columns.{q}={h}" for q, h in (("time", "Zeit"), ("lat", "Breite"), ("lon", "Länge"))
    ]
    (track,) = storms(
        "Zeit;Breite;Länge\n29.08.2021 14:00;28,5;-89,6", sets=[*named, "input.units.time=CEST"]
    )
    assert (track.time[0], track.lon[0]) == (NOON, -89.6)


def test_a_sheet_whose_blank_cells_continue_the_row_above(storms):
    named, unnamed = storms(
        "Serial Number of system during year,Name,Date(DD-MM-YYYY),Time (UTC),Lat,Lon,Wind (kt)\n"
        "1,MOCHA,11-05-2023,0,11.2,88.1,35\n,,,30,11.3,88.1,35\n,,12-05-2023,300,13.4,88.0,65\n"
        "2,,01-08-2023,0,21,91,25\n,,,600,21.5,90.5,30\n"
    )
    assert [str(t)[5:16] for t in named.time] == ["05-11T00:00", "05-11T00:30", "05-12T03:00"]
    assert (named.id, named.wind_minutes[0], unnamed.name, len(unnamed)) == (
        "MOCHA",
        3,
        "UNNAMED",
        2,
    )


def test_a_bilingual_table_in_hundredths_of_a_degree(storms):
    (track,) = storms(
        "Name/名稱,Year/年,Month/月,Day/日,Time (UTC)/時間(協調世界時),"
        "Latitude (0.01 degree N)/北緯(0.01度),"
        "Longitude (0.01 degree E)/東經(0.01度),"
        "Estimated maximum surface winds (knot)/風速,HKO Code/HKO編號\n"
        "SAOLA,2023,9,1,12,2200,11450,115,0009\n"
    )
    assert (track.id, track.lat[0], track.lon[0], track.wind_minutes[0]) == ("SAOLA", 22, 114.5, 10)


@pytest.mark.parametrize(
    "labels",
    [
        ("storm_number,name", "1,TWO", "1,BERYL"),
        ("name", "TWO", "BERYL"),
        ("name", "Be\u0301ryl", "Béryl"),
    ],
)
def test_a_new_name_or_spelling_is_the_same_storm(storms, labels):
    rows = ("time,lat,lon", "2024062818,9,-42", "2024062900,9.2,-43")
    (track,) = storms("".join(f"{a},{b}\n" for a, b in zip(labels, rows, strict=True)))
    assert (track.id, len(track)) == ("BERYL", 2)


def test_ibtracs_version_3(storms):
    (track,) = storms(
        "IBTrACS WMO: International Best Tracks Archive for Climate Stewardship -- v03r10\n"
        "Serial_Num,Season,Num,Name,ISO_time,Nature,Latitude,Longitude,Wind(WMO),Pres(WMO),Center\n"
        "N/A,Year,#,N/A,YYYY-MM-DD HH:MM:SS,N/A,deg_north,deg_east,kt,mb,N/A\n"
        "2013306N07162,2013,30,HAIYAN,2013-11-07 12:00:00, TS, 10.20, 129.10,125.0, 895.0,tokyo\n"
    )
    assert (track.name, track.max_wind_kt[0], track.wind_minutes[0]) == ("HAIYAN", 125, 10)


def test_the_command_shows_what_each_column_was_taken_for(tmp_path):
    (tmp_path / "a.csv").write_text("TM,Lat,Lon,Remark\n2021082912,28.5,-89.6,landfall")
    said = cli("tracks", tmp_path / "a.csv").stderr
    assert "stamp = TM, lat = Lat, lon = Lon" in said and "ignored Remark" in said


def test_a_large_table_gives_only_the_years_asked_for(tmp_path, caplog):
    rows = (
        f"S{y},{y}-08-{d:02} 12:00,20,-{40 + d},{'x' * 3000}\n"
        for y in range(1900, 2020)
        for d in range(1, 29)
    )
    text = "Made on 2024-01-01\nstorm_id,time,lat,lon,note\n" + "".join(rows)
    (tmp_path / "a.csv").write_text(text.replace("2000-08-02 12:00,20", "2000-08-02 12:00,99"))
    day = np.datetime64("2000-08-10")
    assert [t.id for t in read_tracks(tmp_path / "a.csv", (day, day))] == [
        "S1999",
        "S2000",
        "S2001",
    ]
    assert f"line {2 + 100 * 28 + 2}: no such position" in caplog.text


TIMES = [datetime(2021, 2, 3, 18) + timedelta(hours=6 * i) for i in range(4)]
LAT, LON, KT, HPA = (
    [-15.5, -16, -16.7, -17],
    [-178.5, -179.5, 179.4, 178],
    [50, 65, 80, 90],
    [985, 975, 962, 955],
)
ZONES = {"": 0, "UTC": 0, "FJT": 12, "UTC-3": -3, "Pacific/Honolulu": -10, "local": 12, "XYZ": 5}
LAYOUTS = {
    "time{}": "%Y-%m-%d %H:%M",
    "Date|Hour{}": "%Y/%m/%d|%H",
    "Date (dd/mm/yyyy)|Time{}": "%d/%m/%Y|%H%M",
    "Date (MM-DD-YY)|Time{}": "%m-%d-%y|%I:%M %p",
    "Date|Time{}": "%d/%m/%Y|%H:%M",
    "Yr|Mo|Day|Hr{}": "%Y|%m|%d|%H",
    "DTG{}": "%Y%m%d%H",
    "date{}": "%d %b %Y",
}
PLACES = {
    "lat|lon": lambda lat, lon: f"{lat}|{lon % 360:.1f}",
    "Latitude (°S)|Longitude (°E)": lambda lat, lon: f"{-lat}|{lon}",
    "lat_degS|lon_degW": lambda lat, lon: f"{-lat}|{-lon}",
    "LAT [0.1 deg]|LON [tenths of a degree]": lambda lat, lon: f"{lat * 10:.0f}|{lon * 10:.0f}",
    "Lat.|Long.": lambda lat, lon: f"{-lat}S|{abs(lon)}{'EW'[lon < 0]}",
}
WINDS = {"kt": 1, "m/s": 0.514444, "m s-1": 0.514444, "km/h": 1.852, "mph": 1.150779}


@settings(max_examples=300)
@given(
    *(st.sampled_from(list(choices)) for choices in (ZONES, LAYOUTS, PLACES, WINDS)),
    st.sampled_from([("hPa", 1), ("Pa", 100), ("kPa", 0.1), ("inHg", 0.02953)]),
    st.sampled_from(["heading", "row", "cell"]),
    st.sampled_from(",;\t"),
)
def test_a_track_is_read_back_equal_or_refused_with_its_cause(
    tmp_path_factory, zone, layout, place, wind, pressure, where, separator
):
    def unit(name, at):
        return f" ({name})" * (where == at == "heading") + f" {name}" * (where == at == "cell")

    head = f"{layout.format(zone and f' ({zone})')}|{place}"
    lines = [f"{head}|Max wind{unit(wind, 'heading')}|MSLP{unit(pressure[0], 'heading')}"]
    lines += ["|" * head.count("|") + f"|{wind}|{pressure[0]}"] * (where == "row")
    for time, lat, lon, kt, hpa in zip(TIMES, LAT, LON, KT, HPA, strict=True):
        lines.append(
            f"{time + timedelta(hours=ZONES[zone]):{LAYOUTS[layout]}}|{PLACES[place](lat, lon)}|"
            f"{kt * WINDS[wind]:.3f}{unit(wind, 'cell')}|"
            f"{hpa * pressure[1]:.4f}{unit(pressure[0], 'cell')}"
        )
    path = tmp_path_factory.getbasetemp() / "combination.csv"
    path.write_text("\n".join(lines).replace("|", separator), "utf-8")
    if zone in ("local", "XYZ") or layout in ("Date|Time{}", "date{}"):
        with pytest.raises(InputError, match="column|ambiguous"):
            read_tracks(path)
        return
    (track,) = read_tracks(path)
    np.testing.assert_array_equal(track.time, np.array(TIMES, "datetime64[ns]"))
    read = track.lat, track.lon, track.max_wind_kt, track.pressure_hpa
    np.testing.assert_allclose(read, (LAT, LON, KT, HPA), atol=0.01)
