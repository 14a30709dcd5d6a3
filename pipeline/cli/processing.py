"""`run`, `check` and `demo`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from stormswath.config.settings import load_settings
from stormswath.pipeline.cli import results
from stormswath.pipeline.cli.console import Config, Overrides, print_table, progress_display


def run(
    swaths: Annotated[
        list[str],
        typer.Argument(
            metavar="SWATH...",
            help="Files, folders, globs or URLs, or an archive such as noaa:sounders.",
        ),
    ],
    track: Annotated[
        list[str],
        typer.Option(
            metavar="FILE", help="Tracks, or noaa:hurdat2, noaa:ibtracs or noaa:live; repeatable."
        ),
    ],
    out: Annotated[
        str, typer.Option(metavar="DIR", help="Output folder, or a URL such as s3://bucket/run.")
    ],
    storm: Annotated[
        list[str] | None,
        typer.Option(metavar="ID", help='Only this id, name, or name and season: "Katrina 2005".'),
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="From then: UTC, or '3 days ago'.")
    ] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help="Only passes until then.")] = None,
    config: Config = None,
    overrides: Overrides = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Start a local cluster, with a dashboard.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use a running dask cluster.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Redo finished overpasses.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="List the work; write nothing.")
    ] = False,
    page: Annotated[
        bool | None,
        typer.Option("--page/--no-page", help="Draw index.html too; the default for an archive."),
    ] = None,
) -> int:
    """Write a storm-centred Zarr store for every overpass of every storm."""
    from stormswath.pipeline.batch.run import run as run_batch
    from stormswath.readers.tracks.shortcuts import is_shortcut

    settings = load_settings(config, overrides or ())
    with progress_display() as progress:
        report = run_batch(
            swaths,
            track,
            out,
            storms=storm or (),
            settings=settings,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            dry_run=dry_run,
            progress=progress,
            start=start,
            end=end,
        )
    for label in report.planned:
        print(f"would process {label}")
    if report.bytes_to_fetch:
        print(f"would fetch {report.bytes_to_fetch / 1e6:.1f} MB")
    elif not (report.written or report.planned or report.skipped or report.failed):
        print(f"No overpasses: nothing in {report.files} files matched a storm in time and place.")
    for reason, count in Counter(entry["reason"] for entry in report.skipped).most_common(5):
        print(f"skipped {count}: {reason}")
    if not dry_run:
        counts = len(report.written), len(report.skipped), len(report.failed)
        print("{} written, {} skipped, {} failed".format(*counts), f"in {out}")
    wanted = any(map(is_shortcut, swaths)) if page is None else page
    if wanted and not dry_run and (page or report.written or report.skipped):
        return results.draw_pages(out, settings, list_folders=False) or report.exit_status
    return report.exit_status


def check(folder: results.Folder, config: Config = None, overrides: Overrides = None) -> int:
    """Check every store of a folder, and mend its cubes, histories and catalogue."""
    from stormswath.grids.store.location import open_archive
    from stormswath.pipeline.batch.check import check_folder

    settings = load_settings(config, overrides or ())
    archive = open_archive(folder, settings.output.storage_options)
    with progress_display() as progress:
        report = check_folder(archive, settings, progress)
    print(f"{report.files} passes checked, {len(report.failed)} faults in {folder}")
    return report.exit_status


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to put it all.")] = Path("demo"),
) -> int:
    """Simulate a hurricane, process it as real data, and compare with the truth. Needs no data."""
    from stormswath.pipeline.simulation.demo import run_demo

    with progress_display() as progress:
        rows = run_demo(out, progress)
    print("\nSIMULATED storm: agreement here shows consistency, not accuracy on real data.\n")
    print_table(("Quantity", "True", "Retrieved"), rows)
    print(f"\nOpen {out / 'index.html'} for its track, its history and every pass.")
    return 0
