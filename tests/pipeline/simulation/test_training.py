import numpy as np
import pytest

from stormswath.config import get_sensor, load_settings
from stormswath.config.sensors import sensor_names
from stormswath.pipeline import retrieve_pixels
from stormswath.pipeline.retrievals.rain import rain_table
from stormswath.pipeline.simulation import training, world
from stormswath.pipeline.stages.rain_tables import load_table
from tests.helpers import cli


@pytest.mark.parametrize("name", [n for n in sensor_names() if get_sensor(n).rain_channels])
def test_shipped_tables_retrieve_fresh_scenes_between_their_angles(name):
    sensor, rng = get_sensor(name), np.random.default_rng(5)
    angle = np.array([sensor.incidence_deg + 1.5 if sensor.scan == "conical" else 43.0])
    scenes, surface = training.draw_footprints(sensor, 600, rng)
    (tb,), _ = world.observe(world.fitted(), scenes, sensor, sensor.rain_channels, angle, 9)
    tb = dict(zip(sensor.rain_channels, (tb + rng.normal(0, 1, tb.shape)).T, strict=True))
    for method, correlation, false_rain in (("posterior", 0.8, 0.05), ("regression", 0.65, 0.5)):
        settings = load_settings(None, [f"rain.method={method}"])
        found = retrieve_pixels(
            name, tb, incidence_deg=angle[0], land_fraction=scenes.land, settings=settings
        )
        if method == "regression" and name in ("mhs", "amsub"):
            assert found.rain_rate.isnull().all() and found.quality_flag.all()
            continue
        sea = (surface == rain_table.Surface.SEA) & found.rain_rate.notnull().values
        rain, truth = found.rain_rate.values[sea], scenes.rain_mm_h[sea]
        assert np.corrcoef(rain, truth)[0, 1] > correlation
        assert np.mean(rain[truth == 0] > 0.5) < false_rain


def test_training_is_reproducible(tmp_path):
    for name in "ab":
        assert (
            "intercept" in cli("train", "SSM/I", "--scenes", 6000, "--out", tmp_path / name).stdout
        )
    np.testing.assert_array_equal(*(load_table(tmp_path / name).covariance for name in "ab"))
    assert cli("train", "msu").exit_code == 2
