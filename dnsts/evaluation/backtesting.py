"""Forecasts scored out of sample."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import ndtri

from dnsts.core import checks, limits, timeline
from dnsts.core.checks import Array
from dnsts.core.diagnostics import warn_of
from dnsts.core.parallel import run_tasks
from dnsts.core.silencing import silenced
from dnsts.curves.loadings import given_phi
from dnsts.errors import DataWarning, DnstsWarning, EstimationError, InputError
from dnsts.evaluation import _densities, _shapes
from dnsts.evaluation._fair import RandomWalk, month_ends_of
from dnsts.evaluation.scores import BENCHMARK, FAIR_BENCHMARK, Backtest
from dnsts.io.reader import Yields, as_panel
from dnsts.models import registry
from dnsts.models.contract import ModelSpec
from dnsts.models.registry import Options
from dnsts.panel import YieldPanel
from dnsts.projection.forecast import Draws, Forecast

Made: TypeAlias = Forecast | Draws | pd.DataFrame
Forecaster: TypeAlias = Callable[[YieldPanel, int], Made]

FEWEST_DATES = 24
_SCORES = ("forecast", "lower", "upper", "sd", "width", "crps", "pit", "fair_forecast", "fair_crps")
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
    shapes: Sequence[tuple[object, ...]] = ()


class _Registered(NamedTuple):
    """A model of the registry, with the options that have an effect on it."""

    spec: ModelSpec
    options: Options

    @classmethod
    def named(cls, name: str, options: Options) -> _Registered:
        taken = registry.options_of(name)
        return cls(registry.specification(name, options), {key: options[key] for key in options if key in taken})

    def fit(self, panel: YieldPanel) -> Any:
        fit = self.spec.fit(panel)
        if not fit.converged:
            raise EstimationError("The fit did not converge.")
        return fit

    def forecast(self, fit: Any, past: YieldPanel, steps: int, level: float) -> Forecast:
        if past.dates[-1] > fit.panel.dates[-1]:
            fit = fit.update(past.select(fit.panel.dates[-1]))
        options = {name: value for name, value in self.options.items() if name in self.spec.forecast_options}
        return fit.forecast(steps, level=level, **options)


class _Design(NamedTuple):
    """`yields` are the panel's, with a row for every step."""

    panel: YieldPanel
    yields: pd.DataFrame
    models: Mapping[str, _Registered | Forecaster]
    window: int | None
    level: float
    first_origin: int
    step_months: float
    shapes: list[_shapes.Shape] | None

    def past(self, origin: int) -> YieldPanel | None:
        """All that a model may know at an origin; None if that is nothing."""
        window = self.yields.iloc[max(0, origin + 1 - (self.window or origin + 1)) : origin + 1]
        if window.isna().to_numpy().all():
            return None
        past = YieldPanel(window, "The yields so far", **self.panel._facts())
        return past if self.panel._month_ends is None else past._with_month_ends(self.panel.month_ends)


def _of_draws(mean: Array, sample: Array, outcome: Array, level: float) -> Array:
    lower, upper = np.quantile(sample, [(1 - level) / 2, (1 + level) / 2], axis=0)
    return np.array([mean, lower, upper, sample.std(axis=0), upper - lower, *_densities.of_sample(sample, outcome)])


def _scores(made: Made, actual: pd.DataFrame, rows: Array, level: float) -> Array:
    """Of a forecast at the steps `rows`, for the maturities of `actual`. A frame is a forecast without a spread."""
    if isinstance(made, Draws):
        return _of_draws(made.mean[rows], made.yields[:, rows], actual.to_numpy(), level)
    mean = made.mean if isinstance(made, Forecast) else made
    columns, result = actual.columns.get_indexer(mean.columns), np.full((len(_SCORES) - 2, *actual.shape), np.nan)
    result[0][:, columns] = centre = mean.to_numpy(dtype=float)[rows]
    outcome = actual.to_numpy()[:, columns]
    if isinstance(made, Forecast) and made.sample is not None:
        result[:, :, columns] = _of_draws(centre, made.sample.yields[:, rows], outcome, level)
    elif isinstance(made, Forecast):
        sd, (lower, upper) = made.sd.to_numpy()[rows], (limit.to_numpy()[rows] for limit in made.interval(level))
        result[1:, :, columns] = lower, upper, sd, upper - lower, *_densities.of_normal(centre, sd, outcome)
    return result


def _paths(made: Made, maturities: int, seed: int) -> Array | None:
    """None for a forecast without a joint distribution of all the yields."""
    if isinstance(made, Draws):
        return made.yields
    if isinstance(made, pd.DataFrame) or made.simulator is None or made.mean.shape[1] < maturities:
        return None
    return (made.sample or made._drawn(_shapes.DRAWS, seed)).yields


def _no_change_scores(past: Array, actual: Array, horizons: list[int], level: float) -> Array:
    """It has no interval of its own, but is scored as normal with the spread of past changes over each horizon."""
    last, sd = np.tile(past[-1], (len(horizons), 1)), np.array([_densities.no_change_sd(past, h) for h in horizons])
    sd, none = np.where(np.isnan(last), np.nan, sd), np.full(last.shape, np.nan)
    return np.array([last, none, none, sd, 2 * ndtri((1 + level) / 2) * sd, *_densities.of_normal(last, sd, actual)])


def _check_form(name: str, made: Made, steps: int, maturities: pd.Index) -> None:
    mean = made.mean if isinstance(made, Forecast) else made
    if isinstance(made, Draws) or (
        isinstance(mean, pd.DataFrame) and len(mean) == steps and mean.columns.isin(maturities).all()
    ):
        return
    raise InputError(f"The model {name!r} must return a Forecast, or a frame of {steps} steps by maturity.")


def _from_origins(origins: list[tuple[int, list[int]]], design: _Design) -> list[_Scored | _Failure]:
    """Every model's forecasts from consecutive origins, or why it failed. A slow model's estimate serves several."""
    estimates: dict[tuple[str, int], Any] = {}

    def forecast(name: str, origin: int, past: YieldPanel, steps: int) -> Made:
        model = design.models[name]
        if not isinstance(model, _Registered):
            return model(past, steps)
        refit = origin - (origin - design.first_origin) % model.spec.refit_every
        with silenced(DnstsWarning):
            if (name, refit) not in estimates:
                try:
                    estimates[name, refit] = model.fit(past if refit == origin else design.past(refit) or past)
                except EstimationError as error:
                    estimates[name, refit] = error
            if isinstance(fit := estimates[name, refit], EstimationError):
                raise fit
            return model.forecast(fit, past, steps, design.level)

    def from_origin(origin: int, horizons: list[int]) -> Iterator[_Scored | _Failure]:
        past, date, steps, rows = (
            design.past(origin),
            design.yields.index[origin],
            max(horizons),
            np.array(horizons) - 1,
        )
        if past is None:
            yield from (_Failure(name, date, "The window holds no yields.") for name in (*design.models, BENCHMARK))
            return
        actual, known = design.yields.iloc[origin + 1 + rows], past.yields
        walk = RandomWalk.at(known.to_numpy(), month_ends_of(past.month_ends, known.index), design.step_months)
        start = np.broadcast_to(walk.last, actual.shape)
        fair = start, _densities.of_normal(start, walk.sd(rows + 1), actual.to_numpy())[0]
        unchanged = np.concatenate(
            [_no_change_scores(known.to_numpy(), actual.to_numpy(), horizons, design.level), fair]
        )

        def of_shapes(name: str, sample: Array | None) -> list[tuple[object, ...]]:
            found = () if sample is None else _shapes.scores(sample, actual.to_numpy(), horizons, design.shapes or [])
            return [(name, date, *row) for row in found]

        for name in design.models:
            try:
                made = forecast(name, origin, past, steps)
            except EstimationError as error:
                yield _Failure(name, date, str(error))
                continue
            if design.models[name] is _no_change:  # the benchmark, under a name of the user's
                yield _Scored(name, origin, horizons, unchanged)
                continue
            _check_form(name, made, steps, actual.columns)
            paths = None if design.shapes is None else _paths(made, actual.shape[1], origin)
            scores = np.concatenate([_scores(made, actual, rows, design.level), fair])
            yield _Scored(name, origin, horizons, scores, of_shapes(name, None if paths is None else paths[:, rows]))
        drawn = None if design.shapes is None else walk.draws(np.random.default_rng(origin), _shapes.DRAWS, rows + 1)
        yield _Scored(BENCHMARK, origin, horizons, unchanged, of_shapes(FAIR_BENCHMARK, drawn))

    return [outcome for origin, horizons in origins for outcome in from_origin(origin, horizons)]


def _no_change(past: YieldPanel, steps: int) -> pd.DataFrame:
    return past.yields.iloc[[-1] * steps]


def _by_name(models: Sequence[str | Forecaster] | Mapping[str, str | Forecaster]) -> dict[str, str | Forecaster]:
    """Functions of one name are numbered. The benchmark is always scored, so it is left out here."""
    if isinstance(models, Mapping):
        if models.get(BENCHMARK, BENCHMARK) != BENCHMARK:
            raise InputError(f"{BENCHMARK!r} is the name of the benchmark; give your model another.")
        return {
            name: _no_change if model == BENCHMARK else model for name, model in models.items() if name != BENCHMARK
        }
    named: dict[str, str | Forecaster] = {}
    for model in [models] if isinstance(models, str) else models:
        name = stem = model if isinstance(model, str) else getattr(model, "__name__", type(model).__name__)
        number = 1
        while named.get(name, BENCHMARK if name == BENCHMARK else model) != model:
            name, number = f"{stem} {number + 1}", number + 1
        named[name] = model
    return {name: model for name, model in named.items() if model != BENCHMARK}


def _with_effect(given: Options, registered: Sequence[_Registered]) -> Options:
    """The options as they are recorded: one that no model takes keeps its default, and is warned of."""
    defaults, taken = backtest.__kwdefaults__ or {}, {name for model in registered for name in model.options}
    idle = [name for name in given if name not in taken and name in defaults and name != "sampling"]
    ignored = [
        name for name in idle if not (np.isscalar(given[name]) or given[name] is None) or given[name] != defaults[name]
    ]
    if ignored and registered:
        warnings.warn(f"These options apply to none of the models: {', '.join(ignored)}.", DataWarning, stacklevel=3)
    return {name: defaults[name] if name in idle else value for name, value in given.items()}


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
    models: Sequence[str | Forecaster] | Mapping[str, str | Forecaster] = ("rw", "ar", "var", "alfaro"),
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
    variances: str = "free",
    sampling: str | None = None,
    prior: str | None = None,
    volatility: str = "constant",
    carry_errors: bool = False,
    parameter_uncertainty: bool = False,
    lower_bound: float | pd.Series | None = None,
    model_options: Mapping[str, Any] | None = None,
    level: float = 0.95,
    joint: bool = True,
    n_jobs: int | None = None,
    progress: bool = False,
) -> Backtest:
    """Refit each model at every origin, φ included, and score its forecasts against a random walk.

    Parameters
    ----------
    panel
        The yields.
    models
        The models to score. "combined" is the recommended forecast of `forecast_yields`. The two-stage models are "rw",
        "ar", "var", "vecm", "alfaro" and "shifting". For a state-space model, put ``kalman_`` before any dynamics of
        `StateSpaceDNS`. The others are "affine", "shadow", "acm" and "bayesian". The last three of those need monthly
        data, and are estimated at every twelfth origin and updated in between. Your own model is a function of the
        panel so far and the number of steps, which returns a `Forecast` or a frame of steps by maturity. Pass a mapping
        to give the models your own names. Each model takes those of the options below that apply to it, and
        ``options["by_model"]`` records which.
    horizons
        How far ahead to forecast, in rows of the panel.
    start, end
        The first and last dates to be forecast, at every horizon. By default the second half of the panel.
    window
        The number of dates in a rolling window. By default the window expands.
    estimation_start
        The first date that the dynamics explain. A two-stage model's lags may reach before it.
    phi, lam, durations, form, lags, method
        As in `DNS`, `DNSFit.dynamics` and `Dynamics.forecast`. State-space models use `phi` and `form`, and
        with ``durations="par"`` they price the yields as par bonds.
    errors, variances, sampling
        Options of the state-space models, as in `StateSpaceDNS`.
    prior, volatility, carry_errors, parameter_uncertainty
        As in `DNSFit.dynamics` and `Dynamics.forecast`.
    lower_bound
        The lower bound of the "shadow" model, as in `ShadowRate`.
    model_options
        Further options of particular models, such as ``{"n_factors": 3}`` for "acm", or ``{"endpoint": trend}`` for
        "shifting".
    level
        The stated coverage of the intervals that are scored.
    joint
        Also score each model's paths, for `Backtest.joint` and `Backtest.inversions`.
    n_jobs, progress
        The number of worker processes that share the origins, and whether to show a progress bar.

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
    checks.choice("durations", durations, (None, "par"))
    checks.choice("method", method, ("iterated", "direct"))
    checks.between("level", level, 0, 1)
    given = {
        "estimation_start": None if estimation_start is None else timeline.label(estimation_start),
        "phi": given_phi(phi, lam),
        "form": form,
        "lags": lags,
        "method": method,
        "errors": errors,
        "variances": variances,
        "sampling": sampling,
        "prior": prior,
        "volatility": volatility,
        "carry_errors": carry_errors,
        "parameter_uncertainty": parameter_uncertainty,
        "lower_bound": lower_bound,
        **(model_options or {}),
    }
    entrants = {
        name: model if callable(model) else _Registered.named(model, given | {"par": durations == "par"})
        for name, model in _by_name(models).items()
    }
    registered = {name: model for name, model in entrants.items() if isinstance(model, _Registered)}
    for name in model_options or ():
        if not any(name in model.options for model in registered.values()):
            raise InputError(f"None of these models has the option {name!r}; check its spelling.")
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
    warn_of(diagnostic for model in registered.values() for diagnostic in model.spec.check(panel))
    origins = {
        origin: [h for h in steps if targets[0] <= origin + h <= targets[-1]]
        for origin in range(targets[0] - steps[-1], targets[-1])
    }
    options = {"models": list(entrants), "horizons": steps, "window": window, "durations": durations, "level": level}
    options |= {name: None if date is None else timeline.label(date) for name, date in (("start", start), ("end", end))}
    options |= _with_effect(given, list(registered.values()))
    options["by_model"] = {name: model.options for name, model in registered.items()}
    design, shared = (
        _Design(
            panel,
            yields,
            entrants,
            window,
            level,
            min(origins),
            panel.step_months,
            _shapes.shapes_of(yields) if joint else None,
        ),
        math.lcm(*(m.spec.refit_every for m in registered.values())),
    )
    wanted = [task for task in origins.items() if task[1]]
    tasks = [list(block) for _, block in groupby(wanted, lambda task: (task[0] - design.first_origin) // shared)]
    by_origin = run_tasks(
        partial(_from_origins, design=design), tasks, description="Forecast dates", n_jobs=n_jobs, progress=progress
    )
    outcomes = [outcome for results in by_origin for outcome in results]
    scored = [outcome for outcome in outcomes if isinstance(outcome, _Scored)]
    if not scored:
        raise EstimationError("No origin has yields up to it; choose a later start.")
    failures = pd.DataFrame(
        [outcome for outcome in outcomes if isinstance(outcome, _Failure)], columns=_Failure._fields
    )
    as_zero = any(model.spec.takes_as_zero(panel) for model in registered.values())
    shapes = pd.DataFrame([row for one in scored for row in one.shapes], columns=_shapes.COLUMNS)
    return Backtest(panel, _long_table(scored, yields), failures, options, as_zero, shapes)
