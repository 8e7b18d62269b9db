"""Reppa (2008), on the forint swap curve: Tables 1 to 7, 9 and 11 to 16 on US dollar and simulated quotes."""

from dataclasses import replace

import numpy as np
import pandas as pd

import dnsts
from replication.common import REPRODUCED, STAND_IN, beside, published

TYPES = {"Swap": "swap", "BUBOR": "deposit", "FRA": "FRA"}


def simulated_quotes(count):
    """The paper's 38 instruments on a wandering Svensson curve, with 2 bp of noise, rounded to 1 bp."""
    rng, days = np.random.default_rng(0), []
    instruments = [dnsts.Deposit(7, end) for end in ["2W", *range(1, 13)]]
    instruments += [dnsts.FRA(7, i, i + 3) for i in range(1, 13)]
    instruments += [dnsts.Swap(7, 12 * y, frequency=4 if y == 1 else 2) for y in [*range(1, 11), 12, 15, 20]]
    paths = np.array([6.5, 1.5, 2, -1.5]) + rng.normal(0, 0.15, (count, 4)).cumsum(axis=0)
    for date, betas in zip(pd.date_range("2006-07-03", periods=count, freq="14D"), paths, strict=True):
        exact = dnsts.Quotes(date, instruments, conventions="continuous").priced_by(dnsts.Svensson(*betas, 0.9, 4))
        noisy = [replace(one, rate=round(one.rate + rng.normal(0, 0.02), 2)) for one in exact.instruments]
        days.append(replace(exact, instruments=noisy))
    return days


def run(page):
    jobs = 1 if page.quick else -1
    simulated = dnsts.compare_curves(simulated_quotes(2 if page.quick else 35), n_jobs=jobs)
    result, label, fake = simulated, f"{STAND_IN}: simulated quotes", f"{STAND_IN}: simulated quotes"
    if path := page.data("us_h15_deposits_swaps_daily.csv", "simulated quotes stand in everywhere"):
        days = dnsts.read_quotes(
            path, start="2006-07-03", end="2006-07-06" if page.quick else "2007-10-31", conventions="continuous"
        )
        result, label = dnsts.compare_curves(days, n_jobs=jobs), f"{STAND_IN}: US deposits and swaps; FRAs simulated"
    tables = published("reppa_tables", index_col=["table", "row"])

    def errors(kind, **options):
        return (simulated if kind == "FRA" else result).error_table(**options).loc[kind]

    page.table("Table 1", fake, beside(published("reppa_table1", index_col=0), simulated.consistency))
    forms = {"SV": "Svensson", "SPL": "smoothing spline", "SPLV": "variable-knot spline"}
    models = {
        name: (forms[name.removesuffix("_FB")], "forwards" if "_FB" in name else "prices") for name in result.curves
    }
    page.table("Table 2", REPRODUCED, pd.DataFrame(models, ["form", "fitted to"]).T)
    for number, left_out, first in ((3, False, 11), (4, True, 14)):
        ours = pd.DataFrame({row: errors(kind, left_out=left_out) for row, kind in TYPES.items()}).T
        page.table(f"Table {number}", label, beside(tables.loc[number], ours))
        for detail, kind in enumerate(TYPES.values(), first):
            paper = tables.loc[detail].rename(index=lambda row, kind=kind: term(row, kind))
            page.table(f"Table {detail}", label, beside(paper, errors(kind, left_out=left_out, by_maturity=True)))
    for number, experiment in ((5, "random"), (6, "long_swaps")):
        ours = result.condition_numbers.loc[[f"{experiment}_mean", f"{experiment}_max"]]
        page.table(f"Table {number}", label, beside(tables.loc[number].set_axis(ours.index), ours))
    criteria = ["residuals", "out of sample", "forecasts", "short rate", "stability"]
    page.table("Table 7", f"{label}; scored by rule", beside(tables.loc[7].set_axis(criteria), result.scorecard))
    page.table("Table 9", label, beside(published("reppa_table9", index_col=0), 100 * result.start_sensitivity))
    page.figure("Figure 7", result.plot("short_rates"))
    page.figure("Figures 9 to 11", result.plot())
    swaps, worst, losses = errors("swap"), result.condition_numbers.xs("maximum", level=1), result.losses
    claims = {
        "Fitting prices gives smaller swap errors than fitting forwards": all(
            swaps[m] < swaps[f"{m}_FB"] for m in forms
        ),
        "Variable knots overfit most": (losses.loc["out of sample"] / losses.loc["residuals"]).idxmax() == "SPLV",
        "Smoothing splines are the most stable": worst.loc["random_max"].idxmin() in ("SPL", "SPL_FB"),
        "Svensson passes long-rate changes to the short end more than they do": worst.loc["long_swaps_max", "SV"]
        > worst.loc["long_swaps_max", "SPL"],
        "Svensson fits the short rate worse than they do": losses.loc["short rate", "SV"]
        > losses.loc["short rate", "SPL"],
        "SPL has the highest total score": result.scorecard.sum()["SPL"] == result.scorecard.sum().max(),
    }
    page.table("Conclusions", label, pd.Series(claims, name="carries over").to_frame())


def term(row, kind):
    """A row of the paper's tables, spelt as dnsts does."""
    return f"{row}Y" if kind == "swap" else {"2w": "14D", "12m": "1Y"}.get(row, row.upper().replace(" × ", "x"))
