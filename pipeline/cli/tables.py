"""`simulate`, `train` and `fit-limb`: making test scenes and coefficient tables."""

from pathlib import Path
from typing import Annotated

import typer

from stormswath.config.errors import InputError, SettingsError
from stormswath.config.sensors import Sensor, get_sensor
from stormswath.config.settings import load_settings
from stormswath.pipeline.cli.console import Config, Failures, Overrides, print_table

SensorName = Annotated[str, typer.Argument(metavar="SENSOR", help="Such as atms, gmi or smmr.")]


def simulate(
    sensor: SensorName,
    out: Annotated[Path, typer.Option(metavar="DIR")] = Path("simulated"),
    seed: Annotated[
        int | None, typer.Option(min=0, help="A random storm instead of the demo's.")
    ] = None,
    offset: Annotated[
        float, typer.Option(min=-1.5, max=1.5, help="0 is mid-swath and 1 its edge.")
    ] = 0.1,
    config: Config = None,
    overrides: Overrides = None,
) -> None:
    """Write a simulated swath of a storm, with its track and true rain."""
    from stormswath.pipeline.simulation import files, storm

    truth = storm.Storm() if seed is None else storm.random_storm(seed)
    print(files.write_pass(truth, _sensor(sensor, config, overrides), out / "swaths", offset))
    print(files.write_track(truth, out / "track.csv"))
    print(files.write_truth(truth, out / "truth.nc"))


def train(
    sensor: SensorName,
    out: Annotated[Path | None, typer.Option(metavar="FILE.npz")] = None,
    scenes: Annotated[int, typer.Option(min=5000, max=1_000_000)] = 60_000,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    config: Config = None,
    overrides: Overrides = None,
) -> None:
    """Simulate a training set, save its rain table, and print Olson's regression."""
    from stormswath.pipeline.retrievals.rain.methods import regression_at
    from stormswath.pipeline.retrievals.rain.rain_table import INTERVALS_MM_H
    from stormswath.pipeline.simulation import training

    instrument = _sensor(sensor, config, overrides)
    try:
        table = training.train(instrument, scenes, seed)
    except ValueError as error:
        raise SettingsError(str(error)) from error
    table.save(path := out or Path(f"{instrument.name}.npz"))
    angle = 1 if instrument.scan == "conical" else 0
    fit = regression_at(table, instrument, angle)
    print(f"Rain regression at {table.incidence_deg[angle]:g} degrees, on simulated scenes:")
    rows = [
        (f"{low:g}-{high:g}", *(f"{c:.4g}" for c in coefficients[0]), f"{spread[0]:.2f}")
        for low, high, coefficients, spread in zip(
            INTERVALS_MM_H, INTERVALS_MM_H[1:], *fit[:2], strict=False
        )
    ]
    print_table(("mm/h", "intercept", *table.channels, "rms"), rows)
    print(f"Saved {path}; name it in the setting rain.tables.")


def fit_limb(
    swaths: Annotated[
        list[str], typer.Argument(metavar="SWATH...", help="One sounder on one satellite.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE.csv")] = Path("limb.csv"),
    max_lat: Annotated[float, typer.Option(min=1, max=40, help="The tropics' edge.")] = 20,
    config: Config = None,
    overrides: Overrides = None,
) -> int:
    """Fit a limb table to tropical ocean scans, by Kidder's method."""
    from stormswath.pipeline.corrections import limb_fit
    from stormswath.readers.files.paths import NOT_SWATHS, expand

    given, failures = load_settings(config, overrides or ()).input, Failures()
    mappings, paths = given.mappings, expand(swaths, failures, NOT_SWATHS, given)
    try:
        table = limb_fit.fit_limb(paths, out.name, max_lat, mappings, failures)
    except ValueError as error:
        raise InputError(swaths[0], str(error)) from error
    used = len(paths) - len(failures)
    note = f"stormswath fit-limb: {used} files, ocean within {max_lat:g} degrees."
    out.write_text(table.to_csv(note), "utf-8")
    print(f"Saved {out}; name it in the setting limb.tables.")
    return failures.status


def _sensor(name: str, config: Config, overrides: Overrides) -> Sensor:
    load_settings(config, overrides or ())  # They may name the user's own sensors.
    try:
        return get_sensor(name)
    except ValueError as error:
        raise SettingsError(str(error)) from error
