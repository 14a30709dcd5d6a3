import numpy as np
import pytest

from stormswath.config import Settings, SettingsError, get_sensor, load_settings
from stormswath.config.sensors import sensor_names
from tests.helpers import ROOT

TEXT = '# Réglages\n[grid]\nspacing_km = 7.5\n\n[restoration]\nmethod = "none"\n'
EXPECTED = load_settings(None, ["grid.spacing_km=7.5", "restoration.method=none"])


def test_promised_defaults():
    settings = Settings()
    assert (settings.grid.spacing_km, 2 * settings.grid.half_cells + 1) == (10, 161)
    assert (settings.restoration.method, settings.output.zarr_format) == ("chin", 2)
    assert settings.overpass.min_coverage == 0.1
    assert load_settings(ROOT / "workflows" / "settings.toml") == settings


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(e) for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("7.5", "7,5").encode(),
        TEXT.upper().encode(),
        f"My settings for 2019\n\n{TEXT}".encode(),
    ],
)
def test_a_settings_file_however_saved(tmp_path, content):
    (tmp_path / "s.toml").write_bytes(content)
    assert load_settings(tmp_path / "s.toml") == EXPECTED


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("grid.spacing=5", "did you mean grid.spacing_km"),
        ("restauration.method=none", "did you mean restoration.method"),
        ("restoration.method=wiener", "backus_gilbert"),
        ("grid.spacing_km=0.25", "outside the limits"),
        ("grid.spacing_km=nan", "grid.spacing_km"),
        ("grid.spacing_km", "KEY=VALUE"),
        ("restoration.footprint_km.smmr.6V=[148,95]", "did you mean 06V"),
        ("cluster.queue=a; rm -rf x", "cluster.queue"),
        ("input.mappings=absent.toml", "absent.toml"),
    ],
)
def test_a_wrong_setting_says_what_to_change(override, message):
    with pytest.raises(SettingsError, match=message):
        load_settings(None, [override])


def test_files_are_relative_to_the_settings_file(tmp_path):
    (tmp_path / "m.toml").touch()
    (tmp_path / "s.toml").write_text('[input]\nmappings = ["m.toml"]')
    assert load_settings(tmp_path / "s.toml").input.mappings == (tmp_path / "m.toml",)


def test_broken_toml_names_its_file_and_line(tmp_path):
    (tmp_path / "s.toml").write_text("[grid]\nspacing_km = = 5")
    with pytest.raises(SettingsError, match="s.toml.*line 2"):
        load_settings(tmp_path / "s.toml")


@pytest.mark.parametrize("name", sensor_names())
def test_a_sensor_names_only_its_own_channels(name):
    sensor = get_sensor(name)
    named = {sensor.reference, *sensor.guides, *sensor.rain_channels, sensor.warm_core_channel}
    assert named - {None} <= set(sensor.channel_names)


def test_scan_geometry_matches_published_figures():
    msu = get_sensor("MSU").view_incidence_deg()[5:]
    np.testing.assert_allclose(msu, [0, 10.71, 21.51, 32.51, 43.91, 56.19], atol=0.35)
    assert get_sensor("AMSU-A").footprint_km("8", 0.0)[0] == pytest.approx(48, abs=0.5)
    assert get_sensor("scams").footprint_km("5", 0.0)[0] == pytest.approx(145, abs=1.5)
