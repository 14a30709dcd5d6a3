"""The job scripts, run by a shell, and the ones that dask-jobqueue generates."""

import os
import sys
from pathlib import Path

import pytest

from stormswath.config import load_settings
from stormswath.pipeline.batch.cluster import start_cluster
from tests.helpers import ROOT, process, season, stores

WORKFLOWS = ROOT / "workflows"


@pytest.mark.parametrize("script", ["slurm.sbatch", "pbs.sh"])
def test_a_job_script_keeps_paths_as_text(tmp_path, script):
    (folder := tmp_path / "it's a $(touch oops) folder").mkdir()
    job = season(folder, passes=1)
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
