"""A storm as a user asks for it: by id, by name, or by name and season."""

import re
from typing import NamedTuple

from stormswath.readers.track import Track
from stormswath.readers.tracks.names import is_atcf_id

_SEASON = r"\(?((?:18|19|20)\d\d)\)?"
_NAME_FIRST, _SEASON_FIRST = rf"(.*[^\W\d_])[\s,_-]*{_SEASON}", rf"{_SEASON}[\s,_-]+(.+)"


class Wanted(NamedTuple):
    """`text` is all that was typed, in capitals, which may be a table's own id."""

    text: str
    name: str
    season: int | None

    @classmethod
    def parse(cls, typed: str) -> "Wanted":
        text = " ".join(typed.upper().split())
        if is_atcf_id(text):
            return cls(text, text, int(text[4:]))
        if found := re.fullmatch(_NAME_FIRST, text):
            return cls(text, found[1], int(found[2]))
        if found := re.fullmatch(_SEASON_FIRST, text):
            return cls(text, found[2], int(found[1]))
        return cls(text, text, None)

    def matches(self, storm: Track) -> bool:
        """A storm that lives through New Year, or a southern one, answers to either year."""
        if self.text in (storm.id, storm.name.upper()):
            return True
        years = {int(str(time)[:4]) for time in storm.time[[0, -1]]} | {season(storm)}
        return self.name in (storm.id, storm.name.upper()) and self.season in years


def season(storm: Track) -> int:
    return int(storm.id[4:] if is_atcf_id(storm.id) else str(storm.time[0])[:4])
