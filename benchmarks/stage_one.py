"""The 19-value φ grid on every day of H.15, beside a loop of statsmodels OLS."""

from common import data_file, timed  # isort: skip

import resource
import warnings

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS

import dnsts

warnings.filterwarnings("ignore", "The design matrix is rank-deficient")  # the peer's, at the smallest φ
panel = dnsts.read_yields(data_file("h15_daily_cmt.csv"))
ours, fit = timed(lambda: dnsts.DNS(panel, durations="par").fit(), repeats=5)
rows = panel.yields.to_numpy()[::100], fit.durations.to_numpy()[::100]


def loop() -> list[tuple[np.ndarray, float, float]]:
    results = []
    for phi in fit.grid.index:
        for y, months in zip(*rows, strict=True):
            n = months[~np.isnan(y)]
            g = (1 - phi**n) / (n * (1 - phi))
            peer = OLS(y[~np.isnan(y)], np.column_stack([np.ones(len(n)), g, g - phi ** (n - 1)])).fit()
            results.append((peer.params, peer.rsquared, peer.f_pvalue))
    return results


peer = timed(loop, repeats=2)[0] * len(panel.dates) / len(rows[0])
print(f"{len(panel.dates):,} days: dnsts {ours:.2f} s; statsmodels {peer:.0f} s, scaled up from every 100th day")
print(f"dnsts is {peer / ours:.0f} times faster")

values = np.tile(panel.yields, (10, 1))
large = dnsts.YieldPanel(pd.DataFrame(values, pd.date_range("1700", periods=len(values)), panel.maturities))
tenfold = timed(lambda: dnsts.DNS(large, durations="par").fit(), repeats=2)[0]
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024  # kilobytes on Linux
print(f"ten times the rows: {tenfold / ours:.1f} times the time; peak memory of this process {peak:.0f} MB")
