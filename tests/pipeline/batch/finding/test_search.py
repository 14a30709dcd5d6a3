"""NOAA's archives, as a local copy, and a storm that is still going on."""

import shutil

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from stormswath.config import SettingsError, load_settings
from stormswath.grids.store.schema import Flag
from stormswath.pipeline import run
from stormswath.pipeline.simulation import files
from stormswath.readers import read_swath
from tests.archive import BUCKET, cut_into_pairs
from tests.helpers import (
    ATLANTIC,
    DATA,
    STORM,
    assert_same_data,
    cli,
    later,
    load,
    real_data,
    simulate,
    stores,
)
from tests.readers import layouts
from tests.servers import serving

QUICK = ["grid.spacing_km=25", "restoration.method=none"]


def deck(number, hours, technique="BEST", north=0.0, shift_days=0):
    """The simulated storm's fixes at these hours from its time."""
    lines = []
    for hour in hours:
        fix = STORM.track().at(STORM.time + np.timedelta64(hour, "h"))
        when = pd.Timestamp(fix.time) + pd.Timedelta(days=shift_days)
        place = f"{(fix.lat + north) * 10:.0f}N, {-fix.lon * 10:.0f}W"
        lines.append(f"AL, {number}, {when:%Y%m%d%H}, , {technique}, 0, {place}, 95, 955\n")
    return "".join(lines)


def publish(root, hours=0):
    swath = later(simulate("atms", half_length_km=700), hours)
    files.write_atms_sdr(swath, aggregate := root.with_name(f"aggregate{hours}.h5"))
    return aggregate, cut_into_pairs(aggregate, root)


@pytest.fixture
def server(tmp_path):
    with serving(tmp_path / "root", page_size=4) as server:
        server.track = tmp_path / "track.dat"
        server.track.write_text(deck("07", (-6, 0, 6)))

        def run_(out="out", *sets, swaths="noaa:atms", **options):
            settings = load_settings(None, [*server.sets, *QUICK, *sets])
            options = {"start": "2024-09-01", **options}
            return run(swaths, tmp_path.glob("*.dat"), tmp_path / out, settings=settings, **options)

        server.run = run_
        yield server


def test_the_archives_layout_on_disk_and_in_a_bucket_equals_the_aggregate(server, tmp_path):
    aggregate, pairs = publish(server.root)
    stale = pairs[3][0].with_name(pairs[3][0].name.replace("_c2023", "_c2022"))
    stale.write_bytes(b"an earlier making of this granule")
    for out, swaths in (("whole", aggregate), ("disk", server.root), ("s3", f"s3://{BUCKET}")):
        assert server.run(out, swaths=swaths).failed == []
        assert_same_data(tmp_path / out, tmp_path / "whole")
    assert read_swath(pairs[3][0]).valid_fraction == 1  # Alone, it finds its half next door.


def test_a_dry_run_says_what_a_run_then_fetches(server):
    publish(server.root)
    planned = server.run(dry_run=True)
    server.fetched.clear()
    assert len(planned.planned) == len(server.run().written) == 1
    assert planned.bytes_to_fetch == sum(path.stat().st_size for path in server.fetched) > 0
    assert server.run(end="2024-09-09").skipped == []


def test_a_late_half_and_a_truncated_object_spoil_only_their_own_pass(server, tmp_path):
    (_, first), (_, second) = publish(server.root), publish(server.root, 3)
    server.run("clean")
    late, cut = first[2][1].rename(tmp_path / "late"), second[2][0]
    whole = cut.read_bytes()
    cut.write_bytes(whole[:5000])
    report = server.run()
    assert len(report.written) == 2 and "wait for their other half" in report.warnings[0]
    (failure,) = report.failed
    assert failure["path"].endswith(cut.name) and "truncated" in failure["reason"]
    late.rename(first[2][1])
    cut.write_bytes(whole)
    assert len(server.run().written) == 2
    assert_same_data(tmp_path / "out", tmp_path / "clean")


def test_a_live_storm_ends_as_a_clean_run_would(server, tmp_path):
    live, out = "input.extrapolate_hours=9", tmp_path / "out"
    server.track.write_text(deck(99, (-12, -6), "CARQ", north=0.5))
    publish(server.root, -4)
    assert server.run().written == []
    (name,) = server.run("out", live).written
    early = load(out / name)
    assert name.startswith("AL992024/") and (early.quality_flag & Flag.EXTRAPOLATED_TRACK).all()
    assert early.lat.sel(x=0, y=0) == pytest.approx(early.centre_lat.item(), abs=0.01)

    server.track.write_text(deck(99, (-12, -6, 0), "CARQ"))
    (name,) = server.run("out", live).written
    assert stores(out) == [out / name]
    assert not (load(out / name).quality_flag & Flag.EXTRAPOLATED_TRACK).any()

    (tmp_path / "numbered.dat").write_text(deck("07", (-6, 0), "CARQ"))
    publish(server.root, 2)
    server.run("out", live)
    assert pd.read_csv(out / "catalog.csv").storm_id.tolist() == ["AL072024"] * 2

    (tmp_path / "best.dat").write_text(deck("07", (-12, -6, 0, 6, 12), north=0.1))
    for folder in ("out", "clean"):
        assert server.run(folder, live).failed == []
    assert_same_data(out, tmp_path / "clean")
    assert sorted(p.name for p in out.iterdir()) == sorted(
        p.name for p in (tmp_path / "clean").iterdir()
    )
    for product in ("AL072024.zarr", "AL072024.history.zarr"):
        xr.testing.assert_equal(load(out / product), load(tmp_path / "clean" / product))


def test_an_invests_pass_moves_without_its_swaths_and_a_reused_number_is_new(server, tmp_path):
    def passes(number, days, swaths):
        server.track.write_text(deck(number, (-6, 0, 6), shift_days=days))
        files.write_plain(later(simulate("amsua"), 24 * days), tmp_path / f"{days}.nc")
        server.run(swaths=[tmp_path / name for name in swaths])
        return [store.parent.name for store in stores(tmp_path / "out")]

    assert passes(99, 0, ["0.nc"]) == ["AL992024"]
    before = load(stores(tmp_path / "out")[0])
    assert passes(99, 20, ["20.nc"]) == ["AL992024", "AL992024_20240930"]
    assert passes("07", 0, []) == ["AL072024", "AL992024_20240930"]
    xr.testing.assert_equal(load(stores(tmp_path / "out")[0]), before)


def test_fill_far_from_the_storm_and_a_dead_bucket_cost_nothing(server):
    _, pairs = publish(server.root)
    with h5py.File(far := publish(server.root, -3)[1][0][1], "r+") as file:
        file["All_Data/ATMS-SDR-GEO_All/Latitude"][...] = -999.9
    for path in server.root.rglob("*_t0[23]*"):
        if far.name.split("_")[3] not in path.name:
            path.unlink()
    server.faults["noaa-nesdis-snpp-pds"] = ["forbid"] * 99
    report = server.run()
    assert far in server.fetched and len(report.written) == 1
    assert ["snpp" in failure["path"] for failure in report.failed] == [True]
    assert "nothing from NOAA-21 on 2024-09-09, 2024-09-10" in " ".join(report.warnings)

    with h5py.File(needed := pairs[3][1], "r+") as file:
        file["All_Data/ATMS-SDR-GEO_All/Latitude"][...] = -999.9
    assert server.run().failed[-1]["path"].endswith(needed.name)


@real_data
@pytest.mark.parametrize(
    ("name", "tracks"), [("mhs", "tracks/atcf/bsh182021.dat"), ("atms", ATLANTIC)]
)
def test_scans_cut_short_are_placed(tmp_path, name, tracks):
    whole = next(DATA.glob({"mhs": "mhs/*", "atms": "atms/storms/*_t1611*"}[name]))
    cut, full = (
        run(path, DATA / tracks, tmp_path / out, settings=load_settings(None, QUICK))
        for path, out in ((DATA / f"tcprimed_layout/{name}_trimmed.nc", "cut"), (whole, "full"))
    )
    (store,) = set(cut.written) & set(full.written)
    ours, theirs = (
        load(tmp_path / out / store).sel(x=slice(-3e5, 3e5), y=slice(-3e5, 3e5))
        for out in ("cut", "full")
    )
    assert ours.coverage > 0.9 and abs(ours.incidence_angle - theirs.incidence_angle).max() < 1


@pytest.mark.parametrize("stage", ["final", "preliminary"])
def test_tc_primed_by_storm(server, stage):
    folder = server.root / f"noaa-nesdis-tcprimed-pds/v01r01/{stage}/2024/AL/07"
    folder.mkdir(parents=True)
    name = f"TCPRIMED_v01r01-{stage}_AL072024_{{}}_20240910060000.nc"
    layouts.tc_primed(
        simulate("ssmis", half_length_km=400), folder / name.format("SSMIS_F17_000001")
    )
    (folder / name.format("env_s20240910000000_e")).write_bytes(b"not an overpass")
    report = server.run(swaths="noaa:tcprimed", start=None, storms="AL072024")
    assert (len(report.written), report.failed, len(server.fetched)) == (1, [], 1)
    assert ("only preliminary" in " ".join(report.warnings)) == (stage == "preliminary")


def test_an_archive_needs_a_storm_or_a_period(server):
    with pytest.raises(SettingsError, match="needs --storm"):
        server.run(start=None)
    with pytest.raises(SettingsError, match="did you mean noaa:atms"):
        server.run(swaths="noaa:amts")


@real_data
def test_lorenzo_from_the_archive_fetches_little_and_equals_the_aggregates(tmp_path):
    aggregates = sorted(DATA.glob("atms/[st][tr]*/*_d20190927_*"))
    halves = [p for a in aggregates for pair in cut_into_pairs(a, tmp_path / "root") for p in pair]
    run(aggregates, ATLANTIC, tmp_path / "whole", storms="AL132019")
    with serving(tmp_path / "root", page_size=100) as server:
        words = [
            "run",
            "noaa:atms",
            "--track",
            ATLANTIC,
            "--storm",
            "AL132019",
            "--out",
            tmp_path / "out",
        ]
        words += [word for setting in server.sets for word in ("--set", setting)]
        assert cli(*words).exit_code == 0
        fetched, total = (
            sum(p.stat().st_size for p in paths) for paths in (server.fetched, halves)
        )
        print(f"fetched {fetched / total:.1%}")
        # This copy holds a sixth of the day, and all the passes near storms.
        assert fetched < 0.15 * total
        assert_same_data(tmp_path / "out", tmp_path / "whole")
        server.fetched.clear()
        shutil.rmtree(tmp_path / "cache")
        assert "0 written" in cli(*words).stdout and server.fetched == []


@real_data
def test_tdr_is_marked_as_antenna_temperature():
    folders = ("tdr/TATMS*", "split/SATMS*")
    assert [read_swath(next(DATA.glob(f"atms/{f}"))).antenna_temperature for f in folders] == [
        True,
        False,
    ]
