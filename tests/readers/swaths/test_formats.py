"""Every swath format, from files written here."""

import gzip
import json
import pickle
import re
import shutil

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stormswath.config import InputError, SettingsError, load_settings
from stormswath.pipeline import process_swath
from stormswath.pipeline.simulation import files
from stormswath.readers import read_swath
from stormswath.readers.swaths.atms_sdr import GEO, SDR
from stormswath.readers.swaths.screening import screen
from tests.helpers import ROOT, STORM, cli, install_plugin, later, process, simulate
from tests.readers import layouts

MAPPINGS = ROOT / "workflows" / "mappings"


def short(name):
    return simulate(name, half_length_km={"atms": 210, "amsua": 300, "msu": 1100}.get(name, 40))


def assert_reads_back(path, swath, atol=0.1, **options):
    read, (original,) = read_swath(path, **options), swath.groups
    assert read.sensor.name == swath.sensor.name
    for group in read.groups:
        expected = original.sel(channel=group.channel)
        step = group.sizes["view"] // expected.sizes["view"]
        np.testing.assert_allclose(group.tb[:, ::step], expected.tb, atol=atol)
        np.testing.assert_allclose(group.lon[:, ::step], expected.lon, atol=0.005)
        assert abs(group.time.values - expected.time.values).max() <= np.timedelta64(1, "ms")
    return read


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("atms", files.write_atms_sdr),
        ("atms", layouts.atms_l1b),
        ("smmr", files.write_smmr_gsx),
        ("ssmis", layouts.tc_primed),
        ("amsr2", layouts.amsr2_l1b),
        ("amsua", files.write_plain),
        *((name, files.write_gpm_1c) for name in ("gmi", "tmi", "amsre", "ssmi", "ssmis", "atms")),
    ],
)
def test_formats_are_known_by_content_even_renamed_and_gzipped(tmp_path, name, write):
    write(short(name), tmp_path / "plain")
    path = tmp_path / "téléchargé (1).NC"
    path.write_bytes(gzip.compress((tmp_path / "plain").read_bytes(), 1))
    read = assert_reads_back(path, short(name))
    assert len(read.channels) >= 7
    assert pickle.loads(pickle.dumps(read)).channels == read.channels


@pytest.mark.parametrize(
    ("name", "build", "platform"),
    [
        ("amsua", layouts.amsua_l1b, "noaa15"),
        ("amsua", lambda s: bytes(512) + layouts.amsua_l1b(s), "noaa15"),
        ("msu", layouts.msu_l1b, "noaa14"),
        ("msu", lambda s: b" " * 122 + layouts.msu_l1b(s, 440), "noaa14"),
    ],
)
def test_level_1b(tmp_path, name, build, platform):
    (tmp_path / "f").write_bytes(build(short(name)))
    assert assert_reads_back(tmp_path / "f", short(name)).platform == platform


def test_unconfirmed_layouts_refuse_what_is_not_physical(tmp_path):
    (tmp_path / "msu").write_bytes(layouts.msu_l1b(short("msu"), height_km=12))
    with pytest.raises(InputError, match="self-check.*height"):
        read_swath(tmp_path / "msu")
    layouts.smmr_cmsaf(short("smmr"), tmp_path / "smmr", letters="VH")
    with pytest.raises(InputError, match="polarisations are swapped"):
        read_swath(tmp_path / "smmr")


def test_cmsaf_takes_channel_order_offsets_and_flags_from_the_file(tmp_path):
    swath = short("smmr")
    layouts.smmr_cmsaf(swath, tmp_path / "f")
    swath.groups[0].tb[0] = np.nan
    assert len(assert_reads_back(tmp_path / "f", swath).channels) == 10


@pytest.mark.parametrize(
    ("name", "write", "mapping"),
    [
        ("msu", layouts.msu_fcdr, "msu_fcdr.toml"),
        ("scams", layouts.scams, "scams.toml"),
        ("msu", lambda swath, path: path.write_bytes(layouts.msu_l1b(swath)), "scams.toml"),
    ],
)
def test_old_sounders_run_through_to_swim(tmp_path, name, write, mapping):
    write(simulate(name), tmp_path / "f")
    swath = assert_reads_back(tmp_path / "f", simulate(name), mappings=[MAPPINGS / mapping])
    product = process_swath(swath, STORM.track())
    assert product.central_pressure.item() == pytest.approx(STORM.central_pressure_hpa, abs=20)
    assert "rain_rate" not in product


def test_a_mistyped_mapping_suggests_the_name(tmp_path):
    (tmp_path / "m.toml").write_text(
        (MAPPINGS / "scams.toml").read_text().replace("time =", "tim =")
    )
    layouts.scams(simulate("scams"), tmp_path / "f")
    with pytest.raises(SettingsError, match="m.toml.*did you mean groups.time"):
        read_swath(tmp_path / "f", mappings=[tmp_path / "m.toml"])


def test_satpy_does_not_pass_amsr2_fill_on_as_655_k(tmp_path):
    swath = short("amsr2")
    swath.groups[0].tb[2:, :200] = np.nan
    layouts.amsr2_l1b(swath, tmp_path / "f")
    assert assert_reads_back(tmp_path / "f", swath).valid_fraction < 0.6


def test_gpm_quality_and_a_wrong_fill_value(tmp_path):
    files.write_gpm_1c(short("gmi"), tmp_path / "1C.nc")
    with h5py.File(tmp_path / "1C.nc", "r+") as file:
        file["S1/Tc"].attrs["_FillValue"] = "none"
        file["S1/Tc"][0, 0, 0] = -9999.9
        file["S1/Quality"][1, :4] = (1, 2, -2, -4)
    valid = read_swath(tmp_path / "1C.nc").groups[0].tb.notnull()
    assert valid[0, 0, :2].values.tolist() == [False, True]
    assert valid[1, :4, 0].values.tolist() == [True, False, False, True]


def test_one_bad_granule_of_an_aggregate_does_not_lose_the_others(tmp_path):
    files.write_atms_sdr(simulate("atms", half_length_km=220), tmp_path / "f")
    with h5py.File(tmp_path / "f", "r+") as file:
        assert len(file[f"{GEO}/StartTime"]) == 25
        good = file[SDR].pop("BrightnessTemperatureFactors")[:]
        file[f"{SDR}/BrightnessTemperatureFactors"] = np.r_[good, -999.3, -999.3, np.tile(good, 3)]
    valid = read_swath(tmp_path / "f").groups[0].tb.notnull().all(("view", "channel"))
    assert valid.values.tolist() == [True] * 5 + [False] * 5 + [True] * 15


def test_only_the_scans_asked_for_are_read(tmp_path):
    files.write_atms_sdr(short("atms"), tmp_path / "f")
    time = short("atms").groups[0].time.values
    assert read_swath(tmp_path / "f", (time[3], time[7])).period == (time[3], time[7])


def test_a_file_that_another_program_has_locked_is_read(tmp_path):
    fcntl = pytest.importorskip("fcntl")
    files.write_atms_sdr(short("atms"), tmp_path / "f")
    with (tmp_path / "f").open("rb") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert read_swath(tmp_path / "f").valid_fraction == 1


def test_wild_values_go_and_the_storm_stays():
    swath = simulate("smmr", half_length_km=200)
    (group,) = swath.groups
    group.tb[3, 20, 2], group.tb[4, 60, 9], group.tb[1, 5, 1] = 62.8, 330.5, 250
    screened = screen(group, swath.sensor)
    assert np.argwhere(screened.tb.isnull().values).tolist() == [[1, 5, 1], [3, 20, 2], [4, 60, 9]]
    lazy = screen(group.chunk(scan=4), swath.sensor)
    assert lazy.tb.chunks is not None
    np.testing.assert_array_equal(lazy.tb, screened.tb)


def bad_files(folder):
    files.write_atms_sdr(short("atms"), whole := folder / "whole")
    yield "empty", b""
    yield "truncated", whole.read_bytes()[:30000]
    yield "truncated", gzip.compress(whole.read_bytes())[:3000]
    yield "truncated", layouts.amsua_l1b(short("amsua"))[:-2560]
    yield "truncated", layouts.msu_l1b(short("msu"))[:-100]
    yield "not a swath file", b"<html>Please log in</html>"
    yield "larger than the limit", gzip.compress(bytes(1 << 24), 9) * 20
    with h5py.File(shutil.copy(whole, folder / "half"), "r+") as file:
        del file[GEO]
    yield "GATMO", (folder / "half").read_bytes()
    with h5py.File(whole, "r+") as file:
        del file[f"{SDR}/BrightnessTemperature"]
        file[SDR].create_dataset("BrightnessTemperature", (10**6, 96, 22), "u2", chunks=True)
    yield "over the limit", whole.read_bytes()
    with h5py.File(whole, "w") as file:
        file["sst"] = [300.0]
    yield "mapping file", whole.read_bytes()


def test_a_bad_file_gets_one_line_that_names_it_and_the_cause(tmp_path):
    (path := tmp_path / "alone" / "bad.h5").parent.mkdir()
    for cause, content in bad_files(tmp_path):
        path.write_bytes(content)
        result = cli("inspect", path)
        assert result.exit_code == 1
        (line,) = result.stderr.splitlines()
        assert str(path) in line
        assert cause in line


@pytest.fixture(scope="module")
def binaries(tmp_path_factory):
    contents = layouts.amsua_l1b(short("amsua")), layouts.msu_l1b(short("msu"))
    return tmp_path_factory.mktemp("fuzz") / "f", contents


@pytest.mark.filterwarnings("error")
@given(st.data())
def test_corrupt_level_1b_is_refused_or_screened(binaries, data):
    path, contents = binaries
    content = bytearray(data.draw(st.sampled_from(contents)))
    for _ in range(data.draw(st.integers(1, 20))):
        start = data.draw(st.integers(0, len(content) - 8))
        content[start : start + 4] = data.draw(st.binary(min_size=4, max_size=4))
    path.write_bytes(content[: data.draw(st.sampled_from([None, None, None, -7, 3000]))])
    try:
        (group,) = read_swath(path).groups
    except InputError as error:
        assert "Error" not in error.cause  # A stated cause, not a parser's stumble.
    else:
        assert not ((group.tb < 30) | (group.tb > 325) | (abs(group.lat) > 90)).any()


def test_the_manuals_reader_works_as_a_plugin(tmp_path):
    (source,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/writing-a-reader.md").read_text(), re.S
    )
    environment, (group,) = install_plugin(tmp_path, source), short("amsua").groups
    with h5py.File(tmp_path / "theirs.h5", "w") as file:
        file.attrs["product"] = "Our AMSU-A"
        file["tb"], file["lat"], file["lon"] = group.tb, group.lat, group.lon
        file["time"] = group.time.values.astype("datetime64[s]").astype(int)
        file["time"].attrs["units"] = "seconds since 1970-01-01"
    found = json.loads(process("inspect", tmp_path / "theirs.h5", "--json", env=environment).stdout)
    assert (found["reader"], found["sensor"], found["valid_fraction"]) == ("theirs", "amsua", 1)


@pytest.mark.parametrize(
    ("reader", "name", "file_name", "channel"),
    [
        ("smmr_nc", "smmr", "gsx_84.36331193.nc", "37V"),
        ("gpm_1c", "gmi", "1C.GPM.GMI.XCAL2016-C.20240910-S060000-E070000.000079.V07A.HDF5", "89H"),
        ("amsua_l1b", "amsua", "NSS.AMAX.NK.D24254.S0600.E0700.B0000000.GC", "8"),
        ("msu_l1b", "msu", "NSS.MSUX.NJ.D24254.S0600.E0700.B0000000.GC", "3"),
    ],
)
def test_satpy_loads_our_formats(tmp_path, reader, name, file_name, channel):
    from satpy import Scene

    path, swath = tmp_path / file_name, short(name)
    if build := getattr(layouts, reader, None):
        path.write_bytes(build(swath))
    else:
        (files.write_gpm_1c if name == "gmi" else files.write_smmr_gsx)(swath, path)
    scene = Scene([str(path)], reader=reader)
    scene.load([channel])
    np.testing.assert_allclose(scene[channel], swath.groups[0].tb.sel(channel=channel), atol=0.1)
    np.testing.assert_allclose(scene[channel].attrs["area"].lats, swath.groups[0].lat, atol=0.005)


def test_a_setting_overrides_the_files_footprint():
    swath, name = simulate("smmr", half_length_km=200), "restoration.footprint_km.smmr.37V=[42,28]"
    small = "grid.half_width_km=100", "restoration.method=none"
    product = process_swath(swath, STORM.track(), load_settings(None, [name, *small]))
    assert product.resolution[8] > 34 > product.resolution[9]


@pytest.mark.parametrize(
    ("at", "value", "lost"), [(24, 1 << 6, 15), (27, 1 << 1, 15), (900, 0, 13), (2188, 0, 2)]
)
def test_amsua_scans_that_ncep_would_drop(tmp_path, at, value, lost):
    content = bytearray(layouts.amsua_l1b(short("amsua")))
    content[2 * 2560 + at] = value
    (tmp_path / "f").write_bytes(content)
    dead = read_swath(tmp_path / "f").groups[0].tb.isnull().all("view").sum("channel")
    assert dead.values[:3].tolist() == [0, lost, 0]


def test_amsr2_low_frequencies_are_shifted_from_89_ghz(tmp_path):
    layouts.amsr2_l1b(short("amsr2"), tmp_path / "f")
    with h5py.File(tmp_path / "f", "r+") as file:
        lat, lon = (file[f"{a} of Observation Point for 89A"] for a in ("Latitude", "Longitude"))
        lat[...], lon[...] = 0, np.broadcast_to(0.04 * np.arange(lon.shape[1]), lon.shape)
        for name, shift in (("A1", "1.5"), ("A2", "-0.25")):
            text = ",".join(f"{ghz}G-{shift}" for ghz in (6, 7, 10, 18, 23, 36))
            file.attrs[f"CoRegistrationParameter{name}"] = text
    # Going east along the equator, p1 x p2 points north.
    group = read_swath(tmp_path / "f").groups[0]
    assert (group.lat[0, 1], group.lon[0, 1]) == pytest.approx((-0.01, 0.08 + 0.06), abs=1e-5)


def test_tmi_s_footprints_grow_with_its_orbit_in_any_format(tmp_path):
    swath, widths = short("tmi"), []
    for day in ("2000-09-01", "2002-09-01"):
        hours = (np.datetime64(day) - swath.period[0]) / np.timedelta64(1, "h")
        files.write_plain(later(swath, hours), tmp_path / day)
        widths.append(read_swath(tmp_path / day).sensor.channel("37H").footprint_km[0])
    assert widths[1] / widths[0] == pytest.approx(1.15)
