"""The files that `noaa:hurdat2`, `noaa:ibtracs` and `noaa:live` stand for."""

import contextlib
import re
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime

from stormswath.config.errors import InputError, SettingsError, suggestion
from stormswath.config.settings import InputSettings
from stormswath.readers.files.connections import redacted
from stormswath.readers.files.listing import list_remote
from stormswath.readers.files.noaa import anonymous
from stormswath.readers.files.remote import Remote
from stormswath.readers.files.web import Choose
from stormswath.readers.swath import Period
from stormswath.readers.tracks.names import is_atcf_id
from stormswath.readers.tracks.wanted import Wanted

SHORTCUTS = ("noaa:hurdat2", "noaa:ibtracs", "noaa:live")
_RELEASE = re.compile(
    r"hurdat2-(?:(?P<basin>atl|nepac)-)?(?:\d{4}-(?P<last>\d{4})-)?"
    r"(?P<day>\d{4})(?P<year>\d\d|\d{4})(?P<letter>[a-z]?)\.txt"
)
# IBTrACS's files for each of ATCF's basins.
_BASINS = {"AL": ["NA"], "EP": ["EP"], "CP": ["EP"], "WP": ["WP"], "IO": ["NI"], "SH": ["SI", "SP"]}


def is_shortcut(name: str) -> bool:
    return name.lower().startswith("noaa:")


def candidates(
    shortcut: str, period: Period | None, storms: Sequence[Wanted], settings: InputSettings
) -> Iterator[list[Remote]]:
    """Sets of files, smallest first. The first that holds the storms is enough."""
    if shortcut not in SHORTCUTS:
        raise SettingsError(f"no tracks at {shortcut}; {suggestion(shortcut, SHORTCUTS)}")
    name, found = shortcut.removeprefix("noaa:"), False
    address, seasons = settings.address(name), _seasons(period, storms)

    def listed(url: str, choose: Choose = list) -> list[Remote]:
        return list_remote(url, anonymous(settings), _raise, choose)

    if re.search(r"\.(txt|csv|dat|nc)(\?|$)", address):
        choices = iter([listed(address)])
    elif name == "hurdat2":
        choices = iter([listed(f"{address}/", latest_releases)])
    elif name == "live":
        urls = (f"{address}/combined_tcvitals.{year}.dat" for year in _live_years(seasons))
        choices = iter([[file for url in urls for file in listed(url)]])
    else:
        subsets = _ibtracs_subsets(seasons, storms)
        choices = (listed(f"{address}/ibtracs.{subset}.list.v04r01.csv") for subset in subsets)
    for files in filter(None, choices):
        found = True
        yield files
    if not found:
        raise InputError(redacted(address), "it has no such tracks")


@contextlib.contextmanager
def explaining(shortcut: str, on_error: Callable[[InputError], None]) -> Iterator[None]:
    """A failure names its address, and the two ways round it."""
    try:
        yield
    except InputError as error:
        setting = f"input.addresses.{shortcut.removeprefix('noaa:')}"
        advice = f"give --track a file of your own in place of {shortcut}, or set {setting}"
        on_error(InputError(error.path, f"{error.cause}; {advice}"))


def latest_releases(names: list[str]) -> list[str]:
    """Of each basin's HURDAT2 files, that with the latest last season, and then release date."""
    ranked = []
    for found in filter(None, map(_RELEASE.fullmatch, names)):
        year = int(found["year"]) % 2000 + 2000
        rank = int(found["last"] or year - 1), year, found["day"], found["letter"]
        ranked.append((rank, found["basin"] or "atl", found[0]))
    return list({basin: name for _, basin, name in sorted(ranked)}.values())


def _seasons(period: Period | None, storms: Sequence[Wanted]) -> list[int]:
    """The years that are known to be wanted. Empty if any might be."""
    if storms and all(storm.season for storm in storms):
        return [storm.season for storm in storms if storm.season]
    first, last = (int(str(time)[:4]) for time in period) if period else (1, 0)
    return list(range(first, min(last, datetime.now(UTC).year) + 1))


def _live_years(seasons: list[int]) -> list[int]:
    """A storm may have begun in the year before its season."""
    wanted = seasons or [datetime.now(UTC).year]
    return sorted({year - before for year in wanted for before in (0, 1) if year > 2018})


def _ibtracs_subsets(seasons: list[int], storms: Sequence[Wanted]) -> list[str]:
    age = datetime.now(UTC).year - min(seasons, default=0)
    basins = {storm.text[:2] if is_atcf_id(storm.text) else "" for storm in storms}
    subsets = ["ACTIVE"] * (age <= 0 and bool(storms)) + ["last3years"] * (age <= 2 + bool(storms))
    subsets += _BASINS.get(basins.pop(), []) if len(basins) == 1 else []
    return [*subsets, "since1980" if min(seasons, default=1980) >= 1980 else "ALL"]


def _raise(error: InputError) -> None:
    raise error
