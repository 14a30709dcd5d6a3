"""SFMR files as people save them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from stormswath.config import InputError
from stormswath.pipeline.simulation import aircraft
from stormswath.pipeline.simulation.aircraft import SFMR_GHZ
from stormswath.readers.aircraft.flight import read_flight
from tests.helpers import STORM


@pytest.fixture(scope="module")
def flown():
    return aircraft.fly(STORM)


def test_a_flight_however_saved(flown, tmp_path):
    clean = read_flight(aircraft.write_flight(flown[0], tmp_path / "a.csv"), {})
    table = pd.read_csv(tmp_path / "a.csv", parse_dates=["time"]).assign(lon=lambda t: t.lon % 360)
    text = table[::-1].to_csv(sep=";", decimal=",", index=False, date_format="%d.%m.%Y %H:%M:%S")
    (tmp_path / "b.CSV").write_text(f"Vol été 2024\n\n{text}", "utf-16")
    noaa = {"DATE": table.time.dt.strftime("%Y%m%d"), "TIME": table.time.dt.strftime("%H%M%S")}
    noaa = {name: values.astype("i4") for name, values in noaa.items()}
    noaa |= {
        "LAT": table.lat,
        "LON": table.lon,
        "RALT": table["altitude (m)"],
        "RANG": table["roll"],
    }
    noaa |= {f"TB{i}": table[f"tb_{ghz}"] for i, ghz in enumerate(SFMR_GHZ)} | {
        "SST": table.sst - 273.15
    }
    xr.Dataset({k: ("t", v.values) for k, v in noaa.items()}).to_netcdf(
        tmp_path / "c.nc", format="NETCDF3_CLASSIC"
    )
    named = {f"tb{i}": ghz for i, ghz in enumerate(SFMR_GHZ)}
    for other in (read_flight(tmp_path / "b.CSV", {}), read_flight(tmp_path / "c.nc", named)):
        np.testing.assert_array_equal(other.time, clean.time)
        for name in ("lat", "lon", "tb", "altitude_km", "roll_deg", "sea_k", "frequency_ghz"):
            np.testing.assert_allclose(getattr(other, name), getattr(clean, name), atol=1e-6)
    with pytest.raises(InputError, match="c.nc.*sfmr.channels_ghz"):
        read_flight(tmp_path / "c.nc", {})


def test_a_flight_whose_times_have_lost_their_seconds_is_refused(tmp_path):
    rows = "".join(f"2024-09-10 05:55,{19 + i / 1e3},-48,133,140\n" for i in range(30))
    (tmp_path / "a.csv").write_text(f"time,lat,lon,tb_4.55,tb_7.22\n{rows}")
    with pytest.raises(InputError, match="30 samples share 1 times"):
        read_flight(tmp_path / "a.csv", {})


def test_a_flights_headings_state_zone_sign_and_unit(tmp_path):
    text = "Time (EDT),lat,Lon (degW),alt [ft],tb_4.55,tb_7.22\n"
    text += "2024-09-10 01:55:07,19,48,10000,133,140"
    (tmp_path / "a.csv").write_text(text)
    flight = read_flight(tmp_path / "a.csv", {})
    assert flight.time[0] == np.datetime64("2024-09-10T05:55:07")
    assert (flight.lon[0], flight.altitude_km[0]) == pytest.approx((-48, 3.048))


def test_noaas_netcdf_describes_its_own_channels_salinity_and_flags(tmp_path):
    series = {"DATE": 20240910, "LAT": 19.0, "LON": -48.0, "SALN": 34.0, "TB1": 133.0, "TB6": 140.0}
    file = xr.Dataset({name: ("n", [value] * 3) for name, value in series.items()})
    file = file.assign(TIME=("n", [55501, 55502, 55503]), FLAG=("n", [0, 1, 2]))
    for name, ghz in (("TB1", 4.74), ("TB6", 7.09)):
        file[name].attrs["long_name"] = f"Bright. Temp. ({ghz} GHz)"
    file.to_netcdf(tmp_path / "a.nc")
    flight = read_flight(tmp_path / "a.nc", {})
    assert (flight.frequency_ghz.tolist(), flight.salinity[0]) == ([4.74, 7.09], 34)
    assert np.isnan(flight.tb[:, 0]).tolist() == [False, False, True]


def test_netcdf_units_count_as_a_tables_do(tmp_path, caplog):
    def series(value, **attrs):
        return "sample", value + np.zeros(5), attrs

    variables = {
        "time": series(43200 + 60 * np.arange(5), units="seconds since 2019-08-31 00:00:00"),
        "date": series(20190831),
        "lat": series(15, units="degrees_south"),
        "lon": series(150),
        "roll": series(0.5, units="rad"),
        "sst": series(83),
        "tb_4.55": series(120),
        "tb_7.22": series(130),
    }
    xr.Dataset(variables).to_netcdf(tmp_path / "f.nc")
    flight = read_flight(tmp_path / "f.nc", {})
    assert (flight.time[0], flight.lat[0]) == (np.datetime64("2019-08-31T12:00"), -15)
    assert flight.roll_deg[0] == pytest.approx(28.65, abs=0.01)
    assert "no sst is possible" in caplog.text
