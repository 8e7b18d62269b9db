"""The time-series models and tests that an analysis applies to each yield by itself."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import pandas as pd

from dnsts.analysis._skipped import Skipped
from dnsts.core.parallel import run_tasks
from dnsts.timeseries.arma.arima import ArimaFit, fit_arima
from dnsts.timeseries.arma.equal_roots import EqualRootTest, equal_root_test, wald_test
from dnsts.timeseries.arma.grid import ArmaGrid, arma_grid
from dnsts.timeseries.arma.profile import PhiProfile


@dataclass
class ArmaResults:
    """By series; and, for the bootstrap tests, by series and MA order."""

    grids: dict[str, ArmaGrid] = field(default_factory=dict)
    arima: dict[str, ArimaFit] = field(default_factory=dict)
    wald: dict[str, EqualRootTest] = field(default_factory=dict)
    equal_roots: dict[tuple[str, int], EqualRootTest] = field(default_factory=dict)
    profiles: dict[tuple[str, int], PhiProfile] = field(default_factory=dict)
    skipped: Skipped = field(default_factory=Skipped)


def _search(series: pd.Series, max_order: int, seed: int) -> tuple[ArmaGrid | None, ArimaFit | None, Skipped]:
    skipped, grid = Skipped(), None
    if max_order:
        grid = skipped.attempt(f"ARMA table of {series.name}", arma_grid, series, max_order, max_order, seed=seed)
    arima = grid.fits.get((2, 2)) if grid else None
    return grid, arima or skipped.attempt(f"ARIMA of {series.name}", fit_arima, series, seed=seed), skipped


def _bootstrap(
    task: tuple[pd.Series, int], test: Callable[..., EqualRootTest]
) -> tuple[EqualRootTest | None, PhiProfile | None, Skipped]:
    (series, q), skipped = task, Skipped()
    found = skipped.attempt(f"Bootstrap test of {series.name}", test, series, (2, 1, q))
    return found, None if found is None else found.profile(), skipped


def arma_results(
    yields: pd.DataFrame,
    bootstrapped: pd.DataFrame,
    max_order: int,
    reps: int,
    stop_early: bool,
    seed: int,
    n_jobs: int | None,
    progress: bool,
) -> ArmaResults:
    """The `bootstrapped` yields get the equal-root test."""
    results, series = ArmaResults(), [yields[name] for name in yields]
    work = partial(_search, max_order=max_order, seed=seed)
    searched = run_tasks(work, series, description="ARMA search", threads=True, n_jobs=n_jobs, progress=progress)
    for name, (grid, arima, skipped) in zip(yields, searched, strict=True):
        results.skipped.steps += skipped.steps
        if grid is not None:
            results.grids[name] = grid
        if arima is not None:
            results.arima[name] = arima
            if (wald := results.skipped.attempt(f"Wald test of {name}", wald_test, arima)) is not None:
                results.wald[name] = wald
    # Tests that stop early draw a few samples at a time, so the workers share the tests and not the draws.
    within, across = (1, n_jobs) if stop_early else (n_jobs, 1)
    test = partial(equal_root_test, reps=reps, stop_early=stop_early, seed=seed, n_jobs=within, progress=progress)
    tasks = [(bootstrapped[name], q) for name in bootstrapped for q in (2, 3) if reps]
    tested = run_tasks(partial(_bootstrap, test=test), tasks, description="Equal roots", threads=True, n_jobs=across)
    for (one, q), (found, profile, skipped) in zip(tasks, tested, strict=True):
        results.skipped.steps += skipped.steps
        if found is not None and profile is not None:
            results.equal_roots[one.name, q], results.profiles[one.name, q] = found, profile
    return results
