"""`dnsts compare`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import dnsts
from dnsts.cli import _options

_READING = (
    "cash_flows",
    "price_column",
    "start",
    "end",
    "settlement_days",
    "swap_day_count",
    "bond_frequency",
    "conventions",
    "sheet",
    "date_order",
    "maturity_unit",
    "unit",
    "encoding",
)


def _swap_frequency(text: str) -> Any:
    try:
        if ":" not in text:
            return int(text)
        return {float(months): int(count) for months, count in (part.split(":") for part in text.split(","))}
    except ValueError:
        raise dnsts.InputError(
            f"--swap-frequency takes a number, or limits in months as 12:4,360:2; got {text!r}."
        ) from None


def _penalty(text: str) -> str | float:
    try:
        return float(text)
    except ValueError:
        return text


def compare(
    context: typer.Context,
    file: Annotated[Path, Argument(help="Quotes of deposits, FRAs, swaps or bonds.")],
    out: _options.Out = Path("dnsts-output"),
    models: Annotated[str, Option(help="Any of these, NS and NS_FB.")] = "SV,SV_FB,SPL,SPL_FB,SPLV,SPLV_FB",
    fits_only: Annotated[bool, Option("--fits-only", help="Skip the refits that test robustness.")] = False,
    weights: Annotated[str, Option(help="price, or duration to count errors in yield.")] = "price",
    penalty: Annotated[
        str, Option(help="Of the smoothing spline: anderson_sleath, cv or a number.")
    ] = "anderson_sleath",
    where: _options.Where = None,
    cash_flows: Annotated[Path | None, Option(help="The bonds' payments: id, pay_date, amount.")] = None,
    price_column: Annotated[str | None, Option(help="The heading of the bonds' prices.")] = None,
    settlement_days: Annotated[int, Option(help="Weekdays from a quote to settlement.")] = 0,
    swap_frequency: Annotated[str, Option(help="Fixed payments a year; or by tenor in months, 12:4,360:2.")] = "2",
    swap_day_count: Annotated[str, Option(help="ACT/360, ACT/365, 30/360, 30E/360 or ACT/ACT.")] = "30/360",
    bond_frequency: Annotated[int, Option(help="Coupons a year.")] = 2,
    conventions: Annotated[str, Option(help="market, or continuous for Reppa's approximation.")] = "market",
    start: _options.Start = None,
    end: _options.End = None,
    sheet: _options.Sheet = None,
    date_order: _options.DateOrder = None,
    maturity_unit: _options.MaturityUnit = None,
    unit: _options.Unit = None,
    encoding: _options.Encoding = None,
    seed: _options.Seed = 0,
    jobs: _options.Jobs = -1,
) -> None:
    """Fit Svensson and spline curves to each day's market quotes, compare them, and write a report."""
    options = {name: context.params[name] for name in _READING}
    days = dnsts.read_quotes(
        _options.one_file([file], "compare"),
        where=_options.conditions(where),
        swap_frequency=_swap_frequency(swap_frequency),
        **options,
    )
    typer.echo(days[0].source, err=True)
    result = dnsts.compare_curves(
        days,
        [name.strip().upper() for name in models.split(",")],
        robustness=not fits_only,
        weights=weights,
        penalty=_penalty(penalty),
        seed=seed,
        n_jobs=jobs if len(days) > 1 else 1,
        progress=True,
    )
    typer.echo(f"{result}\n\nReport: {dnsts.write_report(result, out)}")
