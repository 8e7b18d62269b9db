"""`dnsts read` and `dnsts fetch`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import dnsts
from dnsts.cli import _options


def _print(panel: "dnsts.YieldPanel", *, units: bool) -> None:
    from dnsts.panel import with_units

    _options.report_reading(panel)
    table = with_units(panel) if units else panel.yields.rename(columns="{:.10g}".format)
    typer.echo(table.to_csv(lineterminator="\n"), nl=False)


def read(
    context: typer.Context,
    files: Annotated[list[Path], Argument(help="Yield files; several are joined on their dates.")],
    sheet: _options.Sheet = None,
    columns: _options.Columns = None,
    date_order: _options.DateOrder = None,
    maturity_unit: _options.MaturityUnit = None,
    unit: _options.Unit = None,
    duplicates: _options.Duplicates = "error",
    encoding: _options.Encoding = None,
    kind: _options.Kind = None,
    sampling: _options.Sampling = None,
    start: _options.Start = None,
    end: _options.End = None,
) -> None:
    """Print yield files as one CSV table, headed by months, and say how they were read."""
    _print(_options.read_files(files, context).select(start, end), units=False)


def fetch(
    service: Annotated[str, Argument(help="fred, treasury or ecb.")],
    series: Annotated[list[str] | None, Argument(help="Series codes; by default a whole daily curve.")] = None,
    start: _options.Start = None,
    end: _options.End = None,
    cache: Annotated[Path | None, Option(help="The cache folder. Default: $DNSTS_CACHE, or the user's.")] = None,
    offline: Annotated[bool, Option("--offline", help="Use only the cache.")] = False,
    max_age_hours: Annotated[float, Option(help="Download again what was cached longer ago than this.")] = 12,
    timeout: Annotated[float, Option(help="Seconds for each request.")] = 60,
    retries: Annotated[int, Option(help="Further attempts after a failure.")] = 3,
    base_url: Annotated[str | None, Option(help="A mirror to use in place of the service's host.")] = None,
) -> None:
    """Download yields and print them as CSV, which the other commands read."""
    panel = dnsts.fetch_yields(
        service,
        series,
        start=start,
        end=end,
        cache=cache,
        offline=offline,
        max_age_hours=max_age_hours,
        timeout=timeout,
        retries=retries,
        base_url=base_url,
    )
    _print(panel, units=True)
