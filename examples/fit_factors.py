"""
Fit the factors
===============

Three factors describe each month's curve. This finds the decay φ that fits best, and draws the factors with the US
recessions shaded.
"""

import dnsts

panel = dnsts.datasets.us_monthly()["1982":]
estimate = dnsts.estimate_phi(panel)
print(estimate)

# %%
# The slope is the short rate less the long one. It rises towards zero, or above it, before each recession.

dnsts.shade(estimate.plot("factors"), "recessions")

# %%
# For Diebold and Li's own factors, fix their λ and use their form of the loadings.

theirs = dnsts.DNS(panel, form="continuous").fit(lam=0.0609)
print(theirs.factors.tail(3).round(2))
