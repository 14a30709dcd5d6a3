"""Pairing ATMS temperatures with their positions by name alone, in any folders."""

import re
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from stormswath.readers.files.remote import File
from stormswath.readers.text.dates import parse_time

F = TypeVar("F", bound=File)
_NAME = re.compile(
    r"(?P<kind>[A-Z-]*(?:ATMS|GATMO))"
    r"_(?P<key>\w{3}_d(?P<day>\d{8})_t(?P<start>\d{6})\d_e\d{7}_b\d+)"
    r"_c(?P<created>\d+)",
    re.IGNORECASE,
)
_POSITIONS, _TEMPERATURES = "GATMO", ("SATMS", "TATMS")


def granule_key(name: str) -> str | None:
    """What the halves share: platform, date, start, end and orbit."""
    return found["key"].lower() if (found := _NAME.match(name)) else None


def start_time(name: str) -> np.datetime64:
    found = _NAME.match(name)
    assert found is not None
    return np.datetime64(parse_time(found["day"] + found["start"], "ymd"), "ns")


def paired(files: Sequence[F]) -> list[tuple[F, F | None]]:
    """Each file to read, with its file of positions if it needs one and that is here.

    Of a granule that was made twice, only the later is kept.
    """
    latest: dict[tuple[str, str], tuple[str, F]] = {}
    pairs: list[tuple[F, F | None]] = []
    for file in files:
        if found := _NAME.match(file.name):
            key = found["key"].lower(), found["kind"].upper()
            if key not in latest or found["created"] > latest[key][0]:
                latest[key] = found["created"], file
        else:
            pairs.append((file, None))
    for (granule, kind), (_, file) in latest.items():
        if kind in _TEMPERATURES and (granule, _POSITIONS) in latest:
            pairs.append((file, latest[granule, _POSITIONS][1]))
        elif kind != _POSITIONS or not any((granule, k) in latest for k in _TEMPERATURES):
            pairs.append((file, None))
    return pairs
