"""The `dnsts` command. Nothing heavy is imported until a command runs."""

import atexit
import gc
import os
import sys
import traceback
import warnings
from typing import Annotated, Any

import typer

import dnsts
from dnsts.cli.analyze import analyze
from dnsts.cli.compare import compare
from dnsts.cli.curve import curve
from dnsts.cli.data import fetch, read
from dnsts.cli.forecasting import ListsModels, backtest, forecast
from dnsts.cli.premia import premia
from dnsts.core import encoding

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (analyze, read, fetch, curve, compare, forecast, backtest, premia):
    app.command(cls=ListsModels if command in (forecast, backtest) else None)(command)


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
            stream.reconfigure(errors=encoding.HANDLER)
    if arguments is None and sys.platform == "win32":  # its shells leave ~ and variables to the program
        arguments = [os.path.expandvars(os.path.expanduser(argument)) for argument in sys.argv[1:]]
    atexit.register(gc.freeze)  # or Python spends a second collecting objects that end with the process anyway
    with warnings.catch_warnings():
        warnings.simplefilter("always", dnsts.DnstsWarning)
        warnings.showwarning = _show_warning
        try:
            # On Windows, Typer would take --columns 'DGS*' for a pattern of file names.
            app(arguments, prog_name="dnsts", windows_expand_args=False)
        except dnsts.DnstsError as error:
            typer.echo(f"Error: {error}", err=True)
            sys.exit(2)
        except MemoryError as error:
            traceback.clear_frames(error.__traceback__)
            typer.echo(
                "Error: there is not enough memory. Use fewer dates (--start), maturities or workers (--jobs 1).",
                err=True,
            )
            sys.exit(2)
