"""The main job: factors, dynamics, tests and a forecast from one panel."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from dnsts.analysis._each_yield import EqualRoots, arma_search, equal_roots, wald_tests
from dnsts.analysis._skipped import Skipped
from dnsts.analysis.result import Analysis
from dnsts.core import checks, limits
from dnsts.core.diagnostics import of_parts, warn_of
from dnsts.core.parallel import Errand, helped_with, worker_count
from dnsts.core.results import Result
from dnsts.core.wording import counted
from dnsts.curves.loadings import given_phi
from dnsts.errors import EstimationError, InputError
from dnsts.evaluation.outlook import fair_record, outlook_without_record, past_record
from dnsts.evaluation.scores import Backtest
from dnsts.hypotheses.check import BENCHMARK_MATURITIES, EQUAL_ROOT_DRAWS, PanelOutcomes, checked, panel_outcomes
from dnsts.hypotheses.null_bootstrap import NullBootstrap
from dnsts.io.reader import Yields, as_panel
from dnsts.models import registry
from dnsts.models.two_stage import DYNAMICS
from dnsts.models.two_stage.fit import DNSFit
from dnsts.models.two_stage.model import DNS
from dnsts.models.two_stage.phi import PhiEstimate, least_squares_phi
from dnsts.models.two_stage.restriction import RestrictionTest
from dnsts.panel import YieldPanel, at_frequency, known_maturities, maturity_label, nearest_maturities
from dnsts.projection.placement import Durations
from dnsts.timeseries.unit_roots import unit_root_details

_CHECK_DRAWS, _LEVEL = 499, 0.95
_FEW_MONTHS = 64


def _labelled(yields: pd.DataFrame) -> pd.DataFrame:
    return yields.rename(columns=maturity_label).rename_axis(columns="series")


def _panel_tests(
    estimate: PhiEstimate | None, maturities: pd.Index, seed: int
) -> tuple[tuple[PhiEstimate, PanelOutcomes] | None, Skipped]:
    """The tests of DNS, which still lack their equal roots."""

    def outcomes(estimate: PhiEstimate) -> tuple[PhiEstimate, PanelOutcomes]:
        if len(maturities) < len(estimate.panel.maturities):
            if len(maturities) < 4:
                raise EstimationError("The verdict needs four maturities; give more of them as test_maturities=.")
            estimate = least_squares_phi(estimate.panel.select(maturities=maturities))
        return estimate, panel_outcomes(NullBootstrap.of(estimate, _CHECK_DRAWS, seed, 1))

    skipped = Skipped()
    return None if estimate is None else skipped.attempt("Tests of DNS", outcomes, estimate), skipped


def _restriction(fit: DNSFit, seed: int) -> tuple[RestrictionTest | None, Skipped]:
    skipped = Skipped()
    return skipped.attempt("Test of the transition", fit.restriction_test, seed=seed), skipped


def _record(series: YieldPanel, horizon: int, seed: int) -> Backtest | None:
    record = past_record(series, horizon, _LEVEL, seed, 1)
    if record is not None:
        _ = record.overall, fair_record(record)  # they are kept, and would otherwise be made when the rest is done
    return record


def _dynamics_and_forecast(
    fit: DNSFit,
    estimate: PhiEstimate | None,
    series: YieldPanel,
    options: Mapping[str, Any],
    ready: Callable[[Result], object],
    skipped: Skipped,
) -> Analysis:
    """All but the slower tests and the forecast's record."""
    seed, horizon, lags = options["seed"], options["horizon"], options["lags"]
    own_lags = lags if "lags" in registry.options_of(options["dynamics"]) else 1
    chosen = skipped.attempt("Factor dynamics", lambda: fit.dynamics(options["dynamics"], lags=own_lags))
    forecast = chosen.forecast(horizon) if chosen else None
    if (
        ahead := skipped.attempt("Forecast", outlook_without_record, series, horizon, model=forecast, seed=seed)
    ) is not None:
        ready(ahead.leading)
    comparison = skipped.attempt("Comparison of dynamics", fit.compare_dynamics, lags=lags)
    residual_checks = chosen and skipped.attempt("Residual checks", chosen.residual_checks, max(12, 2 * lags))
    stability = skipped.attempt("Stability of φ", estimate.stability_test, seed=seed) if estimate else None
    return Analysis(
        fit=fit,
        refined=None,
        comparison=comparison,
        dynamics=chosen,
        residual_checks=residual_checks,
        restriction=None,
        forecast=forecast,
        unit_roots=pd.DataFrame(),
        unit_roots_differences=pd.DataFrame(),
        arima={},
        arma={},
        wald={},
        equal_roots={},
        profiles={},
        options=options,
        skipped=skipped.sentences,
        phi_estimate=estimate,
        phi_stability=stability,
        outlook=ahead,
    )


def _hints(given: YieldPanel, monthly: YieldPanel, skipped: bool) -> list[str]:
    if skipped and len(monthly.dates) < _FEW_MONTHS and len(given.dates) > len(monthly.dates):
        return [
            f"The {len(given.dates):,} {given.frequency} dates make only {counted(len(monthly.dates), 'month')}. "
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
    reps: int | None = None,
    bootstrap_maturities: Iterable[float] | None = None,
    test_maturities: Iterable[float] | None = None,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: bool = False,
    on_ready: Callable[[Result], object] | None = None,
) -> Analysis:
    """Fit the model, test it and forecast, as `dnsts analyze` does. `write_report` turns the result into files.

    Parameters
    ----------
    panel
        The yields.
    durations, form, phi, lam, grid, criterion, refine
        As in `DNS` and `DNS.fit`.
    frequency
        What to do with daily or weekly data. "mean" and "last" take each month's mean or last value. "pooled" fits all
        the days of a month in one regression, and the tests on yields then use monthly means. "native" keeps the data's
        own frequency.
    dynamics, lags
        The time-series model of the factors, and the order of an AR or a VAR, as in `DNSFit.dynamics`.
    horizon
        How many steps ahead to forecast.
    max_order
        The largest p and q of the ARMA tables; 0 leaves them out.
    reps
        The number of draws in the bootstrap test of equal roots. By default it takes up to 99, and stops as soon as the
        test can no longer reject. A number that you give is drawn in full, and 0 leaves the test out.
    bootstrap_maturities
        The maturities that get that test. By default they are those nearest 3 months and 10 years.
    test_maturities
        The maturities that get unit-root tests and ARMA models, and on which DNS is tested. By default all are used.
        The factors and the forecast always use every maturity.
    seed, n_jobs, progress
        The seed of every random draw, the number of worker processes, and whether to show a progress bar.
    on_ready
        A function to call with each part as soon as it is ready: the fit, the forecast, and then an `Analysis` that
        lacks the tests and the forecast's record.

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
    phi, stop_early, reps = given_phi(phi, lam), reps is None, EQUAL_ROOT_DRAWS if reps is None else reps
    options: dict[str, Any] = {"durations": durations, "frequency": frequency, "form": form, "phi": phi}
    options |= {"criterion": criterion, "refine": refine, "dynamics": dynamics, "lags": lags, "horizon": horizon}
    options |= {"max_order": max_order, "reps": reps, "stop_early": stop_early, "seed": seed}
    checks.choice("dynamics", dynamics, DYNAMICS)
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

    skipped, ready = Skipped(), on_ready or (lambda _: None)
    workers = max(1, worker_count(n_jobs) - 1)  # this process keeps one core busy
    estimate = skipped.attempt("Least-squares φ", least_squares_phi, series)
    ready(fit if estimate is None else estimate)
    # The errands need neither statsmodels nor matplotlib, so only this process spends the time to import those.
    searching = Errand(partial(arma_search, _labelled(yields[tested]), max_order, seed, workers, progress))
    draws = [
        Errand(partial(equal_roots, series, q, reps, stop_early, seed, workers, progress))
        for _, series in _labelled(yields[bootstrapped]).items()
        for q in (2, 3)
        if reps
    ]
    testing = Errand(partial(_panel_tests, estimate, tested, seed))
    recording, restricting = Errand(partial(_record, series, horizon, seed)), Errand(partial(_restriction, fit, seed))
    errands: list[Errand[Any]] = [searching, *draws, recording, testing, restricting]
    with helped_with(errands, n_jobs):
        analysis = _dynamics_and_forecast(fit, estimate, series, options, ready, skipped)
        ready(analysis)
        everything = pd.concat([_labelled(yields[tested]), fit.factors], axis=1).rename_axis(columns="series")
        in_levels, in_differences = unit_root_details(everything), unit_root_details(everything, d=1)
        for errand in errands[:1:-1]:
            errand.do_unless_started()
        arma = searching.result()
        wald = wald_tests(arma.arima, arma.skipped)
        roots, (panel_tests, untested) = EqualRoots.joined(one.result() for one in draws), testing.result()
        record, (restriction, unrestricted) = recording.result(), restricting.result()
    ahead = analysis.outlook
    skipped.steps += unrestricted.steps + untested.steps + arma.skipped.steps + roots.skipped.steps
    wider_tests = {name: test for (name, q), test in roots.tests.items() if q == 3}
    warn_of(one for one in of_parts(estimate) if one.code not in {own.code for own in fit.diagnostics})
    return replace(
        analysis,
        refined=refined,
        restriction=restriction,
        outlook=ahead if ahead is None or ahead.recommended is None else replace(ahead, record=record),
        unit_roots=in_levels,
        unit_roots_differences=in_differences,
        arima=arma.arima,
        arma=arma.grids,
        wald=wald,
        equal_roots=roots.tests,
        profiles=roots.profiles,
        skipped=skipped.sentences,
        check=None if panel_tests is None else checked(*panel_tests, wider_tests),
        hints=_hints(given, series, bool(skipped.steps)),
        _why_no_verdict="" if panel_tests else dict(skipped.steps)["Tests of DNS" if estimate else "Least-squares φ"],
    )
