"""`dnsts curve`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import dnsts
from dnsts.cli import _options
from dnsts.cli._screen import Screen

_FOR_YIELDS: tuple[str, ...] = (
    "columns",
    "duplicates",
    "kind",
    "sampling",
    "model",
    "par",
    "taus",
    "common_decay",
    "smoothness",
)
_FOR_YIELDS += ("coupons_a_year", "date", "maturity_column", "value_column")
_FOR_TRADES = ("period", "min_days", "max_years", "weighted", "term_column", "yield_column", "size_column")


def _trades(files: list[Path] | None, given: dict[str, Any]) -> Any:
    names: tuple[str, ...] = ("term_column", "yield_column", "size_column", "date_column")
    names += ("sheet", "date_order", "maturity_unit", "unit", "encoding")
    where = _options.conditions(given["where"])
    trades = dnsts.read_trades(
        _options.one_file(files, "--trades"), where=where, **{name: given[name] for name in names}
    )
    return trades


@_options.reads_yields
def curve(
    context: typer.Context,
    files: Annotated[
        list[Path] | None, Argument(help="Yield files, or one of trades; else the bundled sample.")
    ] = None,
    out: _options.Out = Path("dnsts-output"),
    workbook: _options.Workbook = False,
    verbose: _options.Verbose = False,
    shade: _options.Shade = None,
    loss: Annotated[str, Option(help="squares, or huber to limit the pull of outliers.")] = "squares",
    tau_range: Annotated[str | None, Option(help="The lowest and highest decay in years, as in 0.1,10.")] = None,
    model: Annotated[str, Option(help="Yields: svensson or nelson_siegel.")] = "svensson",
    par: Annotated[bool, Option("--par", help="Yields: they are par yields, as the bundled are.")] = False,
    taus: Annotated[str | None, Option(help="Yields: fix the decays, in years, as in 1.5,8.")] = None,
    common_decay: Annotated[bool, Option("--common-decay", help="Yields: the same decays on all dates.")] = False,
    smoothness: Annotated[float, Option(help="Yields: a penalty on changes in the decays, such as 0.01.")] = 0.0,
    trades: Annotated[bool, Option("--trades", help="The file lists trades: date, term and yield.")] = False,
    period: Annotated[str, Option(help="Trades: pool by month, week or day.")] = "month",
    min_days: Annotated[float, Option(help="Trades: the shortest term.")] = 5,
    max_years: Annotated[float, Option(help="Trades: the longest term.")] = 18,
    weighted: Annotated[bool, Option("--weighted", help="Trades: weight by size.")] = False,
    term_column: Annotated[str | None, Option(help="Trades: the heading of terms or maturity dates.")] = None,
    yield_column: Annotated[str | None, Option(help="Trades: the heading of yields.")] = None,
    size_column: Annotated[str | None, Option(help="Trades: the heading of sizes.")] = None,
) -> None:
    """Fit a Nelson-Siegel or Svensson curve to each date's yields or each period's trades, and write a report."""
    _options.refuse_options(context, _FOR_YIELDS if trades else _FOR_TRADES, f"with{'' if trades else 'out'} --trades")
    shared: dict[str, Any] = {"loss": loss}
    if tau_range is not None:
        shared["tau_range_years"] = _options.numbers("--tau-range", tau_range)
    screen = Screen(context)
    report = screen.report()
    fits: Any
    if trades:
        table = _trades(files, context.params)
        screen.notes([table.attrs["reading"]])
        limits: dict[str, Any] = {name: context.params[name] for name in ("start", "end", "min_days", "max_years")}
        shared["compounding"] = context.params["compounding"] or "continuous"
        fits = dnsts.fit_trades(table, period, weighted=weighted, **limits, **shared)
    else:
        panel = _options.read_sample(files, context)
        screen.reading(panel)
        fits = dnsts.fit_curves(
            panel,
            model,
            kind="par" if par or context.params["kind"] == "par" or not files else "zero",
            taus_years=_options.numbers("--taus", taus),
            common_decay=common_decay,
            smoothness=smoothness,
            **shared,
        )
    screen.part("Fit", fits._findings)
    screen.end(fits, report)
