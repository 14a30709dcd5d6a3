"""The list of commands."""

from importlib.metadata import version
from typing import Annotated

import typer

from stormswath.pipeline.cli import aircraft, inputs, models, processing, results, tables
from stormswath.pipeline.cli.console import command

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,  # Rich's help shows every flag as if it took a value.
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for function in (
    processing.demo,
    processing.run,
    processing.check,
    inputs.inspect,
    inputs.tracks,
    results.report,
    results.plot,
    results.validate,
    results.fdeck,
    models.bdeck,
    models.forcing,
    aircraft.sfmr,
    aircraft.radar,
    tables.simulate,
    tables.train,
    tables.fit_limb,
):
    app.command(short_help=(function.__doc__ or "").partition("\n")[0])(command(function))


def _print_version(asked: bool) -> None:
    if asked:
        print(version("stormswath"))
        raise typer.Exit


@app.callback()
def overview(
    _: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Storm-centred grids of tropical-cyclone rain, pressure and wind from microwave swaths."""
