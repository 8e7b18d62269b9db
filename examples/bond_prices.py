"""
Go from bond prices to factors
==============================

`dnsts.fit_quote_history` finds the level, slope and curvature straight from many days' prices. The prices here are
simulated: twelve bonds are priced on each month's US curve, with a little noise. With a real file, write
``days = dnsts.read_quotes("prices.csv", conventions="us_treasuries")``.
"""

from dataclasses import replace

import numpy as np

import dnsts

truth = dnsts.estimate_phi(dnsts.datasets.us_monthly()["2018":])
bonds = [dnsts.Bond(2 + 0.1 * number, f"{2023 + number}-05-15", 100) for number in range(12)]
rng, days = np.random.default_rng(0), []
for date in truth.factors.index:
    exact = dnsts.Quotes(date, bonds).priced_by(truth.fit.curve(date))
    days.append(
        dnsts.Quotes(date, [replace(bond, price=bond.price + rng.normal(0, 0.03)) for bond in exact.instruments])
    )

history = dnsts.fit_quote_history(days)
print(f"φ is {history.phi:.3f}, and the prices were made with {truth.phi:.3f}")
history.plot()

# %%
# The result serves as a panel in the tests and the forecasts, and gives yields at any maturities.

print(history.to_panel([24, 60, 120], rate="par").yields.tail(3).round(2))
