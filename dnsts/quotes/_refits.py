"""One model on one day's quotes: its fit, and its refits without or with slightly changed quotes."""

from dataclasses import dataclass, field
from itertools import permutations

import numpy as np
import pandas as pd

from dnsts.core.checks import Array
from dnsts.curves import decay_search
from dnsts.curves.curve import Curve
from dnsts.curves.estimates import Settings
from dnsts.curves.fitting import TAU_RANGE_YEARS
from dnsts.errors import EstimationError
from dnsts.quotes._equations import Equations, Market
from dnsts.quotes.fitting import Method, Outcome, equations_of, fit_scenarios, parametric_outcomes
from dnsts.quotes.quotes import Quotes

_NUDGE = 0.005  # half a basis point
# The decays of Reppa's Table 8, less the equal pairs, at which the model is singular.
_STARTS = np.log(list(permutations((1.0, 2.0, 4.0), 2)))
_FORTNIGHT = 0.5


@dataclass(frozen=True)
class Plan:
    method: Method
    robustness: bool
    perturbations: int
    seed: int


@dataclass(frozen=True)
class DayFit:
    outcome: Outcome
    errors: pd.DataFrame
    conditions: dict[str, float] = field(default_factory=dict)
    start_gaps_bp: Array = field(default_factory=lambda: np.empty(0))


def _scenarios(quotes: Quotes, plan: Plan) -> tuple[Array, Array, list[Array]]:
    """Changes to the quoted rates and the instruments allowed; and the rows of each experiment after the base row."""
    market = quotes._market
    one, ends = np.eye(len(market.ends)), market.ends
    inner = one[(ends > ends.min()) & (ends < ends.max())]
    rng = np.random.default_rng([plan.seed, quotes.date.toordinal()])
    random = rng.standard_normal((plan.perturbations, len(ends)))
    random *= _NUDGE / np.linalg.norm(random, axis=1, keepdims=True)
    parts = [0 * inner, random, _NUDGE * one[(market.kinds == "swap") & (ends > 13)]]
    if not plan.robustness:
        parts = [part[:0] for part in parts]
    changes = np.vstack([0 * one[:1], *parts])
    rows = np.split(np.arange(1, len(changes)), np.cumsum([len(part) for part in parts[:2]]))
    allowed = np.ones(changes.shape, dtype=bool)
    allowed[rows[0]] = inner[: len(rows[0])] == 0
    return changes, allowed, rows


def _condition(base: Curve, others: list[Curve], longest: float) -> tuple[float, float]:
    """The largest mean and the largest maximal change in the forward curve, over the size of the nudge."""
    if not others:
        return np.nan, np.nan
    months = np.linspace(0, longest, 481)
    changes = np.abs([curve.forward(months) for curve in others] - base.forward(months)) / _NUDGE
    return float(changes.mean(axis=1).max()), float(changes.max())


def _start_gaps(equations: Equations, best: Curve, longest: float) -> Array:
    """How far the forward curves of local searches end from the global one's."""
    settings, rows = Settings("svensson", TAU_RANGE_YEARS), np.zeros(len(_STARTS), dtype=int)
    logs, _, converged = decay_search.polish(decay_search.own_loss(equations, rows), settings.region(), _STARTS, 200)
    months, local = np.arange(0, longest, _FORTNIGHT), parametric_outcomes(equations, settings, rows, logs, converged)
    return 100 * np.abs([outcome.curve.forward(months) for outcome in local] - best.forward(months)).ravel()


def _fit(quotes: Quotes, model: str, plan: Plan, targets: Array, allowed: Array, rows: list[Array]) -> DayFit:
    market: Market = quotes._market
    equations, longest = equations_of(quotes, model, targets, allowed, plan.method), market.ends.max()
    outcomes = fit_scenarios(equations, model, market.ends, plan.method.penalty)
    curves = [outcome.curve for outcome in outcomes]
    errors = quotes.table(curves[0]).assign(left_out_bp=np.nan)
    if not plan.robustness:
        return DayFit(outcomes[0], errors)
    for row in rows[0]:
        omitted = int(allowed[row].argmin())
        errors.loc[omitted, "left_out_bp"] = 100 * market.quotes_and_errors(curves[row].zero(market.times))[1][omitted]
    sizes = _condition(curves[0], [curves[row] for row in rows[1]], longest)
    short_end = _condition(curves[0], [curves[row] for row in rows[2]], 12)
    conditions = dict(
        zip(("random_mean", "random_max", "long_swaps_mean", "long_swaps_max"), sizes + short_end, strict=True)
    )
    gaps = _start_gaps(equations, curves[0], longest) if model.startswith("SV") else np.empty(0)
    return DayFit(outcomes[0], errors, conditions, gaps)


def fit_day(task: tuple[Quotes, tuple[str, ...]], plan: Plan) -> dict[str, DayFit | str]:
    """Each model's result, or why it failed. All models meet the same perturbations."""
    quotes, models = task
    market = quotes._market
    changes, allowed, rows = _scenarios(quotes, plan)
    # To first order, which is exact enough for half a basis point, a changed rate is a changed target.
    targets = market.targets + changes * market.per_point(np.full(len(market.times), market.level))
    results: dict[str, DayFit | str] = {}
    for model in models:
        try:
            results[model] = _fit(quotes, model, plan, targets, allowed, rows)
        except (EstimationError, np.linalg.LinAlgError) as error:
            results[model] = str(error)
    return results
