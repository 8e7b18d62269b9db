"""`dnsts compare`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import dnsts
from dnsts.cli import _options
from dnsts.cli._screen import Screen
from dnsts.core.wording import counted, in_a_list

_READING: tuple[str, ...] = (
    "cash_flows",
    "price_column",
    "start",
    "end",
    "conventions",
    "sheet",
    "date_order",
    "maturity_unit",
    "unit",
)
_READING += (
    "encoding",
    "date",
    "price_unit",
    "coupon_unit",
    "bond_day_count",
    "money_day_count",
    "calendar",
    "real",
    "check",
)
# Unless these are given, a named market has its own.
_OVERRIDES = ("settlement_days", "swap_frequency", "swap_day_count", "bond_frequency")
_MARKETS = "us_treasuries, gilts, bunds, japan, chile, brazil, sofr, estr, sonia or jibar"


def _pairs(option: str, texts: list[str] | None) -> dict[str, str]:
    if not all("=" in text for text in texts or ()):
        raise dnsts.InputError(f"{option} takes the file's word, then = and its meaning.")
    return {word: meaning.strip().lower() for word, _, meaning in (text.rpartition("=") for text in texts or ())}


def _in_range(days: list["dnsts.Quotes"], shortest: float | None, longest: float | None) -> list["dnsts.Quotes"]:
    return days if shortest is None and longest is None else [day.select(shortest, longest) for day in days]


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


def _factors(days: list["dnsts.Quotes"], model: str, loss: str, screen: Screen) -> "dnsts.QuoteHistory | None":
    try:
        history = dnsts.fit_quote_history(days, model, loss=loss)
    except dnsts.EstimationError as error:
        screen.note(f"The factors with a common decay are left out. {error}")
        return None
    screen.part("Factors through time", history._findings)
    return history


def compare(
    context: typer.Context,
    file: Annotated[Path, Argument(help="Quotes of deposits, FRAs, swaps or bonds.")],
    out: _options.Out = Path("dnsts-output"),
    workbook: _options.Workbook = False,
    verbose: _options.Verbose = False,
    models: Annotated[str, Option(help="Any of these, NS and NS_FB.")] = "SV,SV_FB,SPL,SPL_FB,SPLV,SPLV_FB",
    fits_only: Annotated[bool, Option("--fits-only", help="Skip the refits that test robustness.")] = False,
    history: Annotated[bool, Option(help="Of several days: also fit factors with a common decay.")] = True,
    history_model: Annotated[str, Option(help="Of those factors: nelson_siegel or svensson.")] = "nelson_siegel",
    maturities: Annotated[str | None, Option(help="Of the yields that are written, in months, as 12,60,120.")] = None,
    rate: Annotated[str, Option(help="Beside the zero yields, write par yields or forward rates.")] = "zero",
    weights: Annotated[str, Option(help="price, or duration for errors in yield, as a named market has.")] = "price",
    penalty: Annotated[
        str, Option(help="Of the smoothing spline: anderson_sleath, cv or a number.")
    ] = "anderson_sleath",
    where: _options.Where = None,
    cash_flows: Annotated[Path | None, Option(help="The bonds' payments: id, pay_date, amount.")] = None,
    price_column: Annotated[str | None, Option(help="The heading of the bonds' prices.")] = None,
    settlement_days: Annotated[int, Option(help="Business days from a quote to settlement.")] = 0,
    swap_frequency: Annotated[str, Option(help="Fixed payments a year; or by tenor in months, 12:4,360:2.")] = "2",
    swap_day_count: Annotated[
        str, Option(help="ACT/360, ACT/365, ACT/ACT, 30/360, 30E/360, 30/360 US or BUS/252.")
    ] = "30/360",
    bond_frequency: Annotated[int, Option(help="Coupons a year.")] = 2,
    conventions: Annotated[str, Option(help=f"{_MARKETS}; market for none; or continuous, for Reppa's.")] = "market",
    bond_day_count: Annotated[str | None, Option(help="As --swap-day-count. Default: ACT/ACT.")] = None,
    money_day_count: Annotated[
        str | None, Option(help="Of deposits and FRAs. Default: ACT/360, or the swaps' ACT/365.")
    ] = None,
    calendar: Annotated[str | None, Option(help="Holidays, by the code of a market (XLON) or a country (CL).")] = None,
    date: Annotated[str | None, Option(help="The date of the quotes, if the file has none.")] = None,
    field: Annotated[list[str] | None, Option(help="What a heading means, as 'Kurs=price'; may be repeated.")] = None,
    names: Annotated[str | None, Option(help="Headings for a file without any, as id,type,coupon,maturity.")] = None,
    instrument: Annotated[list[str] | None, Option(help="What a word means, as OLO=bond; may be repeated.")] = None,
    price_unit: Annotated[str | None, Option(help="100, 1000 or 32nds.")] = None,
    coupon_unit: Annotated[str | None, Option(help="percent or decimal, if not the --unit; or per_period.")] = None,
    real: Annotated[bool, Option("--real", help="Fit the inflation-linked bonds alone.")] = False,
    check: Annotated[
        bool, Option(help="Check the file's yields and accrued interest, and leave out a separate group of bonds.")
    ] = True,
    exclude: Annotated[str | None, Option(help="Identifiers to leave out, with commas between them.")] = None,
    shortest: Annotated[float | None, Option(help="The shortest maturity to fit, in months.")] = None,
    longest: Annotated[float | None, Option(help="The longest.")] = None,
    loss: Annotated[str, Option(help="squares, or huber to limit the pull of outliers.")] = "squares",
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
    from dnsts.analysis.quotes import QuoteAnalysis
    from dnsts.core import checks
    from dnsts.curves.sampling import RATES

    checks.choice("rate", rate, RATES)
    checks.choice("history_model", history_model, ("nelson_siegel", "svensson"))
    months = _options.numbers("--maturities", maturities)
    options = {name: context.params[name] for name in _READING}
    overrides = context.params | {"swap_frequency": _swap_frequency(swap_frequency)}
    days = dnsts.read_quotes(
        _options.one_file([file], "compare"),
        where=_options.conditions(where),
        fields=_pairs("--field", field),
        instruments=_pairs("--instrument", instrument),
        names=None if names is None else names.split(","),
        exclude=[name.strip() for name in exclude.split(",")] if exclude else (),
        **options | {name: overrides[name] for name in _OVERRIDES if _options.is_given(context, name)},
    )
    days = _in_range(days, shortest, longest)
    screen, quotes = Screen(context), counted(sum(len(day.instruments) for day in days), "quote")
    typer.echo(f"{file.name}: {quotes} on {counted(len(days), 'day')}")
    screen.notes([days[0].source, days[-1]._assumed])
    result = dnsts.compare_curves(
        days,
        [name.strip().upper() for name in models.split(",")],
        robustness=not fits_only,
        weights=weights if _options.is_given(context, "weights") else None,
        loss=loss,
        penalty=_penalty(penalty),
        seed=seed,
        n_jobs=jobs,
        progress=True,
    )
    criteria = f"The total adds a score of 1, 0 or −1 for each criterion: {in_a_list(result.scorecard.index)}."
    screen.part("Curve models, best first", [criteria], result._ranking)
    screen.notes(result._doubts)
    factors = _factors(days, history_model, loss, screen) if history and len(days) > 1 else None
    screen.end(QuoteAnalysis(result, factors, months, rate), screen.report())
