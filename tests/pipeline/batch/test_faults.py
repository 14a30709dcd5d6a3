"""Real processes that are killed, starved or raced, and real dask clusters."""

import json
import os
import re
import resource
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import psutil
import pytest

from stormswath.config import load_settings
from stormswath.pipeline import run
from stormswath.pipeline.batch.executors.executor import Job
from tests.helpers import (
    COMMAND,
    arguments,
    arrays,
    assert_same_data,
    install_plugin,
    load,
    process,
    season,
    stores,
)

ANY_PORT = ["--set", "cluster.dashboard_address=127.0.0.1:0"]
# A reader that kills or stalls its process on one file, as a crash in a C library would.
SABOTEUR = """
import os, pathlib, signal, time
from stormswath.readers.swaths.mapped import Mapped, shipped_mappings

class Theirs(Mapped):
    def __init__(self):
        super().__init__("theirs", shipped_mappings()[0].mapping)

    def read(self, source, period=None):
        fault, spent = os.environ["FAULT"], pathlib.Path(__file__).with_name("spent")
        if source.path.name == "pass2.nc" and (period or fault == "index"):
            if fault == "stall":
                spent.touch()
                time.sleep(100)
            elif not (fault == "once" and spent.exists()):
                spent.touch()
                os.kill(os.getpid(), signal.SIGKILL)
        return super().read(source, period)
"""
# The command line, but killed at the nth call of a method of Path on a matching name.
KILLED_AT = """
import os, pathlib, signal, sys
from stormswath.pipeline.cli import main
method, part, count = sys.argv.pop(1), sys.argv.pop(1), [int(sys.argv.pop(1))]
real = getattr(pathlib.Path, method)
def fatal(self, *args):
    result = real(self, *args)
    count[0] -= part in str(self)
    if count[0] == 0:
        os.kill(os.getpid(), signal.SIGKILL)
    return result
setattr(pathlib.Path, method, fatal)
main()
"""


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    swaths, track, out = season(tmp_path_factory.mktemp("clean"), sensor="msu")
    run(swaths, track, out, settings=load_settings(None, ["cluster.kind=serial"]))
    return swaths, track, out


@pytest.fixture
def job(clean, tmp_path):
    return *clean[:2], tmp_path / "out"


def assert_whole_then_resumes(job, clean):
    """Whatever is visible is complete, and a rerun ends as a clean run does."""
    out, reference = job[2], clean[2]
    for store in stores(out):
        assert arrays(store) == arrays(reference / store.relative_to(out))
    assert run(*job).failed == []
    assert_same_data(out, reference)
    assert arrays(out / "SIMULATED.zarr") == arrays(reference / "SIMULATED.zarr")
    assert list((out / ".stormswath" / "staging").iterdir()) == []


def wait_until(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.1)
    pytest.fail("gave up waiting")


@pytest.mark.parametrize("kind", ["processes", "threads"])
def test_local_schedulers_give_identical_data(job, clean, kind):
    assert process(*arguments(*job), "--set", f"cluster.kind={kind}").returncode == 0
    assert_same_data(job[2], clean[2])


def test_a_cluster_survives_a_killed_worker_and_gives_identical_data(job, clean, tmp_path):
    environment = install_plugin(tmp_path, SABOTEUR) | {"FAULT": "once"}
    report = ["--set", f"cluster.performance_report={tmp_path / 'dask.html'}"]
    result = process(*arguments(*job), "--workers", 2, *ANY_PORT, *report, env=environment)
    assert result.returncode == 0 and (tmp_path / "site" / "spent").exists()
    assert re.search(r"dashboard: http://127.0.0.1:[1-9]\d+/status", result.stderr)
    assert "overpass" in (tmp_path / "dask.html").read_text()
    assert_same_data(job[2], clean[2])


def test_a_running_cluster_gets_readable_tasks_a_few_at_a_time(job, clean, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr("stormswath.pipeline.batch.executors.cluster._MAX_SUBMITTED", 2)
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1"}
    with LocalCluster(**options, dashboard_address="127.0.0.1:0") as cluster:
        tasks, held = cluster.scheduler.tasks, []

        def count(*_):
            held.append(sum(t.state not in ("memory", "released") for t in list(tasks.values())))

        run(*job, scheduler=cluster.scheduler_address, progress=count)
        assert set(cluster.scheduler.task_prefixes) == {"index", "overpass", "cube"}
        wait_until(
            lambda: any("restore" in key for key in cluster.scheduler.cumulative_worker_metrics)
        )
    assert max(held) <= 2
    assert_same_data(job[2], clean[2])


@pytest.mark.parametrize(
    ("fault", "extra"), [("index", []), ("always", []), ("always", ["--workers", 1, *ANY_PORT])]
)
def test_a_poisonous_file_costs_one_overpass(job, clean, tmp_path, fault, extra):
    environment = install_plugin(tmp_path, SABOTEUR) | {"FAULT": fault}
    environment["DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES"] = "0"
    result = process(*arguments(*job), *extra, env=environment)
    (failure,) = json.loads((job[2] / "report.json").read_text())["failed"]
    assert (result.returncode, len(stores(job[2]))) == (1, 3)
    assert "pass2.nc" in str(failure)
    assert_whole_then_resumes(job, clean)


@pytest.mark.parametrize(
    "extra", [[], ["--set", "cluster.kind=threads"], ["--workers", 1, *ANY_PORT]]
)
def test_a_read_that_hangs_costs_one_overpass(job, tmp_path, extra):
    environment = install_plugin(tmp_path, SABOTEUR) | {"FAULT": "stall"}
    result = process(
        *arguments(*job), "--set", "cluster.task_timeout_s=12", *extra, env=environment
    )
    (failure,) = json.loads((job[2] / "report.json").read_text())["failed"]
    assert (result.returncode, len(stores(job[2]))) == (1, 3)
    assert "task_timeout_s" in failure["reason"] and "pass2.nc" in failure["reason"]


def test_a_local_worker_that_its_nanny_gives_up_on_is_replaced(monkeypatch):
    from stormswath.pipeline.batch.executors.cluster import cluster_executor

    monkeypatch.setattr("stormswath.pipeline.batch.executors.keeper._RESTART_S", 0.5)
    settings = load_settings(None, [ANY_PORT[1], "cluster.worker_wait_s=60"]).cluster
    with cluster_executor(settings, 1, None, None) as executor:
        cluster, results = executor._client.cluster, []
        cluster.sync(cluster.workers[0].close)
        executor.map("add", pow, [Job("a", (2, 3))], lambda _, result: results.append(result))
    assert results == [8]


@pytest.mark.parametrize("lost", ["SIMULATED/*/wind_speed/0.0.0", "SIMULATED.zarr/tb/2.3.0.0"])
def test_a_lost_chunk_is_noticed_and_redone(job, clean, lost):
    shutil.copytree(clean[2], job[2])
    next(job[2].glob(lost)).unlink()
    assert len(run(*job).written) == ("*" in lost)
    assert_whole_then_resumes(job, clean)


@pytest.mark.parametrize(
    ("stop", "extra"),
    [(signal.SIGKILL, []), (signal.SIGTERM, []), (signal.SIGTERM, ["--workers", "2", *ANY_PORT])],
)
def test_a_signal_loses_nothing_and_leaves_no_worker(job, clean, tmp_path, stop, extra):
    environment, out = install_plugin(tmp_path, SABOTEUR) | {"FAULT": "stall"}, job[2]
    with psutil.Popen([*COMMAND, *map(str, arguments(*job)), *extra], env=environment) as client:
        wait_until(lambda: (tmp_path / "site" / "spent").exists() and stores(out))
        workers = client.children(recursive=True)
        client.send_signal(stop)
        status = client.wait(60)
    wait_until(
        lambda: not any(w.is_running() and w.status() != psutil.STATUS_ZOMBIE for w in workers)
    )
    if stop == signal.SIGTERM:
        assert status == 143 and json.loads((out / "report.json").read_text())["interrupted"]
        assert len(pd.read_csv(out / "catalog.csv")) >= 1
    assert_whole_then_resumes(job, clean)


@pytest.mark.parametrize(
    "moment",
    [("write_bytes", "/tb/", 8), ("rename", "_msu.zarr", 1)],
    ids=["mid-store", "between-renames"],
)
def test_sigkill_while_replacing_a_store(job, clean, moment):
    run(*job)
    words = *moment, *arguments(*job), "--overwrite", "--set", "cluster.kind=serial"
    assert process(*words, command=[sys.executable, "-c", KILLED_AT]).returncode == -signal.SIGKILL
    assert len(pd.read_csv(job[2] / "catalog.csv")) == 4
    # Even a run that has nothing to do with that store puts it back.
    run([], job[1], job[2])
    assert len(stores(job[2])) == len(pd.read_csv(job[2] / "catalog.csv")) == 4
    assert_whole_then_resumes(job, clean)


def test_a_full_disk(job, clean):
    swaths, track, out = job
    run(swaths / "pass0.nc", track, out)

    def no_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    result = process(
        *arguments(*job),
        "--overwrite",
        preexec_fn=no_room,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert (
        result.returncode == 1
        and "File too large" in result.stderr
        and "Traceback" not in result.stderr
    )
    assert len(stores(out)) == len(pd.read_csv(out / "catalog.csv")) == 1
    assert_whole_then_resumes(job, clean)


def test_two_runs_at_once_on_one_folder(job, clean):
    swaths, track, out = job
    patterns = "pass[012].nc", "pass[123].nc"
    commands = (
        [*COMMAND, *map(str, arguments(swaths / p, track, out)), "--overwrite"] for p in patterns
    )
    assert [run_.wait(240) for run_ in [subprocess.Popen(command) for command in commands]] == [
        0,
        0,
    ]
    assert_same_data(out, clean[2])
    assert load(out / "SIMULATED.zarr").sizes["time"] == 4
