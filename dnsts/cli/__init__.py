"""The `dnsts` command. Nothing heavy is imported until a command runs."""

import atexit
import gc
import os
import sys
import traceback
import warnings
from functools import partial
from typing import Annotated, Any

import typer

import dnsts
from dnsts.cli._messages import flags_of, with_flags
from dnsts.cli.analyze import analyze
from dnsts.cli.compare import compare
from dnsts.cli.countries import countries
from dnsts.cli.curve import curve
from dnsts.cli.data import fetch, read
from dnsts.cli.forecasting import ListsModels, backtest, forecast
from dnsts.cli.indicators import indicators
from dnsts.cli.premia import premia
from dnsts.core import encoding

_ALLOCATIONS_A_COLLECTION = 100_000  # at Python's 700, collecting takes a tenth of the imports' time

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (analyze, read, fetch, curve, compare, forecast, backtest, premia, countries, indicators):
    app.command(cls=ListsModels if command in (forecast, backtest) else None)(command)


_flags: set[str] = set()  # of the command that is running


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context, version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False
) -> None:
    """Time-series econometrics of the dynamic Nelson-Siegel yield-curve model."""
    if version:
        typer.echo(f"dnsts {dnsts.__version__}")
        raise typer.Exit
    group: Any = context.command
    _flags.clear()
    _flags.update(flags_of(group.commands[context.invoked_subcommand]))


def _show_warning(message: Warning | str, *_: Any, shown: set[str], **__: Any) -> None:
    if str(message) not in shown:
        shown.add(str(message))
        typer.echo(f"Warning: {with_flags(str(message), _flags)}", err=True)


def _tune_process() -> None:
    """For a command that has the process to itself, before numpy and pandas are imported."""
    # Arrow's own memory pool reserves a gigabyte of addresses, which fails under a limit such as ulimit -v.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # The matrices are small and the workers fill the cores, so threads in the linear algebra would only spin.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    gc.set_threshold(_ALLOCATIONS_A_COLLECTION)


def main(arguments: list[str] | None = None) -> None:
    """Run a command. A user's mistake is one message and exit status 2."""
    if arguments is None:
        _tune_process()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console without Greek letters must not end the run
            stream.reconfigure(errors=encoding.HANDLER)
    if arguments is None and sys.platform == "win32":  # its shells leave ~ and variables to the program
        arguments = [os.path.expandvars(os.path.expanduser(argument)) for argument in sys.argv[1:]]
    atexit.register(gc.freeze)  # or Python spends a second collecting objects that end with the process anyway
    with warnings.catch_warnings():
        warnings.simplefilter("always", dnsts.DnstsWarning)
        warnings.showwarning = partial(_show_warning, shown=set())
        try:
            # On Windows, Typer would take --columns 'DGS*' for a pattern of file names.
            app(arguments, prog_name="dnsts", windows_expand_args=False)
        except dnsts.DnstsError as error:
            typer.echo(f"Error: {with_flags(str(error), _flags)}", err=True)
            sys.exit(2)
        except MemoryError as error:
            traceback.clear_frames(error.__traceback__)
            typer.echo(
                "Error: there is not enough memory. Use fewer dates (--start), maturities or workers (--jobs 1).",
                err=True,
            )
            sys.exit(2)
