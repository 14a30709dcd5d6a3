"""Storms' ids and names."""

import re
import unicodedata
from collections.abc import Iterable

_NO_NAME = r"|UN-?NAMED|NO[T_ ]* ?NAMED?|\(?NAMELESS\)?|UNKNOWN|N/?A|NAN|-+|INVEST.*|GENESIS\d*"
_NUMBER = (
    r"(?:ONE|TWO|THREE|FOUR|FIVE|SIX|SEVEN|EIGHT|NINE|TEN|ELEVEN|TWELVE|\w+TEEN|TWENTY[\w-]*"
    r"|THIRTY[\w-]*)(?:-[EC])?|(?:TD|PTC|TC)?[ -]?\d*[A-Z]?"
)
# Invest numbers are used again, so the archive swaps their 9 for A, then B, and so on.
_ARCHIVED_INVEST = r"(?:AL|EP|CP|WP|IO|SH|SL)[A-Z]\d{5}"


def safe_id(text: str) -> str:
    """Capitals, digits, `-` and `_` only, so that an id is never a path or a formula."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[^\w-]+", "_", plain.upper()).strip("_-")[:48] or "STORM"


def is_atcf_id(storm: str) -> bool:
    return re.fullmatch(rf"[A-Z]{{2}}\d{{6}}|{_ARCHIVED_INVEST}", storm) is not None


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
