"""Reppa (2008), on the forint swap curve: Tables 1 to 7, 9 and 11 to 18 on US dollar and simulated quotes."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import dnsts
from replication.job import Job
from replication.page import Page
from replication.verdicts import STAND_IN, Label, beside, published

TYPES = {"Swap": "swap", "BUBOR": "deposit", "FRA": "FRA"}
FORMS = {"SV": "Svensson", "SPL": "smoothing spline", "SPLV": "variable-knot spline"}
FRED = ["DED1", "DED3", "DED6", *(f"DSWP{years}" for years in (1, 2, 3, 4, 5, 7, 10, 30))]
START, END = "2006-07-03", "2007-10-31"
SIMULATED = Label(STAND_IN, "simulated quotes of the paper's 38 instruments")
DOLLARS = Label(STAND_IN, "US dollar deposits and swaps of the paper's dates")


@dataclass(frozen=True)
class Sample:
    result: dnsts.CurveComparison
    label: Label


def run(job: Job) -> None:
    def compared(days: list[dnsts.Quotes], label: Label) -> Sample:
        return Sample(dnsts.compare_curves(days[:2] if job.quick else days, n_jobs=job.n_jobs, progress=True), label)

    page, dollars = job.page, dollar_quotes(job)
    simulated = compared(simulated_quotes(), SIMULATED)
    main = compared(dollars, DOLLARS) if dollars else simulated
    by_type = {"swap": main, "deposit": main, "FRA": simulated}  # the dollar quotes have no FRAs
    tables = published("reppa_tables", index_col=["table", "row"])

    caption = "Percentiles of a chain of a deposit and FRAs less the deposit that it replicates, in basis points."
    page.table(
        "Table 1", caption, SIMULATED, beside(published("reppa_table1", index_col=0), simulated.result.consistency)
    )
    table_2(page, main)
    errors_by_type(page, tables, by_type)
    stability_and_scores(page, tables, main)
    errors_by_maturity(page, tables, by_type)
    forecasts(page, tables, main)
    caption = "The shortest deposit rate, and its path over three months as each model expected it."
    page.figure("Figure 7", caption, main.label, main.result.plot("short_rates"))
    page.figure("Figures 9 to 11", "Forward curves on selected days.", main.label, main.result.plot())
    conclusions(page, {"simulated": simulated} | ({"US dollar": main} if dollars else {}), main.label)


def dollar_quotes(job: Job) -> list[dnsts.Quotes]:
    found = job.file_or_download("us_h15_deposits_swaps_daily.csv", "simulated quotes stand in everywhere", FRED)
    if found is None:
        return []
    source = found if isinstance(found, Path) else found.yields.rename(columns=heading)
    return dnsts.read_quotes(source, start=START, end=END, conventions="continuous")


def heading(months: int) -> str:
    return f"DEPO_{months}M" if months < 12 else f"SWAP_{months}M"


def simulated_quotes() -> list[dnsts.Quotes]:
    """A wandering Svensson curve every two weeks, with 2 bp of noise, rounded to 1 bp."""
    rng, days, dates = np.random.default_rng(0), [], pd.date_range(START, END, freq="14D")
    instruments: list[dnsts.Deposit | dnsts.FRA | dnsts.Swap] = [dnsts.Deposit(7, "2W")]
    instruments += [dnsts.Deposit(7, months) for months in range(1, 13)]
    instruments += [dnsts.FRA(7, months, months + 3) for months in range(1, 13)]
    instruments += [dnsts.Swap(7, 12 * y, frequency=4 if y == 1 else 2) for y in [*range(1, 11), 12, 15, 20]]
    paths = np.array([6.5, 1.5, 2, -1.5]) + rng.normal(0, 0.15, (len(dates), 4)).cumsum(axis=0)
    for date, (beta0, beta1, beta2, beta3) in zip(dates, paths, strict=True):
        quotes = dnsts.Quotes(date, instruments, conventions="continuous")
        exact = quotes.table(dnsts.Svensson(beta0, beta1, beta2, beta3, 0.9, 4))["fitted"]
        rates = rng.normal(exact, 0.02).round(2)
        days.append(replace(quotes, instruments=[replace(i, rate=r) for i, r in zip(instruments, rates, strict=True)]))
    return days


def table_2(page: Page, sample: Sample) -> None:
    rows = {}
    for model, curves in sample.result.curves.items():
        curve: Any = next(iter(curves.values()))
        count = len(curve.coefficients if isinstance(curve, dnsts.SplineCurve) else curve.params)
        fitted_to = "Fama-Bliss forwards" if model.endswith("_FB") else "prices"
        rows[model] = {"form": FORMS[model.removesuffix("_FB")], "fitted to": fitted_to, "parameters": count}
    caption = "The paper's six models, with the parameters that each has on the first day."
    page.table("Table 2", caption, sample.label, pd.DataFrame.from_dict(rows, orient="index"))


def errors_by_type(page: Page, tables: pd.DataFrame, by_type: dict[str, Sample]) -> None:
    label = by_type["swap"].label
    label = replace(label, why=f"{label.why}; simulated FRAs") if label is DOLLARS else label
    for number, left_out, what in ((3, False, "residuals"), (4, True, "leave-one-out errors")):
        ours = {row: by_type[kind].result.error_table(left_out=left_out).loc[kind] for row, kind in TYPES.items()}
        caption = f"RMSE of the {what}, in basis points. BUBOR is the deposit rate."
        page.table(f"Table {number}", caption, label, beside(tables.loc[number], pd.DataFrame(ours).T))


def stability_and_scores(page: Page, tables: pd.DataFrame, sample: Sample) -> None:
    result, label = sample.result, sample.label
    for number, experiment, what in ((5, "random", "random changes of all quotes"), (6, "long_swaps", "one long swap")):
        ours = result.condition_numbers.loc[[f"{experiment}_mean", f"{experiment}_max"]]
        caption = f"Condition numbers for {what}: the mean and the maximal change in the forward curve."
        page.table(f"Table {number}", caption, label, beside(tables.loc[number].set_axis(ours.index), ours))
    criteria = ["residuals", "out of sample", "forecasts", "short rate", "stability"]
    caption = f"The paper scores by judgement, and we by rule. {result.summary().notes[-1]}"
    page.table("Table 7", caption, label, beside(tables.loc[7].set_axis(criteria), result.scorecard), 0)
    caption = "Local Svensson searches: percent of forward rates by their distance from the best fit, in basis points."
    page.table(
        "Table 9", caption, label, beside(published("reppa_table9", index_col=0), 100 * result.start_sensitivity)
    )


def errors_by_maturity(page: Page, tables: pd.DataFrame, by_type: dict[str, Sample]) -> None:
    for first, left_out, what in ((11, False, "residuals"), (14, True, "leave-one-out errors")):
        for number, (kind, sample) in enumerate(by_type.items(), first):
            paper = tables.loc[number].set_axis([term(row, kind) for row in tables.loc[number].index])
            ours = sample.result.error_table(left_out=left_out, by_maturity=True).loc[kind]
            caption = f"RMSE of the {kind} {what} by maturity, in basis points."
            page.table(f"Table {number}", caption, sample.label, beside(paper, ours))


def term(row: str, kind: str) -> str:
    """A row of the paper's tables, spelt as dnsts does."""
    return f"{row}Y" if kind == "swap" else {"2w": "14D", "12m": "1Y"}.get(row, row.upper().replace(" × ", "x"))


def forecasts(page: Page, tables: pd.DataFrame, sample: Sample) -> None:
    for number, column, what in ((17, "bias_bp", "mean"), (18, "rmse_bp", "RMSE")):
        paper = tables.loc[number].rename(index=int).rename_axis("months ahead")
        caption = f"The 3-month deposit rate less its earlier forward rate: the {what}, in basis points."
        ours = sample.result.forecasts[column].unstack("model").reindex_like(paper)
        page.table(f"Table {number}", caption, sample.label, beside(paper, ours))


def claims(result: dnsts.CurveComparison) -> dict[str, bool]:
    """The conclusions of the paper's last section, as tests on a comparison."""
    swaps, losses, scores = result.error_table().loc["swap"], result.losses, result.scorecard.sum()
    worst = result.condition_numbers.xs("maximum", level="percentile")
    overfit, short_end = losses.loc["out of sample"] / losses.loc["residuals"], worst.loc["long_swaps_max"]
    return {
        "Fitting prices gives smaller swap errors than fitting forwards": all(
            swaps[m] < swaps[f"{m}_FB"] for m in FORMS
        ),
        "Variable knots overfit most": overfit.idxmax() == "SPLV",
        "Smoothing splines are the most stable": worst.loc["random_max"].idxmin() in ("SPL", "SPL_FB"),
        "Svensson passes changes in long rates to the short end more than SPL": short_end["SV"] > short_end["SPL"],
        "Svensson fits the short rate worse than SPL": losses.loc["short rate", "SV"] > losses.loc["short rate", "SPL"],
        "SPL has the highest total score": scores["SPL"] == scores.max(),
    }


def conclusions(page: Page, samples: dict[str, Sample], label: Label) -> None:
    table = pd.DataFrame({name: claims(sample.result) for name, sample in samples.items()})
    caption = "Whether each holds. The simulated quotes come from a Svensson curve, which favours that model."
    page.table("The paper's conclusions", caption, label, table)
    for name, holds in table.items():
        failed = "".join(f" Not this: {claim}." for claim in table.index[~holds])
        page.finding(f"On {name} quotes, {holds.sum()} of the paper's {len(table)} conclusions carry over.{failed}")
