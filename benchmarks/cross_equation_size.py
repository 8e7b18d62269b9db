"""The state-space model's inference on simulated monthly means with AR(0.85) errors, under the matching options.

How often the 95% intervals for φ cover, and how often the cross-equation test rejects a true model at 5%.
Each fit is local, since a true model's likelihood has its maximum next to the two-stage estimates.
"""

import common  # noqa: F401  # isort: skip

import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import dnsts

SAMPLES, MONTHS, PHI = 400, 240, 0.95
MATURITIES = [3, 6, 12, 24, 36, 60, 84, 120]


def outcomes(seed: int) -> dict[str, bool]:
    options = {"phi": PHI, "measurement_sd": 0.08, "measurement_ar": 0.85, "days_per_month": 21}
    panel, row = dnsts.theory.simulate(MONTHS, MATURITIES, seed=np.random.default_rng([14, seed]), **options).panel, {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for errors in ("ar1", "white"):
            fit = dnsts.StateSpaceDNS(panel, "var", errors=errors).fit(search=False)
            lower, upper = fit.conf_int().loc["phi"]
            row[f"{errors}: ±1.96 std_errors covers"] = abs(fit.phi - PHI) <= 1.96 * fit.std_errors["phi"]
            row[f"{errors}: conf_int covers"] = lower <= PHI <= upper
        row["ar1: the test rejects"] = (
            dnsts.StateSpaceDNS(panel, "alfaro", errors="ar1").cross_equation_test(search=False).rejected
        )
    return row | {"some fit warns": bool(caught)}


if __name__ == "__main__":
    rows = Parallel(-1)(delayed(outcomes)(seed) for seed in range(SAMPLES))
    print((100 * pd.DataFrame(rows).mean()).round(1).to_string())
