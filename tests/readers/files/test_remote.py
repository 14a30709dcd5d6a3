"""Remote files, from servers of our own on loopback."""

import pytest

from stormswath.config import InputError, load_settings
from stormswath.readers import read_tracks
from stormswath.readers.files.cache import Cache
from stormswath.readers.files.paths import expand
from tests.helpers import cli
from tests.servers import serving

DECK = "AL, {0:02}, 202108{0:02}00,   , BEST,   0, 220N,  840W,  70,  988\n"


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setattr("stormswath.readers.files.connections._BACK_OFF_S", (0.01, 0.01, 0.01))
    (folder := tmp_path / "root" / "decks" / "2021").mkdir(parents=True)
    for number in range(1, 8):
        (folder / f"bal{number:02}2021.dat").write_text(DECK.format(number))
    with serving(tmp_path / "root", page_size=3) as server:
        yield server


@pytest.fixture(params=["s3", "http"])
def top(request, server):
    return "s3://decks" if request.param == "s3" else f"{server.url}/decks"


def read(server, url, *sets, **options):
    return read_tracks(url, settings=load_settings(None, [*server.sets, *sets]), **options)


def test_a_file_a_folder_of_several_pages_and_a_glob(server, top):
    names = ("/2021/bal032021.dat", "/2021", "/", "/2021/bal*22021.dat")
    assert [len(read(server, top + name)) for name in names] == [1, 7, 7, 1]
    assert len(server.fetched) <= 7 + 7 * top.startswith("http")  # A web server is asked twice.
    with pytest.raises(InputError, match="2020: no such file"):
        read(server, f"{top}/2020")


@pytest.mark.parametrize("fault", ["throttle", "drop", "stall"])
def test_a_passing_fault_is_retried(server, top, fault):
    server.faults["bal012021.dat"] = [fault, fault]
    (track,) = read(server, f"{top}/2021/bal012021.dat", "input.timeout_s=0.5")
    assert (track.pressure_hpa[0], server.faults["bal012021.dat"]) == (988, [])


@pytest.mark.parametrize("fault", ["drop", "forbid"])
def test_a_lasting_fault_costs_one_file_and_is_not_cached(server, top, fault):
    server.faults["bal012021.dat"], errors = [fault] * 99, []
    assert len(read(server, f"{top}/2021/", on_error=errors.append)) == 6
    assert [error.path for error in errors] == [f"{top}/2021/bal012021.dat"]
    server.faults.clear()
    assert len(read(server, f"{top}/2021/")) == 7


def test_a_file_that_has_grown_is_fetched_again(server, top):
    url = f"{top}/2021/bal012021.dat"
    assert len(read(server, url)[0]) == len(read(server, url)[0]) == len(server.fetched) == 1
    server.fetched[0].write_text(DECK.format(1) + DECK.format(1).replace("0100", "0106"))
    assert len(read(server, url)[0]) == 2


def test_the_cache_is_bounded_and_leaves_other_files_alone(server):
    settings = load_settings(None, [*server.sets, "input.cache_mb=0.0002"]).input
    copies = [file.fetch() for file in expand("s3://decks", pytest.fail, (), settings)]
    (settings.cache_dir / "notes.txt").write_text("mine")
    Cache(settings).trim()
    assert sum(copy.exists() for copy in copies) == 200 // len(DECK.format(1))
    assert (settings.cache_dir / "notes.txt").exists()


def test_credentials_are_neither_shown_nor_stored(server, tmp_path):
    url = f"{server.url}/decks/2021/bal012021.dat?token=hush".replace("//", "//me:hush@")
    words = "run", url, "--track", url, "--out", tmp_path / "out", "--set", server.sets[2]
    server.faults["bal012021.dat"] = ["forbid"]
    result = cli(*words)
    assert "403" in result.stderr and "hush" not in result.output
    written = [path for top in ("out", "cache") for path in (tmp_path / top).rglob("*.*")]
    assert not any(b"hush" in bytes(p) + (p.read_bytes() if p.is_file() else b"") for p in written)


def test_a_bad_link_costs_only_itself(server):
    server.links, errors = ["mailto:us@example.org", "gone.dat", "./bal012021.dat#top"], []
    assert len(read(server, f"{server.url}/decks/2021/", on_error=errors.append)) == 7
    assert [error.path for error in errors] == [f"{server.url}/decks/2021/gone.dat"]


@pytest.mark.parametrize(
    ("pattern", "count"),
    [("2021/bal0[1-3]2021.dat", 3), ("20?1/bal0?2021.dat", 7), ("**/*22021.dat", 1)],
)
def test_patterns_match_the_listing(server, top, pattern, count):
    assert len(read(server, f"{top}/{pattern}")) == count


def test_a_file_served_as_html_is_still_a_file(server):
    server.all_html = True
    assert len(read(server, f"{server.url}/decks/2021/bal012021.dat")) == 1


def test_the_address_of_a_folders_page_is_as_good_as_the_folders(server):
    (server.root / "decks/2021/index.html").write_text('<a href="bal032021.dat">x</a>')
    server.all_html = True
    assert len(read(server, f"{server.url}/decks/2021/index.html")) == 1


def test_ftp_is_refused_by_name(server):
    with pytest.raises(InputError, match="ftp is not read"):
        read(server, server.url.replace("http", "ftp"))
