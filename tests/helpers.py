"""Small scenes, and ways of running the command line."""

import copy
import functools
import json
import os
import subprocess
import sys
import warnings
import zlib
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

from stormswath.config import get_sensor, load_settings
from stormswath.pipeline import process_swath
from stormswath.pipeline.cli.app import app
from stormswath.pipeline.simulation import files, instrument, orbit
from stormswath.pipeline.simulation.storm import Storm
from stormswath.readers import Swath

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("STORMSWATH_TEST_DATA", ROOT.parent / "shared" / "data"))
ATLANTIC = DATA / "tracks" / "hurdat2" / "atlantic_1851-2024.txt"
COMMAND = [sys.executable, "-m", "stormswath.pipeline.cli"]
STORM = Storm()

real_data = pytest.mark.skipif(not DATA.is_dir(), reason="the real swaths and tracks are absent")


@functools.cache
def _simulate(name, storm, offset, half_length_km, channels):
    sensor = get_sensor(name)
    scans = orbit.fly_past(sensor, storm.time, offset, half_length_km=half_length_km)
    return instrument.observe(storm, sensor, scans, channels)


def simulate(name, storm=STORM, offset=0.1, half_length_km=1100, channels=None):
    """A swath that the caller may change."""
    swath = _simulate(name, storm, offset, half_length_km, channels)
    return replace(swath, groups=[group.copy(deep=True) for group in swath.groups])


def product(swath, *overrides, storm=STORM, track=None):
    """One overpass in memory, without its time dimension."""
    settings = load_settings(None, overrides)
    return process_swath(swath, track or storm.track(), settings).isel(time=0)


def channel(swath, name):
    """A channel's `tb(scan, view)`, to change in place."""
    group = next(group for group in swath.groups if name in group.channel)
    return group.tb.values[..., group.channel.values.tolist().index(name)]


def later(swath, hours):
    (group,) = swath.groups
    shifted = group.assign_coords(time=group.time + np.timedelta64(round(hours * 3600), "s"))
    return Swath(swath.sensor, swath.platform, [shifted])


def scans(swath, start, stop=None):
    return replace(swath, groups=[g.isel(scan=slice(start, stop)) for g in swath.groups])


def season(folder, passes=4, sensor="amsua"):
    """Passes an hour apart over one storm. Returns the arguments of `run`."""
    (folder / "swaths").mkdir(exist_ok=True)
    for hour in range(passes):
        files.write_plain(later(simulate(sensor), hour), folder / "swaths" / f"pass{hour}.nc")
    track = files.write_track(STORM, folder / "track.csv")
    return folder / "swaths", track, folder / "out"


def arguments(swaths, track, out):
    return ["run", swaths, "--track", track, "--out", out]


def cli(*words):
    """In this process. A traceback fails the test."""
    return CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)


def process(*words, command=COMMAND, **options):
    """In a process of its own."""
    words = [*command, *map(str, words)]
    return subprocess.run(words, capture_output=True, text=True, timeout=240, **options)


def stores(out):
    return sorted(Path(out).glob("[!.]*/*.zarr"))


def load(store):
    with xr.open_zarr(store, chunks=None) as dataset:
        return dataset.load()


def arrays(store):
    """Every file of a store's arrays. Chunks are unpacked, as equal ones may pack differently."""
    files = {path.relative_to(store): path.read_bytes() for path in store.glob("*/*")}
    return {k: v if k.name[0] == "." else zlib.decompress(v) for k, v in files.items()}


def assert_same_data(out, other):
    assert [s.name for s in stores(out)] == [s.name for s in stores(other)] != []
    for ours, theirs in zip(stores(out), stores(other), strict=True):
        assert arrays(ours) == arrays(theirs) != {}
    assert (out / "catalog.csv").read_text() == (other / "catalog.csv").read_text()


def install_plugin(folder, source):
    """Lay out a third party's package as pip would. Returns an environment that finds it."""
    info = folder / "site" / "their_reader-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: their-reader\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[stormswath.readers]\ntheirs = their_reader:Theirs\n")
    (info.parent / "their_reader.py").write_text(source)
    return os.environ | {"PYTHONPATH": str(info.parent)}


def _remembering(function):
    """Each caller gets its own copy of the answer, which it may change."""
    remembered = functools.cache(function)
    return lambda dataset: copy.deepcopy(remembered(dataset))


def cf_complaints(store, folder):
    from compliance_checker.cf import util
    from compliance_checker.runner import CheckSuite, ComplianceChecker

    # The checker asks the same questions of the file for every variable, which is half its time.
    asked = "get_auxiliary_coordinate_variables", "coordinate_dimension_matrix", "get_z_variables"
    quicker = {name: _remembering(getattr(util, name)) for name in asked}
    with warnings.catch_warnings(action="ignore"), mock.patch.multiple(util, **quicker):
        dataset = xr.load_dataset(store)
        for name in {*dataset.indexes, "lat_bounds", "lon_bounds"} & {*dataset.variables}:
            # The store has none; xarray would add one.
            dataset[name].encoding["_FillValue"] = None
        dataset.to_netcdf(folder / "copy.nc", unlimited_dims={"time"} & set(dataset.dims))
        CheckSuite.load_all_available_checkers()
        report = folder / "report.json"
        ComplianceChecker.run_checker(
            str(folder / "copy.nc"),
            ["cf:1.11", "acdd:1.3"],
            0,
            "normal",
            output_filename=str(report),
            output_format="json",
        )
    results = json.loads(report.read_text())
    checks = [*results["cf:1.11"]["high_priorities"], *results["cf:1.11"]["medium_priorities"]]
    checks += [
        c for c in results["acdd:1.3"]["high_priorities"] if c["name"] == "Global Attributes"
    ]
    messages = [message for check in checks for message in check["msgs"]]
    # CF would like other dimensions before the vertical one, but a section is level by radius.
    return [m for m in messages if not ("recommended order" in m and "radius (" in m)]
