"""A run costs what it changes, and the catalogue is still true."""

import errno
import json
import shutil
import time

import pandas as pd
import pytest

from benchmarks.folders import clone_storm, counting_operations
from stormswath.config import load_settings
from stormswath.grids.store.bucket import Bucket
from stormswath.grids.store.location import open_archive
from stormswath.pipeline import run
from stormswath.pipeline.results import records
from stormswath.pipeline.results.journal import Journal
from tests.helpers import cli, load, season

SETTINGS = load_settings(None, ["cluster.kind=serial", "grid.spacing_km=40"])
OTHERS = ["AL012020", "AL902020", "WP022021"]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    swaths, track, out = season(tmp_path_factory.mktemp("records"), passes=3, sensor="msu")
    run(swaths / "pass0.nc", track, out, settings=SETTINGS)
    for storm in OTHERS:
        clone_storm(open_archive(out), "SIMULATED", open_archive(out), storm, f"{storm[4:]}-08-01")
    run([], track, out, settings=SETTINGS)
    return swaths, track, out


@pytest.fixture
def job(made, tmp_path):
    return *made[:2], shutil.copytree(made[2], tmp_path / "out")


def catalogued(out):
    return pd.read_csv(out / "catalog.csv").storm_id.tolist()


def idle_run(job):
    assert run([], *job[1:], settings=SETTINGS).failed == []


def add_pass(job, number, out=None):
    return run(job[0] / f"pass{number}.nc", job[1], out or job[2], settings=SETTINGS)


def test_a_run_touches_nothing_of_another_storm(job):
    with counting_operations() as paths:
        assert len(add_pass(job, 1).written) == 1
    assert any("SIMULATED" in path for path in paths)
    assert [path for path in paths if any(storm in path for storm in OTHERS)] == []
    assert catalogued(job[2]) == sorted([*OTHERS, "SIMULATED", "SIMULATED"])
    assert list((job[2] / ".stormswath/journal").iterdir()) == []


def test_storms_that_a_user_adds_or_removes_are_noticed(job):
    out = job[2]
    assert load(out / "WP022021.zarr").sizes["time"] == 1
    shutil.rmtree(out / "WP022021")
    idle_run(job)
    assert catalogued(out) == ["AL012020", "AL902020", "SIMULATED"]


@pytest.mark.parametrize("fate", ["deleted", "cut", "saved by a spreadsheet", "no records"])
def test_a_catalogue_that_is_not_as_we_wrote_it_is_made_again(job, fate):
    file = job[2] / "catalog.csv"
    before = file.read_bytes()
    if fate == "cut":
        file.write_bytes(before[:-300])
    elif fate == "deleted":
        file.unlink()
    elif fate == "no records":
        shutil.rmtree(job[2] / ".stormswath")
    else:
        pd.read_csv(file).to_csv(file, sep=";", encoding="utf-8-sig")
    idle_run(job)
    assert file.read_bytes() == before


@pytest.mark.parametrize(
    ("ending", "age_s", "is_taken"), [("open", 60, False), ("open", 1e5, True), ("left", 60, True)]
)
def test_another_machines_storms_are_left_to_it_until_it_is_known_to_be_gone(
    job, ending, age_s, is_taken
):
    out = job[2]
    note = out / f".stormswath/journal/elsewhere+1+0.{ending}"
    note.write_text(json.dumps([time.time() - age_s, ["AL012020"]]))
    shutil.rmtree(out / "AL012020.zarr")
    idle_run(job)
    assert (out / "AL012020.zarr").exists() == is_taken != note.exists()


def test_a_catalogue_written_from_an_old_reading_loses_nothing(job, monkeypatch):
    """The second run starts and ends between the first one's reading and its writing."""
    archive, write = open_archive(job[2]), records.Archive.write

    def overtaken(self, name, content):
        if name == "catalog.csv":
            monkeypatch.undo()
            assert len(add_pass(job, 1).written) == 1
        write(self, name, content)

    (first := Journal(archive)).claim(["AL012020"])
    shutil.rmtree(next((job[2] / "AL012020").iterdir()))
    monkeypatch.setattr(records.Archive, "write", overtaken)
    first.publish()
    assert catalogued(job[2]) == ["AL902020", "SIMULATED", "SIMULATED", "WP022021"]


def test_the_full_check_mends_what_it_can_and_names_the_rest(job):
    out = job[2]
    assert "4 passes checked, 0 faults" in cli("check", out).stdout
    next(out.glob("AL012020.zarr/wind_speed/0*")).unlink()
    next(out.glob("WP022021/*/wind_speed/0*")).unlink()
    next(out.glob("SIMULATED/*/.zattrs")).unlink()
    shutil.rmtree(next(out.glob("AL902020/*")))
    result = cli("check", out)
    assert result.exit_code == 1 and "3 passes checked, 2 faults" in result.stdout
    assert "_msu.zarr: it has lost wind_speed/0.0.0" in result.stderr
    assert "_msu.zarr: it has lost its attributes" in result.stderr
    assert load(out / "AL012020.zarr").wind_speed.notnull().any()
    assert catalogued(out) == ["AL012020", "WP022021"]
    assert "2 faults" in cli("check", out).stdout
    assert "not the output of a run" in cli("check", out / "nowhere").stderr


def test_a_history_that_another_run_overtakes_is_made_again(job, monkeypatch):
    write = records.Archive.write

    def overtaken(self, name, content):
        if name.endswith("history.csv"):
            monkeypatch.undo()
            add_pass(job, 2)
        write(self, name, content)

    monkeypatch.setattr(records.Archive, "write", overtaken)
    add_pass(job, 1)
    last = pd.read_csv(job[2] / "SIMULATED.history.csv").time.max()
    assert last >= pd.read_csv(job[2] / "catalog.csv").time.max()
    (job[2] / "SIMULATED.history.csv").unlink()
    add_pass(job, 1)
    assert (job[2] / "SIMULATED.history.csv").exists()


def test_two_runs_never_mix_their_chunks_in_a_buckets_cube(job, monkeypatch):
    """The second run's attributes land after the first run's chunks."""
    url, publish = f"memory://{job[2].parent.name}", Bucket.publish
    bucket, cube = open_archive(url), "SIMULATED.zarr"
    add_pass(job, 1, url)

    def overtaken(self, name, files):
        if name != cube:
            return publish(self, name, files)
        monkeypatch.undo()
        add_pass(job, 0, url)
        theirs = {key: self.read(f"{cube}/{key}") for key in (".zattrs", ".zmetadata")}
        publish(self, name, files)
        for key, content in theirs.items():
            self.write(f"{cube}/{key}", content)

    monkeypatch.setattr(Bucket, "publish", overtaken)
    add_pass(job, 2, url)
    passes = bucket.names("SIMULATED")
    assert len(passes) == 3
    for time_index, name in enumerate(passes):
        assert bucket.read(f"{cube}/lat/{time_index}.0.0") == bucket.read(
            f"SIMULATED/{name}/lat/0.0"
        )


def test_a_folder_copied_into_another_keeps_the_storms_of_both(job, tmp_path):
    out, other = job[2], tmp_path / "other"
    clone_storm(open_archive(out), "SIMULATED", open_archive(other), "EP012022", "2022-08-01")
    run([], job[1], other, settings=SETTINGS)
    shutil.copytree(other, out, dirs_exist_ok=True)
    idle_run(job)
    assert catalogued(out) == sorted([*OTHERS, "EP012022", "SIMULATED"])


def test_deleting_the_catalogue_has_it_made_from_the_stores(job):
    shutil.rmtree(next((job[2] / "AL012020").iterdir()))
    (job[2] / "catalog.csv").unlink()
    idle_run(job)
    assert catalogued(job[2]) == ["AL902020", "SIMULATED", "WP022021"]


def test_a_volumes_own_folder_is_not_looked_into(job):
    (job[2] / "lost+found").mkdir()
    with counting_operations() as paths:
        idle_run(job)
    assert [path for path in paths if "lost+found" in path] == []


def test_a_pass_that_is_unzipped_in_place_counts_once(job):
    (store,) = (job[2] / "SIMULATED").iterdir()
    shutil.make_archive(store, "zip", store)
    assert "4 passes checked" in cli("check", job[2]).stdout
    assert catalogued(job[2]).count("SIMULATED") == 1


def disk_full_for(monkeypatch, method, ending):
    real = getattr(records.Archive, method)

    def refusing(self, name, content):
        if name.endswith(ending):
            raise OSError(errno.ENOSPC, "No space left on device")
        real(self, name, content)

    monkeypatch.setattr(records.Archive, method, refusing)


def test_a_cube_that_did_not_fit_is_made_by_the_next_run(job, monkeypatch):
    disk_full_for(monkeypatch, "publish", "SIMULATED.zarr")
    assert len(add_pass(job, 1).failed) == 1
    monkeypatch.undo()
    idle_run(job)
    assert load(job[2] / "SIMULATED.zarr").sizes["time"] == 2


def test_a_claim_is_written_again_after_a_full_disk_and_as_it_ages(job, monkeypatch):
    journal, later_s = Journal(open_archive(job[2])), time.time() + 7200
    disk_full_for(monkeypatch, "write", ".open")
    assert not journal.claim(["SIMULATED"])
    monkeypatch.undo()
    journal.keep_alive()
    (note,) = (job[2] / ".stormswath/journal").iterdir()
    monkeypatch.setattr(time, "time", lambda: later_s)
    journal.keep_alive()
    assert json.loads(note.read_text()) == [later_s, ["SIMULATED"]]


def test_the_full_check_reads_every_chunk_and_adds_no_cubes_to_a_folder_without(job):
    out = job[2]
    for storm in (*OTHERS, "SIMULATED"):
        shutil.rmtree(out / f"{storm}.zarr")
    chunk = next(out.glob("WP022021/*/wind_speed/0*"))
    chunk.write_bytes(chunk.read_bytes()[:-9])
    result = cli("check", out)
    assert "1 faults" in result.stdout and "wind_speed/0.0.0 is damaged" in result.stderr
    assert not (out / "SIMULATED.zarr").exists()
