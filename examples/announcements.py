"""
Measure the effect of announcements
===================================

How far does a policy surprise move each yield, and does the effect last? The daily yields and the surprises here are
simulated. With real ones, use `dnsts.read_yields` and `dnsts.read_events`.
"""

import numpy as np
import pandas as pd

import dnsts

rng, days = np.random.default_rng(1), pd.bdate_range("2012", periods=1800)
surprises = pd.Series(0.15 * rng.standard_normal(60), days[10::30], name="surprise")
shocks = 0.02 * rng.standard_normal((len(days), 3))
shocks += np.outer(surprises.reindex(days, fill_value=0), [0.2, 0.7, 0.3])  # to the level, slope and curvature
loadings = dnsts.loadings([3, 12, 24, 60, 120], 0.95)
daily = pd.DataFrame(5 + shocks.cumsum(axis=0) @ loadings.to_numpy().T, days, loadings.index)

study = dnsts.event_study(daily, surprises.index, phi=0.95)
responses = study.regress(surprises)
print(responses)
responses.plot()

# %%
# Local projections follow the factors over the next ten trading days.

study.local_projections(surprises, days=10, of="factors").plot()
