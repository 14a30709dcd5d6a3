"""Which stretch of which files saw which storm."""

import gzip

import pandas as pd
import pytest
import xarray as xr

from stormswath.config import load_settings
from stormswath.pipeline import run
from stormswath.pipeline.simulation import files
from stormswath.readers import Swath
from tests.helpers import arguments, cli, later, load, scans, season, simulate, stores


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
