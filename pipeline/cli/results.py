"""`plot`, `report`, `validate` and `fdeck`: looking at what a run wrote."""

from pathlib import Path
from typing import Annotated

import typer

from stormswath.config.settings import Settings, load_settings
from stormswath.pipeline.cli.console import (
    Config,
    Failures,
    Overrides,
    print_table,
    progress_display,
)

Folder = Annotated[str, typer.Argument(metavar="DIR", help="The output of a run.")]
Picture = Annotated[
    Path | None, typer.Option(metavar="FILE.png", help="Where to save the picture.")
]


def plot(
    store: Annotated[
        str, typer.Argument(metavar="STORE", help="An overpass's .zarr, or a file from forcing.")
    ],
    out: Picture = None,
) -> None:
    """Draw a quicklook of one overpass, or the peak wind and total rain of a forcing file."""
    from stormswath.grids.store.location import open_archive
    from stormswath.grids.store.reading import load_overpass
    from stormswath.pipeline.display.plots.quicklook import draw_quicklook
    from stormswath.pipeline.display.plots.storm_maps import draw_forcing_file
    from stormswath.pipeline.exports.forcing.writing import is_forcing

    picture = out or Path(Path(store.removesuffix(".zip")).with_suffix(".png").name)
    folder, _, name = store.rstrip("/").rpartition("/")
    archive = open_archive(folder or ".")
    if name.lower().endswith(".nc") or is_forcing(archive.attributes(name) or {}):
        draw_forcing_file(store, picture)
    else:
        draw_quicklook(load_overpass(archive, name), picture)
    print(picture)


def report(folder: Folder, config: Config = None, overrides: Overrides = None) -> int:
    """Write DIR/index.html, and a page for each storm with its track, history and quicklooks."""
    return draw_pages(folder, load_settings(config, overrides or ()), list_folders=True)


def draw_pages(folder: str, settings: Settings, list_folders: bool) -> int:
    from stormswath.grids.store.location import open_archive
    from stormswath.pipeline.display.page.writing import write_page

    options, failures = settings.output.storage_options, Failures()
    with progress_display() as progress:
        drawn = write_page(open_archive(folder, options), progress, failures, list_folders)
    print(f"{folder.rstrip('/')}/index.html ({drawn} pictures drawn)")
    return failures.status


def validate(folder: Folder, out: Picture = None) -> None:
    """Score pressure, wind, radii and their stated errors against the best track."""
    from stormswath.grids.store.location import open_archive
    from stormswath.pipeline.display import validation
    from stormswath.pipeline.display.plots.scatter import draw_scatter
    from stormswath.pipeline.results.catalog import read_catalog

    catalog = read_catalog(open_archive(folder))
    if not (pairs := validation.compare(catalog)):
        print("No overpass has both a retrieved and a best-track value.")
        return
    for headings, *rows in (validation.scores_table(catalog), validation.trust_table(catalog)):
        print_table(headings, rows)
        print()
    picture = out or Path("." if "://" in folder else folder, "validation.png")
    draw_scatter(pairs, picture)
    print(f"Scatter plot: {picture}")


def fdeck(
    folder: Folder,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Instead of printing.")] = None,
) -> None:
    """Export the fixes as ATCF f-deck lines (format 30)."""
    from stormswath.grids.store.location import open_archive
    from stormswath.pipeline.exports.fdeck import fdeck_lines
    from stormswath.pipeline.results.catalog import read_catalog

    text = "".join(f"{line}\n" for line in fdeck_lines(read_catalog(open_archive(folder))))
    if out:
        out.write_text(text, "ascii")
    else:
        print(text, end="")
