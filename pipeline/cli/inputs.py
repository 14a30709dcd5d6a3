"""`inspect` and `tracks`: what is in a file."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from stormswath.config.errors import InputError
from stormswath.config.settings import load_settings
from stormswath.pipeline.cli.console import (
    Config,
    Failures,
    Json,
    Overrides,
    log,
    print_table,
    printable,
)

_MAX_LISTED = 20


def inspect(
    swaths: Annotated[
        list[str], typer.Argument(metavar="SWATH...", help="Files, folders or globs.")
    ],
    as_json: Json = False,
    config: Config = None,
    overrides: Overrides = None,
) -> int:
    """Show a swath's sensor, platform, times, channels and share of valid data."""
    from stormswath.readers.files.jpss_names import paired
    from stormswath.readers.files.paths import NOT_SWATHS, expand

    given, failures, found = load_settings(config, overrides or ()).input, Failures(), []
    files = expand(swaths, failures, NOT_SWATHS, given)
    partners = {
        half: other for pair in paired(files) if pair[1] for half, other in (pair, pair[::-1])
    }
    for path in files:
        try:
            found += _describe(path, partners.get(path), given.mappings)
        except InputError as error:
            failures(error)
    if not as_json:
        for about in found:
            about["channels"] = " ".join(about["channels"])
            print(
                *(f"{key:15}{printable(str(value))}" for key, value in about.items()), "", sep="\n"
            )
    elif (
        len(swaths) > 1
        or len(found) > 1
        or not (Path(swaths[0]).is_file() or [*map(str, files)] == swaths)
    ):
        print(json.dumps(found, indent=2))
    elif found:
        print(json.dumps(found[0], indent=2))
    return failures.status


def _describe(path: Any, partner: Any, mappings: tuple[Path, ...]) -> list[dict[str, Any]]:
    """Each instrument in the file."""
    from stormswath.readers.registry import opened, read_screened
    from stormswath.readers.swaths.reader import Reader

    with opened(path, mappings, partner) as (reader, source):
        if type(reader).outlines is Reader.outlines:
            return [_about(path, reader.name, read_screened(reader, source))]
        instruments = [(outline.sensor, outline.platform) for outline in reader.outlines(source)]
    found = []
    for instrument in instruments:
        with opened(path, mappings, partner, *instrument) as (reader, source):
            found.append(_about(path, reader.name, read_screened(reader, source)))
    return found


def _about(path: Any, reader: str, swath: Any) -> dict[str, Any]:
    from stormswath.readers.files.times import iso

    if swath.valid_fraction == 0:
        log.warning("%s: holds only fill: no brightness temperature is valid", path)
    start, end = map(iso, swath.period) if swath.period else (None, None)
    return {
        "file": str(path),
        "reader": reader,
        "sensor": swath.sensor.name,
        "platform": swath.platform,
        "start": start,
        "end": end,
        "channels": swath.channels,
        "valid_fraction": round(swath.valid_fraction, 4),
    }


def tracks(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Files, folders or zips.")],
    as_json: Json = False,
    config: Config = None,
    overrides: Overrides = None,
) -> int:
    """List the storms in track files, and what each column of a table was taken for."""
    from stormswath.readers.files.times import iso
    from stormswath.readers.tracks import read_tracks

    settings, failures = load_settings(config, overrides or ()), Failures()
    found = read_tracks(
        files, settings=settings, on_error=failures, on_table=_show_columns, on_summary=log.info
    )
    storms = [storm.analysed() for storm in found]
    headings = ("id", "name", "start", "end", "fixes")
    rows = [(s.id, s.name, iso(s.time[0]), iso(s.time[-1]), len(s)) for s in storms]
    if as_json:
        print(json.dumps([dict(zip(headings, row, strict=True)) for row in rows], indent=2))
    elif rows:
        print_table(headings, rows)
    return failures.status


def _show_columns(origin: str, taken: dict[str, str]) -> None:
    used = ", ".join(f"{use} = {heading}" for heading, use in taken.items() if use)
    ignored = [heading for heading, use in taken.items() if heading and not use]
    more = f" and {len(ignored) - _MAX_LISTED} more" if len(ignored) > _MAX_LISTED else ""
    log.info("%s: took %s", origin, used)
    if ignored:
        log.info("%s: ignored %s%s", origin, ", ".join(ignored[:_MAX_LISTED]), more)
