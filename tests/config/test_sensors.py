"""A user's own instrument, exactly as the manual shows it."""

import re

import numpy as np
import pytest

from stormswath.config import SettingsError, load_settings
from stormswath.pipeline.simulation import files
from tests.helpers import ROOT, STORM, cli, load, process, simulate, stores

MANUAL = re.findall(r"```toml\n# (\S+)\n(.*?)```", (ROOT / "docs/new-sensor.md").read_text(), re.S)


@pytest.fixture
def folder(tmp_path):
    for name, text in MANUAL:
        (tmp_path / name).write_text(text)
    return tmp_path


def test_a_new_instrument_is_mapped_trained_and_run_on_a_cluster(folder):
    (group,) = simulate("ssmi", half_length_km=400).groups
    swath = group.sel(channel=["19V", "19H", "37V", "37H"]).drop_vars("channel")
    swath.to_netcdf(
        folder / "orbit.nc", encoding={"time": {"units": "seconds since 2000-01-01", "dtype": "f8"}}
    )
    settings, table = folder / "settings.toml", folder / "mwri.npz"
    assert (
        cli("train", "mwri", "--config", settings, "--scenes", 6000, "--out", table).exit_code == 0
    )
    words = "--track", files.write_track(STORM, folder / "t.csv"), "--out", folder / "out"
    words += "--config", settings, "--set", f"rain.tables={table}", "--workers", 1
    result = process(
        "run", folder / "orbit.nc", *words, "--set", "cluster.dashboard_address=127.0.0.1:0"
    )
    assert result.returncode == 0, result.stderr
    product = load(*stores(folder / "out"))
    truth = STORM.rain_mm_h((product.x.values + 1j * product.y.values[:, None]) / 1e3, 30)
    seen = product.rain_rate[0].notnull().values
    assert product.attrs["sensor"] == "mwri"
    assert np.corrcoef(product.rain_rate[0].values[seen], truth[seen])[0, 1] > 0.8


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("views =", "veiws =", "veiws"), ('reference = "37H"', 'reference = "36H"', "no channel 36H")],
)
def test_a_mistake_in_a_sensor_file_is_named(folder, old, new, cause):
    (folder / "mwri.toml").write_text(dict(MANUAL)["mwri.toml"].replace(old, new))
    with pytest.raises(SettingsError, match=f"mwri.toml.*{cause}"):
        load_settings(folder / "settings.toml")
