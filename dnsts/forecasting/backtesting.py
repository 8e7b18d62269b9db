"""Forecasts scored out of sample."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from dnsts import _checks, _limits, _time
from dnsts._parallel import run_tasks
from dnsts._warnings import silenced
from dnsts.curves.loadings import given_phi
from dnsts.dns._estimation import MODELS, WITH_LAGS
from dnsts.dns.model import DNS
from dnsts.errors import DnstsWarning, EstimationError, InputError
from dnsts.forecasting.scores import BENCHMARK, Backtest
from dnsts.panel import YieldPanel, require_panel
from dnsts.projection.forecast import Forecast
from dnsts.statespace._structure import ERRORS, STRUCTURES
from dnsts.statespace.model import StateSpaceDNS

Forecaster: TypeAlias = Callable[[YieldPanel, int], Forecast | pd.DataFrame]
MODEL_NAMES = (*MODELS, *(f"kalman_{name}" for name in STRUCTURES))
_FEWEST_DATES = 24
_COLUMNS = ("model", "origin", "target", "horizon", "maturity", "actual", "forecast", "lower", "upper")


@dataclass(frozen=True)
class _Design:
    models: Mapping[str, str | Forecaster]
    window: int | None
    estimation_start: Any
    phi: float | None
    durations: str | None
    form: str | None
    lags: int
    method: str
    level: float
    kind: str | None
    sampling: str | None
    errors: str


class _Failure(NamedTuple):
    model: str
    origin: pd.Timestamp
    reason: str


def _from_origin(task: tuple[int, list[int]], yields: pd.DataFrame, design: _Design) -> list[pd.DataFrame | _Failure]:
    """Every model's forecasts from one origin, or why it failed. Nothing after the origin is passed on."""
    origin, horizons = task
    past, steps = yields.iloc[max(0, origin + 1 - (design.window or origin + 1)) : origin + 1], max(horizons)

    known = partial(YieldPanel, kind=design.kind, sampling=design.sampling)

    @cache
    def stage_one() -> Any:
        return DNS(known(past), durations=design.durations, form=design.form or "discrete")._fit(phi=design.phi)

    def forecast(model: str | Forecaster) -> Forecast | pd.DataFrame:
        if callable(model):
            return model(known(past), steps)
        if model == BENCHMARK:
            return past.iloc[[-1] * steps]
        if model in MODELS:
            free, lags = model in ("ar", "var"), design.lags if model in WITH_LAGS else 1
            dynamics = stage_one().dynamics(model, lags=lags, start=design.estimation_start)
            return dynamics.forecast(steps, level=design.level, method=design.method if free else "iterated")
        sample = known(past.loc[:, past.count() >= 3]).select(design.estimation_start)
        with silenced(DnstsWarning):
            fit = StateSpaceDNS(
                sample,
                model.removeprefix("kalman_"),
                form=None if "afns" in model else design.form,
                errors=design.errors,
                kind=design.durations,
            ).fit(phi=design.phi)
        if not fit.converged:
            raise EstimationError("The state-space fit did not converge.")
        return fit.forecast(steps, level=design.level)

    results: list[pd.DataFrame | _Failure] = []
    rows, count = np.array(horizons) - 1, yields.shape[1]
    for name, model in design.models.items():
        try:
            if past.isna().all(axis=None):
                raise EstimationError("The window holds no yields.")
            made = forecast(model)
        except EstimationError as error:
            results.append(_Failure(name, past.index[-1], str(error)))
            continue
        mean = made.mean if isinstance(made, Forecast) else made
        if not isinstance(mean, pd.DataFrame) or len(mean) != steps or not mean.columns.isin(yields.columns).all():
            raise InputError(f"The model {name!r} must return a Forecast, or a frame of {steps} steps by maturity.")
        frames = {"forecast": mean}
        if isinstance(made, Forecast):
            frames["lower"], frames["upper"] = made.interval(design.level)
        keys = {"model": name, "origin": past.index[-1], "target": yields.index[origin + 1 + rows].repeat(count)}
        keys |= {"horizon": np.repeat(horizons, count), "maturity": np.tile(yields.columns, len(rows))}
        values = {
            key: frame.reindex(columns=yields.columns).to_numpy(dtype=float)[rows].ravel()
            for key, frame in frames.items()
        }
        results.append(pd.DataFrame(keys | {"actual": yields.to_numpy()[origin + 1 + rows].ravel()} | values))
    return results


def backtest(
    panel: YieldPanel,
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
    level: float = 0.95,
    n_jobs: int | None = None,
    progress: bool = False,
) -> Backtest:
    """Refit each model at every origin, φ included, and score its forecasts against "no_change" in the yields.

    Parameters
    ----------
    models
        Two-stage "rw", "ar", "var", "vecm" or "alfaro" (dynamics of the factors); or "kalman_" before any dynamics of
        `StateSpaceDNS`. A mapping names them, and may hold your own: a function of the panel so far and the number
        of steps, which returns a `Forecast` or a frame with a row a step and a column a maturity.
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
    """
    phi = given_phi(phi, lam)
    listed = [models] if isinstance(models, str) else models
    named: dict[str, Any] = (
        dict(listed) if isinstance(listed, Mapping) else {getattr(m, "__name__", m): m for m in listed}
    )
    for model in (model for model in named.values() if not callable(model)):
        _checks.choice("each of models, unless a function,", model, (*MODEL_NAMES, BENCHMARK))
    _checks.choice("durations", durations, (None, "par"))
    _checks.choice("errors", errors, ERRORS)
    _checks.choice("method", method, ("iterated", "direct"))
    steps = sorted({_checks.integer("each of horizons", horizon, 1, _limits.STEPS) for horizon in horizons})
    if window is not None:
        _checks.integer("window", window, 10)
    yields = _time.evenly_spaced(require_panel(panel).yields)
    targets = np.flatnonzero(
        _time.within(yields.index, yields.index[len(yields) // 2] if start is None else start, end)
    )
    if not steps or targets[0] - steps[-1] + 1 < (window or _FEWEST_DATES):
        raise InputError(
            f"Give horizons, and a start that leaves {window or _FEWEST_DATES} dates up to the first origin."
        )
    if phi is not None and yields.count(axis=1).max() > 3:
        DNS(panel, durations=durations).fit(phi=phi)  # warns, once, if that φ is far off
    origins = {
        origin: [h for h in steps if targets[0] <= origin + h <= targets[-1]]
        for origin in range(targets[0] - steps[-1], targets[-1])
    }
    design = _Design(
        named | {BENCHMARK: BENCHMARK},
        window,
        estimation_start,
        phi,
        durations,
        form,
        lags,
        method,
        level,
        panel.kind,
        panel.sampling,
        errors,
    )
    tasks = [task for task in origins.items() if task[1]]
    by_origin = run_tasks(
        partial(_from_origin, yields=yields, design=design),
        tasks,
        description="Origins",
        n_jobs=n_jobs,
        progress=progress,
    )
    outcomes = [outcome for results in by_origin for outcome in results]
    forecasts = pd.concat([outcome for outcome in outcomes if isinstance(outcome, pd.DataFrame)], ignore_index=True)
    forecasts = forecasts.reindex(columns=_COLUMNS)  # some models give no interval
    failures = pd.DataFrame(
        [outcome for outcome in outcomes if isinstance(outcome, _Failure)], columns=_Failure._fields
    )
    limits = {"start": start, "end": end, "estimation_start": estimation_start}
    options: dict[str, Any] = {"models": list(named), "horizons": steps, "window": window}
    options |= {name: None if date is None else _time.label(date) for name, date in limits.items()}
    options |= {"phi": phi, "durations": durations, "form": form, "lags": lags, "method": method, "level": level}
    options["errors"] = errors
    return Backtest(panel, forecasts.assign(error=forecasts["actual"] - forecasts["forecast"]), failures, options)
