"""Curves from one day's quotes: the Fama-Bliss bootstrap and Reppa's six models."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dnsts.core import checks, plotting
from dnsts.core.calibration import cautions
from dnsts.core.checks import Array
from dnsts.core.diagnostics import Diagnostic, messages, warn_of
from dnsts.core.inference import Estimated, Inference
from dnsts.core.plotting import Ax, Figure
from dnsts.core.results import Summary
from dnsts.curves import decay_search
from dnsts.curves.curve import Curve
from dnsts.curves.estimates import FLAGS, HUBER, SINGULAR, Settings, decay_flags
from dnsts.curves.fitting import TAU_RANGE_YEARS
from dnsts.curves.parametric import MODELS
from dnsts.curves.splines import SplineCurve
from dnsts.errors import EstimationError, InputError
from dnsts.quotes import bond_screens
from dnsts.quotes._equations import MANY_INSTRUMENTS, Equations, Market
from dnsts.quotes._spline_fits import fit_splines
from dnsts.quotes.conventions import conventions_of
from dnsts.quotes.misfit import misfit
from dnsts.quotes.quotes import Quotes, mark_by_type

REPPA_MODELS = ("SV", "SV_FB", "SPL", "SPL_FB", "SPLV", "SPLV_FB")
QUOTE_MODELS = (*REPPA_MODELS, "NS", "NS_FB")
PARAMETRIC = {"SV": "svensson", "NS": "nelson_siegel"}
_NEEDED = {"SV": 6, "NS": 4, "SPL": 3, "SPLV": 7}
_LEAST_DURATION = 3
_HUBER_ROUNDS = 25


def model_in_words(model: str) -> str:
    curves = {"SV": "Svensson", "NS": "Nelson-Siegel", "SPL": "smoothing spline", "SPLV": "variable-knot spline"}
    fitted_to = "Fama-Bliss forward rates" if model.endswith("_FB") else "prices"
    return f"{curves[model.removesuffix('_FB')]}, fitted to {fitted_to}"


@dataclass(frozen=True)
class Method:
    weights: str
    penalty: str | float
    loss: str

    def __post_init__(self) -> None:
        checks.choice("weights", self.weights, ("price", "duration"))
        checks.choice("loss", self.loss, ("squares", "huber"))


@dataclass(frozen=True)
class Outcome:
    curve: Curve
    objective: float
    converged: bool
    flags: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class QuoteFit(Estimated):
    """The result of `fit_quotes` or `fama_bliss`.

    Attributes
    ----------
    model, quotes, curve
        The model's name, the day's quotes, and the curve that it fits to them.
    table
        The quotes, the model's quotes and the errors in basis points.
    objective, converged
        What was minimised, with any penalty; and whether the search met its criterion.
    flags
        It may hold "on_bound" and "merged", as on a `CurveFit`.
    diagnostics
        The reasons to doubt the fit: bonds that lie far from a robust curve, or large errors.
    """

    model: str
    quotes: Quotes
    curve: Curve
    table: pd.DataFrame
    objective: float
    converged: bool
    flags: tuple[str, ...]
    _equations: Equations | None = None
    diagnostics: tuple[Diagnostic, ...] = ()

    @property
    def rmse_bp(self) -> pd.Series:
        """The root mean squared error of each type of instrument, in basis points."""
        return ((self.table["error_bp"] ** 2).groupby(self.table["type"]).mean() ** 0.5).rename("rmse_bp")

    @property
    def params(self) -> pd.Series:
        """Svensson's or Nelson and Siegel's parameters; or a spline's knots in months and its coefficients."""
        return parameters_of(self.curve)

    @property
    def std_errors(self) -> pd.Series:
        """The standard errors of the "SV" and "NS" parameters, from a sandwich that lets the errors differ in size.

        They are NaN where they would mislead: for splines, Fama-Bliss forwards, flagged decays and a singular Jacobian.
        """
        params, equations = self.params, self._equations
        errors = pd.Series(np.nan, params.index, name="std_error")
        if equations is None or self.model not in PARAMETRIC or self.flags or len(self.table) <= len(params):
            return errors

        def residuals(values: Array) -> Array:
            return equations.errors(MODELS[PARAMETRIC[self.model]](*values.tolist()).zero(equations.times))

        at, steps = params.to_numpy(), 1e-5 * np.eye(len(params))
        jacobian = np.column_stack([residuals(at + step) - residuals(at - step) for step in steps]) / 2e-5
        if np.linalg.cond(jacobian / (np.linalg.norm(jacobian, axis=0) + 1e-300)) > SINGULAR:
            return errors
        inverse = np.linalg.pinv(jacobian)
        unexplained = (1 - np.einsum("ij,ji->i", jacobian, inverse)).clip(1e-6)  # one less each quote's leverage
        errors[:] = np.sqrt(inverse**2 @ (residuals(at) ** 2 / unexplained))
        return errors

    @property
    def _inference(self) -> Inference:
        return Inference(self.params, self.std_errors, len(self.table) - len(self.params))

    def rich_and_cheap(self, count: int = 5) -> pd.DataFrame:
        """The `count` bonds whose yields lie furthest under the curve, and as many above it."""
        return bond_screens.extremes(self.quotes.bond_yields(self.curve), count)

    def summary(self) -> Summary:
        notes = [
            *messages(self.diagnostics),
            *self.quotes.summary().notes,
            *(f"Note: {FLAGS[flag]}." for flag in self.flags),
        ]
        if not self.converged:
            notes.append("The fit did not converge.")
        if caution := bond_screens.short_end_caution(self.table.assign(model=self.model)):
            notes.append(caution)
        tables = {"Errors": self.rmse_bp.to_frame()}
        if len(extremes := self.rich_and_cheap()):
            tables["The richest and the cheapest bonds"] = extremes
        return Summary(
            f"{self.model} curve of {self.quotes.date}",
            [
                f"{self.model} stands for {model_in_words(self.model)}.",
                *notes,
                *cautions("quotes") * (self.model.removesuffix("_FB") in PARAMETRIC),
            ],
            tables,
        )

    def plot(self, kind: str = "curves", *, ax: Ax = None) -> Figure:
        """Draw the zero and forward "curves" over the instruments' errors, or the "bonds" around the curve."""
        checks.choice("kind", kind, ("curves", "bonds"))
        if kind == "bonds":
            return bond_screens.around_curve(self.quotes, self.curve, ax)
        figure, (curves, *others) = plotting.subplots(2, ax=ax, height=2.4, sharex=True, height_ratios=(2, 1))
        self.curve._draw(curves, self.table["end"].max())
        plotting.side_legend(curves)
        if not others:
            curves.set(xlabel="maturity in years")
            return figure
        errors = others[0]
        mark_by_type(errors, self.table, "error_bp")
        reach = max(1.0, 1.15 * self.table["error_bp"].abs().max())  # an exact fit shows no rounding noise
        if reach > 50:  # a price just before maturity gives a huge error in yield
            errors.set_yscale("symlog", linthresh=10)
        errors.set(xlabel="maturity in years", ylabel="quoted less fitted, bp", ylim=(-reach, reach))
        return figure


def parameters_of(curve: Curve) -> pd.Series:
    if isinstance(curve, SplineCurve):
        parts = {"knot": curve.knots, "coefficient": curve.coefficients}
        values = {f"{name}_{number}": value for name, part in parts.items() for number, value in enumerate(part)}
        return pd.Series(values, name="value")
    return curve.params.rename("value")  # type: ignore[attr-defined]


def _market(quotes: Quotes) -> Market:
    if not isinstance(quotes, Quotes):
        raise InputError("Expected one day's Quotes; read_quotes() returns a list with one for each date.")
    return quotes._market


def fama_bliss(quotes: Quotes) -> QuoteFit:
    """The curve with constant forward rates between maturities that reprices its instruments exactly.

    If several instruments end on one date, only the first can be used. ``table["used"]`` shows which were.

    Parameters
    ----------
    quotes
        One day's `Quotes`.

    Returns
    -------
    QuoteFit

    Examples
    --------
    >>> import dnsts
    >>> swaps = [dnsts.Swap(3 + years / 10, f"{years}Y") for years in (1, 2, 3, 5, 7, 10)]  # made up
    >>> quotes = dnsts.Quotes("2024-01-15", swaps)
    >>> bool(dnsts.fama_bliss(quotes).rmse_bp["swap"] < 1e-6)
    True

    References
    ----------
    Fama and Bliss (1987), American Economic Review.

    Reppa (2008), Estimating yield curves from swap, BUBOR and FRA data, MNB Occasional Papers 73.
    """
    market = _market(quotes)
    forwards, _, used = market.bootstrap(market.targets[None], np.ones((1, len(market.ends)), dtype=bool))
    knots = np.sort(market.ends[used[0]])
    curve = SplineCurve((0.0, *knots.tolist()), forwards[0, np.searchsorted(market.times, knots)], degree=0)
    table = quotes.table(curve).assign(used=used[0])
    warn_of(doubts := tuple(misfit(quotes, table, "Fama-Bliss", robust=False)))
    return QuoteFit("Fama-Bliss", quotes, curve._fitted_to(quotes._reach), table, 0.0, True, (), None, doubts)


def usual_weights(quotes: Quotes) -> str:
    return "duration" if conventions_of(quotes.conventions).named else "price"


def yield_equations(quotes: Quotes) -> tuple[Equations, Array]:
    """With errors in yield; and which instruments are bonds. The day does not keep the matrices, which are large."""
    market = Market.of(quotes._schedules, quotes.conventions == "continuous")
    allowed = np.ones((1, len(market.ends)), dtype=bool)
    return market.price_equations(market.targets[None], allowed, True, _LEAST_DURATION), market.kinds == "bond"


def equations_of(quotes: Quotes, model: str, targets: Array, allowed: Array, method: Method) -> Equations:
    """With Huber's loss, every scenario keeps the weights that the first one settles on."""
    checks.choice("model", model, QUOTE_MODELS)
    market = quotes._market
    needed, distinct = _NEEDED[model.removesuffix("_FB")], len(set(market.ends))
    if distinct < needed:
        raise EstimationError(f"{model} needs quotes at {needed} maturities, and there are {distinct}.")
    if model.endswith("_FB"):
        equations = market.forward_equations(targets, allowed)
    else:
        least_months = _LEAST_DURATION if conventions_of(quotes.conventions).named else 0
        equations = market.price_equations(targets, allowed, method.weights == "duration", least_months)
    if method.loss == "squares":
        return equations
    return replace(equations, weights=equations.weights * _huber_shares(equations, model, market.ends, method.penalty))


def _huber_shares(equations: Equations, model: str, maturities: Array, penalty: str | float) -> Array:
    """What each weight is multiplied by when least squares minimise Huber's loss."""
    first, shares = replace(equations, yields=equations.yields[:1], weights=equations.weights[:1]), np.ones(1)
    for _ in range(_HUBER_ROUNDS):
        (outcome,) = fit_scenarios(replace(first, weights=first.weights * shares), model, maturities, penalty)
        sizes = np.abs(first.errors(outcome.curve.zero(first.times))) + 1e-12
        # A fit can zero as many residuals as it has parameters, so the scale is the median of the others.
        spare = np.sort(sizes)[min(_NEEDED[model.removesuffix("_FB")], len(sizes) - 1) :]
        before, shares = shares, np.minimum(1, HUBER * max(1.4826 * np.median(spare), 1e-4) / sizes)
        if np.abs(shares - before).max() < 0.01:
            break
    return shares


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


def _decay_search(equations: Equations, settings: Settings, instruments: int) -> tuple[Array, Array]:
    count = len(equations.yields)
    if count == 1 or instruments <= MANY_INSTRUMENTS:
        return settings.search(equations)
    logs, converged = settings.search(replace(equations, yields=equations.yields[:1], weights=equations.weights[:1]))
    others = decay_search.own_loss(equations, np.arange(1, count))
    moved, _, settled = decay_search.polish(others, settings.region(), logs.repeat(count - 1, axis=0), 100)
    return np.vstack([logs, moved]), np.r_[converged, settled]


def fit_scenarios(equations: Equations, model: str, maturities: Array, penalty: str | float) -> list[Outcome]:
    family = model.removesuffix("_FB")
    if family in PARAMETRIC:
        settings, rows = Settings(PARAMETRIC[family], TAU_RANGE_YEARS), np.arange(len(equations.yields))
        return parametric_outcomes(equations, settings, rows, *_decay_search(equations, settings, len(maturities)))
    return [Outcome(*fit) for fit in fit_splines(equations, maturities, penalty if family == "SPL" else None)]


def fit_quotes(
    quotes: Quotes,
    model: str = "SPL",
    *,
    weights: str | None = None,
    penalty: str | float = "anderson_sleath",
    loss: str = "squares",
) -> QuoteFit:
    """Fit a forward curve to one day's quotes.

    Parameters
    ----------
    quotes
        One day's `Quotes`. Use its `select` to leave out maturities or single bonds.
    model
        "SV" (Svensson), "NS" (Nelson-Siegel), "SPL" (a smoothing spline with a knot at every third maturity) or
        "SPLV" (the best of 216 sets of knots). With "_FB" added, it is fitted to Fama-Bliss forwards and not to prices.
    weights
        "price" counts the price errors of swaps and bonds as they are. "duration" divides them by price times
        duration, which makes them errors in yield. The default is "duration" under a named market's conventions, where
        no bond's duration counts as under three months, and else "price".
    penalty
        The smoothing spline's penalty: "anderson_sleath", a constant λ, or "cv" for the constant that cross-validation
        picks.
    loss
        "squares", or "huber" to limit the pull of a mispriced instrument.

    Returns
    -------
    QuoteFit

    Examples
    --------
    >>> import dnsts
    >>> swaps = [dnsts.Swap(4.0, f"{years}Y") for years in (1, 2, 3, 5, 7, 10)]
    >>> fit = fit_quotes(dnsts.Quotes("2024-01-16", swaps, conventions="sofr"), "NS")
    >>> bool(fit.rmse_bp["swap"] < 0.01)
    True

    References
    ----------
    Reppa (2008), Estimating yield curves from swap, BUBOR and FRA data, MNB Occasional Papers 73.
    """
    market = _market(quotes)
    method = Method(weights or usual_weights(quotes), penalty, loss)
    allowed = np.ones((1, len(market.ends)), dtype=bool)
    equations = equations_of(quotes, model, market.targets[None], allowed, method)
    (best,) = fit_scenarios(equations, model, market.ends, penalty)
    curve, table = best.curve._fitted_to(quotes._reach), quotes.table(best.curve)
    warn_of(doubts := tuple(misfit(quotes, table, model, robust=loss == "huber")))
    return QuoteFit(model, quotes, curve, table, best.objective, best.converged, best.flags, equations, doubts)
