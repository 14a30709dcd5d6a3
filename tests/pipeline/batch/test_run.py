"""Matching, joining, reruns and the commands around a run."""

import gzip
import json
import os
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from stormswath.config import load_settings
from stormswath.pipeline import run
from stormswath.pipeline.simulation import files
from stormswath.readers import Swath
from tests.helpers import STORM, arguments, cli, later, load, scans, season, simulate, stores


@pytest.fixture
def job(tmp_path):
    return season(tmp_path, passes=1)


def test_split_overlapping_and_duplicated_granules_give_the_same_store(job, tmp_path):
    swaths, track, out = job
    (pieces := tmp_path / "mes données [2024]").mkdir()
    files.write_plain(scans(simulate("amsua"), 0, 22), pieces / "z.nc")
    files.write_plain(scans(simulate("amsua"), 18), pieces / "a.NC")
    (pieces / "copy.gz").write_bytes(gzip.compress((pieces / "z.nc").read_bytes()))
    (pieces / "README.md").write_text("Notes.")
    run(swaths, track, out)
    assert run(pieces, track, tmp_path / "joined").exit_status == 0
    xr.testing.assert_equal(load(*stores(out)), load(*stores(tmp_path / "joined")))


def test_one_file_holds_several_storms_and_several_passes(job):
    swaths, track, out = job
    first, second = simulate("amsua"), later(simulate("amsua"), 1.7)
    both = xr.concat([*first.groups, *second.groups], "scan")
    files.write_plain(Swath(first.sensor, "n15", [both]), swaths / "pass0.nc")
    other = pd.read_csv(track).assign(name="OTHER", lon=lambda t: t.lon + 6)
    other.to_csv(twin := track.with_name("other.csv"), index=False)
    report = run(swaths, [track, twin], out)
    assert (
        sorted(name.split("/")[0] for name in report.written) == ["OTHER"] * 2 + ["SIMULATED"] * 2
    )
    # The centre is where the storm was when it was scanned, 1.7 h on at 3 m/s northward.
    assert load(stores(out)[-1]).storm_lat.item() == pytest.approx(
        18 + 1.7 * 10.8 / 110.7, abs=0.01
    )
    assert len(run(swaths, [track, twin], out, storms="other", overwrite=True).written) == 2
    assert len(pd.read_csv(out / "catalog.csv")) == 4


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


def test_passes_that_show_too_little_or_fall_off_the_track_are_skipped_aloud(job):
    swaths, _, out = job
    files.write_plain(simulate("amsua", offset=1.45), swaths / "pass0.nc")
    files.write_plain(later(simulate("amsua"), 13), swaths / "after.nc")
    result = cli(*arguments(*job))
    assert (result.exit_code, stores(out)) == (0, [])
    assert "covers only" in result.stdout and "track does not cover" in result.stdout
    assert (
        len(run(*job, settings=load_settings(None, ["overpass.min_coverage=0.001"])).written) == 1
    )


def test_nothing_matched_dry_runs_and_bad_usage(job):
    _, track, out = job
    assert "would process SIMULATED/" in cli(*arguments(*job), "--dry-run").stdout
    assert not out.exists()
    for extra in (
        ["--set", "grid.spacing=5"],
        ["--storm", "SIMULATOR"],
        ["--workers", "0"],
        ["--wrong"],
    ):
        assert cli(*arguments(*job), *extra).exit_code == 2
    files.write_track(replace(STORM, lon=100), track)
    result = cli(*arguments(*job))
    assert result.exit_code == 0 and "nothing in 1 files matched" in result.stdout


@pytest.mark.parametrize("name", ["../../escape", "=HYPERLINK(1)", "/etc/x", "..", "$\\bad$ 台風"])
def test_a_storm_name_stays_text(job, tmp_path, name):
    _, track, out = job
    pd.read_csv(track).assign(name=name).to_csv(track, index=False)
    run(*job)
    (store,) = tmp_path.parent.glob(f"{tmp_path.name}/**/2024*.zarr")
    assert store.parent.parent == out and load(store).attrs["storm_name"] == name
    assert pd.read_csv(out / "catalog.csv").storm_name[0] == ("'" * (name[0] == "=")) + name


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


def test_validate_fdeck_and_plot(tmp_path):
    swaths, track, out = season(tmp_path, passes=2)
    pd.read_csv(track).assign(id="AL072024").to_csv(track, index=False)
    run(swaths, track, out)
    products = [load(store).isel(time=0) for store in stores(out)]
    errors = np.array([p.central_pressure - STORM.central_pressure_hpa for p in products])
    scores = cli("validate", out).stdout.splitlines()[1].split()[-4:]
    np.testing.assert_allclose(
        np.array(scores, float),
        [2, errors.mean(), abs(errors).mean(), np.sqrt((errors**2).mean())],
        atol=0.06,
    )
    assert (out / "validation.png").exists()

    fields = [field.strip() for field in cli("fdeck", out).stdout.splitlines()[0].split(",")]
    assert (fields[:2], int(fields[13])) == (
        ["AL", "07"],
        round(products[0].central_pressure.item()),
    )
    assert int(fields[18]) == round(products[0].wind_radius[1, 0].item() / 1.852)

    assert cli("plot", stores(out)[0], "--out", tmp_path / "q.png").exit_code == 0
    assert (tmp_path / "q.png").read_bytes().startswith(b"\x89PNG")
    assert "not an overpass store" in cli("plot", out / "AL072024.zarr").stderr
    shutil.rmtree(out)
    assert "catalog.csv: No such file" in cli("validate", out).stderr


def test_simulate_writes_what_run_reads(tmp_path):
    assert cli("simulate", "msu", "--seed", 4, "--out", tmp_path).exit_code == 0
    assert len(run(tmp_path / "swaths", tmp_path / "track.csv", tmp_path / "out").written) == 1
    assert "did you mean amsua" in cli("simulate", "amsua2").stderr
