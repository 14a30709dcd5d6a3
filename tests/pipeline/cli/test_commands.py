"""The command line."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from stormswath.pipeline import run
from stormswath.pipeline.simulation import files
from tests.helpers import STORM, arguments, cli, load, season, stores


@pytest.fixture
def job(tmp_path):
    return season(tmp_path, passes=1)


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
