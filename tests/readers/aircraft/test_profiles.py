"""Radar profiles with ordinary faults."""

import numpy as np
import pytest
import xarray as xr

from stormswath.readers import Source
from stormswath.readers.aircraft.profiles import ProfileMapping, read_profiles


def test_one_bad_height_costs_one_profile_and_a_mistyped_name_is_refused(tmp_path, caplog):
    height_km = np.tile(np.linspace(10, 0.2, 30), (20, 1))
    height_km[3, 0] = -9.999
    by_gate = {"z_ku": 20 + 0 * height_km, "z_ka": 20 + 0 * height_km, "height": height_km}
    each = {"freezing_level": 4.8, "lat": 10.0, "lon": 10.0, "sea_temperature": 28.0}
    variables = {name: (("profile", "gate"), values) for name, values in by_gate.items()}
    variables |= {name: ("profile", np.full(20, value)) for name, value in each.items()}
    xr.Dataset(variables).to_netcdf(tmp_path / "p.nc")
    with Source(tmp_path / "p.nc") as source:
        profiles = read_profiles(source.container, ProfileMapping())
        with pytest.raises(ValueError, match="tiem is missing"):
            read_profiles(source.container, ProfileMapping(time="tiem"))
    assert len(profiles) == 19 and "1 profiles lack" in caplog.text
    assert profiles.sea_k[0] == pytest.approx(301.15)
