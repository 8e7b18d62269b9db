"""Size and power of the equal-root tests at the 5% level, on simulated data.

    python benchmarks/equal_root_size.py [--samples 1000] [--jobs -1]

Each sample gets one bootstrap draw, and a case's draws are pooled for its critical value
(the warp-speed method). Prints a Markdown table.
"""

import argparse
from collections.abc import Callable

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import ArrayLike
from rich.console import Console
from rich.progress import track
from scipy.signal import lfilter

import dnsts

Draw = Callable[[int, np.random.Generator], ArrayLike]
GARCH = (0.15, 0.8)
CYCLE = np.exp(1j * np.pi / 4 * np.array([1, -1]))
# Inverse AR and MA roots of the differences.
ALTERNATIVES = {
    "distinct roots 0.8, −0.7; no MA part": ([0.8, -0.7], []),
    "distinct roots 0.95, 0.5; MA roots 0.97, 0.6": ([0.95, 0.5], [0.97, 0.6]),
    "complex roots 0.9 at ±45°; MA roots 0.75 at ±45°": (0.9 * CYCLE, 0.75 * CYCLE),
}


def true_dns(phi: float, garch: tuple[float, float] | None) -> Draw:
    def draw(months: int, rng: np.random.Generator) -> ArrayLike:
        return dnsts.theory.simulate(months + 1, [12], phi=phi, garch=garch, seed=rng).panel.yields[12]

    return draw


def arima(ar_roots: ArrayLike, ma_roots: ArrayLike) -> Draw:
    def draw(months: int, rng: np.random.Generator) -> ArrayLike:
        changes = lfilter(np.atleast_1d(np.poly(ma_roots)), np.poly(ar_roots), rng.standard_normal(months + 501))
        return changes[500:].cumsum()

    return draw


def one_sample(draw: Draw, months: int, case: int, index: int) -> tuple[float, float, float]:
    levels = draw(months, np.random.default_rng([case, months, index]))
    test = dnsts.equal_root_test(levels, reps=1, seed=1_000_000 * case + index)
    try:
        wald = dnsts.equal_root_test(levels, method="wald").pvalue
    except dnsts.EstimationError:
        wald = np.nan
    return test.statistic, test.draws[0], wald


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000, help="for each true model")
    parser.add_argument("--power-samples", type=int, default=400, help="for each alternative")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    cases = [
        (f"true DNS, φ = {phi}, {'GARCH' if garch else 'normal'} shocks", true_dns(phi, garch), options.samples)
        for phi in (0.8, 0.95)
        for garch in (None, GARCH)
    ]
    cases += [(name, arima(*roots), options.power_samples) for name, roots in ALTERNATIVES.items()]
    print("| data | months | samples | bootstrap rejects | Wald rejects | Wald undefined |\n" + "|---" * 6 + "|")
    for case, (name, draw, samples) in enumerate(cases):
        for months in (240, 684):
            tasks = (delayed(one_sample)(draw, months, case, index) for index in range(samples))
            outcomes = Parallel(options.jobs, return_as="generator")(tasks)
            shown = track(outcomes, name, samples, console=Console(stderr=True), transient=True)
            statistics, draws, wald = np.array(list(shown)).T
            rates = np.mean(statistics > np.quantile(draws, 0.95)), np.mean(wald[~np.isnan(wald)] <= 0.05)
            row = f"| {name} | {months} | {samples} | {rates[0]:.1%} | {rates[1]:.1%} | {np.isnan(wald).sum()} |"
            print(row, flush=True)


if __name__ == "__main__":
    main()
