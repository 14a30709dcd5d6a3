"""Users' own layouts, through a mapping file."""

import netCDF4
import numpy as np
import pytest

from stormswath.config import InputError
from stormswath.pipeline.simulation import files
from stormswath.readers import read_swath
from tests.helpers import simulate

SCAN, VIEW = np.mgrid[:200, :128]
LAYOUT = {
    "lat": (SCAN * 0.11, {}),
    "lon": (VIEW * 0.1, {}),
    "time": (SCAN * 1.9 + VIEW * 0.004, {"units": "seconds since 2000-01-01"}),
    "bt": (np.full(SCAN.shape, 250.0), {}),
}


@pytest.fixture
def mappings(tmp_path):
    names = 'lat="lat"\nlon="lon"\ntime="time"\nvariables={85V="bt"}'
    (tmp_path / "m.toml").write_text(f'sensor="ssmi"\nplatform="f13"\n[[groups]]\n{names}')
    return [tmp_path / "m.toml"]


def written(path, variables, form="NETCDF3_CLASSIC"):
    with netCDF4.Dataset(path, "w", format=form) as file:
        dims = [file.createDimension(f"d{n}", n) for n in variables["lat"][0].shape]
        for name, (values, attrs) in variables.items():
            file.createVariable(name, values.dtype, dims)[...] = values
            file[name].setncatts(attrs)
    return path


def test_views_may_come_first_where_every_sample_has_a_time(tmp_path, mappings):
    turned = {name: (values.T, attrs) for name, (values, attrs) in LAYOUT.items()}
    swath = read_swath(written(tmp_path / "f", turned), mappings=mappings)
    assert swath.groups[0].tb.shape == (200, 128, 1)
    assert (swath.period[1] - swath.period[0]) / np.timedelta64(1, "s") == 378.1


def test_unsigned_integers_in_classic_netcdf(tmp_path, mappings):
    packed = np.full(SCAN.shape, 40000, "u2").view("i2")
    attrs = {"_Unsigned": "true", "scale_factor": 0.003, "add_offset": 150.0}
    path = written(tmp_path / "f", LAYOUT | {"bt": (packed, attrs)})
    np.testing.assert_allclose(read_swath(path, mappings=mappings).groups[0].tb, 270)


def test_a_form_of_netcdf_that_is_not_read_is_named(tmp_path, mappings):
    with pytest.raises(InputError, match="CDF-5.*nccopy"):
        read_swath(written(tmp_path / "f", LAYOUT, "NETCDF3_64BIT_DATA"), mappings=mappings)


def test_a_mapping_does_not_claim_a_file_for_its_latitudes_alone(tmp_path, mappings):
    files.write_plain(simulate("msu"), tmp_path / "f")
    assert read_swath(tmp_path / "f", mappings=mappings).sensor.name == "msu"
    with pytest.raises(InputError, match="holds only MSU on Simulated"):
        read_swath(tmp_path / "f", sensor="mhs")
