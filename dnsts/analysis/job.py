"""The main job: factors, dynamics, tests and a forecast from one panel."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import pandas as pd
from numpy.typing import ArrayLike

from dnsts import _checks, _limits
from dnsts._parallel import run_tasks
from dnsts.analysis.result import Analysis
from dnsts.dns._estimation import MODELS
from dnsts.dns.model import DNS
from dnsts.errors import EstimationError, InputError
from dnsts.panel import YieldPanel, at_frequency, known_maturities, maturity_label, require_panel
from dnsts.projection.placement import Durations
from dnsts.timeseries.arima import ArimaFit, fit_arima
from dnsts.timeseries.equal_roots import EqualRootTest, equal_root_test, wald_test
from dnsts.timeseries.grid import ArmaGrid, arma_grid
from dnsts.timeseries.unit_roots import unit_root_details

if TYPE_CHECKING:
    pass

Part = TypeVar("Part")
_BENCHMARK_MATURITIES = (3, 120)


def _attempt(skipped: list[str], what: str, work: Callable[..., Part], *args: Any, **kw: Any) -> Part | None:
    try:
        return work(*args, **kw)
    except EstimationError as error:
        skipped.append(f"{what}: {error}")
        return None


class _SeriesModels(NamedTuple):
    """One yield's ARMA table, its ARIMA(2,1,2) and that fit's Wald test, with the reasons for any that are None."""

    grid: ArmaGrid | None
    arima: ArimaFit | None
    wald: EqualRootTest | None
    skipped: list[str]


def _series_models(series: pd.Series, max_order: int, seed: int) -> _SeriesModels:
    skipped: list[str] = []
    grid, wald = None, None
    if max_order:
        grid = _attempt(skipped, f"ARMA table of {series.name}", arma_grid, series, max_order, max_order, seed=seed)
    arima = grid.fits.get((2, 2)) if grid else None
    if arima is None:
        arima = _attempt(skipped, f"ARIMA of {series.name}", fit_arima, series, seed=seed)
    if arima is not None:
        wald = _attempt(skipped, f"Wald test of {series.name}", wald_test, arima)
    return _SeriesModels(grid, arima, wald, skipped)


def analyze(
    panel: YieldPanel,
    *,
    durations: Durations = None,
    frequency: str = "mean",
    form: str = "discrete",
    phi: float | None = None,
    grid: ArrayLike | None = None,
    criterion: str = "median_r2",
    refine: bool = False,
    dynamics: str = "var",
    lags: int = 1,
    horizon: int = 12,
    max_order: int = 4,
    reps: int = 99,
    bootstrap_maturities: Iterable[float] | None = None,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: bool = False,
) -> Analysis:
    """Run the whole analysis. `dnsts.write_report` turns the result into files.

    Parameters
    ----------
    durations, form, phi, grid, criterion, refine
        As in `DNS` and `DNS.fit`.
    frequency
        What to do with daily or weekly data: take each month's "mean" or "last" value, fit all its days
        "pooled" (the tests on yields then use means), or keep the "native" frequency.
    dynamics, lags, horizon
        The factor model that forecasts, the order of the AR and VAR models, and the steps ahead.
    max_order
        The largest p and q of the ARMA tables; 0 leaves them out.
    reps, bootstrap_maturities
        Draws of the equal-root bootstrap (0 leaves it out), and the maturities that get it:
        by default those nearest 3 months and 10 years.
    """
    options: dict[str, Any] = {"durations": durations, "frequency": frequency, "form": form, "phi": phi}
    options |= {"criterion": criterion, "refine": refine, "dynamics": dynamics, "lags": lags, "horizon": horizon}
    options |= {"max_order": max_order, "reps": reps, "seed": seed}
    _checks.choice("dynamics", dynamics, MODELS)
    _checks.integer("lags", lags, 1, _limits.LAGS // 2)
    _checks.integer("horizon", horizon, 1, _limits.STEPS)
    _checks.integer("max_order", max_order, 0, _limits.ARMA_ORDER)
    _checks.integer("reps", reps, 0, _limits.DRAWS)
    _checks.integer("seed", seed)
    _checks.choice("frequency", frequency, ("mean", "last", "pooled", "native"))
    panel = at_frequency(require_panel(panel), "native" if frequency == "pooled" else frequency)
    if isinstance(durations, pd.DataFrame):
        options["durations"] = "given"
        if not panel.dates.isin(durations.index).all():
            raise InputError('durations lacks some dates analysed; for daily data use frequency="pooled" or "native".')
    pooled = frequency == "pooled" and panel.step_months < 1
    yields = (panel.to_monthly() if pooled else panel).yields
    if bootstrap_maturities is None:
        bootstrap_maturities = [min(yields, key=lambda m: abs(m - wanted)) for wanted in _BENCHMARK_MATURITIES]
    tested = known_maturities(yields.columns, bootstrap_maturities)
    options["bootstrap_maturities"] = tested.tolist()
    options["grid"] = grid if grid is None else _checks.numbers("grid", grid).tolist()
    yields = yields.rename(columns=maturity_label).rename_axis(columns="series")

    model = DNS(panel, durations=durations, form=form, pool="month" if pooled else None)
    fit = model.fit(phi=phi, grid=grid, criterion=criterion, refine=refine)
    refined = model.fit(grid=grid, criterion=criterion, refine=True) if fit.on_edge and not refine else None

    skipped: list[str] = []
    attempt = partial(_attempt, skipped)
    chosen: Any = attempt("Factor dynamics", fit.dynamics, dynamics, lags=lags if dynamics in ("ar", "var") else 1)
    everything = pd.concat([yields, fit.factors], axis=1).rename_axis(columns="series")
    parallel: dict[str, Any] = {"n_jobs": n_jobs, "progress": progress}
    work = partial(_series_models, max_order=max_order, seed=seed)
    outcomes = run_tasks(work, [yields[name] for name in yields], description="ARMA search", threads=True, **parallel)
    by_series = dict(zip(yields, outcomes, strict=True))
    skipped += [reason for models in outcomes for reason in models.skipped]
    tests: dict[tuple[str, int], Any] = {}
    for name in map(maturity_label, tested if reps else []):
        for q in (2, 3):
            what = f"Bootstrap test of {name}"
            if test := attempt(what, equal_root_test, yields[name], (2, 1, q), reps=reps, seed=seed, **parallel):
                tests[name, q] = test
    return Analysis(
        fit=fit,
        refined=refined,
        comparison=attempt("Comparison of dynamics", fit.compare_dynamics, lags=lags),
        dynamics=chosen,
        residual_checks=chosen and attempt("Residual checks", chosen.residual_checks, max(12, 2 * lags)),
        restriction=attempt("Test of the transition", fit.restriction_test, seed=seed),
        forecast=chosen and chosen.forecast(horizon),
        unit_roots=unit_root_details(everything),
        unit_roots_differences=unit_root_details(everything, d=1),
        arima={name: models.arima for name, models in by_series.items() if models.arima},
        arma={name: models.grid for name, models in by_series.items() if models.grid},
        wald={name: models.wald for name, models in by_series.items() if models.wald},
        equal_roots=tests,
        profiles={key: test.profile() for key, test in tests.items()},
        options=options,
        skipped=tuple(skipped),
    )
