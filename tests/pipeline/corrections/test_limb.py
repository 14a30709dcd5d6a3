import numpy as np

from stormswath.config import get_sensor
from stormswath.pipeline import correct_limb
from stormswath.pipeline.corrections import limb
from stormswath.pipeline.simulation import files
from tests.helpers import cli, simulate


def test_scams_gets_table_5_and_stays_lazy():
    swath = simulate("scams")
    (group,) = swath.groups
    corrected = correct_limb(group.chunk(scan=5), swath.sensor)
    assert corrected.tb.chunks is not None
    added = (corrected.tb - group.tb).isel(scan=7)
    np.testing.assert_allclose(
        added.sel(channel="5")[6:], [0, 0.1, 0.6, 1.8, 3.2, 4.9, 7.2], atol=0.01
    )
    assert not added.sel(channel="1").any()


def test_limb_tables_go_by_platform():
    sensor = get_sensor("atms")
    names = [limb.choose_tables(sensor, platform)["9"].name for platform in ("noaa20", "npp")]
    assert names == ["atms_noaa20.csv", "atms_derived.csv"]


def test_fit_limb_recovers_a_lopsided_darkening(tmp_path):
    swath, loss = simulate("amsua"), np.linspace(-1, 1, 30) ** 2 * np.linspace(8, 10, 30)
    tb = swath.groups[0].tb
    tb[:] = (220 + np.linspace(0, 5, len(tb))[:, None] - loss)[..., None]
    tb[5:8, 3:6] -= 15  # A thunderstorm.
    files.write_plain(swath, tmp_path / "f")
    assert (
        cli("fit-limb", tmp_path / "f", "--max-lat", 30, "--out", tmp_path / "t.csv").exit_code == 0
    )
    flat = correct_limb(
        swath.groups[0], swath.sensor, "simulated", [limb.read_table(tmp_path / "t.csv")]
    )
    assert np.ptp(flat.tb.sel(channel="8")[20].values) < 0.02
    assert "scans at some scan position" in cli("fit-limb", tmp_path / "f", "--max-lat", 10).stderr
