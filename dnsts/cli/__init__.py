"""The `dnsts` command. Nothing heavy is imported until a command runs."""

import sys
import warnings
from typing import Annotated, Any

import typer

import dnsts
from dnsts.cli.analyze import analyze
from dnsts.cli.compare import compare
from dnsts.cli.curve import curve
from dnsts.cli.data import fetch, read
from dnsts.cli.forecasting import backtest, forecast

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (analyze, read, fetch, curve, compare, forecast, backtest):
    app.command()(command)


@app.callback(invoke_without_command=True)
def _root(version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False) -> None:
    """Time-series econometrics of the dynamic Nelson-Siegel yield-curve model."""
    if version:
        typer.echo(f"dnsts {dnsts.__version__}")
        raise typer.Exit


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    typer.echo(f"Warning: {message}", err=True)


def main(arguments: list[str] | None = None) -> None:
    """Run a command. A user's mistake is one message and exit status 2."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console without Greek letters must not end the run
            stream.reconfigure(errors="replace")
    with warnings.catch_warnings():
        warnings.simplefilter("always", dnsts.DnstsWarning)
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="dnsts")
        except dnsts.DnstsError as error:
            typer.echo(f"Error: {error}", err=True)
            sys.exit(2)
