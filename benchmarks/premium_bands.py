"""ACM on simulated DNS yields whose factors follow a known VAR: the largest root's bias, and the bands' coverage."""

import common  # noqa: F401  # isort: skip

import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import dnsts

SAMPLES, SEED = 200, 16
LOADINGS = dnsts.loadings(range(1, 121), 0.95)
SHOCK_SD = np.array([0.25, 0.35, 0.6])


def outcomes(root: float, months: int, seed: int) -> dict[str, float]:
    rng, roots = np.random.default_rng([SEED, seed]), np.array([root, 0.95, 0.85])
    factors = [SHOCK_SD / np.sqrt(1 - roots**2) * rng.standard_normal(3)]
    for _ in range(months - 1):
        factors.append(roots * factors[-1] + SHOCK_SD * rng.standard_normal(3))
    yields = 5 + pd.DataFrame(factors, pd.date_range("1980", periods=months, freq="MS"), LOADINGS.columns) @ LOADINGS.T
    # The true risk-neutral 10-year yield: the mean expected short rate, less half the variance of their sum.
    weights = (LOADINGS.loc[1].to_numpy() * roots ** np.arange(120)[:, None]).cumsum(axis=0)
    neutral = 5 + np.array(factors) @ weights[-1] / 120 - ((weights[:-1] * SHOCK_SD) ** 2).sum() / (2400 * 120)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dnsts.DnstsWarning)
        model = dnsts.ACM(dnsts.YieldPanel(yields, kind="zero"))
        plain, corrected = model.fit(), model.fit(bias_correction=True)
    split = plain.term_premium([120], level=0.9, reps=199)
    covered = (yields[120] - neutral).between(split.lower[120], split.upper[120]).mean()
    return {"least squares": plain.max_root, "corrected": corrected.max_root, "covered": covered}


if __name__ == "__main__":
    for root, months in ((0.97, 360), (0.98, 720), (0.99, 360)):
        table = pd.DataFrame(Parallel(-1)(delayed(outcomes)(root, months, seed) for seed in range(SAMPLES)))
        print(f"root {root}, {months} months:", table.mean().round(4).to_dict(), flush=True)
