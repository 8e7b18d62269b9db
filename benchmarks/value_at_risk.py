"""A 10-year par bond's one-month value at risk, from the recommended forecast, on the real panels."""

import common  # noqa: F401  # isort: skip

import warnings

import numpy as np
import pandas as pd
from real_panels import real_panels

import dnsts
from dnsts.indicators.value_at_risk import zero_changes
from dnsts.models.par_yields import zero_curves

ORIGINS, LEVELS, PHI = 120, (0.95, 0.99), 0.95


def exceedances(panel: dnsts.YieldPanel) -> pd.DataFrame:
    curves, rows = zero_curves(panel, PHI), []
    for end in range(max(60, len(panel) - ORIGINS), len(panel)):
        past = panel[:end]
        try:
            curve, forecast = curves.curve(past.dates[-1]), dnsts.forecast_yields(past, 1, paths=1000)
        except dnsts.DnstsError:
            continue
        risk = dnsts.bond_risk(dnsts.Bond(float(curve.par(120)), "10Y", 100), curve, past.dates[-1])
        change = zero_changes(past, panel.yields.iloc[[end]].to_numpy(), PHI).iloc[0]
        loss, values = -risk.after(change, months=1)["gain"].iloc[-1], risk.distribution(forecast)
        rows.append([loss > values.value_at_risk(level) for level in LEVELS])
    return pd.DataFrame(rows, columns=LEVELS)


warnings.simplefilter("ignore")
found = {}
for name, real in real_panels():
    if real.step_months == 1 and real.maturities[-1] >= 120 and len(real) > 84:
        try:
            found[name] = exceedances(real)
        except dnsts.DnstsError as error:
            print(f"{name}: {error}")
            continue
        print(
            f"{name}: {len(found[name])} months, {np.round(100 * found[name].mean().to_numpy(), 1)}% exceeded",
            flush=True,
        )
pooled, rates = pd.concat(found), [one[LEVELS[0]].mean() for one in found.values()]
print(
    f"{len(found)} panels, {len(pooled)} months: {pooled.mean().round(4).to_dict()}; at 95%, {min(rates):.3f} to "
    f"{max(rates):.3f}"
)
