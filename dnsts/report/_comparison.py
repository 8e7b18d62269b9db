"""The report of a comparison of curve models."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dnsts.analysis.quotes import QuoteAnalysis
from dnsts.core import plotting
from dnsts.core.plotting import Figure, curve_months
from dnsts.core.tables.digits import BASIS_POINTS, holding
from dnsts.curves.series import round_maturities
from dnsts.models.two_stage.quote_history import QuoteHistory
from dnsts.panel import with_units
from dnsts.quotes.bond_screens import extremes
from dnsts.quotes.comparison import CurveComparison
from dnsts.report._explorer import explorer
from dnsts.report._page import Answer, Content, Section, captioned, from_file, provenance

# Each section: its title, what it shows, and its tables' captions.
_SECTIONS = (
    (
        "Errors",
        "The RMSE of quoted less fitted rates, in basis points. A bond's price error is turned into a yield error.",
        {"residuals": "In sample", "left_out": "Each instrument left out in turn, except the shortest and the longest"},
    ),
    (
        "Stability",
        "A condition number is the mean or the maximal change in the forward curve over the change in the quotes, "
        "half a basis point. Random changes are measured on the whole curve; those of a long swap, on its first year.",
        {
            "condition_numbers": "Condition numbers",
            "start_sensitivity": "Local searches: shares of forward rates by distance from the global fit",
        },
    ),
    (
        "Deposits and FRAs",
        "A chain of a deposit and FRAs, less the deposit that it replicates, in basis points.",
        {"consistency": "Percentiles of the difference"},
    ),
    (
        "Forward rates as forecasts",
        "The 3-month deposit rate less its earlier forward rate. The bias has a Newey-West standard error with as many "
        "lags as forecasts overlap, which is too small when the sample spans only a few horizons.",
        {"forecast_bias": "Bias in basis points, by months ahead", "forecast_rmse": "RMSE in basis points"},
    ),
)
_DETAILS = {
    "residuals_by_maturity": "Residuals by maturity",
    "left_out_by_maturity": "Leave-one-out errors by maturity",
    "forecasts": "Forecast errors with standard errors",
    "failures": "Fits that failed",
    "excluded": "Instruments that were left out",
}


def _tables(analysis: QuoteAnalysis) -> dict[str, pd.DataFrame]:
    result, history = analysis.comparison, analysis.history
    tables = {name: getattr(result, name) for name in ("scorecard", "condition_numbers", "start_sensitivity")}
    tables["losses"] = holding(result.losses, BASIS_POINTS)
    tables |= {"consistency": holding(result.consistency, BASIS_POINTS), "forecasts": result.forecasts}
    for name, left_out in (("residuals", False), ("left_out", True)):
        tables[name] = holding(result.error_table(left_out=left_out), BASIS_POINTS)
        tables[f"{name}_by_maturity"] = holding(result.error_table(left_out=left_out, by_maturity=True), BASIS_POINTS)
    if len(result.forecasts):
        for name in ("bias", "rmse"):
            tables[f"forecast_{name}"] = holding(result.forecasts[f"{name}_bp"].unstack("model"), BASIS_POINTS)
    errors = result.errors[[*result.errors.columns.drop(["label", "id"]), "id"]]
    records = {"errors": errors, "fits": result.fits, "failures": result.failures}
    tables |= {name: table.set_index(["model", "date"]) for name, table in records.items()}
    excluded = [(pd.Timestamp(day.date), *pair) for day in result.quotes for pair in day.left_out]
    tables |= {
        "params": result.params,
        "excluded": pd.DataFrame(excluded, columns=["date", "id", "reason"]).set_index("date"),
    }
    model, day, curve = result._latest(None)
    tables["bond_yields"] = day.bond_yields(curve)
    tables["rich_and_cheap"] = extremes(tables["bond_yields"], 8)
    months = analysis.maturities or round_maturities(result.errors["end"].min() - 0.2, result.errors["end"].max() + 0.2)
    for rate in dict.fromkeys(["zero", analysis.rate]):
        options: dict[str, Any] = {"rate": rate, "extrapolate": analysis.maturities is not None}
        for model in (model for model, curves in result.curves.items() if curves):
            tables[f"{rate}_yields_{model}"] = with_units(result.to_panel(months, model, **options))
        if history is not None:
            tables[f"{rate}_yields_DNS"] = with_units(history.to_panel(months, **options))
    if history is not None:
        tables["factors"] = history.factors.join(history.std_errors.add_suffix("_se"))
    return {name: table for name, table in tables.items() if not table.empty}


def _each_date(result: CurveComparison) -> Section:
    days = [day._as_rates().query("type != 'FRA'").assign(date=pd.Timestamp(day.date)) for day in result.quotes]
    points = pd.concat(days).rename(columns={"end": "months", "quote": "rate"})[["date", "months", "rate"]]
    months = curve_months(result.errors["end"].min(), result.errors["end"].max())
    dates = pd.DatetimeIndex([day.date for day in result.quotes])
    curves = {
        model: pd.DataFrame(
            [curve._fitted_to(np.inf).par(months) for curve in by_date.values()], list(by_date), months
        ).reindex(dates)
        for model, by_date in result.curves.items()
        if by_date
    }
    note = (
        "The lines are semiannual par yields. The points are deposit and swap rates as quoted, and bonds' yields, so "
        "conventions and coupons put some off the line even in an exact fit."
    )
    return Section("Curves", [note], explorer=partial(explorer, points, curves))


def _last_day(result: CurveComparison) -> Figure:
    figure, (axis,) = plotting.subplots(ax=None)
    months, date = (
        curve_months(result.errors["end"].min(), result.errors["end"].max(), 120),
        result.errors["date"].max(),
    )
    for model, curves in result.curves.items():
        if date in curves:
            axis.plot(months / 12, curves[date]._zero(months), label=model)
    axis.set(xlabel="maturity in years", ylabel="zero rate, percent a year")
    plotting.side_legend(axis)
    return figure


def _factors(history: QuoteHistory, tables: dict[str, pd.DataFrame]) -> Section:
    note = (
        "Curves that are fitted day by day have parameters that jump about. These factors share one decay on all "
        "days, so they suit time-series models."
    )
    shown = captioned(tables, factors="The factors and their standard errors")
    figures = {"The factors, with 95% bands": history.plot}
    return Section("Factors through time", [note, *history.summary().notes], figures, details=shown)


def content(given: CurveComparison | QuoteAnalysis) -> Content:
    analysis = given if isinstance(given, QuoteAnalysis) else QuoteAnalysis(given)
    result, history = analysis.comparison, analysis.history
    tables, source = _tables(analysis), result.quotes[0].source or "The quotes were given in Python."
    pick, ranking, summary = partial(captioned, tables), result._ranking, result.summary()
    figures = {"Forward curves on selected days": result.plot}
    if len(result.quotes) > 1 and (result.errors["type"] == "deposit").any():
        caption = "The shortest deposit rate, and its path over three months as each model expected it"
        figures[caption] = partial(result.plot, "short_rates")
    scores = pick(scorecard="The score on each criterion", losses="The losses behind the scores")
    ranked = {"The models, best first": from_file("scorecard", ranking)}
    sections = [Section("Ranking", summary.notes, tables=ranked, details=scores), _each_date(result)]
    if history is not None:
        sections.append(_factors(history, tables))
    if "bond_yields" in tables:
        model, day, _ = result._latest(None)
        note = f"Yields on {day.date} against those at the {model} curve's prices. A positive spread is a cheap bond."
        shown = pick(rich_and_cheap="The richest and the cheapest bonds, of three months or more")
        sections.append(
            Section("Bonds", [note], {"The bonds around the curve": partial(result.plot, "bonds")}, details=shown)
        )
    folds = [Section(title, [note], tables=pick(**captions)) for title, note, captions in _SECTIONS if pick(**captions)]
    folds += [Section("Forward curves", figures=figures), Section("Further tables", details=pick(**_DETAILS))]
    absent = [
        f"“{title}” is left out, because these quotes or options cannot give it."
        for title, _, c in _SECTIONS
        if not pick(**c)
    ]
    headlines = {
        "Best model": ranking.index[0],
        "Its typical error": f"{ranking['rmse_bp'].iloc[0]:.1f} bp",
        "Quotes fitted": f"{sum(len(day.instruments) for day in result.quotes):,}",
    }
    caption = f"Each model's zero curve on {result.errors['date'].max():%Y-%m-%d}"
    return Content(
        kind="comparison",
        title="Curve models compared",
        subject=", ".join(sorted({Path(path).name for day in result.quotes for path in day.files})) or "Market quotes",
        answer=Answer(result._answer, headlines, caption, partial(_last_day, result)),
        findings=summary.notes,
        sections=[*sections, Section("Criteria", absent, folds=folds), provenance([source], result.options)],
        inputs=sorted({path for day in result.quotes for path in day.files}),
        tables=tables,
        facts={"data": {"notes": [source]}, "options": result.options}
        | ({} if history is None else {"phi": list(history.phis)}),
    )
