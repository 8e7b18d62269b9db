"""The main job: factors, dynamics, tests and a forecast from one panel."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from dnsts.analysis._each_yield import arma_parts, attempt
from dnsts.analysis.result import Analysis
from dnsts.core import checks, limits
from dnsts.core.parallel import run_concurrently
from dnsts.curves.loadings import given_phi
from dnsts.errors import InputError
from dnsts.evaluation.outlook import outlook
from dnsts.hypotheses.check import BENCHMARK_MATURITIES, PanelOutcomes, checked, panel_outcomes
from dnsts.hypotheses.null_bootstrap import FEWEST_DATES, Setting
from dnsts.io.reader import Yields, as_panel
from dnsts.models.two_stage._estimation import MODELS, WITH_LAGS
from dnsts.models.two_stage.fit import DNSFit
from dnsts.models.two_stage.model import DNS
from dnsts.models.two_stage.phi import PhiEstimate, least_squares_phi
from dnsts.panel import YieldPanel, at_frequency, known_maturities, maturity_label, nearest_maturities
from dnsts.projection.placement import Durations
from dnsts.timeseries.unit_roots import unit_root_details

_CHECK_DRAWS = 499
_FEW_MONTHS = 64


def _labelled(yields: pd.DataFrame) -> pd.DataFrame:
    return yields.rename(columns=maturity_label).rename_axis(columns="series")


def _dynamics_parts(fit: DNSFit, options: dict[str, Any], skipped: list[str]) -> dict[str, Any]:
    model, lags = options["dynamics"], options["lags"]
    chosen = attempt(skipped, "Factor dynamics", fit.dynamics, model, lags=lags if model in WITH_LAGS else 1)
    parts: dict[str, Any] = {"dynamics": chosen, "residual_checks": None, "forecast": None}
    parts["comparison"] = attempt(skipped, "Comparison of dynamics", fit.compare_dynamics, lags=lags)
    if chosen is not None:
        parts["residual_checks"] = attempt(skipped, "Residual checks", chosen.residual_checks, max(12, 2 * lags))
        parts["forecast"] = chosen.forecast(options["horizon"])
    parts["restriction"] = attempt(skipped, "Test of the transition", fit.restriction_test, seed=options["seed"])
    return parts


def _panel_tests(estimate: PhiEstimate, maturities: pd.Index, seed: int) -> tuple[PhiEstimate, PanelOutcomes]:
    if len(maturities) < len(estimate.panel.maturities):
        estimate = least_squares_phi(estimate.panel.select(maturities=maturities))
    return estimate, panel_outcomes(Setting.of(estimate, _CHECK_DRAWS, seed, 1))


def _other_parts(fit: DNSFit, series: YieldPanel, tested: pd.Index, options: dict[str, Any]) -> dict[str, Any]:
    """All that needs no ARMA search."""
    skipped: list[str] = []
    parts = _dynamics_parts(fit, options, skipped)
    parts["outlook"] = attempt(
        skipped, "Forecast", outlook, series, options["horizon"], model=parts["forecast"], seed=options["seed"]
    )
    everything = pd.concat([_labelled(series.yields[tested]), fit.factors], axis=1).rename_axis(columns="series")
    parts["unit_roots"] = unit_root_details(everything)
    parts["unit_roots_differences"] = unit_root_details(everything, d=1)
    parts["phi_estimate"] = estimate = attempt(skipped, "Least-squares φ", least_squares_phi, series)
    if estimate is not None:
        parts["phi_stability"] = attempt(skipped, "Stability of φ", estimate.stability_test, seed=options["seed"])
        parts["panel_tests"] = attempt(skipped, "Tests of DNS", _panel_tests, estimate, tested, options["seed"])
    return parts | {"skipped": skipped}


def _hints(given: YieldPanel, monthly: YieldPanel, skipped: list[str]) -> list[str]:
    if skipped and len(monthly.dates) < _FEW_MONTHS and len(given.dates) > max(len(monthly.dates), FEWEST_DATES):
        return [
            f"The {len(given.dates):,} {given.frequency} dates make only {len(monthly.dates)} months. "
            '--frequency native (frequency="native" in Python) analyses the dates as they are.'
        ]
    return []


def analyze(
    panel: Yields,
    *,
    durations: Durations = None,
    frequency: str = "mean",
    form: str = "discrete",
    phi: float | None = None,
    lam: float | None = None,
    grid: ArrayLike | None = None,
    criterion: str = "median_r2",
    refine: bool = False,
    dynamics: str = "var",
    lags: int = 1,
    horizon: int = 12,
    max_order: int = 4,
    reps: int = 99,
    bootstrap_maturities: Iterable[float] | None = None,
    test_maturities: Iterable[float] | None = None,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: bool = False,
) -> Analysis:
    """Run the whole analysis. `dnsts.write_report` turns the result into files.

    Parameters
    ----------
    panel
        The yields.
    durations, form, phi, lam, grid, criterion, refine
        As in `DNS` and `DNS.fit`.
    frequency
        What to do with daily or weekly data: take each month's "mean" or "last" value, fit all its days
        "pooled" (the tests on yields then use means), or keep the "native" frequency.
    dynamics, lags, horizon
        The factor model, the order of the AR and VAR models, and the steps ahead.
    max_order
        The largest p and q of the ARMA tables; 0 leaves them out.
    reps, bootstrap_maturities
        Draws of the equal-root bootstrap (0 leaves it out), and the maturities that get it:
        by default those nearest 3 months and 10 years.
    test_maturities
        Those that get unit-root tests and ARMA models, and on which DNS is tested; by default all.
        The factors and the forecast always use every maturity.
    seed, n_jobs, progress
        The seed of every random draw; the workers; and whether to show how far the work is.

    Returns
    -------
    Analysis

    Examples
    --------
    >>> import dnsts
    >>> panel = dnsts.datasets.us_monthly().select("2018")
    >>> analysis = dnsts.analyze(panel, max_order=0, reps=0, test_maturities=[3, 12, 60, 120], horizon=1)
    >>> analysis.fit.phi
    0.95

    References
    ----------
    Alfaro's paper on the discrete DNS model for Chile and the United States.
    """
    phi = given_phi(phi, lam)
    options: dict[str, Any] = {"durations": durations, "frequency": frequency, "form": form, "phi": phi}
    options |= {"criterion": criterion, "refine": refine, "dynamics": dynamics, "lags": lags, "horizon": horizon}
    options |= {"max_order": max_order, "reps": reps, "seed": seed}
    checks.choice("dynamics", dynamics, MODELS)
    checks.integer("lags", lags, 1, limits.LAGS // 2)
    checks.integer("horizon", horizon, 1, limits.STEPS)
    checks.integer("max_order", max_order, 0, limits.ARMA_ORDER)
    checks.integer("reps", reps, 0, limits.DRAWS)
    checks.integer("seed", seed)
    checks.choice("frequency", frequency, ("mean", "last", "pooled", "native"))
    given = as_panel(panel)
    panel = at_frequency(given, "native" if frequency == "pooled" else frequency)
    if isinstance(durations, pd.DataFrame):
        options["durations"] = "given"
        if not panel.dates.isin(durations.index).all():
            raise InputError('durations lacks some dates analysed; for daily data use frequency="pooled" or "native".')
    pooled = frequency == "pooled" and panel.step_months < 1
    series = panel.to_monthly() if pooled else panel
    if series.kind is None and options["durations"] == "par":
        series = replace(series, kind="par")
    yields = series.yields
    tested = yields.columns if test_maturities is None else known_maturities(yields.columns, test_maturities)
    bootstrapped = nearest_maturities(tested, BENCHMARK_MATURITIES)
    if bootstrap_maturities is not None:
        bootstrapped = known_maturities(yields.columns, bootstrap_maturities)
    options["bootstrap_maturities"] = bootstrapped.tolist()
    options["test_maturities"] = None if test_maturities is None else tested.tolist()
    options["grid"] = grid if grid is None else checks.numbers("grid", grid).tolist()

    model = DNS(panel, durations=durations, form=form, pool="month" if pooled else None)
    fit = model.fit(phi=phi, grid=grid, criterion=criterion, refine=refine)
    refined = model._fit(grid=grid, criterion=criterion, refine=True) if fit.on_edge and not refine else None

    by_yield, parts = run_concurrently(
        partial(arma_parts, _labelled(yields[tested]), _labelled(yields[bootstrapped]), options, n_jobs, progress),
        partial(_other_parts, fit, series, tested, options),
        n_jobs,
    )
    if panel_tests := parts.pop("panel_tests", None):
        estimate, outcomes = panel_tests
        equal_roots = {name: test for (name, q), test in by_yield["equal_roots"].items() if q == 3}
        parts["check"] = checked(estimate, outcomes, equal_roots)
    skipped = [*parts.pop("skipped"), *by_yield.pop("skipped")]
    hints = _hints(given, series, skipped)
    return Analysis(fit, refined, options=options, skipped=tuple(skipped), hints=hints, **by_yield, **parts)
