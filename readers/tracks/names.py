"""Storms' ids and names."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import datetime

_NO_NAME = r"|UN-?NAMED|NO[T_ ]* ?NAMED?|\(?NAMELESS\)?|UNKNOWN|N/?A|NAN|-+|INVEST.*|GENESIS\d*"
_NUMBER = (
    r"(?:ONE|TWO|THREE|FOUR|FIVE|SIX|SEVEN|EIGHT|NINE|TEN|ELEVEN|TWELVE|\w+TEEN|TWENTY[\w-]*"
    r"|THIRTY[\w-]*)(?:-[EC])?|(?:TD|PTC|TC)?[ -]?\d*[A-Z]?"
)
ATCF_BASIN = "(?:AL|EP|CP|WP|IO|SH|SL)"
# Invest numbers are used again, so the archive swaps their 9 for A, then B, and so on.
_ARCHIVED_INVEST = rf"{ATCF_BASIN}[A-Z]\d{{5}}"


def safe_id(text: str) -> str:
    """Capitals, digits, `-` and `_` only, so that an id is never a path or a formula."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[^\w-]+", "_", plain.upper()).strip("_-")[:48] or "STORM"


def is_atcf_id(storm: str) -> bool:
    return re.fullmatch(rf"[A-Z]{{2}}\d{{6}}|{_ARCHIVED_INVEST}", storm) is not None


def atcf_season(storm: str, time: datetime) -> str:
    """The year in the id of a storm, such as `SH01`, that begins at `time`.

    The southern season begins in July and takes the number of the year it ends in. In the north,
    a first storm that begins in the last days of December belongs to the next year.
    """
    if storm[:2] == "SH":
        return str(time.year + (time.month >= 7))
    return str(time.year + (storm[2:] == "01" and (time.month, time.day) >= (12, 25)))


def is_numbered(storm: str) -> bool:
    """An ATCF id that names one storm for ever, unlike the invest numbers from 70 up."""
    return is_atcf_id(storm) and storm[2:4] < "70"


def is_invest(storm: str) -> bool:
    return (
        re.fullmatch(rf"([A-Z]{{2}}[7-9]\d{{5}}|{_ARCHIVED_INVEST})(_\d{{8}})*", storm) is not None
    )


def is_test(number: str) -> bool:
    """The forecast centres keep 80 to 89 for made-up storms, of any name and date."""
    return "80" <= number <= "89"


def is_provisional(name: str, numbers: bool = True) -> bool:
    """Whether a name only stands in for one, as INVEST does, or with `numbers` as FIVE does."""
    return re.fullmatch(f"{_NO_NAME}|{_NUMBER}" if numbers else _NO_NAME, name.upper()) is not None


def best_name(names: Iterable[str]) -> str:
    """The last real name, or else the last of any kind."""
    given = [name for name in dict.fromkeys(reversed(list(names))) if name]
    name = min(given, key=lambda n: (is_provisional(n, False), is_provisional(n)), default="")
    printable = "".join(c if c.isprintable() else " " for c in unicodedata.normalize("NFC", name))
    return " ".join(printable.split())
