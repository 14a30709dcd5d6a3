"""The readers on real archives. Expected values are from file names, headers or other tools."""

import json
import re
import shutil

import numpy as np
import pytest

from stormswath.readers import read_swath, read_tracks
from tests.helpers import ATLANTIC, DATA, cli, real_data

pytestmark = real_data


def test_inspect_reads_every_swath():
    folders = (
        "atms/s[pt][lo]*",
        "atms/tdr",
        "atms/tropics",
        "smmr",
        "amsua",
        "bufr",
        "mirs",
        "ssmi",
        "gpm/1C*",
    )
    result = cli("inspect", *(DATA / folder for folder in folders), "--json")
    found = json.loads(result.stdout)
    assert (result.exit_code, len(found)) == (0, 34 + 3 + 2 + 3 + 1 + 1 + 7)
    assert result.stderr.count("only fill") == sum(f["valid_fraction"] == 0 for f in found) == 5
    for about in found:
        if named := re.search(r"_d(\d{8})_t(\d{6})", about["file"]):  # Shows the leap seconds too.
            assert abs(int(re.sub(r"\D", "", about["start"])) - int(named[1] + named[2])) <= 1


def test_atms_agrees_with_satpy():
    from satpy import Scene

    path = next(DATA.glob("atms/storms/*d20190831*"))
    scene, swath = Scene([str(path)], reader="atms_sdr_hdf5"), read_swath(path)
    scene.load(swath.channels)
    for group in swath.groups:
        for name in group.channel.values:
            np.testing.assert_allclose(group.tb.sel(channel=name), scene[name], atol=1e-3)
        np.testing.assert_allclose(group.lat, scene["1"].attrs["area"].lats, atol=0.15)


def test_split_atms_files_find_each_other_when_renamed(tmp_path):
    for name, path in zip("ab", sorted(DATA.glob("atms/split/*")), strict=True):
        shutil.copy(path, tmp_path / name)
    swath = read_swath(tmp_path / "b")
    assert (swath.platform, swath.valid_fraction, len(swath.channels)) == ("npp", 1, 22)


def test_mirs_gives_the_temperatures_as_measured():
    import netCDF4

    path = next(DATA.glob("mirs/*"))
    with netCDF4.Dataset(path) as file:
        np.testing.assert_allclose(read_swath(path).groups[0].tb, file["YM"][:], atol=1e-3)


@pytest.mark.parametrize("pattern", ["amsua/*.gz", "amsua/*.WI"])
def test_amsua_sees_the_tropical_atmosphere_and_its_dead_channels(pattern):
    (group,) = read_swath(next(DATA.glob(pattern))).groups
    assert group.channel[group.tb.isnull().all(("scan", "view"))].values.tolist() == ["11", "14"]
    # ATMS has the same pass bands, and another calibration and file format.
    atms = read_swath(next(DATA.glob("atms/storms/*d20190831*"))).groups[2]
    ours, theirs = (
        g.tb.sel(channel=c).where((abs(g.lat) < 20) & (g.incidence < 10)).median(("scan", "view"))
        for g, c in ((group, ["6", "7", "8", "9"]), (atms, ["7", "8", "9", "10"]))
    )
    np.testing.assert_allclose(ours, theirs, atol=3.5)


def test_bufr_is_regrouped_into_scans():
    (group,) = read_swath(DATA / "bufr" / "amsa_55.bufr").groups
    steps = np.diff(group.time.values) / np.timedelta64(1, "s")
    np.testing.assert_allclose(steps, 8, atol=0.1)
    assert group.incidence[0].argmin("view") in (14, 15)


@pytest.mark.parametrize("name", ["atlantic_1851-2024.txt", "pacific_1949-2024.txt"])
def test_counts_match_the_hurdat2_headers(name):
    path = ATLANTIC.with_name(name)
    headers = re.findall(r"^([A-Z]{2}\d{6}),.*, +(\d+),", path.read_text(), re.MULTILINE)
    listed = json.loads(cli("tracks", path, "--json").stdout)
    assert {s["id"]: s["fixes"] for s in listed} == {storm: int(n) for storm, n in headers}


def test_every_other_track_file():
    result = cli("tracks", *(DATA / "tracks" / f for f in ("atcf", "ibtracs", "jma")), "--json")
    storms = {storm["id"]: storm for storm in json.loads(result.stdout)}
    assert result.exit_code == 0
    assert "bwp161983.txt line 16: 14.6, 99.8 at 1985-10-18" in result.stderr
    assert storms["WP161983"]["end"] < "1984"
    assert storms["SH061985"]["start"] == "1984-12-25T18:00:00Z"
    assert (storms["SH182025"]["name"], storms["JMA201822"]["name"]) == ("ALFRED", "MANGKHUT")
    # Kilo is in both a b-deck and the JMA file.
    assert [s["id"] for s in storms.values() if s["name"] == "KILO"] == ["CP032015"]


def test_a_b_deck_agrees_with_hurdat2():
    (deck,) = read_tracks(DATA / "tracks" / "atcf" / "BAL062018.dat")
    time = np.datetime64("2018-09-12T03:00")
    (official,) = (t for t in read_tracks(ATLANTIC, (time, time)) if t.id == deck.id)
    for name, value in vars(deck.at(time)).items():
        np.testing.assert_array_equal(value, getattr(official.at(time), name))


def test_wmo_bufr_that_repeats_its_antenna_temperatures_says_so():
    pytest.importorskip("eccodes")
    assert read_swath(DATA / "bufr" / "atms_201.bufr").antenna_temperature
