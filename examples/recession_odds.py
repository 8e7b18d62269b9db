"""
Estimate the odds of a recession
================================

This is the New York Fed's model: a probit of a recession a year ahead, on the 10-year yield less the 3-month rate.
"""

import dnsts

model = dnsts.RecessionProbit(dnsts.datasets.us_term_spread(), dnsts.datasets.us_recessions(), horizon=12)
fit = model.fit()
print(fit)
fit.plot()

# %%
# That fit has hindsight. The real-time record uses only the recessions that were known in each month, and shows the
# false alarms too.

print(model.real_time("1985"))
