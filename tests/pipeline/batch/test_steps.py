"""What a run redoes, keeps and reports."""

import json
import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from stormswath.config import load_settings
from stormswath.pipeline import run
from stormswath.pipeline.simulation import files
from tests.helpers import STORM, arguments, cli, later, load, scans, season, simulate, stores


@pytest.fixture
def job(tmp_path):
    return season(tmp_path, passes=1)


def test_a_rerun_opens_no_file_and_writes_no_store(job):
    swaths, _, out = job
    run(*job)
    before = {path: path.stat().st_mtime_ns for path in out.glob("**/*.zarr")}
    path = swaths / "pass0.nc"
    stat = path.stat()
    path.write_bytes(bytes(stat.st_size))
    os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    report = run(*job)
    assert (report.failed, report.written, report.skipped[0]["reason"]) == ([], [], "up to date")
    assert before == {path: path.stat().st_mtime_ns for path in out.glob("**/*.zarr")}


def test_what_makes_an_overpass_stale(job, tmp_path):
    swaths, track, _ = job
    table = tmp_path / "limb.csv"
    table.write_text("sensor,platform,incidence_deg,8\namsua,,0,0\namsua,,60,9\n")

    def redone(*overrides):
        settings = load_settings(None, [f"limb.tables={table}", *overrides])
        return len(run(*job, settings=settings).written)

    assert (redone(), redone("cluster.kind=serial")) == (1, 0)
    track.write_text(track.read_text() + "SIMULATED,2024-09-11 06:00,21,-52,90,960\n")
    assert redone() == 0
    files.write_track(replace(STORM, lat=18.2), track)
    assert redone() == 1
    table.write_text(table.read_text().replace(",9", ",8"))
    assert redone() == 1
    files.write_plain(simulate("amsua", offset=0.2), swaths / "pass0.nc")
    assert (redone(), redone("rain.method=regression")) == (1, 1)


def test_a_late_granule_extends_the_overpass_and_a_purged_one_does_not_shrink_it(job):
    swaths, _, out = job
    files.write_plain(scans(simulate("amsua"), 24), swaths / "pass0.nc")
    (early,) = run(*job).written
    files.write_plain(later(scans(simulate("amsua"), 0, 24), -0.01), swaths / "late.nc")
    (whole,) = run(*job).written
    assert early != whole and stores(out) == [out / whole]
    (swaths / "late.nc").unlink()
    assert "fuller store exists" in run(*job).skipped[0]["reason"]
    assert pd.read_csv(out / "catalog.csv").coverage.tolist() == [1]


def test_a_smaller_grid_replaces_a_store_that_needed_more_granules(job):
    swaths, _, out = job
    long = simulate("amsua", half_length_km=2000)
    files.write_plain(scans(long, 0, 3), swaths / "far.nc")
    files.write_plain(scans(long, 3), swaths / "pass0.nc")
    run(*job, settings=load_settings(None, ["grid.half_width_km=1500", "grid.spacing_km=30"]))
    assert "far.nc" in load(*stores(out)).attrs["source_files"]
    assert len(run(*job).written) == 1


def test_bad_files_are_named_and_the_rest_is_written(job):
    swaths, track, out = job
    (swaths / "cut.nc").write_bytes((swaths / "pass0.nc").read_bytes()[:9000])
    blank = later(simulate("amsua"), 2)
    blank.groups[0].tb[:] = np.nan
    files.write_plain(blank, swaths / "fill.nc")
    result = cli(*arguments(*job), "--track", track.with_name("absent.txt"))
    failed = json.loads((out / "report.json").read_text())["failed"]
    assert (result.exit_code, len(stores(out)), len(failed)) == (1, 1, 3)
    for message in ("cut.nc: truncated", "fill.nc: holds only fill", "absent.txt: no such file"):
        assert message in result.stderr
    assert "\x1b" not in result.stderr  # No terminal, so plain lines.


@pytest.mark.parametrize(
    "grid", [["grid.spacing_km=100"], ["grid.spacing_km=2", "grid.half_width_km=20"]]
)
@pytest.mark.parametrize("name", ["amsua", "smmr"])
def test_unusual_grids(tmp_path, name, grid):
    swath = simulate(name, half_length_km=500)
    files.write_plain(swath, tmp_path / "f")
    track = files.write_track(STORM, tmp_path / "t.csv")
    assert (
        run(tmp_path / "f", track, tmp_path / "out", settings=load_settings(None, grid)).failed
        == []
    )
    assert load(*stores(tmp_path / "out")).rain_rate.max() > 1
