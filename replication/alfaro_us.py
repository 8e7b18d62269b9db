"""Alfaro, the DNS model for the United States: Tables 5 to 8 and A1 to A7, Figure 5, and the equal-root tests."""

from pathlib import Path

import numpy as np
import pandas as pd

import dnsts
from replication import alfaro_us_arma, alfaro_us_table5, dns_verdict, phi_grid
from replication.job import Job
from replication.page import Page
from replication.verdicts import ADDED, DIFFERS, REPRODUCED, Label, beside, published, verdict

SERIES = ["TB3MS", "GS1", "GS3", "GS5", "GS10", "GS20", "GS30"]
DAILY = ["DGS1MO", "DGS3MO", "DGS6MO", *(f"DGS{years}" for years in (1, 2, 3, 5, 7, 10, 20, 30))]
CROSS_SECTIONS = "2006-02", "2010-03"


def run(job: Job) -> None:
    page, vintage = job.page, job.file("h15_monthly_vintage2017.csv", "the bundled vintage stands in")
    series = pd.read_csv(vintage, index_col=0, parse_dates=True) if vintage else dnsts.datasets.us_series()
    series = series.loc[:"2010-04", SERIES].copy()
    series.loc["2002-03":"2006-01", "GS30"] = np.nan  # FRED has since filled this gap
    why = "these are not the paper's data" if vintage else "the bundled vintage differs from the paper's in a few cells"
    found = job.file_or_download(
        "h15_daily_cmt.csv", "daily readings of Table 5 and month-end tests are skipped", DAILY
    )
    daily = dnsts.read_yields(found) if isinstance(found, Path) else found

    days = daily and daily.select(*CROSS_SECTIONS)
    months = days.to_monthly() if days else dnsts.datasets.us_monthly().select(*CROSS_SECTIONS)
    figure_5(page, months)
    alfaro_us_table5.table_5(page, months, days)
    unit_roots(page, series, why)
    grids = {name: dnsts.arma_grid(series[name], n_jobs=job.n_jobs) for name in SERIES}
    alfaro_us_arma.table_8(page, grids, why)
    starts = alfaro_us_arma.annex(page, series, grids, why)
    alfaro_us_arma.wald_tests(page, series, starts)
    alfaro_us_arma.bootstrap_tests(job, series, daily)
    whole = dnsts.datasets.us_monthly().select(end="2010-04")
    dns_verdict.add(job, "the United States", whole, Label(ADDED, "the bundled yields, to the paper's last month"))


def figure_5(page: Page, months: dnsts.YieldPanel) -> None:
    fit = dnsts.DNS(months, durations="par").fit()
    median, spread = fit.grid["median_r2"], fit.grid["iqr_r2"]
    as_described = median.is_monotonic_increasing and spread[0.05] < spread[0.8] and spread[0.95] < spread[0.9]
    shape = "the median rises with φ, and the range rises and then falls at the grid's end"
    page.figure(
        "Figure 5",
        "R² of the regressions on monthly means, 2006-02 to 2010-03. The text copy of the paper has no figures.",
        Label(REPRODUCED, f"as its text describes it: {shape}")
        if as_described
        else Label(DIFFERS, f"in the paper {shape}"),
        phi_grid.r_squared_figure(fit),
    )


def unit_roots(page: Page, series: pd.DataFrame, why: str) -> None:
    tests = "Dickey-Fuller (df) and Phillips-Perron (pp) p-values, with a constant (c), a trend (ct) or drift"
    levels = published("alfaro_table6", index_col=0)
    # Every cell of Table 7 is printed as 0.000.
    for number, paper, d, tolerance in ((6, levels, 0, 0.0015), (7, 0 * levels, 1, 0.0005)):
        ours = dnsts.unit_root_table(series, d=d)
        caption = f"{tests}, in {'first differences' if d else 'levels'}."
        page.table(f"Table {number}", caption, verdict(paper, ours, tolerance, why), beside(paper, ours), 3)
