"""Zúñiga and Soria (1999): the 48 curves of Table 3 under both mappings, and the estimator on simulated trades."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import dnsts
from replication.common import DIFFERS, STAND_IN, beside, published

NAMES = ["A", "B", "C", "tau_years"]


def simulated_trades(table, seed=0):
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


def equation_9(years, row):
    x = years / row["tau_years"]
    return row["A"] + row["B"] * (1 - np.exp(-x)) / x + row["C"] * np.exp(-x)


def run(page):
    table, months = published("zuniga_soria_table3", index_col=0), np.linspace(0.1, 72, 720)
    rows = table[NAMES].to_numpy()
    mappings = {
        "printed": [dnsts.NelsonSiegel(a, b - c, c, tau) for a, b, c, tau in rows],
        "right": [dnsts.NelsonSiegel.from_abc(*row) for row in rows],
    }
    figure, shapes = Figure(figsize=(10, 6), layout="constrained"), {}
    for axes, (name, curves) in zip(figure.subplots(2, 2, sharex=True), mappings.items(), strict=True):
        for axis, rate in zip(axes, ("zero", "forward"), strict=True):
            axis.plot(months / 12, np.array([getattr(curve, rate)(months) for curve in curves]).T, color="C0", lw=0.4)
            axis.set(title=f"{rate} rates, {name} mapping", xlabel="years", ylabel="percent")
        zero = np.array([curve.zero(months) for curve in curves])
        shapes[name] = {
            "always falling": (np.diff(zero) < 0).all(axis=1).sum(),
            "humped": (zero.argmax(axis=1) > 0).sum(),
        }
    page.table(
        "Shapes",
        f"{DIFFERS}: the paper's falling curves come from its wrong mapping to the betas",
        pd.DataFrame(shapes),
    )
    page.figure("Figures 5 and 6", figure)
    fits = dnsts.fit_trades(simulated_trades(table))
    ours = fits.table.set_axis(table.index)
    covered = np.mean([(ours[name] - table[name]).abs() < 1.96 * ours[f"{name}_se"] for name in NAMES])
    page.table(
        "Table 3",
        f"{STAND_IN}: trades simulated from the table; 95% intervals cover {covered:.1%} in this one draw",
        beside(table, ours),
    )
    page.figure("Surface from simulated trades", fits.plot("surface"))
