"""Finding a file's messages and their sections (WMO Manual on Codes, FM 94, editions 3 and 4)."""

import mmap
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]

TABLES_CATEGORY = 11
_SHORTEST_MESSAGE = 40
# Between messages lie zeros, Fortran's record lengths, or a bulletin's heading.
_MOST_PADDING = 256


class Bits:
    """A file as one run of bits. It is mapped, so only the parts that are asked for are read."""

    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            self.content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        # The eight bytes that begin at each byte, as one number.
        self._words = np.ndarray(max(len(self.content) - 7, 0), ">u8", self.content, strides=(1,))

    def read(self, position: Any, width: Any) -> Integers:
        """The unsigned numbers of `width` bits, 32 at most, that begin at these bits."""
        byte = np.minimum(position >> 3, len(self._words) - 1)
        words = self._words[byte].astype(np.int64)
        return (words >> (64 - width - (position - 8 * byte))) & ((1 << width) - 1)

    def octets(self, byte: Integers, count: int) -> Integers:
        return self.read(8 * byte, 8 * count)


class Messages(NamedTuple):
    """Each field is `(message,)`. The data lie from the bit `start` up to the bit `stop`.

    `descriptors` are the first two of section 3, in 16 bits each.
    """

    category: Integers
    subcategory: Integers
    compressed: Integers
    descriptors: Integers
    subsets: Integers
    start: Integers
    stop: Integers

    def take(self, rows: Any) -> "Messages":
        return Messages(*(values[rows] for values in self))


def begins_with_tables(head: bytes) -> bool:
    message = head[max(head.find(b"BUFR", 0, _MOST_PADDING), 0) :]
    if not message.startswith(b"BUFR") or len(message) < _SHORTEST_MESSAGE:
        return False
    return message[18 if message[7] == 4 else 16] == TABLES_CATEGORY


def find_messages(bits: Bits) -> Messages:
    """Those that hold any subsets, in the file's order."""
    first, end = _frames(bits.content)

    def after(section: Integers, shortest: int, present: Any = True) -> Integers:
        length = bits.octets(section, 3) * present
        if (wrong := (length < shortest * present) | (section + length > end - 4)).any():
            raise damaged(first[wrong][0], "has a section of impossible length")
        return section + length

    one, fourth_edition = first + 8, bits.octets(first + 7, 1) == 4
    flags, category, subcategory = (
        bits.octets(one + np.where(fourth_edition, new, old), 1)
        for old, new in ((7, 9), (8, 10), (9, 12))
    )
    three = after(after(one, 17), 4, present=flags >= 128)
    four = after(three, 9)
    messages = Messages(
        category,
        subcategory,
        compressed=bits.octets(three + 6, 1) >> 6 & 1,
        descriptors=bits.octets(three + 7, 4) & np.where(four - three > 10, -1, 0xFFFF0000),
        subsets=bits.octets(three + 4, 2),
        start=8 * (four + 4),
        stop=8 * after(four, 4),
    )
    return messages.take(messages.subsets > 0)


def damaged(byte: int, cause: str) -> ValueError:
    return ValueError(f"damaged BUFR: the message near byte {byte} {cause}; fetch the file again")


def _frames(content: mmap.mmap) -> Integers:
    """The first byte of each message, and the byte after its last, as `(2, message)`."""
    frames, end, size = [], 0, len(content)
    while (first := content.find(b"BUFR", end, end + _MOST_PADDING)) >= 0:
        end = first + int.from_bytes(content[first + 4 : first + 7])
        if max(end, first + _SHORTEST_MESSAGE) > size:
            raise damaged(first, "is cut short")
        if end - first < _SHORTEST_MESSAGE or content[end - 4 : end] != b"7777":
            raise damaged(first, "does not end where its length says")
        frames.append((first, end))
    # A last Fortran length may follow, and then only padding.
    if len(content[end : end + (1 << 20)].strip(b"\0\r\n\3")) > 4 or size - end > 1 << 20:
        raise damaged(end, "has lost its beginning")
    return np.array(frames, np.int64).reshape(-1, 2).T
