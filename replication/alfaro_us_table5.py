"""Alfaro's Table 5, the "maximum mean absolute error", under each reading that its text allows."""

from collections.abc import Callable, Iterator

import pandas as pd

import dnsts
from replication.page import Page
from replication.verdicts import Label, beside, published, verdict

MATURITIES = [1, 3, 6, 24, 60, 120]
Reading = tuple[str, str, str]
LITERAL: Reading = ("monthly means", "durations", "the month's mean")
# From the errors of each day to those among which the largest counts.
ERRORS: dict[str, Callable[[pd.DataFrame], pd.DataFrame]] = {
    "the month's mean": lambda errors: errors.resample("MS").mean(),
    "mean absolute error in the month": lambda errors: errors.abs().resample("MS").mean(),
    "RMSE in the month": lambda errors: (errors**2).resample("MS").mean() ** 0.5,
    "the month's first day": lambda errors: errors.resample("MS").first(),
    "the month's last day": lambda errors: errors.resample("MS").last(),
    "each week's mean": lambda errors: errors.resample("W").mean(),
    "each day": lambda errors: errors,
}


def _fitted(panel: dnsts.YieldPanel, pool: str | None, phi: float) -> Iterator[tuple[str, pd.DataFrame]]:
    """The fitted yields, by where the regression places a yield and where its curve is read."""
    fit = dnsts.DNS(panel, durations="par", pool=pool).fit(grid=[phi])
    yield "durations", fit.fitted[MATURITIES]
    yield "durations, read at maturities", fit.zero(MATURITIES)
    yield "maturities", dnsts.DNS(panel, pool=pool).fit(grid=[phi]).zero(MATURITIES)


def readings(months: dnsts.YieldPanel, days: dnsts.YieldPanel | None, grid: pd.Index) -> dict[Reading, pd.DataFrame]:
    """A table for each sample that is fitted, placement of its yields, and kind of error."""
    samples: dict[str, tuple[dnsts.YieldPanel, str | None]] = {"monthly means": (months, None)}
    if days:
        samples |= {"month ends": (days.to_monthly("last"), None), "single days": (days, None)}
        samples |= {"each month's days pooled": (days, "month")}
    observed = (days or months).yields[MATURITIES].dropna()
    rows: dict[Reading, dict[float, pd.Series]] = {}
    for sample, (panel, pool) in samples.items():
        for phi in grid:
            for placement, fitted in _fitted(panel, pool, phi):
                errors = observed - fitted.reindex(observed.index, method="ffill")
                for kind in ERRORS if days else LITERAL[2:]:
                    rows.setdefault((sample, placement, kind), {})[phi] = ERRORS[kind](errors).abs().max()
    tables = {reading: pd.DataFrame(by_phi).T for reading, by_phi in rows.items()}
    return {reading: table.assign(mean=table.mean(axis=1)) for reading, table in tables.items()}


def table_5(page: Page, months: dnsts.YieldPanel, days: dnsts.YieldPanel | None) -> None:
    paper = 100 * published("alfaro_table5", index_col=0).set_axis([*MATURITIES, "mean"], axis=1)
    tables = readings(months, days, paper.index)
    ranking = pd.DataFrame(
        {
            "distance": {key: (table - paper)[MATURITIES].abs().mean(axis=None) for key, table in tables.items()},
            "best φ": {key: table["mean"].idxmin() for key, table in tables.items()},
        }
    ).sort_values("distance", kind="stable")
    nearest = ranking.index[0]

    def label(reading: Reading, why: str) -> Label:
        return verdict(paper, tables[reading], 0.01, why)

    caption = "The largest absolute error by maturity in months, in points (the paper prints decimals)."
    exact = (
        f"at φ = 0.05 a monthly regression fits the 1-month yield to {tables[LITERAL].loc[0.05, 1]:.3f}, so the "
        f"printed {paper.loc[0.05, 1]:.2f} is not its residual"
    )
    page.table(
        "Table 5", f"{caption} Residuals of monthly means.", label(LITERAL, exact), beside(paper, tables[LITERAL])
    )
    none = label(nearest, f"none of {len(tables)} readings gives the table")
    page.table(
        "Table 5, nearest reading",
        "{} Fitted to {} at {}; errors: {}.".format(caption, *nearest),
        none,
        beside(paper, tables[nearest]),
    )
    page.table(
        "Table 5, all readings",
        "The mean distance from the printed cells, in points, and the φ with the lowest mean over maturities.",
        none,
        ranking.rename_axis(["fitted to", "placed at", "errors"]).reset_index().rename(index=lambda row: row + 1),
    )
    page.finding(
        f"The nearest of {len(tables)} readings of Table 5 is {ranking['distance'].iloc[0]:.2f} points from its cells "
        f"on average. Its conclusion, that φ = 0.95 is best, holds under {(ranking['best φ'] == 0.95).sum()} of them."
    )
