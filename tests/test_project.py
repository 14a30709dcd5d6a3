"""The package as installed, and its manual."""

import os
import re
import shutil
import subprocess
import sys
import tomllib

import numpy as np
import pytest
import rasterio

from stormswath.config import Settings
from stormswath.grids.store import schema
from stormswath.pipeline import run
from stormswath.pipeline.results.catalog import COLUMNS
from tests.helpers import ROOT, STORM, cli, load, process, season, stores

TOPS = ("config", "readers", "grids", "pipeline")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def sources(top):
    return (ROOT / top).rglob("*.py")


def test_every_source_folder_is_packaged():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {path.parent.relative_to(ROOT) for top in TOPS for path in sources(top)}
    assert set(listed) == {".".join(("stormswath", *folder.parts)) for folder in folders}


def test_the_demo_runs_from_a_wheel_outside_the_checkout(tmp_path):
    for top in TOPS:
        shutil.copytree(ROOT / top, tmp_path / "source" / top)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path / "source")
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "-q",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
    ]
    subprocess.run([*pip, "--target", tmp_path / "site", tmp_path / "source"], check=True)
    script = (
        "import stormswath.pipeline.cli as c, stormswath.config as d; print(d.__file__); c.main()"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    result = process("demo", command=[sys.executable, "-c", script], cwd=tmp_path, env=environment)
    assert result.returncode == 0, result.stderr
    assert result.stdout.startswith(str(tmp_path / "site")) and "SIMULATED" in result.stdout
    true, found = re.search(r"central pressure \(hPa\) +(\d+) +(\d+)", result.stdout).groups()
    assert abs(int(true) - int(found)) < 12
    (page,) = tmp_path.glob("demo/index.files/*/index.html")
    assert page.read_text().count("Quicklook of") == 8


def test_the_page_for_modellers_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run(*season(tmp_path, passes=2))
    page = (ROOT / "docs/modellers.md").read_text("utf-8")
    for line in re.findall(r"^stormswath (.*)", page, re.M):
        assert cli(*line.split()).exit_code == 0
    code = "\n".join(re.findall(r"```python\n(.*?)```", page, re.S))
    result = process("-c", code, command=[sys.executable], cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert (tmp_path / "composite.png").stat().st_size > 10_000
    assert load(tmp_path / "mine.zarr").rain_rate.equals(
        load(stores(tmp_path / "out")[0]).rain_rate
    )
    for name in ("rain.tif", "peak_wind.tif"):
        with rasterio.open(tmp_path / name) as raster:
            values = raster.read(1)
            peak = raster.xy(*np.unravel_index(np.nanargmax(values), values.shape))
            assert peak == pytest.approx((STORM.lon, STORM.lat), abs=0.8)


def test_the_manual_names_every_setting_variable_and_column():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    settings = [
        f"{section}.{key}" for section, keys in Settings().model_dump().items() for key in keys
    ]
    columns = [c for c in COLUMNS if not re.match(r"r\d\d_|.*_uncertainty", c)]
    assert [n for n in (*settings, *schema.VARIABLES, *columns) if f"`{n}`" not in manual] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
