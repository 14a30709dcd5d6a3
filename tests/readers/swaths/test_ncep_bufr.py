import contextlib
import json
import re
import tracemalloc
from dataclasses import replace

import earth2bufr
import numpy as np
import pandas as pd
import pytest

from benchmarks import older
from benchmarks.passes import PRESSURE_ONLY, process, real_pass
from stormswath.config import InputError
from stormswath.pipeline.stages.scene import join_granules
from stormswath.readers import read_swath, read_tracks
from stormswath.readers.bufr.messages import Bits
from stormswath.readers.bufr.subsets import read_subsets
from stormswath.readers.registry import opened
from tests.helpers import DATA, cli, later, real_data, scans, simulate
from tests.ncep_writer import ELEMENTS, encode, views_of

SAMPLES = DATA / "ncep_bufr"


def flown(sensor, platform, length_km=400):
    return replace(simulate(sensor, half_length_km=length_km), platform=platform)


def read(tmp_path, content, **options):
    (tmp_path / "file").write_bytes(content)
    return read_swath(tmp_path / "file", **options)


def assert_same(found, swath):
    (ours,), (theirs,) = found.groups, swath.groups
    for name in ("tb", "lat", "lon"):
        np.testing.assert_allclose(ours[name], theirs[name], atol=0.0051)
    assert abs(ours.time - theirs.time).max() < np.timedelta64(700, "ms")


@real_data
def test_every_sample_decodes_as_nceps_library_does():
    reference = pd.read_csv(SAMPLES / "reference.csv")
    assert reference.file.nunique() == 7
    for name, expected in reference.groupby("file"):
        (subsets,) = read_subsets(Bits(SAMPLES / name), 21, range(256))
        rows = expected["index"].to_numpy()
        assert len(subsets) == expected.subsets.iloc[0]
        for mnemonic in ("SAID", "YEAR", "MNTH", "DAYS", "HOUR", "MINU", "SECO", "FOVN", "HMSL"):
            np.testing.assert_allclose(subsets.values(mnemonic, rows), expected[mnemonic])
        # Each view is found again in the swath, at its place in the scan.
        (group,) = read_swath(SAMPLES / name).groups
        for _, view in expected.iterrows():
            column = group.isel(view=int(view.FOVN) - 1)
            ours = column.isel(
                scan=np.hypot(column.lat - view.lat, column.lon - view.lon).argmin(...)["scan"]
            )
            geometry = view[["lat", "lon", "SAZA"]].astype(float)
            np.testing.assert_allclose([ours.lat, ours.lon, ours.incidence], geometry, atol=1e-4)
            tb = view.filter(like="TMBR").astype(float)[: group.sizes["channel"]]
            np.testing.assert_allclose(ours.tb, tb, atol=0.11 if "overlap" in name else 1e-4)


@real_data
@pytest.mark.parametrize(
    ("name", "count", "antenna"),
    [("*dumile_early*", 637, False), ("*overlap*", 69, False), ("*noaa18*", 760, True)],
)
def test_real_scans_are_counted_once_and_marked(name, count, antenna):
    swath = read_swath(next(SAMPLES.glob(name)))
    assert (swath.groups[0].sizes["scan"], swath.antenna_temperature) == (count, antenna)


@real_data
@pytest.mark.parametrize("name", ["Dorian", "Haima"])
def test_a_storm_from_bufr_is_that_of_its_native_file(name):
    native, track = real_pass(name)
    converted = read_swath(next(SAMPLES.glob(f"converted_*{name.lower()}*")))
    first, second = (process(swath, track, *PRESSURE_ONLY) for swath in (native, converted))
    assert abs(first.central_pressure - second.central_pressure) < 1


@real_data
def test_dumiles_two_layouts_agree():
    (track,) = (t for t in read_tracks(DATA / "tracks/jtwc/bsh2013.zip") if t.id == "SH072013")
    found = [process(read_swath(path), track, *PRESSURE_ONLY) for path in SAMPLES.glob("*dumile*")]
    assert found[0].central_pressure.item() == pytest.approx(
        found[1].central_pressure.item(), abs=0.05
    )


@real_data
@pytest.mark.parametrize("sensor", ["msu", "amsua"])
def test_an_older_sounder_made_from_real_atms_sees_lorenzo(sensor, tmp_path):
    found = older.retrieve("Lorenzo 16:13", sensor, tmp_path)
    error = abs(found.central_pressure - found.best_track_central_pressure)
    assert found.swim_status == 0 and error < 2 * found.central_pressure_uncertainty
    theirs = pd.concat(
        b.to_pandas().iloc[:, 6:8] for b in earth2bufr.read_bufr(tmp_path / f"{sensor}.bufr")
    )
    ours = read_swath(tmp_path / f"{sensor}.bufr").groups[0]
    np.testing.assert_allclose(theirs.CLAT, ours.lat.values.ravel(), atol=1e-4)


@pytest.mark.parametrize(("compressed", "fortran"), [(True, False), (False, True)])
@pytest.mark.parametrize(
    ("sensor", "platform", "dwell_s", "antenna"),
    [
        ("msu", "noaa14", 0, False),
        ("amsua", "noaa16", 0.2025, False),
        ("amsua", "metopa", 0, True),
        ("amsub", "noaa15", 0, True),
        ("mhs", "noaa19", 0.019, True),
    ],
)
def test_each_sensor_in_each_layout(
    tmp_path, sensor, platform, dwell_s, antenna, compressed, fortran
):
    swath = flown(sensor, platform)
    swath.groups[0].tb[2, 3:9, 1] = np.nan
    views = views_of(swath, dwell_s)
    found = read(tmp_path, encode(sensor, views, compressed, 97, fortran))
    assert (found.platform, found.antenna_temperature) == (platform, antenna)
    assert_same(found, swath)
    # An independent decoder finds in our file what was put there.
    theirs = pd.concat(batch.to_pandas() for batch in earth2bufr.read_bufr(tmp_path / "file"))
    theirs = theirs.iloc[:, int(not compressed) :].iloc[:, : views.shape[1]]
    np.testing.assert_allclose(theirs.astype(float), views, atol=0.0051)


def test_satellites_share_a_file_and_scans_are_cut_repeated_and_shuffled(tmp_path):
    first, second = flown("mhs", "noaa18"), later(flown("mhs", "metopa"), 0.01)
    views = pd.concat([views_of(first, 0.019), views_of(second, 0.019)]).sort_index(kind="stable")
    content = encode("mhs", views[1000:]) + encode("mhs", views[:1500], compressed=False)
    content += encode("amsua", views_of(flown("amsua", "noaa18")))
    assert_same(read(tmp_path, content, platform="NOAA-18", sensor="mhs"), first)
    assert_same(read(tmp_path, content, platform="metopa"), second)
    with pytest.raises(InputError, match="MHS on Metop-A.*choose one"):
        read(tmp_path, content)
    listed = json.loads(cli("inspect", tmp_path / "file", "--json").stdout)
    assert len({(about["sensor"], about["platform"]) for about in listed}) == 3

    halves = [
        read(tmp_path, encode("mhs", part))
        for part in (views_of(first, 0.019)[:1000], views_of(first, 0.019)[1000:])
    ]
    assert_same(join_granules(halves), first)


def test_second_60_hour_24_and_the_early_converters_mistakes(tmp_path):
    swath = later(flown("msu", "noaa14"), 18)  # Across midnight.
    views = views_of(swath)
    yesterday, on_the_minute = views.HOUR == 0, (views.SECO == 0) & (views.MINU > 0)
    views.loc[on_the_minute, ["MINU", "SECO"]] += [-1, 60]
    views.loc[yesterday, ["DAYS", "HOUR"]] += [-1, 24]
    views[views.filter(like="TMBR").columns] += 273.15
    content = encode("msu", views.assign(SAID=14, SAZA=0))
    found = read(tmp_path, content)
    assert (
        yesterday.any() and found.platform == "noaa14" and found.groups[0].incidence.isnull().all()
    )
    assert_same(found, swath)
    period = tuple(swath.groups[0].time.values[[1, -2]] + np.array([-1, 1], "timedelta64[s]"))
    assert_same(read(tmp_path, content, period=period), scans(swath, 1, -1))


def test_a_later_table_replaces_an_earlier(tmp_path, monkeypatch):
    swath = flown("amsua", "noaa15")
    early, late = views_of(swath)[:100], views_of(swath)[100:]
    content = encode("amsua", early)
    monkeypatch.setitem(ELEMENTS, "TMBR", ("012063", "KELVIN", 3, 100_000, 19))
    assert_same(read(tmp_path, content + encode("amsua", late)), swath)


def damages(content):
    data = content.index(b"BUFR", 8)

    def patched(at, new):
        return content[:at] + new + content[at + len(new) :]

    return {
        "cut short": content[:-200],
        "where its length says": patched(data + 4, (500).to_bytes(3)),
        "impossible length": patched(data + 26, b"\xff\xff\xff"),
        "its contents|claims": patched(data + 30, b"\xff\xff"),
        "refer to themselves": content.replace(b"005042012163", b"005042361001"),
        "do not define": content.replace(b"005042012163", b"005042012999"),
        "impossibly long|its contents|claims": content.replace(b"101015361001", b"101255361001"),
        "lost its beginning": patched(data, b"JUNK"),
    }


@pytest.mark.parametrize("compressed", [True, False])
def test_damage_is_named(tmp_path, compressed):
    content = encode("amsua", views_of(flown("amsua", "noaa15")), compressed, 100)
    for cause, damaged in damages(content).items():
        with pytest.raises(InputError, match=f"file: damaged BUFR.*({cause})"):
            read(tmp_path, damaged)


def mutated(content, rng):
    """Bytes changed, mostly in the tables and the heads of messages, or a stretch lost."""
    changed = bytearray(content)
    heads = [head.start() for head in re.finditer(b"BUFR", content)]
    for _ in range(rng.integers(1, 5)):
        at = rng.choice([rng.integers(len(content)), rng.choice(heads) + rng.integers(60)])
        changed[at] = rng.choice([0, 255, rng.integers(256), rng.integers(48, 58)])
    if rng.random() < 0.15:
        del changed[(at := rng.integers(len(content))) : at + rng.integers(1, 3000)]
    return bytes(changed)


@pytest.mark.parametrize(
    ("sensor", "compressed"), [("amsua", True), ("amsua", False), ("atms", True)]
)
def test_fuzzed_files_are_read_or_refused_in_our_own_words(tmp_path, sensor, compressed):
    views = views_of(flown("amsua", "noaa15"))[:90]
    content, rng = encode(sensor, views, compressed, 30), np.random.default_rng(0)
    read(tmp_path, content)
    tracemalloc.start()
    causes = set()
    for _ in range(100):
        try:
            read(tmp_path, mutated(content, rng))
        except InputError as error:
            causes.add(error.cause)
        with contextlib.suppress(InputError), opened(tmp_path / "file") as (reader, source):
            reader.outlines(source)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(causes) > 5 and peak < 100e6
    assert [c for c in causes if not any(w in c for w in ("BUFR", "holds", "not a swath"))] == []
