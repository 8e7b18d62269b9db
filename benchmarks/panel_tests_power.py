"""How often the tests on a whole panel reject at 5%, on simulated data that depart from the model in one way.

    python benchmarks/panel_tests_power.py [--samples 200] [--seed 3126]

Every second sample hides its `sampling`, which the tests must then find out.
"""

import common  # noqa: F401  # isort: skip

import argparse
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from joblib import Parallel, delayed

import dnsts
from dnsts.models.two_stage.phi import least_squares_phi
from dnsts.theory import simulate

MATURITIES = [3, 6, 12, 24, 36, 60, 84, 120]
DATA = {
    "point, white": {"measurement_sd": 0.08},
    "means, AR, GARCH": {"measurement_sd": 0.08, "measurement_ar": 0.85, "days_per_month": 21, "garch": (0.05, 0.94)},
}


def altered(rng: np.random.Generator, data: str, change: str, phi: float = 0.95) -> dnsts.YieldPanel:
    """600 months of yields whose loadings have φ = 0.95, but for the `change`."""
    first, second = (simulate(600, MATURITIES, phi=phi, seed=rng, **DATA[data]) for _ in range(2))
    factors, loadings = first.factors, dnsts.loadings(MATURITIES, 0.95)
    errors = first.panel.yields - factors @ dnsts.loadings(MATURITIES, phi).T
    if change == "the slope is a random walk":
        factors["slope"] = second.factors["level"] - 5
    elif change == "the level is an AR(0.95)":
        factors["level"] = 5 + second.factors["curvature"] * 0.3 / 0.8
    elif change == "the transition's φ falls to 0.8 half-way":
        later = simulate(300, phi=0.8, initial=factors.iloc[299], seed=rng, **DATA[data])
        factors.iloc[300:] = later.factors.to_numpy()
    elif change == "the loadings' φ rises to 0.96 half-way":
        errors.iloc[300:] += factors.iloc[300:] @ (dnsts.loadings(MATURITIES, 0.96) - loadings).T
    return replace(first.panel, yields=factors @ loadings.T + errors)


# What departs from the model: the transition's φ then, and the test that should see it.
CHANGES = {
    "the transition's φ is 0.90": (0.90, dnsts.transition_test),
    "the transition's φ is 0.98": (0.98, dnsts.transition_test),
    "the slope is a random walk": (0.95, partial(dnsts.factor_trend_test, factors="slope_and_curvature")),
    "the level is an AR(0.95)": (0.95, dnsts.factor_trend_test),
    "the transition's φ falls to 0.8 half-way": (0.95, dnsts.stability_test),
    "the loadings' φ rises to 0.96 half-way": (0.95, dnsts.PhiEstimate.stability_test),
}
CASES = {change: (partial(altered, change=change, phi=phi), test) for change, (phi, test) in CHANGES.items()}


def rejected(case: str, data: str, seed: int, sample: int) -> bool:
    make, test = CASES[case]
    panel = make(np.random.default_rng([seed, sample]), data)
    estimate = least_squares_phi(replace(panel, sampling=None) if sample % 2 else panel)
    return test(estimate, reps=59, seed=sample).rejected


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for flag, default in (("--samples", 200), ("--seed", 3126), ("--jobs", -1)):
        parser.add_argument(flag, type=int, default=default)
    given = parser.parse_args()
    for case in CASES:
        tasks = (delayed(rejected)(case, data, given.seed, one) for data, one in product(DATA, range(given.samples)))
        shares = np.reshape(Parallel(given.jobs)(tasks), (len(DATA), -1)).mean(axis=1)
        print(f"| {case} |", " | ".join(f"{100 * share:.0f}" for share in shares), "|", flush=True)
