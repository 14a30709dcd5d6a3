import numpy as np
import pandas as pd
import pytest

from benchmarks import history as benchmark
from stormswath.config import load_settings
from stormswath.pipeline import run
from stormswath.pipeline.results.history import storm_history
from tests.helpers import load, real_data, season

START = np.datetime64("2024-09-01T00:00:00")


def passes(hours, hpa, errors, **more):
    return [
        {
            "time": f"{START + np.timedelta64(int(hour), 'h')}Z",
            "sensor": "atms",
            "platform": "noaa20",
            "swim_status": 0,
            "central_pressure": value,
            "central_pressure_uncertainty": error,
            **more,
        }
        for hour, value, error in np.broadcast(hours, hpa, errors)
    ]


def test_one_pass_is_its_own_history():
    series = storm_history(passes([0], 960, 10))
    assert series["central_pressure"] == pytest.approx([960], abs=0.1)
    assert series["central_pressure_uncertainty"] == pytest.approx([10], rel=0.03)
    assert np.isnan(series["max_wind_speed"]).all()


def test_the_surer_pass_counts_for_more():
    # Inverse variances give 952.
    assert storm_history(passes([0, 0], [950, 970], [5, 15]))["central_pressure"][0] < 954


def test_many_passes_cannot_average_away_what_they_share():
    series = storm_history(passes(np.arange(48) / 2, 960, 10))
    assert 5.5 < series["central_pressure_uncertainty"][12] < 8


def test_rapid_intensification_is_kept():
    """Wilma fell 95 hPa in a day."""
    hours = np.arange(0, 97, 4)
    truth = np.interp(hours, [0, 36, 60, 96], [1000, 980, 885, 905])
    found = storm_history(passes(hours, truth, 4 + 0.15 * (1010 - truth)))["central_pressure"]
    assert found[36] - found[60] > 0.7 * 95 and found.min() < 897


def test_a_gap_widens_the_error_and_passes_without_a_number_are_ignored():
    rows = passes([0, 3, 93, 96], 980, 6) + passes([48], 900, 1, swim_status=3)
    series = storm_history(rows)
    assert series["central_pressure"][48] == pytest.approx(980, abs=1)
    assert (
        series["central_pressure_uncertainty"][48] > 2 * series["central_pressure_uncertainty"][0]
    )
    assert series["hours_from_pass"][48] == 45 and storm_history(rows[-1:]) == {}


def test_a_run_writes_it_without_the_best_tracks_intensity(tmp_path):
    swaths, track, out = season(tmp_path, passes=2)
    run(swaths, track, out)
    table = pd.read_csv(out / "SIMULATED.history.csv")
    store = load(out / "SIMULATED.history.zarr")
    np.testing.assert_allclose(table.central_pressure, store.central_pressure, atol=0.06)
    pd.read_csv(track).iloc[:, :4].to_csv(track, index=False)
    run(swaths, track, tmp_path / "blind")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "blind/SIMULATED.history.csv"), table)


def test_it_goes_with_the_last_pressure(tmp_path):
    swaths, track, out = season(tmp_path, passes=1, sensor="msu")
    run(swaths, track, out)
    assert len(list(out.glob("*.history.*"))) == 2
    assert run(swaths, track, out, settings=load_settings(None, ["swim.method=none"])).written
    assert list(out.glob("*.history.*")) == [] and (out / "SIMULATED.zarr").is_dir()


@real_data
def test_it_improves_the_operational_fixes_by_a_tenth():
    name = "central_pressure"
    fixes = benchmark.operational_fixes().dropna(subset=[name, f"best_{name}"])
    found, _ = benchmark.cross_validated(fixes, name)
    before, after = (
        (values - fixes[f"best_{name}"]).abs().groupby(fixes.site).mean()
        for values in (fixes[name], found.value)
    )
    assert len(before) == 2 and (after < 0.9 * before).all()
