"""What the figures share.

Every colour scale runs one way in lightness, for colour-blind readers.
"""

import functools
import re
from pathlib import Path
from typing import BinaryIO

import numpy as np
from matplotlib import colormaps, font_manager
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure

from stormswath.config.angles import wrapped_lon
from stormswath.config.errors import blaming

RAIN_LEVELS = (0.2, 0.5, 1, 2, 4, 8, 12, 16, 24, 32, 48)
FIX_COLOUR = "#e6007e"
_USUAL_FONT = "DejaVu Sans"


def rain_style() -> dict[str, object]:
    """Radar-like steps. Dry is white, so that it differs from unobserved, which is grey."""
    steps = colormaps["viridis_r"](np.linspace(0, 0.93, len(RAIN_LEVELS) - 1))
    steps[0] = (steps[0] + 1) / 2
    colours = ListedColormap(steps).with_extremes(under="white", over="#20002c")
    return {"cmap": colours, "norm": BoundaryNorm(RAIN_LEVELS, colours.N)}


def label_degrees(axes: Axes) -> None:
    """For a map whose longitudes may run on past 180."""
    axes.xaxis.set_major_formatter(lambda value, _: _degrees(wrapped_lon(value), "EW"))
    axes.yaxis.set_major_formatter(lambda value, _: _degrees(value, "NS"))


def _degrees(value: float, letters: str) -> str:
    return f"{abs(value):g}°{letters[int(value < 0)]}"


def add_title(figure: Figure, text: str) -> None:
    """A storm's name may be in any script. A word that no installed font can draw is left out."""
    fonts = {letter: _font_with(letter) for letter in set(text) - {"\n"}}
    legible = re.sub(
        r" ?[^\s,:]+", lambda word: word[0] * all(map(fonts.get, word[0])), text
    ).strip()
    families = [_USUAL_FONT, *sorted(set(filter(None, fonts.values())) - {_USUAL_FONT})]
    figure.suptitle(legible, fontsize=11, parse_math=False, fontfamily=families)


@functools.cache
def _font_with(letter: str) -> str | None:
    installed = sorted(font_manager.fontManager.ttflist, key=lambda font: font.name != _USUAL_FONT)
    for font in installed:
        regular = font.style == "normal" and font.weight == 400 and "Last Resort" not in font.name
        if regular and font_manager.get_font(font.fname).get_char_index(ord(letter)):
            return font.name
    return None


def save(figure: Figure, target: Path | BinaryIO) -> None:
    if not isinstance(target, Path):
        figure.savefig(target, dpi=100, format="png")
        return
    with blaming(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(target, dpi=100)
