from dataclasses import replace

import numpy as np
import pytest

from benchmarks.centre import apart_km, with_moved_tracks
from benchmarks.passes import PRESSURE_ONLY, moved, process, real_pass
from stormswath.config import Settings, get_sensor
from stormswath.pipeline.simulation import instrument, orbit
from stormswath.pipeline.stages.scene import build_scene
from stormswath.readers.track import distance_km
from tests.helpers import STORM, product, real_data, simulate


@real_data
@pytest.mark.parametrize("name", ["Habana", "Damien", "Dorian", "Lorenzo 16:13"])
def test_a_track_100_km_off_changes_neither_the_fix_nor_the_pressure(name):
    first, rest = with_moved_tracks(name)
    assert apart_km(first, first, "storm") < 30 and 15 < first.eyewall_radius < 40
    for found in rest:
        assert apart_km(found, first) < 10
        if "central_pressure" in first:
            assert abs(found.central_pressure - first.central_pressure) < 5


@real_data
def test_habanas_fix_is_in_the_dry_eye_at_37_ghz():
    found = process(*real_pass("Habana"), *PRESSURE_ONLY, "grid.centre=fix", "grid.spacing_km=3")
    core = found.tb.sel(channel=7, x=slice(-40e3, 40e3), y=slice(-40e3, 40e3))
    coldest = core.isel(core.argmin(("x", "y")))
    assert np.hypot(coldest.x, coldest.y) < 8e3


@real_data
def test_a_sheared_storm_gives_no_confident_fix():
    assert not process(*real_pass("Loke"), *PRESSURE_ONLY).centre_uncertainty < 35


@pytest.mark.parametrize("heading_deg", [-12, 100])
@pytest.mark.parametrize("name", ["gmi", "smmr"])
def test_the_way_to_the_satellite_is_found_without_an_azimuth(name, heading_deg):
    sensor = get_sensor(name)
    scans = orbit.fly_past(sensor, STORM.time, 0.2, heading_deg, half_length_km=100)
    swath = instrument.observe(STORM, sensor, scans, sensor.guides)
    swath.groups[0].azimuth[:] = np.nan
    (samples,) = build_scene(swath, STORM.track(), Settings()).groups
    middle = np.abs(scans.position_km).argmin()
    found = samples.toward[np.abs(samples.position_km).argmin()]
    assert abs(np.angle(found / scans.toward.flat[middle], deg=True)) < 15


def test_the_grid_goes_on_the_fix_and_the_track_stays_the_tracks():
    track = moved(STORM.track(), 60 - 70j)
    on_track, on_fix = (
        product(simulate("amsua"), f"grid.centre={where}", track=track)
        for where in ("track", "fix")
    )
    assert (on_fix.storm_lat, on_fix.storm_lon) == (on_track.storm_lat, on_track.storm_lon)
    assert distance_km(on_fix.centre_lat, on_fix.centre_lon, STORM.lat, STORM.lon) < 12
    origin = on_fix.sel(x=0, y=0)
    assert origin.lat == pytest.approx(on_fix.centre_lat.item(), abs=1e-4)
    assert origin.surface_pressure == on_fix.central_pressure
    assert on_fix.warm_core_east == pytest.approx(-60, abs=12)
    # On the track's grid, too, the vortex is drawn about the fix.
    lowest = on_track.isel(on_track.surface_pressure.argmin(("x", "y")))
    assert abs(complex(lowest.x, lowest.y) / 1e3 + 60 - 70j) < 15


def test_nothing_organised_gives_no_fix_and_leaves_the_grid_on_the_track():
    calm = replace(STORM, deficit_hpa=2.0, peak_rain_mm_h=0.0)
    found = product(simulate("amsua", calm), "grid.centre=fix", storm=calm)
    assert found.centre_lat.isnull() and found.centre_uncertainty.isnull()
    assert found.lat.sel(x=0, y=0) == pytest.approx(found.storm_lat.item())
