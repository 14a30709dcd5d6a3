"""The tables that NCEP puts at the head of a file, and the elements that a sequence stands for."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

_A_BYTES, _B_BYTES, _D_BYTES = 67, 112, 70
# NCEP's own descriptors, each of which repeats the next one by a count of this many bits.
_COUNT_BITS = {"360001": 16, "360002": 8, "360003": 8, "360004": 1}
_DEEPEST, _MOST_DESCRIPTORS = 20, 5000  # ATMS needs 3 and 350.
_WIDTH, _SCALE, _PRECISION = "201", "202", "207"


class Element(NamedTuple):
    """A value is (code + reference) / 10^scale, and a code of all ones is missing."""

    mnemonic: str
    unit: str
    scale: int
    reference: int
    width: int

    @property
    def is_text(self) -> bool:
        return self.unit.startswith("CCITT")


@dataclass
class Tables:
    """By descriptor, written FXXYYY."""

    elements: dict[str, Element] = field(default_factory=dict)
    sequences: dict[str, list[str]] = field(default_factory=dict)

    def add(self, data: bytes) -> None:
        """Take in one message's lists A, B and D, each of which is led by its count."""
        text = data.decode("latin-1")
        try:
            at = 1 + data[0] * _A_BYTES
            count, at = data[at], at + 1
            for entry in (text[at + i * _B_BYTES :][:_B_BYTES] for i in range(count)):
                numbers = (
                    int(entry[a:b].replace(" ", "")) for a, b in ((94, 98), (98, 109), (109, 112))
                )
                self.elements[entry[:6]] = Element(
                    entry[6:14].strip(), entry[70:94].strip(), *numbers
                )
            at += count * _B_BYTES
            count, at = data[at], at + 1
            for _ in range(count):
                first = at + _D_BYTES + 1
                name, at = text[at : at + 6], first + 6 * data[first - 1]
                self.sequences[name] = [text[i : i + 6] for i in range(first, at, 6)]
        except (IndexError, ValueError) as error:
            raise ValueError("damaged BUFR: its tables cannot be read") from error


class Expansion:
    """The elements of a sequence, in the order of the data.

    How often a part repeats may be in the data too. It then follows as an element named COUNT, and
    `count()` must give its value before the next element is asked for.
    """

    def __init__(self, tables: Tables, count: Callable[[], int]) -> None:
        self._tables, self._count = tables, count
        self._operators = dict.fromkeys((_WIDTH, _SCALE, _PRECISION), 0)
        self._steps = 0

    def of(self, descriptors: Sequence[str], within: tuple[str, ...] = ()) -> Iterator[Element]:
        """`within` are the sequences and repeats that led to these descriptors."""
        sequences = [descriptor for descriptor in within if descriptor in self._tables.sequences]
        if len(within) > _DEEPEST or len(set(sequences)) < len(sequences):
            raise ValueError("damaged BUFR: its tables refer to themselves")
        rest = iter(descriptors)
        for descriptor in rest:
            self._step()
            if not (len(descriptor) == 6 and descriptor.isascii() and descriptor.isdigit()):
                raise ValueError(f"damaged BUFR: {descriptor!r} in its tables is no descriptor")
            if descriptor in _COUNT_BITS or descriptor[0] == "1":
                yield from self._replicated(descriptor, rest, (*within, descriptor))
            elif descriptor[:3] in self._operators:
                self._operators[descriptor[:3]] = int(descriptor[3:])
            elif descriptor in self._tables.sequences:
                yield from self.of(self._tables.sequences[descriptor], (*within, descriptor))
            else:
                yield self._element(descriptor)

    def _replicated(
        self, descriptor: str, rest: Iterator[str], within: tuple[str, ...]
    ) -> Iterator[Element]:
        members, times = int(descriptor[1:3]), int(descriptor[3:])
        if descriptor in _COUNT_BITS:
            yield Element("COUNT", "", 0, 0, _COUNT_BITS[descriptor])
            members, times = 1, self._count()
        elif times == 0:
            yield self._element(next(rest, ""))._replace(mnemonic="COUNT")
            times = self._count()
        repeated = [next(rest, "") for _ in range(members)]
        for _ in range(times):
            self._step()
            yield from self.of(repeated, within)

    def _element(self, descriptor: str) -> Element:
        """As the operators in force change it. Text, codes and flags are exempt."""
        if (element := self._tables.elements.get(descriptor)) is None:
            raise ValueError(f"damaged BUFR: its tables use {descriptor}, and do not define it")
        if not (element.is_text or element.unit.upper().startswith(("CODE", "FLAG"))):
            wider, finer = (y and y - 128 for y in map(self._operators.get, (_WIDTH, _SCALE)))
            digits = self._operators[_PRECISION]
            element = element._replace(
                scale=element.scale + (finer or 0) + digits,
                reference=element.reference * 10**digits,
                width=element.width + (wider or 0) + (10 * digits + 2) // 3,
            )
        if element.width < 1 or abs(element.scale) > 30 or abs(element.reference) > 1e18:
            raise ValueError(f"damaged BUFR: its tables make nonsense of {element.mnemonic}")
        return element

    def _step(self) -> None:
        self._steps += 1
        if self._steps > _MOST_DESCRIPTORS:
            raise ValueError("damaged BUFR: its tables or counts make one view impossibly long")
