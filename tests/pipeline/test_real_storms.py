"""The product on real passes, against best tracks, other retrievals and an independent script."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr

from benchmarks import rain as comparisons
from stormswath.config import load_settings
from stormswath.config.constants import DATA as SHIPPED
from stormswath.pipeline import run
from stormswath.pipeline.corrections import limb
from stormswath.readers import read_swath
from tests.helpers import ATLANTIC, DATA, ROOT, cli, load, real_data

pytestmark = real_data

# The pressures that an independent script gets from Kidder's method.
PASSES = {
    "AL052019/20190831T1802_noaa20_atms.zarr": 959,
    "AL132019/20190927T1613_noaa20_atms.zarr": 962,
    "AL132019/20190927T0502_noaa20_atms.zarr": 976,
    "AL122019/20190927T0500_noaa20_atms.zarr": 1002,
}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    out = tmp_path_factory.mktemp("real")
    assert run(DATA / "atms" / "storms", ATLANTIC, out).failed == []
    return out


def test_pressure_and_gale_radius(out):
    found = pd.read_csv(out / "catalog.csv", index_col="store").loc[list(PASSES)]
    assert (found.central_pressure - found.best_track_central_pressure).abs().mean() < 12
    assert (found.r34 - found.best_track_r34).abs().mean() / 1.852 < 40


def test_the_method_as_published(tmp_path):
    settings = load_settings(
        None, ["swim.method=published", "rain.method=none", "restoration.method=none"]
    )
    run(
        DATA / "atms" / "storms",
        ATLANTIC,
        tmp_path,
        settings=settings,
        storms=["dorian", "lorenzo", "karen"],
    )
    found = pd.read_csv(tmp_path / "catalog.csv", index_col="store").central_pressure
    np.testing.assert_allclose(found[list(PASSES)], list(PASSES.values()), atol=2.5)


@pytest.mark.parametrize("store", list(PASSES)[:3])
def test_hurricanes_have_a_warm_and_wet_core(out, store):
    found = load(out / store).isel(time=0)
    radius_km = np.hypot(found.x, found.y) / 1e3
    assert found.tb_anomaly.where(radius_km < 60).max() > 2
    assert abs(found.tb_anomaly.where(radius_km > 600).mean()) < 0.3
    assert found.rain_rate.where(radius_km < 100).mean() > 3
    assert found.rain_rate.where(radius_km > 500).median() < 0.1


def test_monica_and_haima(tmp_path):
    tracks = [DATA / "tracks" / "atcf" / name for name in ("bsh061985.txt", "bwp062011.dat")]
    report = run([DATA / "smmr", DATA / "amsua"], tracks, tmp_path)
    monica, haima = (load(tmp_path / store).isel(time=0) for store in sorted(report.written))
    assert 0.1 < monica.coverage < 0.4 and monica.rain_rate.max() > 1
    assert monica.rain_rate.sel(x=slice(0, None)).isnull().all()
    assert "central_pressure" not in monica
    assert haima.coverage == 1 and haima.rain_rate.max() > 4


def test_the_shipped_limb_table_is_what_fit_limb_gives(tmp_path):
    cli("fit-limb", DATA / "atms" / "tropics", "--out", tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text() == (SHIPPED / "limb" / "atms_noaa20.csv").read_text()
    table = limb.read_table(tmp_path / "t.csv").correction_k
    edges = [table[str(channel)][[0, -1]].mean() for channel in range(6, 11)]
    np.testing.assert_allclose(edges, [17.4, 19.2, 16.1, 10.2, -2.6], atol=0.4)


def test_clear_ocean_is_dry_in_smmr():
    (group,) = read_swath(DATA / "smmr" / "gsx_84.36531220.nc").groups
    tb = {name: group.tb.sel(channel=name).values for name in group.channel.values}
    clear = (tb["37V"] - tb["37H"] > 55) & (abs(group.lat.values) < 30)
    rain = comparisons.at_points(
        "smmr", {k: v[clear] for k, v in tb.items()}, group.incidence.values[clear], "posterior"
    )
    assert clear.sum() > 3000 and np.mean(rain > 0.5) < 0.05


def test_against_the_radar_gprof_and_mirs():
    (gmi, radar), *dry = [
        (comparisons.at_points(*case[1:4], "posterior"), case[4])
        for case in comparisons.references()
    ]
    assert spearmanr(gmi, radar).statistic > 0.6
    for ours, theirs in dry:
        assert np.abs(ours - theirs).mean() < 0.05


def test_real_radar_profiles(tmp_path):
    import netCDF4

    path, mapping = (
        next(DATA.glob("radar/*")),
        ROOT / "workflows" / "mappings" / "dpr_profiles.toml",
    )
    dpr = next(DATA.glob("gpm/2A.GPM.DPR*"))
    assert cli("radar", path, dpr, "--mapping", mapping, "--out", tmp_path).exit_code == 0
    found = load(tmp_path / f"{path.stem}_radar.zarr")
    with netCDF4.Dataset(path) as file:
        rain, pia, surface = (np.asarray(file[name]) for name in ("sfcPrecip", "piaSRT", "sfcType"))
    chosen = (surface == 0) & (rain > 0.5)
    assert chosen.sum() == 125
    assert spearmanr(found.near_surface_rain_rate[chosen], rain[chosen]).statistic > 0.8
    assert spearmanr(found.ku_path_attenuation[chosen], pia[chosen]).statistic > 0.7
