"""What the benchmarks share: where the real data are, and how results are printed."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

DATA = Path(os.environ.get("STORMSWATH_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
ATLANTIC = DATA / "tracks" / "hurdat2" / "atlantic_1851-2024.txt"


def rms(errors: ArrayLike, axis: int | None = None) -> np.ndarray:
    return np.sqrt(np.nanmean(np.square(errors), axis=axis))


def show(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A Markdown table, ready for the manual."""
    print(f"\n{title}\n")
    for row in (headings, ["---"] * len(headings), *rows):
        print("| " + " | ".join(_cell(value) for value in row) + " |", flush=True)


def _cell(value: object) -> str:
    if isinstance(value, np.ndarray | list | tuple):
        return ", ".join(_cell(part) for part in np.ravel(value))
    if isinstance(value, float | np.floating):
        return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return str(value)
