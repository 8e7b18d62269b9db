"""
Forecast under a scenario
=========================

What should long yields do if the 3-month rate falls to 2% within a year? First comes the recommended forecast, and then
the same forecast given that path.
"""

import dnsts

baseline = dnsts.forecast_yields(dnsts.datasets.us_monthly(), steps=12)
scenario = baseline.given({"3M": {6: 3.0, 12: 2.0}})
print((scenario.mean - baseline.mean).iloc[[5, 11]][[3, 24, 60, 120]].round(2))

# %%
# The table shows how far the scenario moves each yield, in points. That is what to expect if such a path is seen, and
# not the effect of a policy that sets it.

scenario.plot([3, 120])
