import os
import re
import shutil
import subprocess

import pandas as pd
import pytest

from stormswath.pipeline import run
from tests.helpers import cli, season

NAME = '<script>document.title="run"</script> "é" & 台風'
BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
# Frames the page at a width, and reports what the browser made of it.
PROBE = """<iframe src="out/index.html" width="{width}" onload="
  const page = this.contentDocument, root = page.documentElement;
  const loaded = [...page.images].filter(image => image.naturalWidth).length;
  document.body.textContent = ['PROBE', loaded, root.scrollWidth <= root.clientWidth, page.title,
    page.scripts.length, page.querySelector('h2').textContent.length].join('|')"></iframe>"""


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    swaths, track, out = season(tmp_path_factory.mktemp("page"), passes=2)
    pd.read_csv(track).assign(id="AL072024", name=NAME).to_csv(track, index=False)
    run(swaths / "pass0.nc", track, out)
    result = cli("report", out)
    assert "(4 pictures drawn)" in result.stdout and "Glyph" not in result.stderr
    return swaths, track, out


@pytest.mark.skipif(not BROWSER, reason="no Chromium or Chrome is on the PATH")
@pytest.mark.parametrize("width", [1300, 380])
def test_a_browser_opens_it_from_disk(job, tmp_path, width):
    (probe := job[2].with_name("probe.html")).write_text(PROBE.format(width=width))
    flags = [
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        "--allow-file-access-from-files",
        f"--user-data-dir={tmp_path}",
        *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
    ]
    words = [BROWSER, *flags, "--dump-dom", probe.as_uri()]
    seen = subprocess.run(words, capture_output=True, text=True, timeout=120).stdout
    assert f"PROBE|4|true|stormswath: 1 storm|0|{len(f'AL072024 {NAME}')}" in seen


def test_it_names_no_other_host_and_keeps_names_as_text(job):
    page = (job[2] / "index.html").read_text("utf-8")
    assert "//" not in page and "<script" not in page and "&lt;script&gt;" in page
    for link in re.findall(r'(?:src|href)="([^"#:]+)"', page):
        assert (job[2] / link).is_file()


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
