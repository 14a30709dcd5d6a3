"""The default method on real passes, on real passes that have been altered, and on the test bed."""

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import map_coordinates

from benchmarks import pressure, scenes
from benchmarks.passes import HURRICANES, PRESSURE_ONLY, WEAK, process, real_pass
from stormswath.config import Settings
from stormswath.pipeline import correct_limb
from stormswath.pipeline.stages.scene import build_scene
from stormswath.pipeline.stages.sounding import sounding_stage
from tests.helpers import real_data

pytestmark = real_data


def test_the_real_hurricanes():
    found = [process(*real_pass(name), *PRESSURE_ONLY) for name in HURRICANES]
    error = np.array([abs(f.central_pressure - f.best_track_central_pressure) for f in found])
    assert error.mean() < 12
    stated = np.array([f.central_pressure_uncertainty for f in found])
    assert (error < 2.5 * stated).all() and (stated <= 20).all()
    assert [f.swim_status for f in found] == [0] * 4


@pytest.mark.parametrize("name", WEAK)
def test_the_weak_passes_stay_weak(name):
    found = process(*real_pass(name), *PRESSURE_ONLY)
    error = abs(found.central_pressure - found.best_track_central_pressure)
    assert found.swim_status == 1 and error < 5 and found.central_pressure_uncertainty < 7
    assert found.centre_lat.isnull()


def test_a_wider_and_warmer_lorenzo_is_as_deep_as_hydrostatics_demands():
    assert process(*real_pass("Lorenzo, stretched"), *PRESSURE_ONLY).central_pressure <= 945


def altered(name, warmer=1.0, wider=1.0):
    """The pass with its oxygen channels' anomaly scaled, and stretched about the eye."""
    swath, track = real_pass(name)
    group = swath.groups[2]
    scan, view = np.indices(group.lat.shape)
    flat = correct_limb(group, swath.sensor, swath.platform).tb.values
    here = build_scene(swath, track, Settings()).fix
    away = np.hypot(group.lat - here.lat, group.lon - here.lon).values
    eye = np.unravel_index(np.where(away < 0.5, flat[..., 5], 0).argmax(), away.shape)
    plane = np.stack([scan**0, scan, view], axis=-1)
    outer = (away > 5) & (away < 8)
    for index in range(2, 8):
        anomaly = flat[..., index] - plane @ np.linalg.lstsq(plane[outer], flat[outer, index])[0]
        anomaly *= np.exp(-((away / 5) ** 4))
        source = [
            middle + (axis - middle) / wider for axis, middle in zip((scan, view), eye, strict=True)
        ]
        group.tb.values[..., index] += warmer * map_coordinates(anomaly, source, order=1) - anomaly
    return swath, track


@pytest.mark.parametrize("name", ["Dorian", "Lorenzo 16:13"])
def test_warming_a_real_core_never_weakens_the_storm(name):
    found = [process(*altered(name, warmer), *PRESSURE_ONLY) for warmer in (0.6, 1, 1.2, 1.5, 2)]
    assert (np.diff([f.central_pressure for f in found]) < 0).all()


@pytest.mark.parametrize("name", ["Dorian", "Lorenzo 16:13"])
@pytest.mark.parametrize("wider", [1.5, 2, 3])
def test_widening_a_real_core_keeps_the_deficit_of_its_eye(name, wider):
    swath, track = altered(name, wider=wider)
    eye_hpa = 1000 * np.sort(sounding_stage(build_scene(swath, track, Settings())).signal.fall)[-4:]
    found = process(swath, track, *PRESSURE_ONLY)
    assert found.environmental_pressure - found.central_pressure > 0.8 * eye_hpa.mean()


def test_the_stated_error_holds_on_the_test_bed():
    storms = pd.DataFrame(pressure.score("amsua", seed) for seed in range(25))
    # With 25 storms, a true 68% comes out between 48 and 88 nearly always.
    assert 48 <= pressure.within(storms, "central_pressure") <= 88
    assert pressure.within(storms, "central_pressure", 3) >= 95
    assert storms[storms.fault].flagged.all()


def test_storm_free_places_give_no_clear_signal():
    found = [pressure.storm_free("amsua", i) for i in range(0, len(scenes.places("amsua")), 28)]
    assert sum(status == 0 or fixed for status, fixed in found) <= 1
