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


def platform_key(name: str) -> str:
    """Lower-case letters and digits, safe in a file name: `NOAA-20` and `J01` give `noaa20`."""
    key = re.sub(r"[^a-z0-9]", "", name.lower())[:32]
    key = re.sub(r"^n(\d\d)$", r"noaa\1", key)
    return _ALIASES.get(key, key) or "unknown"
