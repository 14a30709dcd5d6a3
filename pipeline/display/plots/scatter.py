"""Retrieved against best-track values."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from stormswath.pipeline.display.plots.common import save
from stormswath.pipeline.display.validation import Comparison


def draw_scatter(comparisons: Sequence[Comparison], path: Path) -> None:
    figure = Figure((3.9 * len(comparisons), 4.5), layout="constrained")
    for axes, pair in zip(
        figure.subplots(1, len(comparisons), squeeze=False)[0], comparisons, strict=True
    ):
        few = len(pair.retrieved) < 100
        axes.errorbar(
            pair.best_track,
            pair.retrieved,
            pair.uncertainty if few else None,
            fmt="o",
            ms=6 if few else 2,
        )
        ends = (*axes.get_xlim(), *axes.get_ylim())
        limits = min(ends), max(ends)
        axes.plot(limits, limits, color="0.6", linewidth=1, zorder=0)
        scores = "bias {:.1f}, MAE {:.1f}, RMSE {:.1f}".format(*pair.scores)
        axes.set_title(f"{pair.label}\nn = {len(pair.retrieved)}, {scores}", fontsize=10)
        axes.set(xlabel="Best track", ylabel="Retrieved", xlim=limits, ylim=limits, aspect=1)
    save(figure, path)
