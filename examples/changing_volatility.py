"""
Measure changing volatility
===========================

The shocks to the yield curve were several times larger around 1980 than later. The Bayesian model estimates their size
in each month. With six maturities, the curve could pass exactly through a few of them, which slows the sampler. So we
tell the prior that fitting errors are about 5 basis points.
"""

import dnsts

panel = dnsts.datasets.us_monthly().select("1972", "2000", maturities=[12, 24, 36, 60, 84, 120])
fit = dnsts.BayesianDNS(panel, priors=dnsts.Priors(error_sd=0.05, error_weight=20)).fit()
fit.plot("volatility")

# %%
# Check that the chains agree before you trust the bands. Each R-hat should be under 1.05, and each effective sample
# size at least 200. These are the parameters that mix most slowly.

print(fit.convergence.sort_values("ess").head(3).round(2))
