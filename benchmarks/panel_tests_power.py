"""How often the tests on a whole panel reject at 5%, and how often the interval for φ covers, on simulated data.

    python benchmarks/panel_tests_size.py [--samples 400] [--seed 3026] [size | power | coverage]

Every second sample hides its `sampling`, which the tests must then find out.
"""

import common  # noqa: F401  # isort: skip

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import dnsts
from dnsts.theory import simulate

MATURITIES = [3, 6, 12, 24, 36, 60, 84, 120]
DATA = {
    "point, white": {"measurement_sd": 0.08},
    "means, AR, GARCH": {"measurement_sd": 0.08, "measurement_ar": 0.85, "days_per_month": 21, "garch": (0.05, 0.94)},
}
Maker = Callable[[np.random.Generator], dnsts.YieldPanel]


def true_model(rng: np.random.Generator, phi: float, months: int, data: str) -> dnsts.YieldPanel:
    return simulate(months, MATURITIES, phi=phi, seed=rng, **DATA[data]).panel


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


def _estimate(make: Maker, seed: list[int]) -> dnsts.PhiEstimate:
    panel = make(np.random.default_rng(seed))
    return dnsts.estimate_phi(replace(panel, sampling=None) if seed[-1] % 2 else panel)


def every_test(make: Maker, seed: list[int]) -> dict[str, bool]:
    """With 39 draws a test at 5% is still exact, and quick."""
    estimate, options = _estimate(make, seed), {"reps": 39, "seed": seed[-1]}
    row = (dnsts.check_dns(estimate, equal_root_reps=0, **options).table["pvalue"].dropna() <= 0.05).to_dict()
    row["restriction"] = dnsts.DNS(estimate.panel).fit().restriction_test(**options).rejected
    return row | {"φ stable": estimate.stability_test(**options).rejected}


def covered(make: Maker, phi: float, seed: list[int]) -> dict[str, bool]:
    low, high = dnsts.estimate_phi(make(np.random.default_rng([1, *seed]))).interval
    return {"φ covered": low <= phi <= high}


def one_test(make: Maker, test: Callable[..., dnsts.HypothesisTest], seed: list[int]) -> dict[str, bool]:
    return {"rejected": test(_estimate(make, seed), reps=99, seed=seed[-1]).rejected}


def rates(cases: dict[str, Callable[[list[int]], dict[str, bool]]], options: argparse.Namespace) -> None:
    """Print a row of a Markdown table for each case."""
    for number, (name, outcomes) in enumerate(cases.items()):
        seeds = ([options.seed, number, sample] for sample in range(options.samples))
        shares = 100 * pd.DataFrame(Parallel(options.jobs)(map(delayed(outcomes), seeds))).mean()
        if not number:
            print("| case |", " | ".join(shares.index), "|")
        print(f"| {name} |", " | ".join(f"{share:.1f}" for share in shares), "|", flush=True)


TRUE = {
    f"{data} | {months} | {phi}": (partial(true_model, phi=phi, months=months, data=data), phi)
    for data, months, phi in product(DATA, (240, 600), (0.92, 0.965, 0.98))
}
SIZE = {name: partial(every_test, make) for name, (make, _) in TRUE.items()}
COVERAGE = {name: partial(covered, make, phi) for name, (make, phi) in TRUE.items()}
# What departs from the model: the transition's φ then, and the test that should see it.
CHANGES = {
    "the transition's φ is 0.90": (0.90, dnsts.transition_test),
    "the transition's φ is 0.98": (0.98, dnsts.transition_test),
    "the slope is a random walk": (0.95, partial(dnsts.factor_trend_test, factors="slope_and_curvature")),
    "the level is an AR(0.95)": (0.95, dnsts.factor_trend_test),
    "the transition's φ falls to 0.8 half-way": (0.95, dnsts.stability_test),
    "the loadings' φ rises to 0.96 half-way": (0.95, dnsts.PhiEstimate.stability_test),
}
POWER = {
    f"{change} | {data}": partial(one_test, partial(altered, data=data, change=change, phi=phi), test)
    for (change, (phi, test)), data in product(CHANGES.items(), DATA)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["size", "power", "coverage"])
    for flag, default in (("--samples", 400), ("--seed", 3026), ("--jobs", -1)):
        parser.add_argument(flag, type=int, default=default)
    given = parser.parse_args()
    for part, chosen in (("size", SIZE), ("power", POWER), ("coverage", COVERAGE)):
        if given.part in (None, part):
            rates(chosen, given)
