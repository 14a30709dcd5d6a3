"""The job scripts, run by a shell, and the ones that dask-jobqueue generates."""

import os
import sys
from pathlib import Path

import pytest

from stormswath.config import load_settings
from stormswath.pipeline.batch.executors.cluster import start_cluster
from stormswath.pipeline.simulation import files
from tests.archive import cut_into_pairs
from tests.helpers import ROOT, process, season, simulate, stores
from tests.servers import serving

WORKFLOWS = ROOT / "workflows"


@pytest.mark.parametrize("script", ["slurm.sbatch", "pbs.sh"])
def test_a_job_script_keeps_paths_as_text(tmp_path, script):
    (folder := tmp_path / "it's a $(touch oops) folder").mkdir()
    job = season(folder, passes=1, sensor="msu")
    environment = os.environ | dict(zip(("SWATHS", "TRACKS", "OUT"), map(str, job), strict=True))
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    result = process(WORKFLOWS / script, *job, command=["bash"], env=environment, cwd=tmp_path)
    assert (result.returncode, len(stores(job[2]))) == (0, 1)
    assert not (tmp_path / "oops").exists()


@pytest.mark.parametrize(
    ("kind", "directive"), [("slurm", "#SBATCH -p compute"), ("pbs", "#PBS -q compute")]
)
def test_worker_jobs_follow_the_settings(kind, directive):
    overrides = [
        f"cluster.kind={kind}",
        "cluster.queue=compute",
        "cluster.dashboard_address=127.0.0.1:0",
    ]
    overrides.append("cluster.options.scheduler_options.host=127.0.0.1")
    with start_cluster(load_settings(WORKFLOWS / "jobqueue.toml", overrides).cluster) as cluster:
        script = cluster.job_script()
    for expected in (directive, "02:00:00", "--nthreads 1", "--nworkers 16"):
        assert expected in script


def test_the_live_job_fetches_extrapolates_and_draws(tmp_path):
    swath = simulate("atms", half_length_km=700)
    files.write_atms_sdr(swath, tmp_path / "whole.h5")
    cut_into_pairs(tmp_path / "whole.h5", tmp_path / "root")
    fixes = ("2024090918, 01, CARQ, 0, 168N, 464W", "2024091000, 01, CARQ, 0, 174N, 472W")
    (tmp_path / "aal072024.dat").write_text("".join(f"AL, 07, {fix}\n" for fix in fixes))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with serving(tmp_path / "root") as server:
        sets = [word for setting in server.sets for word in ("--set", setting)]
        environment = os.environ | {"PATH": path, "DAYS": "9000"}
        words = WORKFLOWS / "live.sh", "my out", "aal072024.dat", *sets
        result = process(*words, command=["bash"], env=environment, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert "extrapolated_track" in (tmp_path / "my out/catalog.csv").read_text()
    assert "AL072024" in (tmp_path / "my out/index.html").read_text()
