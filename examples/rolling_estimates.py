"""
Estimate on rolling windows
===========================

Has the decay φ changed? `dnsts.rolling` repeats any estimate on each window of ten years, and draws it with its band.
"""

import dnsts

panel = dnsts.datasets.us_monthly()["1977":]
dnsts.rolling(panel, dnsts.estimate_phi, window=120, step=12).plot(["phi"])

# %%
# The windows overlap, so they are not independent tests. This is the test of a constant φ.

print(dnsts.estimate_phi(panel).stability_test())

# %%
# A function of your own may return any numbers by name.


def persistence(window: dnsts.YieldPanel) -> dict[str, float]:
    return {"slope": dnsts.DNS(window).fit(phi=0.95).factors["slope"].autocorr()}


print(dnsts.rolling(panel, persistence, window=120, step=120).estimates.round(3))
