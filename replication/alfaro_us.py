"""Alfaro, the DNS model for the United States: Tables 5 to 8 and A1 to A7, Figure 5, and the equal-root tests."""

from itertools import product

import numpy as np
import pandas as pd

import dnsts
from replication.common import DIFFERS, IMPROVED, REPRODUCED, STAND_IN, beside, published, verdict

SERIES = ["TB3MS", "GS1", "GS3", "GS5", "GS10", "GS20", "GS30"]
DEEP = [1, 3, 6, 24, 60, 120]
# The paper's four Wald tests: the MA order, the months, and what it prints.
WALD = {"TB3MS": (4, 3, "0.0012"), "GS1": (4, 12, "0.000"), "GS5": (3, 60, "rejects"), "GS30": (3, 360, "rejects")}


def run(page):
    vintage = page.data("h15_monthly_vintage2017.csv", "the bundled vintage stands in")
    series = pd.read_csv(vintage, index_col=0, parse_dates=True) if vintage else dnsts.datasets.us_series()
    series = series.loc[:"2010-04", SERIES].copy()
    series.loc["2002-03":"2006-01", "GS30"] = np.nan  # FRED has since filled this gap
    path = page.data(
        "h15_daily_cmt.csv",
        "Table 5 has monthly means only, and month-end tests are skipped (`dnsts fetch fred` gets it)",
    )
    daily = dnsts.read_yields(path) if path else None
    table_5(page, daily)
    why = "the paper's data are not these" if vintage else "the bundled vintage differs in a few cells"
    paper = published("alfaro_table6", index_col=0)
    for name, expected, d in (("Table 6", paper, 0), ("Table 7", 0 * paper, 1)):
        ours = dnsts.unit_root_table(series, d=d)[paper.columns]
        page.table(name, verdict(expected, ours, 0.0015, why), beside(expected, ours))
    starts = arma_tables(page, series, why)
    equal_roots(page, series, starts, daily)


def table_5(page, daily):
    """Every reading of "maximum mean absolute error" that the text allows, ranked by its distance from the table."""
    paper = 100 * published("alfaro_table5", index_col=0).iloc[:, :6].set_axis(DEEP, axis=1)
    monthly = (daily.to_monthly() if daily else dnsts.datasets.us_monthly()).select("2006-02", "2010-03")
    page.figure("Figure 5", dnsts.DNS(monthly, durations="par").fit().plot("grid"))
    samples = {"monthly means": (monthly, None)}
    if daily:
        days = daily.select("2006-02", "2010-03")
        samples |= {
            "month ends": (days.to_monthly("last"), None),
            "single days": (days, None),
            "pooled days": (days, "month"),
        }
    tables = {}
    for (sample, (panel, pool)), durations, phi in product(samples.items(), ("par", None), paper.index):
        fit = dnsts.DNS(panel, durations=durations, pool=pool).fit(phi=phi)
        errors = {"fitted": fit.residuals[DEEP]}
        if durations:
            errors["at maturity"] = panel.yields[DEEP] - fit.zero(DEEP).reindex(panel.dates, method="ffill")
        for where, error in errors.items():
            for statistic, worst in (
                ("largest", error.abs().max()),
                ("largest monthly mean", error.abs().resample("MS").mean().max()),
            ):
                tables.setdefault((sample, durations or "maturities", where, statistic), {})[phi] = worst
    tables = {key: pd.DataFrame(rows).T for key, rows in tables.items()}
    distance = pd.Series({key: (table - paper).abs().mean(axis=None) for key, table in tables.items()}).sort_values()
    nearest = tables[distance.index[0]]
    why = f"none of {len(tables)} readings gives it; the nearest is {', '.join(distance.index[0])} (in percent)"
    page.table("Table 5", verdict(paper, nearest, 0.01, why), beside(paper, nearest))
    page.table("Table 5 readings", f"{DIFFERS}: mean distance from the paper, in points", distance.to_frame("distance"))


def arma_tables(page, series, why):
    grids = {name: dnsts.arma_grid(series[name]) for name in SERIES}
    ours = pd.concat({name: grid.table.set_index(["p", "q"]) for name, grid in grids.items()}, names=["series"])
    table = published("alfaro_table8", index_col=[0, 1, 2]).filter(like="paper").join(ours)
    gain = table["loglik"] - table["paper_loglik"]
    counts = f"a higher likelihood in {(gain > 0.02).sum()} cells, and a lower one in {(gain < -0.02).sum()}"
    page.table("Table 8", f"{IMPROVED}: {counts}" if gain.min() >= -0.02 else f"{DIFFERS}: {counts}; {why}", table)
    rows, terms, starts = {}, {}, {}
    for name, loglik, ar, ma in published("alfaro_tables_a1_a7").itertuples(index=False):
        key, printed = (name, len(ar.split()), len(ma.split())), f"{ar} {ma}".split()
        best = grids[name].fits[key[1:]]
        rows[key] = {
            "paper": loglik,
            "polished from the paper": np.nan,
            "best": best.loglik,
            "best is flagged": best.flagged,
        }
        terms[key] = pd.DataFrame({"paper": pd.Series(printed, best.params.index[1:-1]), "best": best.params})
        if "damaged" not in printed:
            starts[key] = np.array(printed, dtype=float)
            local = dnsts.fit_arima(series[name], (key[1], 1, key[2]), start=starts[key])
            rows[key]["polished from the paper"] = local.loglik
            terms[key][["polished from the paper", "its robust t"]] = local.table()[["estimate", "t"]]
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["series", "p", "q"])
    same = (table["paper"] - table["polished from the paper"]).abs() <= 0.02
    label = f"{REPRODUCED} in {same.sum()} of {len(table)} columns, polished from the printed coefficients"
    page.table("Tables A1 to A7", label, table)
    page.table("Tables A1 to A7 coefficients", label, pd.concat(terms).reset_index())
    return starts


def equal_roots(page, series, starts, daily):
    options = {"reps": 1, "n_jobs": 1} if page.quick else {"reps": 199, "n_jobs": -1}
    wald, rows = {}, {}
    for name, (q, months, printed) in WALD.items():
        test = dnsts.equal_root_test(series[name], (2, 1, q), "wald", start=starts[name, 2, q])
        wald[name] = {"paper": printed, "statistic": test.statistic, "pvalue": test.pvalue}
        samples = {"monthly means": series[name]}
        if daily:
            samples["month ends"] = daily.to_monthly("last").yields.loc[:"2010-04", months]
        for sample, levels in samples.items():
            orders = sorted({2, 3, q} if sample == "monthly means" else {2})
            rows[name, sample] = {
                f"ARIMA(2,1,{k})": dnsts.equal_root_test(levels, (2, 1, k), **options).pvalue for k in orders
            }
    table = pd.DataFrame.from_dict(wald, orient="index")
    label = REPRODUCED if (table["pvalue"] < 0.05).all() else DIFFERS
    page.table("Wald tests", f"{label}: at the optima polished from the printed coefficients", table)
    table = pd.DataFrame.from_dict(rows, orient="index")
    rejected = f"{(table <= 0.05).sum().sum()} of {table.count().sum()} bootstrap tests reject at 5%"
    page.table(
        "Bootstrap tests",
        f"{IMPROVED}: {rejected}" + f" ({STAND_IN} at month ends: constant maturities)" * bool(daily),
        table,
    )
