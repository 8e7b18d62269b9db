"""
Test the model
==============

Do US yields behave as the dynamic Nelson-Siegel model says? `dnsts.check_dns` tests its shape, its dynamics and its
claim that there are no term premia. We leave out the slow test of equal roots.
"""

import dnsts

panel = dnsts.datasets.us_monthly()
check = dnsts.check_dns(panel, equal_root_reps=0)
print(check.verdict)
print(check.table[["pvalue", "holm_pvalue", "reading"]].round(3))

# %%
# A small p-value counts against the model.

check.plot()

# %%
# Each test can also be run alone, and explains itself.

print(dnsts.transition_test(panel))
