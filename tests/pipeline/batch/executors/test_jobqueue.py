"""Worker jobs under stand-ins for sbatch and qsub, which start real processes on loopback."""

import contextlib
import os
import signal

import pytest

from tests.helpers import arguments, install_plugin, process, season, stores

# Runs the job in a process group of its own, and answers with that group's number as its id.
SUBMIT = """#!/usr/bin/env bash
cd "$(dirname "$0")"
[ -e refuse ] && { echo "error: Invalid account or partition" >&2; exit 1; }
cp "$1" "job$$.sh"
[ -e jobs ] && [ -e queue_is_stuck ] && echo "sleep 200" > "job$$.sh"
[ -s deaths ] && { sed -i 1d deaths; echo "exit 1" > "job$$.sh"; }
setsid bash "job$$.sh" > /dev/null 2>&1 &
echo $! | tee -a jobs
"""
CANCEL = '#!/usr/bin/env bash\nkill -KILL -- "-$1" 2> /dev/null\nexit 0\n'
# Slurm lists nothing for a job that has ended, and PBS complains. A zombie has ended too.
QUERY = """#!/usr/bin/env bash
grep -qs "^State:.[^Z]" "/proc/${!#}/status" && { echo RUNNING; exit 0; }
[ "$(basename "$0")" = squeue ] || { echo "qstat: Unknown Job Id ${!#}" >&2; exit 153; }
"""
# The first job reaches its walltime while it reads the last pass.
WALLTIME = """
import os, pathlib, signal, time
from stormswath.readers.swaths.mapped import Mapped, shipped_mappings

class Theirs(Mapped):
    def __init__(self):
        super().__init__("theirs", shipped_mappings()[0].mapping)

    def read(self, source, period=None):
        first = int(pathlib.Path(os.environ["JOBS"]).read_text().split()[0])
        if period and source.path.name == "pass2.nc" and os.getpgrp() == first:
            while not list(source.path.parents[1].glob("out/*/*.zarr")):
                time.sleep(0.1)
            os.killpg(first, signal.SIGKILL)
        return super().read(source, period)
"""


@pytest.fixture
def submit(tmp_path):
    (tools := tmp_path / "bin").mkdir()
    for names, script in (
        (("sbatch", "qsub"), SUBMIT),
        (("scancel", "qdel"), CANCEL),
        (("squeue", "qstat"), QUERY),
    ):
        for name in names:
            (tools / name).write_text(script)
            (tools / name).chmod(0o755)
    environment = install_plugin(tmp_path, WALLTIME) | {"JOBS": str(tools / "jobs")}
    environment["PATH"] = f"{tools}{os.pathsep}{os.environ['PATH']}"
    job = season(tmp_path, passes=3, sensor="msu")

    def submit(kind, *sets):
        sets = f"kind={kind}", "cores=2", "options.scheduler_options.host=127.0.0.1", *sets
        sets += "dashboard_address=127.0.0.1:0", "options.worker_extra_args=['--host', '127.0.0.1']"
        words = [word for setting in sets for word in ("--set", f"cluster.{setting}")]
        return process(*arguments(*job), *words, env=environment)

    yield submit
    for group in (tools / "jobs").read_text().split() if (tools / "jobs").exists() else ():
        with contextlib.suppress(ProcessLookupError):
            os.killpg(int(group), signal.SIGKILL)


def test_a_job_of_two_cores_killed_at_its_walltime_is_replaced(submit, tmp_path):
    result = submit("slurm")
    assert (result.returncode, len(stores(tmp_path / "out"))) == (0, 3), result.stderr
    assert len((tmp_path / "bin/jobs").read_text().split()) == 2


def test_a_run_left_without_workers_stops_with_its_work_kept(submit, tmp_path):
    (tmp_path / "bin/queue_is_stuck").touch()
    result = submit("pbs", "worker_wait_s=20")
    assert result.returncode == 1 and "cluster.worker_wait_s" in result.stderr
    assert (
        1
        <= len(stores(tmp_path / "out"))
        == len((tmp_path / "out/catalog.csv").read_text().splitlines()) - 1
    )


@pytest.mark.parametrize("kind", ["slurm", "pbs"])
def test_a_refusal_is_shown_without_a_wait(submit, tmp_path, kind):
    (tmp_path / "bin/refuse").touch()
    result = submit(kind)
    assert result.returncode == 2 and "Invalid account or partition" in result.stderr
    assert "Traceback" not in result.stderr


def test_a_job_that_dies_before_it_starts_is_replaced(submit, tmp_path):
    (tmp_path / "bin/deaths").write_text("once\n")
    result = submit("slurm", "cores=1")
    assert (result.returncode, len(stores(tmp_path / "out"))) == (0, 3), result.stderr
    assert "ended before its worker started" in result.stderr


def test_jobs_that_keep_dying_stop_the_run_and_their_log_is_named(submit, tmp_path):
    (tmp_path / "bin/deaths").write_text("always\n" * 9)
    result = submit("pbs")
    *_, last = jobs = (tmp_path / "bin/jobs").read_text().split()
    assert (result.returncode, len(jobs)) == (2, 3)
    assert f"stormswath.e{last}" in "".join(result.stderr.split())
