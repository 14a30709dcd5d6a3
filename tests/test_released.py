"""What was written against a release, or stored by one, still works."""

import sys
import zipfile

import h5py
import pandas as pd
import pytest

from stormswath.config import load_settings
from stormswath.pipeline import run
from tests.helpers import ATLANTIC, DATA, cli, load, process, real_data, season, stores

THEIR_GRID = ("grid.spacing_km=20", "grid.half_width_km=400")
# Every name that 0.1 made public, with its arguments by position and by keyword.
PROGRAM = """
import dataclasses, sys
from stormswath.config import Channel, InputError, Sensor, Settings, SettingsError
from stormswath.config import get_sensor, load_settings
from stormswath.pipeline import NoOverpassError, Report, correct_limb, process_swath, run
from stormswath.readers import Fix, Outline, Period, Reader, Source, Swath, Track
from stormswath.readers import channel_group, read_swath, read_tracks, scans_within

swaths, tracks, out = sys.argv[1:]
settings = load_settings(path=None, overrides=["grid.spacing_km=20", "input.date_order=dmy"])
report = run(swaths, tracks, out, storms=["simulated"], settings=settings, workers=None,
             scheduler=None, overwrite=False, dry_run=False, progress=lambda *_: None)
assert isinstance(report, Report) and report.exit_status == 0 and len(report.written) == 1

(read,) = read_tracks(tracks, None, settings=settings, on_error=print)
track = Track(read.id, read.name, read.time, read.lat, read.lon, read.max_wind_kt,
              read.pressure_hpa, read.radii_nmi, read.max_wind_radius_nmi, read.tropical)
assert isinstance(track.at(track.time[1]), Fix)
with Source(f"{swaths}/pass0.nc") as source:
    assert "tb" in source.container and source.path == source.local and source.head
swath = read_swath(source.path, period=None, mappings=())
(group,) = swath.groups
scans = scans_within(group.time.values, swath.period)
parts = (group[name].values[scans] for name in ("tb", "time", "lat", "lon", "incidence"))
swath = Swath(get_sensor("AMSU-A"), "noaa15", [channel_group(swath.channels, *parts)])
assert isinstance(swath.outline(), Outline) and isinstance(swath.sensor.channel("7"), Channel)
assert correct_limb(group.chunk(scan=10), swath.sensor, swath.platform).tb.chunks
product = process_swath(swath, track, Settings())
print(((product.central_pressure - 953) / product.central_pressure_uncertainty).item())
try:
    process_swath(swath, track.take(slice(0, 1)))
except NoOverpassError:
    print("none")
"""


def test_a_program_written_for_the_released_api(tmp_path):
    result = process("-c", PROGRAM, *season(tmp_path, passes=1), command=[sys.executable])
    assert result.returncode == 0, result.stderr
    deviations, rest = result.stdout.split()
    assert abs(float(deviations)) < 2 and rest == "none"


@real_data
@pytest.mark.parametrize(
    ("form", "storm", "day"), [("zarr2", "AL132019", "0927"), ("zarr3", "AL052019", "0831")]
)
@pytest.mark.parametrize("release", ["ff027ba", "06b55c1"])
def test_released_stores_open_and_take_new_passes_with_released_tables(
    tmp_path, release, form, storm, day
):
    with zipfile.ZipFile(DATA.parent / "released" / f"{release}.zip") as samples:
        samples.extractall(tmp_path)
    out = next(tmp_path.rglob(form))
    old = {store: load(store) for store in stores(out) if store.parent.name == storm}
    assert cli("plot", min(old), "--out", tmp_path / "a.png").exit_code == 0
    assert cli("validate", out).exit_code == cli("fdeck", out).exit_code == 0

    # A real pass under another satellite's name joins the old ones.
    granule = tmp_path / "new.h5"
    granule.write_bytes(next(DATA.glob(f"atms/storms/*d2019{day}_t1[67][15]*")).read_bytes())
    with h5py.File(granule, "r+") as file:
        file.attrs["Platform_Short_Name"] = "NPP"
    theirs = {path.name.partition("_")[0]: path for path in out.parent.glob("*_atms.*")}
    tables = [f"{kind}.tables={path}" for kind, path in theirs.items()]
    settings = load_settings(out.parent / "settings.toml", [*tables, *THEIR_GRID])
    (name,) = run(granule, ATLANTIC, out, storms=storm, settings=settings).written
    assert ("rain_atms.npz" in load(out / name).attrs["coefficient_tables"]) == ("rain" in theirs)
    cube = load(out / f"{storm}.zarr")
    assert (
        cube.sizes["time"]
        == (pd.read_csv(out / "catalog.csv").storm_id == storm).sum()
        == len(old) + 1
    )
    for store, before in old.items():
        assert load(store).identical(before)
        assert any(
            cube.rain_rate[t].variable.equals(before.rain_rate[0].variable)
            for t in range(len(old) + 1)
        )
