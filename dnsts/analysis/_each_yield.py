"""The time-series models and tests that an analysis applies to each yield by itself."""

from dataclasses import dataclass, field
from functools import partial

import pandas as pd

from dnsts.analysis._skipped import Skipped
from dnsts.core.parallel import run_tasks
from dnsts.timeseries.arma.arima import ArimaFit, fit_arima
from dnsts.timeseries.arma.equal_roots import EqualRootTest, equal_root_test, wald_test
from dnsts.timeseries.arma.grid import ArmaGrid, arma_grid


@dataclass
class ArmaResults:
    """By series; and, for the bootstrap tests, by series and MA order."""

    grids: dict[str, ArmaGrid] = field(default_factory=dict)
    arima: dict[str, ArimaFit] = field(default_factory=dict)
    wald: dict[str, EqualRootTest] = field(default_factory=dict)
    equal_roots: dict[tuple[str, int], EqualRootTest] = field(default_factory=dict)
    skipped: Skipped = field(default_factory=Skipped)


def _search(series: pd.Series, max_order: int, seed: int) -> tuple[ArmaGrid | None, ArimaFit | None, Skipped]:
    skipped, grid = Skipped(), None
    if max_order:
        grid = skipped.attempt(f"ARMA table of {series.name}", arma_grid, series, max_order, max_order, seed=seed)
    arima = grid.fits.get((2, 2)) if grid else None
    return grid, arima or skipped.attempt(f"ARIMA of {series.name}", fit_arima, series, seed=seed), skipped


def arma_results(
    yields: pd.DataFrame,
    bootstrapped: pd.DataFrame,
    max_order: int,
    reps: int,
    seed: int,
    n_jobs: int | None,
    progress: bool,
) -> ArmaResults:
    """The `bootstrapped` yields get the equal-root test."""
    results, work, series = (
        ArmaResults(),
        partial(_search, max_order=max_order, seed=seed),
        [yields[name] for name in yields],
    )
    searched = run_tasks(work, series, description="ARMA search", threads=True, n_jobs=n_jobs, progress=progress)
    for name, (grid, arima, skipped) in zip(yields, searched, strict=True):
        results.skipped.steps += skipped.steps
        if grid is not None:
            results.grids[name] = grid
        if arima is not None:
            results.arima[name] = arima
            if (wald := results.skipped.attempt(f"Wald test of {name}", wald_test, arima)) is not None:
                results.wald[name] = wald
    test = partial(equal_root_test, reps=reps, seed=seed, n_jobs=n_jobs, progress=progress)
    for name in bootstrapped if reps else ():
        for q in (2, 3):
            if (
                found := results.skipped.attempt(f"Bootstrap test of {name}", test, bootstrapped[name], (2, 1, q))
            ) is not None:
                results.equal_roots[name, q] = found
    return results
