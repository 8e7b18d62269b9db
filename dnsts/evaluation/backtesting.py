"""Forecasts scored out of sample."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import ndtri

from dnsts.core import checks, limits, timeline
from dnsts.core.checks import Array
from dnsts.core.parallel import run_tasks
from dnsts.core.silencing import silenced
from dnsts.curves.loadings import given_phi
from dnsts.errors import DnstsWarning, EstimationError, InputError
from dnsts.evaluation import _densities, _shadow
from dnsts.evaluation.scores import BENCHMARK, Backtest
from dnsts.io.reader import Yields, as_panel
from dnsts.models.combined import model as combined
from dnsts.models.statespace._structure import ERRORS, STRUCTURES
from dnsts.models.statespace.model import StateSpaceDNS
from dnsts.models.two_stage._estimation import MODELS, WITH_LAGS
from dnsts.models.two_stage.fit import DNSFit
from dnsts.models.two_stage.model import DNS
from dnsts.panel import YieldPanel
from dnsts.projection.forecast import Forecast

Forecaster: TypeAlias = Callable[[YieldPanel, int], Forecast | pd.DataFrame]
MODEL_NAMES = (combined.NAME, *MODELS, *(f"kalman_{name}" for name in STRUCTURES), _shadow.NAME)
FEWEST_DATES = 24
_SCORES = ("forecast", "lower", "upper", "sd", "width", "crps", "pit")
_COLUMNS = ("model", "origin", "target", "horizon", "maturity", "actual", "forecast", "lower", "upper", "error")


class _Failure(NamedTuple):
    model: str
    origin: pd.Timestamp
    reason: str


class _Scored(NamedTuple):
    """One model's `_SCORES` (score, horizon, maturity) from the row `origin`."""

    model: str
    origin: int
    horizons: list[int]
    scores: Array


def _forecaster(past: YieldPanel, steps: int, options: dict[str, Any]) -> Callable[[str], Forecast]:
    """Of the built-in models by name. Those in two stages share one stage one."""
    shown = {name: options[name] for name in ("level", "volatility", "carry_errors", "parameter_uncertainty")}

    @cache
    def stage_one() -> DNSFit:
        return DNS(past, durations=options["durations"], form=options["form"] or "discrete")._fit(phi=options["phi"])

    def forecast(model: str) -> Forecast:
        if model == combined.NAME:
            return combined.forecast_yields(past, steps, level=options["level"])
        if model in MODELS:
            free, lags = model in ("ar", "var"), options["lags"] if model in WITH_LAGS else 1
            prior, method = (options["prior"], options["method"]) if free else (None, "iterated")
            dynamics = stage_one().dynamics(model, lags=lags, start=options["estimation_start"], prior=prior)
            return dynamics.forecast(steps, method=method, **shown)
        sample = past.select(options["estimation_start"], maturities=past.maturities[past.yields.count() >= 3])
        form, kind = None if "afns" in model else options["form"], options["durations"]
        with silenced(DnstsWarning):
            state_space = StateSpaceDNS(
                sample, model.removeprefix("kalman_"), form=form, errors=options["errors"], kind=kind
            )
            fit = state_space.fit(phi=options["phi"])
        if not fit.converged:
            raise EstimationError("The state-space fit did not converge.")
        return fit.forecast(steps, **shown)

    return forecast


def _scores(made: Forecast | pd.DataFrame, actual: pd.DataFrame, rows: Array, level: float) -> Array:
    """Of a forecast at the steps `rows`, for the maturities of `actual`. A frame is a forecast without a spread."""
    mean = made.mean if isinstance(made, Forecast) else made
    columns, result = actual.columns.get_indexer(mean.columns), np.full((len(_SCORES), *actual.shape), np.nan)
    result[0][:, columns] = centre = mean.to_numpy(dtype=float)[rows]
    if isinstance(made, Forecast):
        sd, outcome = made.sd.to_numpy()[rows], actual.to_numpy()[:, columns]
        if made.sample is None:
            lower, upper = (limit.to_numpy()[rows] for limit in made.interval(level))
            crps, pit = _densities.of_normal(centre, sd, outcome)
        else:
            sample = np.sort(made.sample.yields[:, rows], axis=0)
            lower, upper = np.quantile(sample, [(1 - level) / 2, (1 + level) / 2], axis=0)
            crps, pit = _densities.of_sample(sample, outcome)
        result[1:, :, columns] = lower, upper, sd, upper - lower, crps, pit
    return result


def _no_change_scores(past: Array, actual: Array, horizons: list[int], level: float) -> Array:
    """It has no interval of its own, but is scored as normal with the spread of past changes over each horizon."""
    last, sd = np.tile(past[-1], (len(horizons), 1)), np.array([_densities.no_change_sd(past, h) for h in horizons])
    sd, none = np.where(np.isnan(last), np.nan, sd), np.full(last.shape, np.nan)
    return np.array([last, none, none, sd, 2 * ndtri((1 + level) / 2) * sd, *_densities.of_normal(last, sd, actual)])


def _window(yields: pd.DataFrame, origin: int, length: int | None) -> pd.DataFrame:
    return yields.iloc[max(0, origin + 1 - (length or origin + 1)) : origin + 1]


def _from_origin(
    task: tuple[int, list[int]],
    panel: YieldPanel,
    yields: pd.DataFrame,
    models: Mapping[str, str | Forecaster],
    options: dict[str, Any],
    first_origin: int,
) -> list[_Scored | _Failure]:
    """Every model's forecasts from one origin, or why it failed. Nothing after the origin is passed on."""
    (origin, horizons), level = task, options["level"]
    window = _window(yields, origin, options["window"])
    if window.isna().to_numpy().all():
        return [_Failure(name, window.index[-1], "The window holds no yields.") for name in models]
    past = YieldPanel(window, "The yields so far", kind=panel.kind, sampling=panel.sampling)._with_month_ends(
        panel._month_ends
    )
    steps, rows = max(horizons), np.array(horizons) - 1
    actual, built_in = yields.iloc[origin + 1 + rows], _forecaster(past, steps, options)
    results: list[_Scored | _Failure] = []
    for name, model in models.items():
        if model == BENCHMARK:
            scores = _no_change_scores(window.to_numpy(), actual.to_numpy(), horizons, level)
            results.append(_Scored(name, origin, horizons, scores))
            continue
        try:
            if model == _shadow.NAME:
                refit = origin - (origin - first_origin) % _shadow.REFIT_MONTHS
                sample = replace(past, yields=_window(yields, refit, options["window"]))
                made: Forecast | pd.DataFrame = _shadow.forecast(sample, past, steps, options)
            else:
                made = model(past, steps) if callable(model) else built_in(model)
        except EstimationError as error:
            results.append(_Failure(name, window.index[-1], str(error)))
            continue
        mean = made.mean if isinstance(made, Forecast) else made
        if not isinstance(mean, pd.DataFrame) or len(mean) != steps or not mean.columns.isin(yields.columns).all():
            raise InputError(f"The model {name!r} must return a Forecast, or a frame of {steps} steps by maturity.")
        results.append(_Scored(name, origin, horizons, _scores(made, actual, rows, level)))
    return results


def _long_table(scored: list[_Scored], yields: pd.DataFrame) -> pd.DataFrame:
    keys = [(one.model, one.origin, horizon) for one in scored for horizon in one.horizons]
    models, origins, horizons = (np.array(values) for values in zip(*keys, strict=True))
    rows = {"model": models, "origin": yields.index[origins], "target": yields.index[origins + horizons]}
    table = pd.DataFrame(
        {name: values.repeat(yields.shape[1]) for name, values in (rows | {"horizon": horizons}).items()}
    )
    table["maturity"], table["actual"] = (
        np.tile(yields.columns, len(keys)),
        yields.to_numpy()[origins + horizons].ravel(),
    )
    table[list(_SCORES)] = np.concatenate([one.scores for one in scored], axis=1).reshape(len(_SCORES), -1).T
    table["error"] = table["actual"] - table["forecast"]
    return table[list(dict.fromkeys([*_COLUMNS, *_SCORES]))]


def backtest(
    panel: Yields,
    models: Sequence[str] | Mapping[str, str | Forecaster] = ("rw", "ar", "var", "alfaro"),
    horizons: Sequence[int] = (1, 6, 12),
    start: Any = None,
    *,
    end: Any = None,
    window: int | None = None,
    estimation_start: Any = None,
    phi: float | None = None,
    lam: float | None = None,
    durations: str | None = None,
    form: str | None = None,
    lags: int = 1,
    method: str = "iterated",
    errors: str = "white",
    prior: str | None = None,
    volatility: str = "constant",
    carry_errors: bool = False,
    parameter_uncertainty: bool = False,
    lower_bound: float | pd.Series | None = None,
    level: float = 0.95,
    n_jobs: int | None = None,
    progress: bool = False,
) -> Backtest:
    """Refit each model at every origin, φ included, and score its forecasts against "no_change" in the yields.

    Parameters
    ----------
    panel
        The yields.
    models
        "combined", which is `forecast_yields` and takes none of the models' options below.
        Two-stage "rw", "ar", "var", "vecm" or "alfaro" (dynamics of the factors); or "kalman_" before any dynamics of
        `StateSpaceDNS`. "shadow" is `ShadowRate`, on monthly data; it is estimated at every twelfth origin and
        filtered in between. A mapping names them, and may hold your own: a function of the panel so far and the number
        of steps, which returns a `Forecast` or a frame with a row for each step and a column for each maturity.
    horizons
        In steps of the panel.
    start, end
        The first and last dates to be forecast, at every horizon. By default the second half of the panel.
    window
        The dates in a rolling window; by default the window expands.
    estimation_start
        The first date that the dynamics explain. A two-stage model's lags may reach before it.
    phi, lam, durations, form, lags, method
        As in `DNS`, `DNSFit.dynamics` and `Dynamics.forecast`. State-space models use `phi` and `form`, and
        with ``durations="par"`` they price the yields as par bonds.
    errors
        Of the state-space models, as in `StateSpaceDNS`.
    prior, volatility, carry_errors, parameter_uncertainty
        As in `DNSFit.dynamics` and `Dynamics.forecast`.
    lower_bound
        Of the "shadow" model, as in `ShadowRate`.
    level
        Of the intervals whose coverage is scored.
    n_jobs, progress
        The workers that share the origins, and whether to show how far they are.

    Returns
    -------
    Backtest

    Examples
    --------
    >>> import dnsts
    >>> panel = dnsts.datasets.us_monthly().select("2018")
    >>> dnsts.backtest(panel, ["rw"], horizons=[1], start="2022-01").overall.index.tolist()
    [('rw', 1)]

    References
    ----------
    Diebold and Li (2006), Journal of Econometrics.

    Diebold and Mariano (1995), Journal of Business and Economic Statistics.

    Clark and West (2007), Journal of Econometrics.

    Hansen, Lunde and Nason (2011), Econometrica.
    """
    phi = given_phi(phi, lam)
    listed = [models] if isinstance(models, str) else models
    named: dict[str, Any] = (
        dict(listed) if isinstance(listed, Mapping) else {getattr(m, "__name__", m): m for m in listed}
    )
    for model in (model for model in named.values() if not callable(model)):
        checks.choice("each of models, unless a function,", model, (*MODEL_NAMES, BENCHMARK))
    checks.choice("durations", durations, (None, "par"))
    checks.choice("errors", errors, ERRORS)
    checks.choice("prior", prior, (None, "minnesota"))
    checks.between("level", level, 0, 1)
    checks.choice("method", method, ("iterated", "direct"))
    steps = sorted({checks.integer("each of horizons", horizon, 1, limits.STEPS) for horizon in horizons})
    if window is not None:
        checks.integer("window", window, 10)
    panel = as_panel(panel)
    yields = timeline.evenly_spaced(panel.yields)
    targets = np.flatnonzero(
        timeline.within(yields.index, yields.index[len(yields) // 2] if start is None else start, end)
    )
    if not steps or targets[0] - steps[-1] + 1 < (window or FEWEST_DATES):
        raise InputError(
            f"Give horizons, and a start that leaves {window or FEWEST_DATES} dates up to the first origin."
        )
    if phi is not None and yields.count(axis=1).max() > 3:
        DNS(panel, durations=durations).fit(phi=phi)  # warns, once, if that φ is far off
    origins = {
        origin: [h for h in steps if targets[0] <= origin + h <= targets[-1]]
        for origin in range(targets[0] - steps[-1], targets[-1])
    }
    limits = {"start": start, "end": end, "estimation_start": estimation_start}
    options: dict[str, Any] = {"models": list(named), "horizons": steps, "window": window}
    options |= {name: None if date is None else timeline.label(date) for name, date in limits.items()}
    options |= {"phi": phi, "durations": durations, "form": form, "lags": lags, "method": method, "level": level}
    options |= {"errors": errors, "prior": prior, "volatility": volatility, "carry_errors": carry_errors}
    options["parameter_uncertainty"] = parameter_uncertainty
    if _shadow.NAME in named.values():
        if panel.step_months != 1:
            raise InputError(f'"shadow" steps by months, and the panel is {panel.frequency}; use to_monthly("last").')
        options["lower_bound"] = lower_bound
    everything = named | {BENCHMARK: BENCHMARK}
    work = partial(
        _from_origin, panel=panel, yields=yields, models=everything, options=options, first_origin=min(origins)
    )
    tasks = [task for task in origins.items() if task[1]]
    by_origin = run_tasks(work, tasks, description="Origins", n_jobs=n_jobs, progress=progress)
    outcomes = [outcome for results in by_origin for outcome in results]
    scored = [outcome for outcome in outcomes if isinstance(outcome, _Scored)]
    if not scored:
        raise EstimationError("No origin has yields up to it; choose a later start.")
    failures = pd.DataFrame(
        [outcome for outcome in outcomes if isinstance(outcome, _Failure)], columns=_Failure._fields
    )
    return Backtest(panel, _long_table(scored, yields), failures, options)
