"""`forcing` and `bdeck`: a storm as models take it."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from stormswath.config.errors import InputError, SettingsError
from stormswath.config.settings import load_settings
from stormswath.pipeline.cli.console import Config, Overrides
from stormswath.pipeline.cli.results import Folder

log = logging.getLogger(__name__)

Storm = Annotated[str, typer.Option(metavar="ID", help="The storm's id or name.")]
_SPACING_DEG = (0.001, 5.0)


def forcing(
    folder: Folder,
    storm: Storm,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .zarr or .nc to write.")],
    step: Annotated[str, typer.Option(metavar="TIME", help="Such as 30min or 3h.")] = "1h",
    spacing_deg: Annotated[float, typer.Option(metavar="DEGREES", help="Of the grid.")] = 0.1,
    bbox: Annotated[
        str | None, typer.Option(metavar="W,S,E,N", help="By default, all that the storm reaches.")
    ] = None,
    config: Config = None,
    overrides: Overrides = None,
) -> None:
    """Write pressure, wind and rain on a latitude-longitude grid, at regular times."""
    from stormswath.grids.store.location import open_archive
    from stormswath.pipeline.exports.choosing import one_storm
    from stormswath.pipeline.exports.forcing import layout, writing
    from stormswath.pipeline.exports.forcing.dataset import forcing_dataset
    from stormswath.pipeline.exports.forcing.storm import carried_storm, whole_steps
    from stormswath.pipeline.results.catalog import pass_times

    if not _SPACING_DEG[0] <= spacing_deg <= _SPACING_DEG[1]:
        raise SettingsError("--spacing-deg must be from {} to {:g}".format(*_SPACING_DEG))
    every, box = layout.parse_step(step), layout.parse_box(bbox) if bbox else None
    writing.check_target(out)
    archive = open_archive(folder, load_settings(config, overrides or ()).output.storage_options)
    rows = one_storm(archive, storm)
    carried = carried_storm(archive, rows, every)
    if not (carried.profiles or carried.rain):
        raise InputError(folder, f"no pass over {storm} gave a pressure or rain")
    if not carried.profiles:
        log.warning("no pass over %s gave a pressure, so there is only rain", storm)
    lat, lon = layout.axes(box or layout.whole_storm(carried, spacing_deg), spacing_deg)
    if box and not layout.is_reached(carried, box):
        log.warning("the storm does not reach --bbox %s", bbox)
    time = whole_steps(pass_times(row["time"] for row in rows), every)
    writing.write_forcing(forcing_dataset(carried, time, lat, lon), out)
    print(f"{out} ({len(time)} times of {len(lat)} by {len(lon)} points)")


def bdeck(
    folder: Folder,
    storm: Storm,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Instead of printing.")] = None,
    config: Config = None,
    overrides: Overrides = None,
) -> None:
    """Export a storm's history as an ATCF b-deck."""
    from stormswath.grids.store.location import open_archive
    from stormswath.pipeline.exports.bdeck import bdeck_lines
    from stormswath.pipeline.exports.choosing import one_storm
    from stormswath.pipeline.exports.forcing.storm import carried_storm
    from stormswath.pipeline.results.history import with_pressure

    archive = open_archive(folder, load_settings(config, overrides or ()).output.storage_options)
    if not (rows := with_pressure(one_storm(archive, storm))):
        raise InputError(folder, f"no pass over {storm} gave a pressure, so it has no history")
    carried = carried_storm(archive, rows, with_rain=False)
    text = "".join(f"{line}\n" for line in bdeck_lines(carried))
    if out:
        out.write_text(text, "ascii")
    else:
        print(text, end="")
