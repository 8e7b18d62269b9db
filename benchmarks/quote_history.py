"""`fit_quote_history` on simulated days of 300 bonds: its time as the days grow, beside fits of single days."""

from common import timed  # isort: skip

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

import dnsts

BONDS, PHI = 300, 0.95
rng, dates = np.random.default_rng(0), pd.bdate_range("2024-01-02", periods=250)
ends = pd.Timestamp("2025-02-01") + pd.to_timedelta(rng.choice(29 * 365, BONDS, replace=False), "D")
bonds = [dnsts.Bond(rng.uniform(1, 7), end.date(), 100) for end in ends]
betas = np.array([5, -1.5, 2]) + rng.normal(0, 0.04, (len(dates), 3)).cumsum(axis=0)


def simulated_day(number: int) -> dnsts.Quotes:
    curve = dnsts.NelsonSiegel(*betas[number], dnsts.phi_to_tau(PHI) / 12)
    prices = dnsts.Quotes(dates[number], bonds).table(curve)["fitted"] + rng.normal(0, 0.05, BONDS)
    return dnsts.Quotes(dates[number], [replace(bond, price=price) for bond, price in zip(bonds, prices, strict=True)])


days = [simulated_day(number) for number in range(len(dates))]
one_day = timed(partial(dnsts.fit_quotes, replace(days[0]), "NS", weights="duration"))[0]
for count in (50, 250):
    seconds, history = timed(partial(dnsts.fit_quote_history, days[:count]))
    print(
        f"{count} days: {seconds:.1f} s, or {1000 * seconds / count:.0f} ms a day; ratio to a fit of one day by itself "
        f"{seconds / count / one_day:.2f}. φ = {history.phi:.4f}, and the truth is {PHI}."
    )
