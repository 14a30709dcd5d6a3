"""The default method on real passes, on real passes that have been altered, and on the test bed."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from benchmarks import measured, pressure, scenes, wind
from benchmarks.passes import HURRICANES, PRESSURE_ONLY, WEAK, altered, process, real_pass
from stormswath.config import Settings
from stormswath.config.constants import KNOT_MS
from stormswath.pipeline.stages.scene import build_scene
from stormswath.pipeline.stages.sounding import sounding_stage
from tests.helpers import real_data

pytestmark = real_data

COMPARED = ("central_pressure", "max_wind_speed", "wind_radius")
JUDGED = [form.format(n) for n in COMPARED for form in ("{}", "{}_uncertainty", "best_track_{}")]
JUDGED += ["swim_status"]


def test_the_real_hurricanes():
    found = xr.concat([process(*real_pass(n), *PRESSURE_ONLY)[JUDGED] for n in HURRICANES], "time")
    assert (found.swim_status == 0).all() and (found.central_pressure_uncertainty <= 20).all()
    found, errors = found.mean("quadrant").sel(wind_threshold=[34, 50, 64]), {}
    for name in COMPARED:
        errors[name] = abs(found[name] - found[f"best_track_{name}"])
        assert (errors[name] < 2.5 * found[f"{name}_uncertainty"]).all()
    assert errors["central_pressure"].mean() < 12
    assert errors["max_wind_speed"].mean() < 17 * KNOT_MS
    assert errors["wind_radius"].sel(wind_threshold=34).mean() < 50
    ratio = (found.wind_radius / found.best_track_wind_radius).sel(wind_threshold=64)
    assert ratio.median() == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("name", WEAK)
def test_the_weak_passes_stay_weak(name):
    found = process(*real_pass(name), *PRESSURE_ONLY)
    error = abs(found.central_pressure - found.best_track_central_pressure)
    assert error < 5 and found.central_pressure_uncertainty < 7 and found.centre_lat.isnull()
    # Karen and Jerry were swirls of low cloud. Haima was a deep monsoon depression.
    assert found.swim_status == 1 or name == "Haima"
    gales = found.sel(wind_threshold=34).mean("quadrant")
    assert gales.wind_radius == 0
    assert gales.wind_radius_uncertainty > max(gales.best_track_wind_radius / 2.5, 10)


def test_ordinary_convection_is_not_a_storm():
    clear, gales, strong = wind.listed_places().T
    assert len(clear) == 22 and clear.sum() <= 1 and gales.sum() <= 1 and not strong.any()


def test_the_section_is_the_radars():
    flights = measured.hurricane_flights()
    chosen = flights.index[(flights.max_wind_ms / KNOT_MS - 100).abs() < 6][1:12:2]
    storms = pd.DataFrame(wind.radar_case("amsua", number) for number in chosen)
    assert np.abs(wind.departures(storms, 100)).max() < 1
    assert abs(storms.wind.mean()) < 8


def test_a_wider_and_warmer_lorenzo_is_as_deep_as_hydrostatics_demands():
    assert process(*real_pass("Lorenzo, stretched"), *PRESSURE_ONLY).central_pressure <= 945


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
    assert found.environmental_pressure - found.central_pressure > eye_hpa.mean()


def test_the_stated_error_holds_on_the_test_bed():
    storms = pd.DataFrame(pressure.score("amsua", seed) for seed in range(25))
    # With 25 storms, a true 68% comes out between 48 and 88 nearly always.
    assert 48 <= pressure.within(storms, "central_pressure") <= 88
    assert pressure.within(storms, "central_pressure", 3) >= 95
    assert storms[storms.fault].flagged.all()


def test_storm_free_places_give_no_clear_signal():
    found = [pressure.storm_free("amsua", i) for i in range(0, len(scenes.places("amsua")), 28)]
    assert sum(status == 0 or fixed for status, fixed in found) <= 1
