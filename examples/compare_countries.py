"""
Compare countries
=================

This makes a table with a row for each country, and then asks how much of each country's curve is global. The countries
are simulated. For real ones, write ``panels = dnsts.read_panels(["us.csv", "de.csv", "jp.csv"])``.
"""

import dnsts

panels = dnsts.theory.simulate_countries({"North": 0.8, "South": 0.6, "East": 0.4, "West": 0.1}, months=240)
checks = dnsts.check_panels(panels, equal_root_reps=0, record=False)
print(checks.table[["phi", "rmse_bp", "shape", "dynamics", "no_premia"]].round(3))

# %%
# ``checks.to_latex()`` and ``checks.to_excel("countries.xlsx")`` give the whole table with readable labels. These
# factors were not drawn from Alfaro's transition, so some rejections are to be expected.
#
# The simulated global shares were 80%, 60%, 40% and 10%.

dnsts.GlobalDNS(panels).fit().plot()

# %%
# Each row of this table says where a country's surprises in the level come from, in percent.

print(dnsts.spillovers(panels, lags=1).table.round(0))
