"""`sfmr` and `radar`."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from stormswath.config.errors import InputError, SettingsError
from stormswath.config.settings import load_settings
from stormswath.pipeline.cli.console import Config, Failures, Overrides

Out = Annotated[Path, typer.Option(metavar="DIR", help="Output folder.")]
Example = Annotated[bool, typer.Option("--example", help="Simulate the input, and process that.")]


def sfmr(
    flights: Annotated[
        list[str] | None, typer.Argument(metavar="FLIGHT...", help="CSV or netCDF.")
    ] = None,
    track: Annotated[list[str] | None, typer.Option(metavar="FILE", help="Best tracks.")] = None,
    out: Out = Path("out"),
    example: Example = False,
    config: Config = None,
    overrides: Overrides = None,
) -> int:
    """Surface wind and rain from an aircraft's stepped-frequency radiometer."""
    from stormswath.pipeline.aircraft.sfmr import process_flight
    from stormswath.readers.files.paths import expand
    from stormswath.readers.files.remote import local
    from stormswath.readers.tracks import read_tracks

    settings, failures = load_settings(config, overrides or ()), Failures()
    if example and not (flights or track):
        flights, track = _example_flight(out)
    elif example or not (flights and track):
        raise SettingsError("give flights and --track, or only --example")
    storms = [s.analysed() for s in read_tracks(track, settings=settings, on_error=failures)]
    for path in expand(flights, failures, settings=settings.input):
        try:
            print(*process_flight(local(path), storms, out, settings), sep="\n")
        except InputError as error:
            failures(error)
    return failures.status


def radar(
    files: Annotated[
        list[str] | None,
        typer.Argument(metavar="PROFILES...", help="Profile netCDF, or GPM 2A DPR."),
    ] = None,
    radiometer: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The orbit's 1C GMI.")
    ] = None,
    mapping: Annotated[
        Path | None, typer.Option(metavar="FILE.toml", help="For other layouts.")
    ] = None,
    out: Out = Path("out"),
    example: Example = False,
    config: Config = None,
    overrides: Overrides = None,
) -> int:
    """Rain profiles and surface wind from Ku and Ka radar with a 10.7 GHz radiometer."""
    from stormswath.pipeline.aircraft.radar import process_profiles
    from stormswath.readers.aircraft.profiles import load_mapping
    from stormswath.readers.files.paths import expand
    from stormswath.readers.files.remote import local

    settings, failures = load_settings(config, overrides or ()), Failures()
    layout = load_mapping(mapping)
    if example == bool(files):
        raise SettingsError("give files of radar profiles, or --example")
    for path in expand(files or _example_profiles(out), failures, settings=settings.input):
        try:
            print(*process_profiles(local(path), radiometer, layout, out, settings), sep="\n")
        except InputError as error:
            failures(error)
    return failures.status


def _example_flight(out: Path) -> tuple[list[str], list[str]]:
    from stormswath.pipeline.simulation import aircraft, files, storm

    out.mkdir(parents=True, exist_ok=True)
    flight, wind, rain = aircraft.fly(truth := storm.Storm())
    print(f"SIMULATED flight; its true peaks are {wind.max():.0f} m/s and {rain.max():.0f} mm/h.")
    flight_file = aircraft.write_flight(flight, out / "example_flight.csv")
    return [str(flight_file)], [str(files.write_track(truth, out / "example_track.csv"))]


def _example_profiles(out: Path) -> Path:
    from stormswath.pipeline.simulation import aircraft

    out.mkdir(parents=True, exist_ok=True)
    along = np.linspace(-2, 2, 200)
    profiles, rain = aircraft.sound(0.9 + 0.85 * np.exp(-2 * along**2), 15 + 6 * np.tanh(2 * along))
    print(
        f"SIMULATED rain cell; its true peak is {rain.max():.0f} mm/h, under 9 to 21 m/s of wind."
    )
    return aircraft.write_profiles(profiles, out / "example_profiles.nc")
