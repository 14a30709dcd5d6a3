"""GIS files, workbooks and netCDF, each written by its own library. The fixes are Ida's."""

import json
import zipfile
from datetime import datetime

import h5py
import numpy as np
import openpyxl
import pyproj
import pytest
import shapefile
import xarray as xr

from stormswath.config import InputError
from stormswath.readers import read_tracks
from stormswath.readers.tracks import parts

TIMES = np.array(["2021-08-29T18", "2021-08-30T00"], "datetime64[ns]")
LAT, LON, KT = [29.2, 29.9], [-90.4, -90.6], [125, 105]
FIXES = list(zip([str(t)[:19] for t in TIMES], LAT, LON, KT, strict=True))


def assert_is_ida(track):
    np.testing.assert_array_equal(track.time, TIMES)
    np.testing.assert_allclose([track.lat, track.lon, track.max_wind_kt], [LAT, LON, KT], atol=0.01)


def geojson(folder):
    features = [
        {
            "geometry": {"type": "Point", "coordinates": [x, y, 0]},
            "properties": {"time": t, "wind-kt": kt},
        }
        for t, y, x, kt in FIXES
    ]
    features.append({"geometry": {"type": "LineString", "coordinates": [[0, 0], [1, 1]]}})
    top = {"type": "FeatureCollection", "properties": {"name": "IDA"}, "features": features}
    (path := folder / "ida.json").write_text(json.dumps(top), "utf-16")
    return path


def kml_text(head=""):
    marks = "".join(
        f"<Placemark><name>{t}</name><TimeStamp><when>{t}Z</when></TimeStamp><ExtendedData>"
        f'<Data name="wind_kt"><value>{kt}</value></Data></ExtendedData>'
        f"<Point><coordinates> {x},{y},0 </coordinates></Point></Placemark>"
        for t, y, x, kt in FIXES
    )
    return f'{head}<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{marks}</Document></kml>'


def kmz(folder):
    with zipfile.ZipFile(path := folder / "ida.kmz", "w") as archive:
        archive.writestr("doc.kml", kml_text())
        archive.writestr("icon.png", b"\x89PNG\0\1")
    return path


def shapes(folder, crs="EPSG:4326"):
    """With a layer of lines beside it, and whole degrees in its columns, as NHC's has."""
    forward = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    with shapefile.Writer(folder / "pts") as points, shapefile.Writer(folder / "lin") as lines:
        points.field("TIME", "C")
        for name in ("LAT", "LON", "WIND_KT"):
            points.field(name, "N")
        for t, y, x, kt in FIXES:
            points.point(*forward.transform(x, y))
            points.record(t, round(y), round(x), kt)
        lines.field("SS", "N")
        lines.line([list(zip(LON, LAT, strict=True))])
        lines.record(4)
    (folder / "pts.prj").write_text(pyproj.CRS(crs).to_wkt("WKT1_ESRI"))
    return folder


def projected_shapes(folder):
    return shapes(folder, "EPSG:32615") / "pts.shp"


def zipped_shapes(folder):
    files = list(shapes(folder).iterdir())
    with zipfile.ZipFile(path := folder / "gis.zip", "w") as archive:
        for file in files:
            archive.write(file, f"IDA/{file.name.upper()}")
    return path


def workbook(folder, clock=True):
    book = openpyxl.Workbook()
    book.active.append(["Notes, and no track"])
    sheet = book.create_sheet("Ida")
    for row in (["Best track"], ["Date", "Time" * clock, "Lat", "Lon", "Wind\n(kt)"]):
        sheet.append(row)
    for t, *rest in FIXES:
        when = datetime.fromisoformat(t)
        sheet.append([when.date(), when.time() if clock else None, *rest])
    book.save(path := folder / "ida.xlsx")
    return path


def one_storm(folder):
    """As CLIMADA writes it, here on a model's calendar."""
    days = 365 * 21 + np.array([240.75, 241])
    track = xr.Dataset(
        {"max_sustained_wind": ("time", np.float32(KT) * 0.514444)},
        {"time": ("time", days, {"units": "days since 2000-01-01", "calendar": "noleap"})},
        {"name": "IDA", "max_sustained_wind_unit": "m/s"},
    )
    track.assign(lat=("time", np.float32(LAT)), lon=("time", LON)).to_netcdf(
        path := folder / "a.nc", engine="scipy"
    )
    return path


def padded_storms(folder):
    def rows(values, fill=np.nan):
        return ("storm", "step"), [[*values, fill]]

    time = rows(TIMES, np.datetime64("NaT", "ns"))
    tracks = xr.Dataset({"time": time, "lat": rows(LAT), "lon": rows(LON), "vmax_kt": rows(KT)})
    tracks.assign(name=("storm", ["IDA"])).to_netcdf(path := folder / "b.nc")
    return path


def ragged_storms(folder):
    tracks = xr.Dataset({"time": ("obs", TIMES), "wind": ("obs", KT, {"units": "knots"})})
    tracks["y"] = "obs", LAT, {"standard_name": "latitude", "units": "degrees_north"}
    tracks["x"] = "obs", LON, {"standard_name": "longitude", "units": "degrees_east"}
    tracks["size"], tracks["sid"] = ("storm", [2], {"sample_dimension": "obs"}), ("storm", ["IDA"])
    tracks.to_netcdf(path := folder / "c.nc")
    return path


@pytest.mark.parametrize(
    "write",
    [
        geojson,
        kmz,
        shapes,
        projected_shapes,
        zipped_shapes,
        workbook,
        one_storm,
        padded_storms,
        ragged_storms,
    ],
)
def test_each_gives_the_same_track(tmp_path, caplog, write):
    (track,) = read_tracks(write(tmp_path))
    assert_is_ida(track)
    assert caplog.text == ""


def test_what_cannot_be_read_says_why(tmp_path):
    with pytest.raises(InputError, match="'Date' gives no time of day"):
        read_tracks(workbook(tmp_path, clock=False))
    with pytest.raises(InputError, match="holds no points"):
        read_tracks(shapes(tmp_path) / "lin.shp")
    (tmp_path / "pts.dbf").unlink()
    with pytest.raises(InputError, match="needs its .dbf"):
        read_tracks(tmp_path / "pts.shp")


def test_no_file_makes_us_open_another(tmp_path):
    (other := tmp_path / "other.txt").write_text("IDA")
    (tmp_path / "a.kml").write_text(
        kml_text(f'<!DOCTYPE kml [<!ENTITY e SYSTEM "{other.as_uri()}">]>')
    )
    with pytest.raises(InputError, match="DOCTYPE"):
        read_tracks(tmp_path / "a.kml")
    with h5py.File(tmp_path / "linked.nc", "w") as file:
        file["lat"] = h5py.ExternalLink(ragged_storms(tmp_path), "y")
    with pytest.raises(InputError, match="lat is a link"):
        read_tracks(tmp_path / "linked.nc")


@pytest.mark.parametrize("write", [workbook, kmz, zipped_shapes, projected_shapes])
def test_the_limit_of_size_holds(tmp_path, monkeypatch, write):
    monkeypatch.setattr(parts, "MAX_TEXT_BYTES", 100)
    with pytest.raises(InputError, match="larger than the limit"):
        read_tracks(write(tmp_path))
