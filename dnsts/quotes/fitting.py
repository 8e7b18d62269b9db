"""Curves from one day's quotes: the Fama-Bliss bootstrap and Reppa's six models."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from dnsts import _checks, _plotting
from dnsts._checks import Array
from dnsts.curves._estimates import FLAGS, Settings, decay_flags
from dnsts.curves.curve import Curve
from dnsts.curves.fitting import TAU_RANGE_YEARS
from dnsts.curves.parametric import MODELS
from dnsts.curves.splines import SplineCurve
from dnsts.errors import EstimationError, InputError
from dnsts.quotes._equations import Equations, Market
from dnsts.quotes._spline_fits import fit_splines
from dnsts.quotes.quotes import Quotes, mark_by_type
from dnsts.results import Result, Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

REPPA_MODELS = ("SV", "SV_FB", "SPL", "SPL_FB", "SPLV", "SPLV_FB")
QUOTE_MODELS = (*REPPA_MODELS, "NS", "NS_FB")
PARAMETRIC = {"SV": "svensson", "NS": "nelson_siegel"}
_NEEDED = {"SV": 6, "NS": 4, "SPL": 3, "SPLV": 7}


@dataclass(frozen=True)
class Outcome:
    curve: Curve
    objective: float
    converged: bool
    flags: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class QuoteFit(Result):
    """A `curve` and a `table` of the quotes, the model's quotes and the errors in basis points.

    `objective` is what was minimised, with any penalty. `flags` may hold "on_bound" and "merged", as on a `CurveFit`.
    """

    model: str
    quotes: Quotes
    curve: Curve
    table: pd.DataFrame
    objective: float
    converged: bool
    flags: tuple[str, ...]

    @property
    def rmse_bp(self) -> pd.Series:
        """By type of instrument."""
        return ((self.table["error_bp"] ** 2).groupby(self.table["type"]).mean() ** 0.5).rename("rmse_bp")

    def summary(self) -> Summary:
        notes = [*self.quotes.summary().notes, *(f"Note: {FLAGS[flag]}." for flag in self.flags)]
        if not self.converged:
            notes.append("The fit did not converge.")
        return Summary(f"{self.model} curve of {self.quotes.date}", notes, {"Errors": self.rmse_bp.to_frame()})

    def plot(self) -> Figure:
        """The zero and forward curves, over the instruments' errors."""
        figure, (curves, errors) = _plotting.subplots(2, height=2.4, sharex=True, height_ratios=(2, 1))
        self.curve._draw(curves, self.table["end"].max())
        _plotting.side_legend(curves)
        mark_by_type(errors, self.table, "error_bp")
        reach = max(1.0, 1.15 * self.table["error_bp"].abs().max())  # an exact fit shows no rounding noise
        if reach > 50:  # a price just before maturity gives a huge error in yield
            errors.set_yscale("symlog", linthresh=10)
        errors.set(xlabel="maturity in years", ylabel="quoted less fitted, bp", ylim=(-reach, reach))
        return figure


def _market(quotes: Quotes) -> Market:
    if not isinstance(quotes, Quotes):
        raise InputError("Expected one day's Quotes; read_quotes() returns a list with one for each date.")
    return quotes._market


def fama_bliss(quotes: Quotes) -> QuoteFit:
    """The curve with constant forward rates between maturities that reprices its instruments exactly.

    Of instruments that end on one date only the first can be used; ``table["used"]`` shows which were.
    """
    market = _market(quotes)
    forwards, _, used = market.bootstrap(market.targets[None], np.ones((1, len(market.ends)), dtype=bool))
    knots = np.sort(market.ends[used[0]])
    curve = SplineCurve((0.0, *knots.tolist()), forwards[0, np.searchsorted(market.times, knots)], degree=0)
    return QuoteFit("Fama-Bliss", quotes, curve, quotes.table(curve).assign(used=used[0]), 0.0, True, ())


def equations_of(market: Market, model: str, targets: Array, allowed: Array, weights: str) -> Equations:
    _checks.choice("model", model, QUOTE_MODELS)
    _checks.choice("weights", weights, ("price", "duration"))
    needed, distinct = _NEEDED[model.removesuffix("_FB")], len(set(market.ends))
    if distinct < needed:
        raise EstimationError(f"{model} needs quotes at {needed} maturities, and there are {distinct}.")
    if model.endswith("_FB"):
        return market.forward_equations(targets, allowed)
    return market.price_equations(targets, allowed, weights == "duration")


def parametric_outcomes(
    equations: Equations, settings: Settings, rows: Array, logs: Array, converged: Array
) -> list[Outcome]:
    profiled, flags = equations.profile(rows, logs), decay_flags(logs, settings.region())
    return [
        Outcome(
            MODELS[settings.model](*profiled.betas[i].tolist(), *np.exp(logs[i]).tolist()),
            float(profiled.sse[i]),
            bool(converged[i]),
            tuple(name for name, raised in flags.items() if raised[i]),
        )
        for i in range(len(rows))
    ]


def fit_scenarios(equations: Equations, model: str, maturities: Array, penalty: str | float) -> list[Outcome]:
    family = model.removesuffix("_FB")
    if family in PARAMETRIC:
        settings = Settings(PARAMETRIC[family], TAU_RANGE_YEARS)
        return parametric_outcomes(equations, settings, np.arange(len(equations.yields)), *settings.search(equations))
    return [Outcome(*fit) for fit in fit_splines(equations, maturities, penalty if family == "SPL" else None)]


def fit_quotes(
    quotes: Quotes, model: str = "SPL", *, weights: str = "price", penalty: str | float = "anderson_sleath"
) -> QuoteFit:
    """Fit a forward curve to one day's quotes.

    Parameters
    ----------
    model
        "SV" (Svensson), "NS" (Nelson-Siegel), "SPL" (a smoothing spline with a knot at every third maturity) or
        "SPLV" (the best of 216 sets of knots). With "_FB" added, it is fitted to Fama-Bliss forwards and not to prices.
    weights
        "price" counts the price errors of swaps and bonds as they are. "duration" divides them by price times
        duration, which makes them errors in yield.
    penalty
        The smoothing spline's: "anderson_sleath", a constant λ, or "cv" for the constant that cross-validation picks.
    """
    market = _market(quotes)
    equations = equations_of(market, model, market.targets[None], np.ones((1, len(market.ends)), dtype=bool), weights)
    (best,) = fit_scenarios(equations, model, market.ends, penalty)
    return QuoteFit(model, quotes, best.curve, quotes.table(best.curve), best.objective, best.converged, best.flags)
