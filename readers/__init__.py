"""Swath and track files in, `Swath` and `Track` out."""

from stormswath.readers.files.source import Source
from stormswath.readers.registry import read_swath
from stormswath.readers.swath import Outline, Period, Swath, channel_group, scans_within
from stormswath.readers.swaths.reader import Reader
from stormswath.readers.track import Fix, Track
from stormswath.readers.tracks import read_tracks

__all__ = [
    "Fix",
    "Outline",
    "Period",
    "Reader",
    "Source",
    "Swath",
    "Track",
    "channel_group",
    "read_swath",
    "read_tracks",
    "scans_within",
]
