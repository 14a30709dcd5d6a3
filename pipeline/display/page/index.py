"""The index: a row for each storm, which the reader can sort and filter."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

FOLDER = "index.files"  # It has a folder for each storm's page and pictures.
# The least one-minute wind of each class, in knots. The categories are Saffir and Simpson's.
STRENGTHS = {
    "Depression": 0,
    "Storm": 34,
    "Category 1": 64,
    "Category 2": 83,
    "Category 3": 96,
    "Category 4": 113,
    "Category 5": 137,
}
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True
)


class Summary(NamedTuple):
    """A storm's row. `best_kt` is the best track's peak; `wind_kt` and `pressure_hpa` are ours."""

    id: str
    title: str
    season: int
    basin: str
    best_kt: int | None
    wind_kt: int | None
    pressure_hpa: int | None
    passes: int
    first: str
    latest: str

    @property
    def peak_kt(self) -> int | None:
        return self.wind_kt if self.best_kt is None else self.best_kt

    @property
    def strength(self) -> str:
        if self.peak_kt is None:
            return ""
        return [name for name, least_kt in STRENGTHS.items() if self.peak_kt >= least_kt][-1]


def index_page(summaries: Iterable[Summary]) -> bytes:
    """The storm that was seen last is at the top."""
    storms = sorted(summaries, key=lambda storm: (storm.latest, storm.id), reverse=True)
    return rendered(
        "index.html",
        storms=storms,
        seasons=sorted({storm.season for storm in storms}, reverse=True),
        basins=sorted({storm.basin for storm in storms}),
        strengths=STRENGTHS,
        folder=FOLDER,
    )


def rendered(template: str, **values: Any) -> bytes:
    return _TEMPLATES.get_template(template).render(values).encode("utf-8", "replace")
