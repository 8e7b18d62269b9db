"""The time-series models and tests that an analysis applies to each yield by itself."""

from collections.abc import Iterable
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
class ArmaSearch:
    """By series."""

    grids: dict[str, ArmaGrid] = field(default_factory=dict)
    arima: dict[str, ArimaFit] = field(default_factory=dict)
    skipped: Skipped = field(default_factory=Skipped)


@dataclass
class EqualRoots:
    """By series and MA order."""

    tests: dict[tuple[str, int], EqualRootTest] = field(default_factory=dict)
    profiles: dict[tuple[str, int], PhiProfile] = field(default_factory=dict)
    skipped: Skipped = field(default_factory=Skipped)

    @classmethod
    def joined(cls, parts: Iterable["EqualRoots"]) -> "EqualRoots":
        whole = cls()
        for part in parts:
            whole.tests |= part.tests
            whole.profiles |= part.profiles
            whole.skipped.steps += part.skipped.steps
        return whole


def _search(series: pd.Series, max_order: int, seed: int) -> tuple[ArmaGrid | None, ArimaFit | None, Skipped]:
    skipped, grid = Skipped(), None
    if max_order:
        grid = skipped.attempt(f"ARMA table of {series.name}", arma_grid, series, max_order, max_order, seed=seed)
    arima = grid.fits.get((2, 2)) if grid else None
    return grid, arima or skipped.attempt(f"ARIMA of {series.name}", fit_arima, series, seed=seed), skipped


def arma_search(yields: pd.DataFrame, max_order: int, seed: int, n_jobs: int | None, progress: bool) -> ArmaSearch:
    results, series = ArmaSearch(), [yields[name] for name in yields]
    work = partial(_search, max_order=max_order, seed=seed)
    searched = run_tasks(work, series, description="ARMA search", threads=True, n_jobs=n_jobs, progress=progress)
    for name, (grid, arima, skipped) in zip(yields, searched, strict=True):
        results.skipped.steps += skipped.steps
        if grid is not None:
            results.grids[name] = grid
        if arima is not None:
            results.arima[name] = arima
    return results


def wald_tests(fits: dict[str, ArimaFit], skipped: Skipped) -> dict[str, EqualRootTest]:
    tests = {name: skipped.attempt(f"Wald test of {name}", wald_test, fit) for name, fit in fits.items()}
    return {name: test for name, test in tests.items() if test is not None}


def equal_roots(
    series: pd.Series, q: int, reps: int, stop_early: bool, seed: int, n_jobs: int | None, progress: bool
) -> EqualRoots:
    """Of one series and MA order. A test that stops early draws too few samples at a time to share them out."""
    results = EqualRoots()
    test = partial(equal_root_test, reps=reps, stop_early=stop_early, seed=seed, progress=progress)
    found = results.skipped.attempt(
        f"Bootstrap test of {series.name}", test, series, (2, 1, q), n_jobs=1 if stop_early else n_jobs
    )
    if found is not None:
        results.tests[series.name, q], results.profiles[series.name, q] = found, found.profile()
    return results
