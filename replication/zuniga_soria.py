"""Zúñiga and Soria (1999): the 48 curves of Table 3 under both mappings, and the estimator on simulated trades."""

import numpy as np
import pandas as pd

import dnsts
from replication.job import Job
from replication.page import Page, new_figure
from replication.verdicts import ADDED, DIFFERS, REPRODUCED, STAND_IN, UNCOMPARED, Label, beside, published

NAMES = ["A", "B", "C", "tau_years"]
MONTHS = np.linspace(0.1, 72, 720)
PRINTED, RIGHT = "printed: β1 = B − C, β2 = C", "right: β1 = B + C, β2 = −C"


def run(job: Job) -> None:
    table = published("zuniga_soria_table3", index_col=0)
    mappings(job.page, table)
    estimator(job.page, table, draws=1 if job.quick else 20)


def equation_9(years: np.ndarray, row: pd.Series) -> np.ndarray:
    """What the paper estimates, written out so that it does not depend on any mapping."""
    x = years / row["tau_years"]
    return np.asarray(row["A"] + row["B"] * (1 - np.exp(-x)) / x + row["C"] * np.exp(-x))


def mappings(page: Page, table: pd.DataFrame) -> None:
    rows = table[NAMES].to_numpy()
    curves = {
        PRINTED: [dnsts.NelsonSiegel(a, b - c, c, tau) for a, b, c, tau in rows],
        RIGHT: [dnsts.NelsonSiegel.from_abc(*row) for row in rows],
    }
    estimated = np.array([equation_9(MONTHS / 12, row) for _, row in table.iterrows()])
    highest, facts = published("zuniga_soria_table2")["max"].to_numpy(), {}
    for name, group in curves.items():
        zero = np.array([curve.zero(MONTHS) for curve in group])
        facts[name] = {
            "equal to the estimated equation 9": np.isclose(zero, estimated).all(axis=1).sum(),
            "always falling": (np.diff(zero) < 0).all(axis=1).sum(),
            "humped": (zero.argmax(axis=1) > 0).sum(),
            "short rate above the month's highest trade (Table 2)": ([c.zero(0) for c in group] > highest).sum(),
        }
    falling, humped = facts[PRINTED]["always falling"], facts[RIGHT]["humped"]
    page.finding(
        f"The printed mapping gives {falling} always-falling curves, the paper's headline. Its own equation 9 gives "
        f"{humped} humped ones, with a median peak at {np.median(MONTHS[estimated.argmax(axis=1)]):.1f} months."
    )
    wrong = Label(DIFFERS, "the paper's falling curves come from a wrong mapping to the betas")
    page.table("Shapes", "How many of the 48 zero curves are so, under each mapping.", wrong, pd.DataFrame(facts))
    labels = {
        PRINTED: Label(REPRODUCED if falling == len(table) else DIFFERS, f"{falling} zero curves always fall"),
        RIGHT: Label(ADDED, f"the curves that were estimated; {humped} zero curves are humped"),
    }
    for name, group in curves.items():
        figure, axes = new_figure(2)
        for axis, rate in zip(axes, ("zero", "forward"), strict=True):
            lines = np.array([getattr(curve, rate)(MONTHS) for curve in group])
            axis.plot(MONTHS / 12, lines.T, color="C0", lw=0.4)
            axis.set(xlabel="maturity in years", ylabel=f"{rate} rate, percent a year")
        kind, formula = name.split(": ")
        page.figure(f"Figures 5 and 6, {kind} mapping", f"Table 3's 48 months with {formula}.", labels[name], figure)


def simulated_trades(table: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Each month has the paper's number of trades and error variance. A third of the terms are under two years."""
    rng, months = np.random.default_rng(seed), []
    for month, row in table.iterrows():
        count = int(row["nobs"])
        short = np.exp(rng.uniform(np.log(0.016), np.log(2), count))
        years = np.where(rng.random(count) < 1 / 3, short, rng.uniform(2, 18, count))
        dates = pd.Timestamp(month) + pd.to_timedelta(rng.integers(0, 28, count), "D")
        yields = equation_9(years, row) + rng.normal(0, row["rmse"], count)
        months.append(pd.DataFrame({"date": dates, "term": 12 * years, "yield": yields}))
    return pd.concat(months)


def estimator(page: Page, table: pd.DataFrame, draws: int) -> None:
    fits = [dnsts.fit_trades(simulated_trades(table, seed)) for seed in range(draws)]
    tables = [fit.table.set_axis(table.index) for fit in fits]
    covered = np.mean([(t[name] - table[name]).abs() < 1.96 * t[f"{name}_se"] for t in tables for name in NAMES])
    page.finding(f"On {draws} simulated sample(s) of trades, the 95% intervals cover {covered:.1%} of the true values.")
    label = Label(STAND_IN, "trades simulated from the paper's estimates, as its own are not public")
    caption = (
        "The paper's estimates, and ours on the first simulated sample. Standard errors, R² and MAE depend on the "
        "simulated terms and normal noise, and the paper does not define its Theil's U."
    )
    page.table("Table 3", caption, label, beside(table, tables[0]), 3)
    page.figure("The curves through time", "Our fits to that sample.", UNCOMPARED, fits[0].plot("surface"))
