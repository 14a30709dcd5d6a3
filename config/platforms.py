"""One spelling for each satellite, so that its files join whatever their format."""

import re

_ALIASES = {
    "j01": "noaa20",
    "j1": "noaa20",
    "jpss1": "noaa20",
    "j02": "noaa21",
    "j2": "noaa21",
    "jpss2": "noaa21",
    "snpp": "npp",
    "suominpp": "npp",
    "nimbus": "nimbus7",
}
_TITLES = {"npp": "Suomi NPP", "gcomw1": "GCOM-W1", "aqua": "Aqua", "tirosn": "TIROS-N"}
_FAMILIES = {"noaa": "NOAA-", "nimbus": "Nimbus-", "metop": "Metop-", "f": "DMSP F"}


def platform_key(name: str) -> str:
    """Lower-case letters and digits, safe in a file name: `NOAA-20` and `J01` give `noaa20`."""
    key = re.sub(r"[^a-z0-9]", "", name.lower())[:32]
    key = re.sub(r"^n(\d\d)$", r"noaa\1", key)
    return _ALIASES.get(key, key) or "unknown"


def platform_title(key: str) -> str:
    """A key as people write it: `noaa20` gives `NOAA-20`."""
    if key in _TITLES:
        return _TITLES[key]
    if match := re.fullmatch(r"(noaa|nimbus|metop|f)(\d+|[abc])", key):
        return f"{_FAMILIES[match[1]]}{match[2].upper()}"
    return key.upper() if len(key) <= 4 else key.capitalize()
