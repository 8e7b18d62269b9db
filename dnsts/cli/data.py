"""`dnsts read` and `dnsts fetch`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import dnsts
from dnsts.cli import _options
from dnsts.cli._screen import Screen


def _print(panel: "dnsts.YieldPanel", context: typer.Context, *, units: bool) -> None:
    from dnsts.panel import with_units

    for note in panel.summary().notes:
        Screen(context).note(note)
    table = with_units(panel) if units else panel.yields.rename(columns="{:.10g}".format)
    typer.echo(table.to_csv(lineterminator="\n"), nl=False)


@_options.reads_yields
def read(
    context: typer.Context,
    files: Annotated[
        list[Path], Argument(help="Yield files; several are joined. FILE=10Y gives a lone series its maturity.")
    ],
) -> None:
    """Print yield files as one CSV table, headed by months, and say how they were read."""
    _print(_options.read_sample(files, context), context, units=False)


def fetch(
    context: typer.Context,
    service: Annotated[str, Argument(help="fred, treasury, ecb or fed.")],
    series: Annotated[list[str] | None, Argument(help="Codes, as GS10 or DFF=1d; for fed, nominal or tips.")] = None,
    start: _options.Start = None,
    end: _options.End = None,
    cache: Annotated[Path | None, Option(help="The cache folder. Default: $DNSTS_CACHE, or the user's.")] = None,
    offline: Annotated[bool, Option("--offline", help="Use only the cache.")] = False,
    max_age_hours: Annotated[float, Option(help="Download again what was cached longer ago than this.")] = 12,
    timeout: Annotated[float, Option(help="Seconds for each request.")] = 60,
    retries: Annotated[int, Option(help="Further attempts after a failure.")] = 3,
    max_wait: Annotated[float | None, Option(help="Seconds for all failures and waits together. Default: 60.")] = None,
    params: Annotated[bool, Option("--params", help="fed: the curves' parameters, for dnsts premia.")] = False,
    base_url: Annotated[str | None, Option(help="A mirror to use in place of the service's host.")] = None,
) -> None:
    """Download yields and print them as CSV, which the other commands read."""
    options: dict[str, Any] = {"start": start, "end": end, "cache": cache, "offline": offline, "base_url": base_url}
    options |= {"max_age_hours": max_age_hours, "timeout": timeout, "retries": retries, "max_wait": max_wait}
    if not params:
        _print(dnsts.fetch_yields(service, series, **options), context, units=True)
    elif service == "fed" and len(series or ()) < 2:
        typer.echo(dnsts.fetch_params(*series or (), **options).to_csv(lineterminator="\n"), nl=False)
    else:
        raise dnsts.InputError("--params is for one curve of the Federal Reserve: dnsts fetch fed nominal --params.")
