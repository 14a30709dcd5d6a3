"""What every swath format implements, ours or a plugin's."""

import abc

from stormswath.readers.files.source import Source
from stormswath.readers.swath import Outline, Period, Swath


class Reader(abc.ABC):
    """One file format. A reader masks what its format marks as bad, and corrects nothing.

    Raise `ValueError` with a one-line cause for a bad file; the caller adds the file's name.
    """

    name: str

    @abc.abstractmethod
    def accepts(self, source: Source) -> bool:
        """Whether this file is ours, judged by its content."""

    @abc.abstractmethod
    def read(self, source: Source, period: Period | None = None) -> Swath:
        """The scans within `period`, or all of them. Returning more is allowed, only slower."""

    def outline(self, source: Source) -> Outline | None:
        """Where and when the file looked; `None` if it only accompanies another file.

        Override this when the positions can be had without the temperatures.
        """
        return self.read(source).outline()

    def outlines(self, source: Source) -> list[Outline]:
        """One for each instrument in the file.

        Override this if a file can hold several. `read` then gives the one for which
        `source.asks_for(sensor, platform)`.
        """
        return [outline] if (outline := self.outline(source)) else []
