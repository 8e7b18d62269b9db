"""The time-series models and tests that an analysis applies to each yield by itself."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

import pandas as pd

from dnsts.core.parallel import run_tasks
from dnsts.errors import EstimationError
from dnsts.timeseries.arma.arima import ArimaFit, fit_arima
from dnsts.timeseries.arma.equal_roots import equal_root_test, wald_test
from dnsts.timeseries.arma.grid import ArmaGrid, arma_grid

Part = TypeVar("Part")


def attempt(skipped: list[str], what: str, work: Callable[..., Part], *arguments: Any, **options: Any) -> Part | None:
    """What `work` returns; or None if the data are too few, with the reason added to `skipped`."""
    try:
        return work(*arguments, **options)
    except EstimationError as error:
        skipped.append(f"{what}: {error}")
        return None


class _Searched(NamedTuple):
    """One yield's ARMA table and its ARIMA(2,1,2), with the reasons for any that is None."""

    grid: ArmaGrid | None
    arima: ArimaFit | None
    skipped: list[str]


def _search(series: pd.Series, max_order: int, seed: int) -> _Searched:
    skipped: list[str] = []
    grid = None
    if max_order:
        grid = attempt(skipped, f"ARMA table of {series.name}", arma_grid, series, max_order, max_order, seed=seed)
    arima = grid.fits.get((2, 2)) if grid else None
    if arima is None:
        arima = attempt(skipped, f"ARIMA of {series.name}", fit_arima, series, seed=seed)
    return _Searched(grid, arima, skipped)


def arma_parts(
    yields: pd.DataFrame, bootstrapped: pd.DataFrame, options: dict[str, Any], n_jobs: int | None, progress: bool
) -> dict[str, Any]:
    """The fields of an `Analysis` that come from ARMA models. The `bootstrapped` yields get the equal-root test."""
    seed, reps = options["seed"], options["reps"]
    parallel: dict[str, Any] = {"n_jobs": n_jobs, "progress": progress}
    skipped: list[str] = []
    work = partial(_search, max_order=options["max_order"], seed=seed)
    outcomes = run_tasks(work, [yields[name] for name in yields], description="ARMA search", threads=True, **parallel)
    parts: dict[str, Any] = {name: {} for name in ("arma", "arima", "wald", "equal_roots", "profiles")}
    for name, (grid, arima, reasons) in zip(yields, outcomes, strict=True):
        skipped += reasons
        wald = attempt(skipped, f"Wald test of {name}", wald_test, arima) if arima else None
        for part, result in (("arma", grid), ("arima", arima), ("wald", wald)):
            if result is not None:
                parts[part][name] = result
    for name in bootstrapped if reps else ():
        for q in (2, 3):
            what, series = f"Bootstrap test of {name}", bootstrapped[name]
            if test := attempt(skipped, what, equal_root_test, series, (2, 1, q), reps=reps, seed=seed, **parallel):
                parts["equal_roots"][name, q], parts["profiles"][name, q] = test, test.profile()
    return parts | {"skipped": skipped}
