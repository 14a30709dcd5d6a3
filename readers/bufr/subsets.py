"""The values in messages of one layout.

All the messages are walked together, an element at a time, to find where each element lies. Values
are then decoded only for the elements and subsets that are asked for.
"""

from collections import defaultdict
from collections.abc import Container, Iterator
from typing import NamedTuple

import numpy as np

from stormswath.config.arrays import Array
from stormswath.readers.bufr.messages import (
    TABLES_CATEGORY,
    Bits,
    Integers,
    Messages,
    damaged,
    find_messages,
)
from stormswath.readers.bufr.tables import Element, Expansion, Tables

_BYTE_COUNT = "063000"  # NCEP leads each uncompressed subset with its length, in 16 bits.
_WIDEST = 32
_LEAST_BYTES_A_SUBSET = 2  # Real files take ten times as many, so more subsets are a false count.
_MOST_LAYOUTS = 100
_ROWS_AT_ONCE = 1 << 13  # Few enough that the working arrays stay in the processor's cache.


class _Place(NamedTuple):
    """`position(message)` is an element's first bit: of its minimum, or in the first subset."""

    element: Element
    position: Integers


class Subsets:
    """Rows count the subsets of all the messages, from 0. A subset is one field of view."""

    def __init__(self, bits: Bits, tables: Tables, messages: Messages) -> None:
        self.subcategory = int(messages.subcategory[0])
        self._bits, self._messages = bits, messages
        self._compressed = bool(messages.compressed[0])
        self._places: dict[str, list[_Place]] = defaultdict(list)
        self._first_row = np.cumsum(messages.subsets) - messages.subsets
        self._message = np.repeat(
            np.arange(len(messages.subsets), dtype=np.int32), messages.subsets
        )
        self._locate(tables)

    def __len__(self) -> int:
        return len(self._message)

    def occurrences(self, mnemonic: str) -> int:
        return len(self._places.get(mnemonic, ()))

    def values(self, mnemonic: str, rows: Integers, occurrence: int = 0) -> Array:
        """NaN where a value is missing, or the layout has no such element."""
        if occurrence >= self.occurrences(mnemonic):
            return np.full(len(rows), np.nan)
        element, position = self._places[mnemonic][occurrence]
        if element.width > _WIDEST:
            raise ValueError(f"damaged BUFR: its tables give {mnemonic} {element.width} bits")
        reference, first_bit, width, stride = self._increments(element.width, position)
        first_bit = first_bit - self._first_row * stride
        codes = np.empty(len(rows))
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            some = rows[start : start + _ROWS_AT_ONCE]
            message = self._message[some]
            found = reference[message]
            if (bits := width[message]).any():
                increments = self._bits.read(first_bit[message] + some * stride[message], bits)
                found += increments
                found[(increments + 1 == 1 << bits) & (bits > 0)] = np.nan
            codes[start : start + _ROWS_AT_ONCE] = found
        codes += element.reference
        return np.divide(codes, 10.0**element.scale, out=codes)

    def _increments(
        self, width: int, position: Integers
    ) -> tuple[Array, Integers, Integers, Integers]:
        """By message: the local reference, and the first bit, width and stride of its increments.

        A compressed message gives the reference, their width in 6 bits, and then those. In any
        other the codes stand whole, a subset apart. All ones is a missing value.
        """
        ones = np.ones(len(position), np.int64)
        if not self._compressed:
            return np.zeros(len(position)), position, width * ones, self._stride * ones
        reference = self._bits.read(position, width)
        increment_width = self._bits.read(position + width, 6)
        if increment_width.max() > _WIDEST:
            byte = position[increment_width.argmax()] // 8
            raise damaged(byte, "has increments of impossible width")
        missing = (increment_width == 0) & (reference + 1 == 1 << width)
        local_reference = np.where(missing, np.nan, reference)
        return local_reference, position + width + 6, increment_width, increment_width

    def _locate(self, tables: Tables) -> None:
        start, stop, subsets = self._messages.start, self._messages.stop, self._messages.subsets
        first, second = map(_as_text, divmod(int(self._messages.descriptors[0]), 1 << 16))
        counted = first == _BYTE_COUNT
        position = start + 16 * counted
        for element in Expansion(tables, self._count).of([second if counted else first]):
            self._places[element.mnemonic].append(_Place(element, position))
            position = position + element.width
            if self._compressed:
                width = self._bits.read(np.minimum(position, stop), 6)
                position = position + 6 + width * (8 if element.is_text else 1) * subsets
            self._require(position <= stop, "is shorter than its contents")
        if self._compressed:
            self._require(stop - position < 64, "is longer than its contents")
            return
        length = int(position[0] - start[0])
        # The length is followed by a count of padding bits, and those.
        self._stride = (length + 15) // 8 * 8 if counted else length
        spare = stop - start - subsets * self._stride
        self._require((spare >= 0) & (spare < 64), "does not hold the subsets that it claims")

    def _count(self) -> int:
        """The value of the count just met. A sounder's is the same throughout."""
        element, position = self._places["COUNT"][-1]
        counts = self._bits.read(position, min(element.width, _WIDEST))
        self._require(counts == counts[0], "has another number of channels than the first")
        return int(counts[0])

    def _require(self, sound: np.ndarray, cause: str) -> None:
        if not sound.all():
            raise damaged(self._messages.start[sound.argmin()] // 8, cause)


def read_subsets(bits: Bits, category: int, subcategories: Container[int]) -> Iterator[Subsets]:
    """The messages of these types, by layout. Each block of tables replaces the one before."""
    messages = find_messages(bits)
    if messages.subsets.sum() > len(bits.content) // _LEAST_BYTES_A_SUBSET + (1 << 16):
        raise ValueError("damaged BUFR: it claims more subsets than a file of its size can hold")
    for tables, data in _by_tables(bits, messages):
        data = data.take(data.category == category)
        layout = data.subcategory << 33 | data.compressed << 32 | data.descriptors
        if len(layouts := np.unique(layout)) > _MOST_LAYOUTS:
            raise ValueError("damaged BUFR: its messages have too many layouts")
        for alike in (data.take(layout == value) for value in layouts):
            if alike.subcategory[0] in subcategories:
                yield Subsets(bits, tables, alike)


def _by_tables(bits: Bits, messages: Messages) -> Iterator[tuple[Tables, Messages]]:
    """Files that were joined repeat their tables, and those that are the same are read once."""
    is_table = messages.category == TABLES_CATEGORY
    starts = np.flatnonzero(np.diff(is_table.astype(int), prepend=0) > 0)
    blocks: dict[tuple[bytes, ...], list[Integers]] = defaultdict(list)
    for rows in np.split(np.arange(len(is_table)), starts)[1:]:
        own = messages.take(rows[is_table[rows]])
        texts = (bits.content[a // 8 : b // 8] for a, b in zip(own.start, own.stop, strict=True))
        blocks[tuple(texts)].append(rows[~is_table[rows]])
    if len(blocks) > _MOST_LAYOUTS:
        raise ValueError("damaged BUFR: it has too many sets of tables")
    for block, parts in blocks.items():
        tables = Tables()
        for text in block:
            tables.add(text)
        yield tables, messages.take(np.concatenate(parts))


def _as_text(descriptor: int) -> str:
    return f"{descriptor >> 14}{descriptor >> 8 & 63:02}{descriptor & 255:03}"
