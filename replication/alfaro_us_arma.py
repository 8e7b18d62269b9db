"""Alfaro's ARMA tables for the United States, his Wald tests, and whether their rejections survive."""

import numpy as np
import pandas as pd

import dnsts
from replication.job import Job
from replication.page import Page
from replication.verdicts import DAMAGED, DIFFERS, IMPROVED, REPRODUCED, Label, published, verdict

# Two decimals of AIC, and four of the coefficients, fix a log-likelihood this closely.
SAME = 0.02
# The paper's four Wald tests: the MA order, the maturity in months, and what it prints.
WALD = {"TB3MS": (4, 3, "0.0012"), "GS1": (4, 12, "0.000"), "GS5": (3, 60, "rejects"), "GS30": (3, 360, "rejects")}
Starts = dict[tuple[str, int, int], np.ndarray]


def table_8(page: Page, grids: dict[str, dnsts.ArmaGrid], why: str) -> None:
    paper = published("alfaro_table8", index_col=[0, 1, 2])
    ours = pd.concat({name: grid.table.set_index(["p", "q"]) for name, grid in grids.items()}, names=["series"])
    gain = ours["loglik"] - paper["paper_loglik"]
    columns = {}
    for name in ("aic", "bic", "loglik"):
        columns[name, "paper"], columns[name, "dnsts"] = paper[f"paper_{name}"], ours[name]
    columns["loglik", "gain"] = gain
    columns["parameters", "paper"] = paper["paper_k"]
    columns["parameters", "dnsts"] = pd.Series([grids[s].fits[p, q].n_params for s, p, q in paper.index], paper.index)
    for flag in ("near_unit_root", "cancelling_roots"):
        columns["flags of our fit", flag] = ours[flag]
    higher, lower = (gain > SAME).sum(), (gain < -SAME).sum()
    counts = f"a higher likelihood in {higher} of {len(gain)} cells, and a lower one in {lower}"
    page.table(
        "Table 8",
        "ARMA(p, q) fits of the first differences. The paper's log-likelihood and parameter count follow from its AIC "
        "and BIC; where it counts one parameter fewer, compare the likelihoods.",
        Label(DIFFERS, f"{counts}: {why}") if lower else Label(IMPROVED, counts),
        pd.DataFrame(columns),
    )


def annex(page: Page, series: pd.DataFrame, grids: dict[str, dnsts.ArmaGrid], why: str) -> Starts:
    """Tables A1 to A7. Returns the printed coefficients of each column in which all are legible."""
    printed, starts = published("alfaro_tables_a1_a7", index_col="term"), {}
    for number, (name, columns) in enumerate(printed.groupby("series", sort=False), 1):
        parts = {}
        for (p, q), column in columns.groupby(["p", "q"], sort=False):
            fits, coefficients = {}, column["estimate"].iloc[1:-1]
            if DAMAGED not in coefficients.tolist():
                starts[name, p, q] = coefficients.to_numpy(dtype=float)
                fits["polished from the paper"] = dnsts.fit_arima(series[name], (p, 1, q), start=starts[name, p, q])
            fits["best optimum"] = grids[name].fits[p, q]
            ours = {source: _column(fit).reindex(column.index) for source, fit in fits.items()}
            parts[f"ARMA({p},{q})"] = pd.concat({"paper": column[["estimate", "abs_t"]], **ours}, axis=1)
        table = pd.concat(parts, names=["model"])
        table = table[[source for source in ("paper", "polished from the paper", "best optimum") if source in table]]
        page.table(
            f"Table A{number}",
            f"{name}: coefficients and robust t statistics. The printed coefficients only start a local search, which "
            "confirms that they are an optimum; the best one of the full search stands beside it.",
            _annex_label(table, why),
            table,
            4,
        )
    return starts


def _column(fit: dnsts.ArimaFit) -> pd.DataFrame:
    table = fit.table()
    return pd.DataFrame({"estimate": {**table["estimate"], "loglik": fit.loglik}, "abs_t": table["t"].abs()})


def _annex_label(table: pd.DataFrame, why: str) -> Label:
    """A column with a damaged coefficient gives no start, so it is compared with the full search alone."""
    table = table.mask(table == DAMAGED).astype(float)
    polished = table["polished from the paper"].dropna(how="all")
    paper, is_loglik = table["paper"].loc[polished.index], polished.index.get_level_values("term") == "loglik"
    label = verdict(paper[["estimate"]][is_loglik], polished, SAME, why)
    if label.kind != REPRODUCED:
        return label
    logliks = table.xs("loglik", level="term").xs("estimate", axis=1, level=1)
    gain = logliks["best optimum"] - logliks["paper"]
    if gain.min() < -SAME:
        return Label(DIFFERS, f"the best optimum is below the paper's: {why}")
    coefficient, t = np.ceil((paper - polished).abs()[~is_loglik].max() * [1e4, 100]) / [1e4, 100]
    same = (
        f"polishing gives {is_loglik.sum()} of {len(logliks)} columns: log-likelihoods within {SAME}, coefficients "
        f"within {coefficient:.4f} and t statistics within {t:.2f}"
    )
    better = (gain > SAME).sum()
    return Label(IMPROVED, f"{same}; the search beats {better}") if better else Label(REPRODUCED, same)


def wald_tests(page: Page, series: pd.DataFrame, starts: Starts) -> None:
    rows = {}
    for name, (q, _, printed) in WALD.items():
        row: dict[tuple[str, str], object] = {("paper", "p"): printed}
        for where, start in (("polished from the paper", starts[name, 2, q]), ("best optimum", None)):
            test = dnsts.equal_root_test(series[name], (2, 1, q), "wald", start=start)
            row[where, "χ²(1)"], row[where, "p"] = test.statistic, test.pvalue
        rows[name, f"ARMA(2,{q})"] = row
    table = pd.DataFrame.from_dict(rows, orient="index")
    pvalues = table["polished from the paper", "p"].droplevel(1)
    as_printed = round(pvalues["TB3MS"], 4) == 0.0012 and pvalues["GS1"] < 0.0005 and (pvalues < 0.05).all()
    label = (
        Label(REPRODUCED, "as printed") if as_printed else Label(DIFFERS, "a p-value is not as printed on these data")
    )
    caption = "Tests of ar1² + 4 ar2 = 0. This test rejects a true DNS model most of the time: see docs/equal-roots.md."
    page.table("Wald tests", caption, label, table, 4)


def bootstrap_tests(job: Job, series: pd.DataFrame, daily: dnsts.YieldPanel | None) -> None:
    reps, rows = 1 if job.quick else 199, {}

    def pvalue(levels: pd.Series, q: int) -> float:
        return dnsts.equal_root_test(levels, (2, 1, q), reps=reps, n_jobs=job.n_jobs, progress=True).pvalue

    for name, (q, months, _) in WALD.items():
        by_order = {order: pvalue(series[name], order) for order in {2, 3, q}}
        rows[name] = {"the paper's order": by_order[q], "(2,1,2)": by_order[2], "(2,1,3), for averaging": by_order[3]}
        if daily:
            rows[name]["(2,1,2) at month ends"] = pvalue(daily.to_monthly("last").yields.loc[:"2010-04", months], 2)
    table = pd.DataFrame.from_dict(rows, orient="index")
    job.page.table(
        "Do the rejections survive?",
        f"P-values of equal roots from {reps} bootstrap samples, on monthly means to 2010-04. Month ends are daily "
        "constant-maturity yields, so their samples start later and the 3-month one replaces the bill rate.",
        Label(IMPROVED, "a correctly sized test in place of the Wald test"),
        table,
        3,
    )
    rejected = "; ".join(f"{', '.join(table.index[p <= 0.05]) or 'none'} under {model}" for model, p in table.items())
    job.page.finding(
        f"The paper rejects DNS for {', '.join(WALD)}. A correctly sized test at 5% rejects {rejected}. "
        "It has little power near the DNS model, so not rejecting is weak evidence for it."
    )
