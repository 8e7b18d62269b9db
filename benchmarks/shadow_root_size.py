"""How often the shadow-rate model's unit-root test rejects at 5%, on simulated yields of 240 months."""

import common  # noqa: F401  # isort: skip

import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.signal import lfilter

import dnsts
from dnsts.models.shadow._pricing import Parameters

MONTHS, WEEKS, SEED = 240, 4, 1917
ROOTS, SHOCK_SD = np.array([0.985, 0.97, 0.9]), np.array([0.2, 0.3, 0.02])
# The first pricing root, the errors' autocorrelation, whether yields are monthly means, and the number of samples.
CASES = {
    "white errors": (1.0, 0.0, False, 100),
    "white errors, monthly means": (1.0, 0.0, True, 100),
    "AR(0.85) errors, monthly means": (1.0, 0.85, True, 200),
    "a root of 0.997, AR(0.85) errors, monthly means": (0.997, 0.85, True, 50),
}


def pvalue(root: float, error_ar: float, averaged: bool, seed: int) -> float:
    rng, means = np.random.default_rng([SEED, seed]), np.array([4.0, -2.5, 0])
    truth = Parameters(means * (1 - ROOTS), np.diag(ROOTS), np.diag(SHOCK_SD), root, 0.947, 8 * (1 - root), 0, None)
    shocks = SHOCK_SD / WEEKS**0.5 * rng.standard_normal((MONTHS * WEEKS, 3))
    states = (
        means + np.array([lfilter([1], [1, -(r ** (1 / WEEKS))], s) for r, s in zip(ROOTS, shocks.T, strict=True)]).T
    )
    weekly = truth.forwards(states, 0.0, 121).reshape(MONTHS, WEEKS, 121)
    errors = lfilter([(1 - error_ar**2) ** 0.5], [1, -error_ar], rng.standard_normal((MONTHS, 121)), axis=0)
    forwards, months = (weekly.mean(axis=1) if averaged else weekly[:, -1]) + 0.08 * errors, np.arange(1, 122)
    yields = pd.DataFrame(forwards.cumsum(axis=1) / months, pd.date_range("2000", periods=MONTHS, freq="MS"), months)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dnsts.DnstsWarning)
        fit = dnsts.ShadowRate(dnsts.YieldPanel(yields, kind="zero"), lower_bound=0, unit_root=True).fit()
    try:
        return fit.unit_root_test().pvalue
    except dnsts.EstimationError:
        return np.nan


if __name__ == "__main__":
    for name, (*case, samples) in CASES.items():
        values = np.array(Parallel(-1)(delayed(pvalue)(*case, seed) for seed in range(samples)))
        tested = values[np.isfinite(values)]
        print(f"{name}: {np.mean(tested <= 0.05):.1%} of {len(tested)} tests, in {samples} samples", flush=True)
