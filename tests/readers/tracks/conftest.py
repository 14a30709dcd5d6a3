import pytest

from stormswath.config import load_settings
from stormswath.readers import read_tracks


@pytest.fixture
def storms(tmp_path):
    """Reads texts as track files. `name` is that of a single file."""

    def read(*texts, name=None, sets=()):
        paths = [tmp_path / (name or f"file{i}.csv") for i in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text, "utf-8")
        return read_tracks(paths, settings=load_settings(None, sets))

    return read
