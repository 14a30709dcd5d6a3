import zipfile

import pytest

from stormswath.pipeline import run
from tests.helpers import ATLANTIC, DATA


@pytest.fixture(scope="session")
def lorenzo(tmp_path_factory):
    out = tmp_path_factory.mktemp("lorenzo")
    assert len(run(DATA / "atms/storms", ATLANTIC, out, storms="AL132019").written) == 3
    return out


@pytest.fixture(params=["ff027ba", "06b55c1"])
def released(request, tmp_path):
    """Each output folder among a release's samples."""
    with zipfile.ZipFile(DATA.parent / "released" / f"{request.param}.zip") as samples:
        samples.extractall(tmp_path / "released")
    return sorted(path.parent for path in tmp_path.rglob("catalog.csv"))
