import json
import os
import re
import shutil
import subprocess
from datetime import date, timedelta
from urllib.parse import unquote

import pandas as pd
import pytest

from benchmarks.folders import clone_storm, counting_operations
from stormswath.grids.store.location import open_archive
from stormswath.pipeline import run
from stormswath.pipeline.display.page import drawing
from stormswath.pipeline.display.page.index import Summary, index_page
from tests.helpers import arguments, cli, season

NAME = '<script>document.title="run"</script> "é" & 台風'
BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
# Frames a page at a width, and reports what a script finds in it.
PROBE = """<iframe src="{page}" width="{width}"></iframe><script>
const frame = document.querySelector("iframe");
frame.onload = () => {{
  const page = frame.contentDocument, root = page.documentElement;
  const fits = root.scrollWidth <= root.clientWidth;
  const found = (() => {{ {script} }})();
  document.body.textContent = "PROBE" + encodeURIComponent(JSON.stringify([fits, ...found]));
}};</script>"""
CHOOSING = """
  const ids = () => [...page.querySelectorAll("tbody tr")].map(row => row.id);
  const choose = (name, value) => {
    page.forms[0].elements[name].value = value;
    page.forms[0].dispatchEvent(new Event("input"));
    return ids();
  };
  const sort = text => {
    [...page.querySelectorAll("th button")].find(button => button.textContent === text).click();
    return ids();
  };
  return [ids(), sort("Ours, hPa"), sort("Ours, hPa"), choose("strength", "96"),
    choose("basin", "West Pacific"), choose("season", "2001"), choose("name", "s1"), page.title];
"""
needs_browser = pytest.mark.skipif(not BROWSER, reason="no Chromium or Chrome is on the PATH")


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    swaths, track, out = season(tmp_path_factory.mktemp("page"), passes=2)
    pd.read_csv(track).assign(id="AL072024", name=NAME).to_csv(track, index=False)
    run(swaths / "pass0.nc", track, out)
    result = cli("report", out)
    assert "(4 pictures drawn)" in result.stdout and "Glyph" not in result.stderr
    return swaths, track, out


def in_browser(page, width, script, tmp_path):
    probe = tmp_path / "probe.html"
    probe.write_text(PROBE.format(page=page.as_uri(), width=width, script=script))
    flags = [
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        "--allow-file-access-from-files",
        f"--user-data-dir={tmp_path / 'profile'}",
        *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
    ]
    words = [BROWSER, *flags, "--dump-dom", probe.as_uri()]
    seen = subprocess.run(words, capture_output=True, text=True, timeout=120).stdout
    return json.loads(unquote(re.search("PROBE([^<]*)", seen)[1]))


@needs_browser
@pytest.mark.parametrize("width", [1300, 380])
def test_a_browser_opens_a_storms_page_from_disk(job, tmp_path, width):
    script = """return [[...page.images].filter(image => image.naturalWidth).length, page.title,
        page.scripts.length, page.querySelector("h1").textContent]"""
    found = in_browser(job[2] / "index.files/AL072024/index.html", width, script, tmp_path)
    assert found == [True, 4, f"stormswath: AL072024 {NAME}", 0, f"AL072024 {NAME}"]


@needs_browser
def test_a_browser_sorts_and_filters_3000_storms(tmp_path):
    storms = [
        Summary(
            *(f"S{n}", f"S{n} {NAME}", 1981 + n % 40, ("West Pacific", "North Indian")[n % 3 > 0]),
            *(n % 170 if n % 7 else None, None, 880 + n % 131 if n % 11 else None, 1),
            *[f"{date(1981, 1, 1) + timedelta(n)} 12:00"] * 2,
        )
        for n in range(3000)
    ]
    (page := tmp_path / "index.html").write_bytes(index_page(storms))
    fits, *lists, title = in_browser(page, 380, CHOOSING, tmp_path)
    table = pd.DataFrame(storms).set_index("id")
    first, rising, falling, *filtered = (table.loc[ids] for ids in lists)
    assert (fits, title) == (True, "stormswath: 3000 storms") and page.stat().st_size < 1.5e6
    assert len(first) == 3000 and first.latest.is_monotonic_decreasing
    assert rising.pressure_hpa.fillna(2000).is_monotonic_increasing
    assert falling.pressure_hpa.fillna(0).is_monotonic_decreasing
    tests = "best_kt >= 96", "basin == 'West Pacific'", "season == 2001", "id.str.contains('S1')"
    for test, shown in zip(tests, filtered, strict=True):
        table = table.query(test)
        assert set(shown.index) == set(table.index) != set()


def test_the_pages_name_no_other_host_and_keep_names_as_text(job):
    # The index has one script of its own, to sort and filter.
    for name, scripts in (("index.html", 1), ("index.files/AL072024/index.html", 0)):
        page = (file := job[2] / name).read_text("utf-8")
        assert "//" not in page and page.count("<script") == scripts and "&lt;script&gt;" in page
        for link in re.findall(r'(?:src|href)="([^"#:]+)"', page):
            assert (file.parent / link).is_file()


def test_the_index_gives_the_storms_season_basin_and_strength(job):
    row = re.findall("<td[^>]*>([^<]*)</td>", (job[2] / "index.html").read_text("utf-8"))
    knots = pd.read_csv(job[1]).iloc[:, 4].max()
    assert row[:2] == ["2024", "North Atlantic"] and int(row[3]) == round(knots)
    assert row[2] == f"Category {sum(knots >= least for least in (64, 83, 96, 113, 137))}"


def test_a_run_draws_its_page_without_touching_another_storm(job, tmp_path):
    swaths, track, out = *job[:2], shutil.copytree(job[2], tmp_path / "out")
    pd.read_csv(track).assign(id="AL082024").to_csv(other := tmp_path / "other.csv", index=False)
    with counting_operations() as paths:
        result = cli(*arguments(swaths / "pass1.nc", other, out), "--page")
    assert "(4 pictures" in result.stdout and not any("AL072024" in path for path in paths)
    assert (out / "index.html").read_text("utf-8").count("<tr id=") == 2
    shutil.rmtree(out / "AL082024")
    (out / "index.files/AL072024/track.png").unlink()
    assert "(1 pictures" in cli("report", out).stdout
    assert not (out / "index.files/AL082024").exists()
    assert "AL082024" not in (out / "index.html").read_text("utf-8")


def test_only_what_changed_is_redrawn(job, tmp_path):
    swaths, track, out = *job[:2], shutil.copytree(job[2], tmp_path / "out")
    assert "(0 pictures" in cli("report", out).stdout
    run(swaths, track, out)
    assert "(4 pictures" in cli("report", out).stdout  # The new pass, the map and the history.
    shutil.rmtree(sorted(out.glob("AL072024/*"))[0])
    assert "(3 pictures" in cli("report", out).stdout
    assert len(list(out.glob("index.files/*/2024*.png"))) == 1


def test_another_folder_is_refused(tmp_path):
    result = cli("report", tmp_path)
    assert result.exit_code == 1 and "no catalog.csv" in result.stderr


def test_a_storm_that_is_added_while_pages_are_drawn_is_in_the_index(job, tmp_path, monkeypatch):
    out = shutil.copytree(job[2], tmp_path / "out")
    (out / "index.files/storms.json").unlink()
    archive, draw = open_archive(out), drawing.draw_storms

    def overtaken(*given):
        monkeypatch.undo()
        clone_storm(archive, "AL072024", archive, "AL012020", "2020-08-01")
        run([], job[1], out)
        return draw(*given)

    monkeypatch.setattr(drawing, "draw_storms", overtaken)
    assert cli("report", out).exit_code == 0
    assert "AL012020" in (out / "index.html").read_text()
