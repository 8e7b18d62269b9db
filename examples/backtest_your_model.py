"""
Backtest your own model
=======================

A model is any function from the past to a table with a row for each step and a column for each maturity. This one
expects every yield to go on moving at half of its last change. We score it beside a VAR of the factors.
"""

import pandas as pd

import dnsts


def momentum(past: dnsts.YieldPanel, steps: int) -> pd.DataFrame:
    last, change = past.yields.iloc[-1], past.yields.diff().iloc[-1]
    return pd.DataFrame([last + change * (1 - 0.5**step) for step in range(1, steps + 1)])


panel = dnsts.datasets.us_monthly().select("1994", maturities=[3, 12, 24, 60, 120])
result = dnsts.backtest(panel, {"momentum": momentum, "VAR": "var"}, horizons=[1, 12], start="2012-01", joint=False)
print(result.fair.overall[["rmse_ratio", "dm_pvalue"]].round(2))

# %%
# A ratio under 1 is a gain over a random walk. These yields are monthly averages, whose changes are autocorrelated even
# when daily yields are a random walk. That flatters momentum at one month.

result.plot()
