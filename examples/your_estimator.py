"""
Test your own estimator
=======================

Does your test keep its size on data like yours? `dnsts.testing.panels_like` simulates panels on which the model is
true, with a real panel's dates, volatility and fitting errors. Here the test is the textbook t test that the level's
root is 1.
"""

import matplotlib.pyplot as plt
from scipy import stats

import dnsts
from dnsts import testing


def t_statistic(panel: dnsts.YieldPanel) -> float:
    level = dnsts.DNS(panel).fit(phi=0.95).factors["level"].to_numpy()
    line = stats.linregress(level[:-1], level[1:])
    return (line.slope - 1) / line.stderr


def pvalue(panel: dnsts.YieldPanel) -> float:
    return 2 * stats.norm.sf(abs(t_statistic(panel)))


panels = testing.panels_like(dnsts.datasets.us_monthly()["2002":], count=200)
print(testing.rejection_rate(pvalue, panels, n_jobs=1))

# %%
# The null is true in every panel, so the test should reject 5% of them. It rejects far more, because the statistic is
# not normal under a unit root. In a test suite, ``testing.assert_size`` would fail on that rate.

figure, axis = plt.subplots(figsize=(7, 3), layout="constrained")
axis.hist([t_statistic(panel) for panel in panels], bins=25)
axis.axvline(-1.96, color="C3", label="the normal critical value")
axis.set(xlabel="t statistic", ylabel="simulated panels")
axis.legend()
