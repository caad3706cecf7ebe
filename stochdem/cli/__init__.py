"""The command line. Commands import their mathematics when they run, so that help is instant."""

import sys
import warnings
from importlib.metadata import version
from typing import Annotated

import typer

from stochdem.cli import (
    audit,
    check,
    derive,
    estimate,
    evolution,
    forecasts,
    growth,
    models,
    structure,
    sweep,
)
from stochdem.cli.output import BAD_INPUT, tell
from theory.errors import StochdemError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
COMMANDS = (
    derive.derive,
    growth.growth,
    check.check,
    check.accuracy,
    audit.audit,
    growth.spectrum,
    structure.structure,
    sweep.sweep,
    evolution.sensitivity,
    evolution.invasion,
    evolution.crossover,
    evolution.equal_growth,
    evolution.optimum,
    forecasts.project,
    forecasts.extinction,
    forecasts.chance,
    models.describe,
    models.models,
)
for command in COMMANDS:
    app.command()(command)
app.add_typer(estimate.app, name="estimate")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"stochdem {version('stochdem')}")
        raise typer.Exit


@app.callback()
def _about(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Derive, evaluate and cross-check the theory of populations in random environments."""


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and exit with its status."""
    for stream in (sys.stdout, sys.stderr):  # a Windows pipe has no Greek letters
        getattr(stream, "reconfigure", lambda **_: None)(errors="replace")
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
        try:
            app(arguments, prog_name="stochdem")
        except StochdemError as error:
            tell(f"error: {error}")
            sys.exit(BAD_INPUT)
