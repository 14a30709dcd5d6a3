"""What the figures share."""

from pathlib import Path

from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure

from stormswath.config.errors import blaming

RAIN_LEVELS = (0.2, 0.5, 1, 2, 4, 8, 12, 16, 24, 32, 48)
_RAIN_COLOURS = "#c9e8f5 #8fcbe8 #4a9fd4 #3cb371 #a6d854 #ffe135 #ffa500 #f25c1d #c81414 #a0148c"


def rain_style() -> dict[str, object]:
    """Radar-like steps. Dry is white, so that it differs from unobserved, which is grey."""
    colours = ListedColormap(_RAIN_COLOURS.split()).with_extremes(under="white", over="#50005a")
    return {"cmap": colours, "norm": BoundaryNorm(RAIN_LEVELS, colours.N)}


def save(figure: Figure, path: Path) -> None:
    with blaming(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=100)
