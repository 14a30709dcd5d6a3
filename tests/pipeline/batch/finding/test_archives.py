"""A storm of each era by name, from a bucket and a web server of our own."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from stormswath.config import SettingsError, load_settings
from stormswath.pipeline import run
from stormswath.pipeline.batch.finding.request import parse_period
from stormswath.pipeline.simulation import files
from tests import ncep_writer
from tests.archive import cut_into_pairs
from tests.helpers import STORM, assert_same_data, cli, later, load, simulate, stores
from tests.servers import serving

QUICK = ["grid.spacing_km=40", "restoration.method=none", "rain.method=none"]
# Each storm stands still for twelve hours about this time.
STORMS = {
    "AL041992": ("ANDREW", "1992-08-31T21:00"),
    "AL121999": ("KATRINA", "1999-10-29T06:00"),
    "AL122005": ("KATRINA", "2005-08-28T09:00"),
    "AL172022": ("NICOLE", "2022-11-08T00:00"),
}


def hurdat2():
    lines = []
    for storm, (name, middle) in STORMS.items():
        lines.append(f"{storm}, {name}, 3,")
        for hours in (-6, 0, 6):
            when = pd.Timestamp(middle) + pd.Timedelta(hours=hours)
            lines.append(f"{when:%Y%m%d, %H%M},  , HU, 18.0N, 48.0W, 95, 953" + ", -999" * 13)
    return "\n".join(lines)


def seen(sensor, platform, storm, hours=0.0):
    shift = (np.datetime64(STORMS[storm][1]) - STORM.time) / np.timedelta64(1, "h")
    swath = simulate(sensor, half_length_km=700 if sensor == "atms" else 1100)
    return replace(later(swath, shift + hours), platform=platform)


def publish(server, *swaths):
    views = pd.concat(map(ncep_writer.views_of, swaths))
    return ncep_writer.publish(server.root, swaths[0].sensor.name, views)


@pytest.fixture
def server(tmp_path):
    (folder := tmp_path / "root" / "hurdat").mkdir(parents=True)
    (folder / "hurdat2-1851-2025-092326.txt").write_text(hurdat2())
    for stale in ("hurdat2-1851-2025-02272026.txt", "hurdat2-atl-02052024.txt", "format.pdf"):
        (folder / stale).write_text("not this one")
    with serving(tmp_path / "root") as server:
        sets = [*server.sets, *QUICK, f"input.addresses.hurdat2={server.url}/hurdat/"]

        def command(storm, *words):
            asked = "noaa:sounders", "--track", "noaa:hurdat2", "--storm", storm, *words
            return cli("run", *asked, "--out", tmp_path / "out", *(f"--set={s}" for s in sets))

        def run_(out, *more, storms="Katrina 2005", swaths="noaa:sounders", **options):
            settings = load_settings(None, [*sets, *more])
            return run(
                swaths, "noaa:hurdat2", tmp_path / out, storms=storms, settings=settings, **options
            )

        server.command, server.run = command, run_
        yield server


def names(out):
    return [store.stem for store in stores(out)]


def test_msu_across_a_months_end_with_a_file_missing(server, tmp_path):
    august, september = publish(server, seen("msu", "noaa11", "AL041992"))
    assert (august.parts[-3], september.parts[-3]) == ("08", "09")
    result = server.command("andrew 1992")
    assert result.exit_code == 0 and "noaa:msu has no gdas.19920831.t12z" in result.stderr
    assert names(tmp_path / "out") == ["19920831T2100_noaa11_msu"]
    assert load(stores(tmp_path / "out")[0]).coverage == 1
    assert (tmp_path / "out/AL041992.history.csv").exists()
    assert "ANDREW" in (tmp_path / "out/index.html").read_text()


def test_several_satellites_in_a_file_and_bad_files_cost_only_their_own(server, tmp_path):
    passes = ("noaa15", -1), ("noaa16", -1.05), ("noaa17", -2), ("noaa18", 0), ("noaa15", 4)
    paths = publish(server, *(seen("amsua", p, "AL122005", hours) for p, hours in passes))
    (msu,) = publish(server, seen("msu", "noaa14", "AL122005", 2))
    msu.write_bytes(msu.read_bytes()[:-50])
    msu.with_name(msu.name.replace("t12z", "t06z")).touch()
    unneeded = paths[0].with_name(paths[0].name.replace("0828", "0820"))
    unneeded.write_bytes(paths[0].read_bytes())

    planned = server.run("out", dry_run=True).bytes_to_fetch
    server.fetched.clear()
    report = server.run("out")
    assert sorted(server.fetched) == sorted([*paths, msu])
    assert planned == sum(path.stat().st_size for path in server.fetched)
    assert [name[9:-6] for name in names(tmp_path / "out")] == [
        "0757_noaa16",
        "0800_noaa15",
        "0900_noaa18",
        "1300_noaa15",
    ]
    assert [skip["reason"] for skip in report.skipped] == ["AMSU-A on NOAA-17 had failed by then"]
    assert [(f["path"][-41:], "cut short" in f["reason"]) for f in report.failed] == [
        (f"/bufr/{msu.name}"[-41:], True)
    ]
    warnings = " ".join(report.warnings)
    assert "has an empty gdas.20050828.t06z.1bmsu" in warnings
    assert warnings.count("there is no table for AMSU-A on NOAA-18") == 1
    # NOAA-16's channel 9 failed in 2003.
    status = [
        load(store).channel_status.sel(channel=9).item() for store in stores(tmp_path / "out")
    ]
    assert status == [3, 0, 0, 0]


def test_a_small_cache_is_never_overfilled_and_changes_nothing(server, tmp_path):
    swaths = [seen("amsua", "noaa15", s, h) for s in ("AL121999", "AL122005") for h in (-3, 0, 3)]
    sizes = [path.stat().st_size for path in publish(server, *swaths)]
    limit, both, most = 0.7 * sum(sizes), ["Katrina 1999", "AL122005"], []

    def watch(*_):
        most.append(sum(path.stat().st_size for path in (tmp_path / "cache").glob("*/gdas*")))

    small = server.run("small", f"input.cache_mb={limit / 1e6}", storms=both, progress=watch)
    assert len(small.written) == 6 and 0 < max(most) <= limit
    assert len([path for path in server.fetched if "gdas" in path.name]) == len(sizes)
    server.run("large", storms=both)
    assert_same_data(tmp_path / "small", tmp_path / "large")


def test_atms_on_both_sides_of_november_2022(server, tmp_path):
    before, both, after = (seen("atms", "noaa20", "AL172022", hours) for hours in (-5, 1, 5))
    for number, swath in enumerate((both, after)):
        files.write_atms_sdr(swath, tmp_path / f"{number}.h5")
        cut_into_pairs(tmp_path / f"{number}.h5", server.root)
    *_, late = publish(server, before, both, after)
    assert server.command("Nicole").exit_code == 0
    times = [name[:13] for name in names(tmp_path / "out")]
    assert times == ["20221107T1900", "20221108T0100", "20221108T0500"]
    assert late not in server.fetched and (tmp_path / "out/index.html").exists()


def test_a_shared_or_unknown_name_lists_the_storms(server):
    result = server.command("katrina")
    assert result.exit_code == 2 and "AL121999 (1999-10), AL122005 (2005-08)" in result.stderr
    assert "there is AL121999 (1999-10), AL122005" in server.command("Katrina 2004").stderr
    assert "did you mean KATRINA?" in server.command("Katrine 2005").stderr
    assert server.command("katrina", "--start", "2000-01-01", "--dry-run").exit_code == 0


def test_tracks_that_cannot_be_reached_say_where_and_what_to_do(server):
    server.faults["hurdat"] = ["forbid"] * 9
    result = server.command("Katrina 2005")
    assert result.exit_code == 1 and f"{server.url}/hurdat/: could not be fetched" in result.stderr
    assert "give --track a file of your own" in result.stderr


def test_a_relative_period_and_an_empty_one():
    first, last = parse_period("3 days ago", "now")
    assert abs(last - np.datetime64("now")) < 60 and abs(last - first - 3 * 86400) < 60
    assert abs(parse_period("-72h", None)[0] - first) < 60
    with pytest.raises(SettingsError, match="is empty"):
        parse_period("", None)
