"""Stage one straight from market quotes: each day's factors, with decays common to all days."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import minimize, minimize_scalar
from scipy.special import stdtrit

from dnsts.core import checks, timeline
from dnsts.core.calibration import cautions
from dnsts.core.checks import Array
from dnsts.core.diagnostics import Diagnostic, messages, warn_of
from dnsts.core.inference import Estimated, Inference
from dnsts.core.plotting import Ax, Figure
from dnsts.core.results import Summary
from dnsts.core.wording import counted
from dnsts.curves.curve import Curve, discount_factors, forwards_between, warn_if_far_beyond
from dnsts.curves.loadings import FACTORS, FORMS, SVENSSON_FACTORS, given_phi, phi_to_tau, tau_to_phi, to_continuous
from dnsts.curves.parametric import MODELS, zero_basis
from dnsts.curves.sampling import sampled
from dnsts.curves.series import round_maturities
from dnsts.errors import DataWarning, EstimationError, InputError
from dnsts.models.contract import State
from dnsts.models.two_stage import plots
from dnsts.models.two_stage._prices import PriceHistory, Solution
from dnsts.models.two_stage.fit import DNSFit
from dnsts.models.two_stage.model import DNS
from dnsts.models.two_stage.svensson import DynamicSvensson, SvenssonFit
from dnsts.panel import YieldPanel, maturity_index
from dnsts.quotes.misfit import first_of_each, misfit
from dnsts.quotes.quotes import Quotes, in_order

_LOG_TAUS = np.log([0.25, 15.0])  # in years; beyond these the factors grow large and cancel
_SCANNED, _LEAST_RATIO, _HUBER_ROUNDS = 9, 2.0, 4
_DAYS_SCANNED = 12


@dataclass(frozen=True, eq=False, repr=False)
class QuoteHistory(Estimated):
    """The result of `fit_quote_history`. It goes wherever a stage-one fit or a panel does.

    Attributes
    ----------
    model, form
        "nelson_siegel" or "svensson", and the form of the loadings.
    phis, phi_std_errors
        The decay of each hump per month, and their standard errors. Those are NaN if the decays were fixed.
    factors, std_errors
        The factors on each day, and their standard errors, which include the uncertainty about the decays. A day with
        too few quotes is NaN.
    errors
        A row for each day and instrument, with its quoted less its fitted yield in basis points.
    panel
        Continuous zero yields at round maturities: each is the curve's, plus the errors of the instruments near it.
        Regressing them on the loadings gives back the `factors`.
    diagnostics
        The reasons to doubt the fit.
    """

    model: str
    form: str
    phis: tuple[float, ...]
    phi_std_errors: tuple[float, ...]
    factors: pd.DataFrame
    std_errors: pd.DataFrame
    errors: pd.DataFrame
    panel: YieldPanel
    diagnostics: tuple[Diagnostic, ...]
    _betas: pd.DataFrame
    _degrees: int

    @property
    def phi(self) -> float:
        """The decay of the slope and the first curvature, per month."""
        return self.phis[0]

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% interval for `phi`, as (low, high). It is formed in log λ."""
        margin = stdtrit(max(self._degrees, 1), 0.975) * self.phi_std_errors[0] / (-self.phi * np.log(self.phi))
        low, high = self.phi ** np.exp(np.clip([margin, -margin], -50, 50))
        return float(low), float(high)

    @property
    def rmse_bp(self) -> float:
        """The root mean squared error of all the quotes, in basis points of yield."""
        return float((self.errors["error_bp"] ** 2).mean() ** 0.5)

    @property
    def nobs(self) -> pd.Series:
        """The number of quotes on each day."""
        return self.errors.groupby("date").size().reindex(self.factors.index, fill_value=0).rename("nobs")

    @property
    def _inference(self) -> Inference:
        return Inference(self.factors, self.std_errors, self.nobs.to_numpy()[:, None] - self.factors.shape[1])

    @cached_property
    def _curves(self) -> dict[pd.Timestamp, Curve]:
        taus, reach = [phi_to_tau(phi) / 12 for phi in self.phis], self.errors.groupby("date")["end"].max()
        return {
            date: MODELS[self.model](*betas.tolist(), *taus)._fitted_to(reach[date])
            for date, betas in self._betas.dropna().iterrows()
        }

    def curve(self, date: Any = None) -> Curve:
        """The zero curve of a day (or the last in a month such as "2008-10"); by default the latest."""
        return self._curves[timeline.latest_row(self._betas, date).name]

    def to_panel(self, maturities: ArrayLike, *, rate: str = "zero", extrapolate: bool = True) -> YieldPanel:
        """The curves' continuous "zero" or "forward" rates, or semiannual "par" yields, at maturities in months.

        Without `extrapolate`, a rate beyond its day's last instrument is missing.
        """
        return sampled(self._curves, self.factors.index, maturities, rate, extrapolate, f"Fitted {rate} rates")

    def zero(self, maturities: ArrayLike) -> pd.DataFrame:
        """Continuous zero rates on every day."""
        return self.to_panel(maturities).yields

    def forward(self, maturities: ArrayLike) -> pd.DataFrame:
        """Instantaneous forward rates on every day."""
        return self.to_panel(maturities, rate="forward").yields

    def par(self, maturities: ArrayLike) -> pd.DataFrame:
        """Semiannual par yields on every day."""
        return self.to_panel(maturities, rate="par").yields

    def period_forward(self, start: float, end: float) -> pd.Series:
        """On every day, the continuously compounded rate for a loan from `start` to `end` months ahead."""
        near, far = (self.zero([months]).iloc[:, 0] for months in (start, end))
        return pd.Series(forwards_between(near, far, start, end), name="forward")

    def discount(self, maturities: ArrayLike) -> pd.DataFrame:
        """Discount factors on every day."""
        zero = self.zero(maturities)
        return discount_factors(zero, zero.columns.to_numpy())

    @cached_property
    def fit(self) -> DNSFit | SvenssonFit:
        """The same factors as an ordinary stage-one fit of the `panel`."""
        if self.model == "svensson":
            return DynamicSvensson(self.panel).fit(phis=self.phis)
        return DNS(self.panel, form=self.form)._fit(phi=self.phi)

    def dynamics(self, model: str = "var", **options: Any) -> Any:
        """Fit a time-series model to the factors, as `DNSFit.dynamics` does. A step is one day of the quotes."""
        return self.fit.dynamics(model, **options)

    def to_state(self) -> State:
        """What `save_model` stores, which is the `fit`."""
        return self.fit.to_state()

    @property
    def _findings(self) -> list[str]:
        name, fitted = "Svensson" if self.model == "svensson" else "Nelson-Siegel", self.factors.dropna()
        decays = " and ".join(f"{phi:.3f}" for phi in self.phis)
        interval = " (95% interval {:.3f} to {:.3f})".format(*self.interval)
        moves = self.factors.diff().abs().max(axis=None)
        return [
            f"{name} factors with a common decay fit the {len(self.errors):,} quotes of {counted(len(fitted), 'day')} "
            f"with a typical error of {self.rmse_bp:.1f} basis points.",
            "The decay is φ = "
            f"{decays}{interval * (len(self.phis) == 1 and bool(np.isfinite(self.phi_std_errors[0])))}."
            + f" No factor moves by over {100 * moves:.0f} basis points from one day to the next."
            * (len(fitted) > 1),
        ]

    def summary(self) -> Summary:
        notes = [*self._findings, *messages(self.diagnostics), *cautions("history_factors", "history_phi")]
        title = f"Factors from the quotes of {timeline.span(self.factors.index)}"
        return Summary(title, notes, {"Factors": self.factors.describe().T.iloc[:, 1:]})

    def plot(self, *, ax: Ax = None) -> Figure:
        """Draw the factors with their bands."""
        return plots.factor_bands(self.factors, self.std_errors, ax)


def _best_decays(problem: PriceHistory, scan: PriceHistory, count: int) -> Solution:
    """`scan` has some of the days, on which a grid is tried first."""
    grid = np.linspace(_LOG_TAUS[0], _LOG_TAUS[1], _SCANNED)
    points = [pair for pair in combinations(grid, count) if np.ptp(pair) >= np.log(_LEAST_RATIO) * (count - 1)]
    start = np.array(min(points, key=lambda point: scan.sum_of_squares(scan.solve(np.array(point)))))
    return _polished(problem, problem.solve(start))


def _polished(problem: PriceHistory, latest: Solution) -> Solution:
    start, scale = latest.log_taus, max(problem.sum_of_squares(latest), 1e-12)

    def loss(log_taus: Any) -> float:
        nonlocal latest
        latest = problem.solve(np.atleast_1d(log_taus).copy(), latest)
        return problem.sum_of_squares(latest) / scale

    if len(start) == 1:
        limits = np.clip(start + np.ptp(_LOG_TAUS) / (_SCANNED - 1) * np.array([-1.5, 1.5]), *_LOG_TAUS)
        best = minimize_scalar(loss, bounds=limits, options={"xatol": 1e-5}).x
    else:
        apart = {"type": "ineq", "fun": lambda point: point[1] - point[0] - np.log(_LEAST_RATIO)}
        options = {"ftol": 1e-8, "eps": 1e-4, "maxiter": 40}
        best = minimize(loss, start, method="SLSQP", bounds=[_LOG_TAUS] * 2, constraints=apart, options=options).x
    return problem.solve(np.atleast_1d(best), latest)


def _panel_errors(errors: pd.DataFrame, months: Array, loadings: Array) -> Array:
    """(day, maturity): the errors of the instruments that end near each, less what would move the factors."""
    rows = []
    for _, day in errors.groupby("date"):
        position = np.interp(day["end"], months, np.arange(len(months)))
        weights = (1 - np.abs(position - np.arange(len(months))[:, None])).clip(0)
        rows.append(weights @ day["error_bp"].to_numpy() / 100 / np.maximum(weights.sum(axis=1), 1))
    return np.asarray(rows - rows @ np.linalg.pinv(loadings).T @ loadings.T)


def _diagnostics(
    days: list[Quotes], errors: pd.DataFrame, solution: Solution, free: bool, loss: str
) -> Iterator[Diagnostic]:
    own = (table for _, table in errors.groupby("date"))
    yield from first_of_each(
        [one for day, table in zip(days, own, strict=True) for one in misfit(day, table, "fitted", loss == "huber")]
    )
    if not solution.converged:
        yield Diagnostic("not_converged", "The fit of some days did not converge; check their quotes.")
    if free and np.abs(solution.log_taus[:, None] - _LOG_TAUS).min() < 1e-2:
        message = "A decay is on a limit of its range, so these quotes do not identify it; fix it with phi."
        yield Diagnostic("decay_on_bound", message, DataWarning)


def fit_quote_history(
    quotes: Sequence[Quotes],
    model: str = "nelson_siegel",
    *,
    phi: float | Sequence[float] | None = None,
    lam: float | None = None,
    form: str | None = None,
    maturities: ArrayLike | None = None,
    loss: str = "squares",
) -> QuoteHistory:
    """Fit DNS or dynamic Svensson factors to the prices of many days at once.

    Curves that are fitted day by day trade their decays against their betas, so their parameters jump about. Here all
    days share the decays. Price errors are divided by price times duration, which makes them errors in yield.

    Parameters
    ----------
    quotes
        One `Quotes` for each day, as `read_quotes` returns them.
    model
        "nelson_siegel", or "svensson" for a second hump that decays at most half as fast as the first.
    phi, lam
        Give either one to fix the decay, per month. For Svensson's model `phi` is a pair.
    form
        "discrete" (the default) or "continuous" loadings. Svensson's are continuous.
    maturities
        The maturities of the result's `panel`, in months. By default they are the round ones that the quotes cover.
    loss
        "squares", or "huber" to limit the pull of mispriced instruments.

    Returns
    -------
    QuoteHistory

    Examples
    --------
    >>> import dnsts
    >>> swaps = [dnsts.Swap(4.0, f"{years}Y") for years in (1, 2, 3, 5, 7, 10)]
    >>> curves = {"2024-01-15": dnsts.NelsonSiegel(5, -2, 3, 1.5), "2024-01-16": dnsts.NelsonSiegel(5.1, -2, 3, 1.5)}
    >>> days = [dnsts.Quotes(date, swaps).priced_by(curve) for date, curve in curves.items()]
    >>> fit_quote_history(days).factors["level"].round(3).tolist()
    [5.0, 5.1]

    References
    ----------
    Diebold and Li (2006), Journal of Econometrics.

    Andreasen, Christensen and Rudebusch (2019), Journal of Econometrics.
    """
    checks.choice("model", model, MODELS)
    checks.choice("loss", loss, ("squares", "huber"))
    names, forms = (SVENSSON_FACTORS, FORMS[1:]) if model == "svensson" else (FACTORS, FORMS)
    checks.choice("form", form, (None, *forms))
    form, count = form or forms[0], len(names) - 2
    fixed = phi if np.ndim(phi) else given_phi(phi, lam)  # type: ignore[arg-type]
    if fixed is not None and np.size(fixed) != count:
        raise InputError(f"phi must hold {counted(count, 'value')} for this model, one for each hump.")
    every_day = in_order(quotes)
    distinct = [len({schedule.end for schedule in day._schedules}) for day in every_day]
    if max(distinct) < len(names) + (count if fixed is None else 0):
        raise EstimationError(f"No day has quotes at over {max(distinct)} maturities, which is too few for this model.")
    days = [day for day, ends in zip(every_day, distinct, strict=True) if ends >= len(names)]
    problem = PriceHistory.of(days)
    if fixed is None:
        some = days[:: 1 + (len(days) - 1) // _DAYS_SCANNED]
        solution = _best_decays(problem, problem if some == days else PriceHistory.of(some), count)
    else:
        solution = problem.solve(np.log([phi_to_tau(one) / 12 for one in np.ravel(fixed).tolist()]))
    for _ in range(_HUBER_ROUNDS if loss == "huber" else 0):
        problem = problem.with_huber_weights(solution)
        solution = problem.solve(solution.log_taus, solution)
        solution = _polished(problem, solution) if fixed is None else solution
    result = _described(days, problem, solution, model, form, maturities, fixed is None)
    diagnostics = list(_diagnostics(days, result.errors, solution, fixed is None, loss))
    if len(days) < len(every_day):
        message = f"{counted(len(every_day) - len(days), 'day has', 'days have')} too few quotes for factors."
        diagnostics.append(Diagnostic("days_omitted", message, DataWarning))
    warn_of(diagnostics)
    dates = pd.DatetimeIndex([day.date for day in every_day], name="date")
    frames = {name: getattr(result, name).reindex(dates) for name in ("factors", "std_errors", "_betas")}
    return replace(result, diagnostics=tuple(diagnostics), **frames)


def _described(
    days: list[Quotes],
    problem: PriceHistory,
    solution: Solution,
    model: str,
    form: str,
    maturities: ArrayLike | None,
    free: bool,
) -> QuoteHistory:
    dates, taus = pd.DatetimeIndex([day.date for day in days], name="date"), np.exp(solution.log_taus)
    names, phis = SVENSSON_FACTORS if model == "svensson" else FACTORS, np.array([tau_to_phi(12 * tau) for tau in taus])
    step = timeline.frequency_of(dates).months if len(dates) > 1 else 1.0
    covariances, degrees = problem.uncertainty(solution, free, step)
    variances = np.einsum("dii->di", covariances)

    def factors_at(log_tau: float) -> Array:
        """What turns betas into factors."""
        return (
            np.eye(len(names))
            if model == "svensson"
            else np.linalg.inv(to_continuous(tau_to_phi(12 * np.exp(log_tau)), form))
        )

    rotation = factors_at(solution.log_taus[0])
    by_decay = solution.betas @ (factors_at(solution.log_taus[0] + 1e-5) - rotation).T / 1e-5
    gradient = np.zeros((len(dates), len(names), len(names) + len(taus)))
    gradient[..., : len(names)], gradient[..., len(names)] = rotation, by_decay
    errors = pd.DataFrame(
        {
            "date": dates.repeat(problem.counts),
            "id": [name for day in days for name in day._identifiers],
            "end": problem.ends,
            "error_bp": 100 * solution.errors * np.sign(solution.design[:, 0]),
        }
    )
    reach = errors.groupby("date")["end"].agg(["min", "max"]).median()
    months = round_maturities(reach["min"] - 0.25, reach["max"] + 0.25) if maturities is None else maturities
    if maturities is None and np.size(months) <= len(names) + len(taus):
        months = np.linspace(reach["min"], reach["max"], 7).round(1)
    index = maturity_index(months).unique().sort_values()
    warn_if_far_beyond(index.to_numpy(), reach["max"], stacklevel=4)
    loadings = zero_basis(index.to_numpy(dtype=float), taus)
    yields = solution.betas @ loadings.T + _panel_errors(errors, index.to_numpy(dtype=float), loadings)
    facts: dict[str, Any] = {"kind": "zero", "sampling": "point", "compounding": "continuous", "files": days[0].files}
    return QuoteHistory(
        model=model,
        form=form,
        phis=tuple(phis.tolist()),
        phi_std_errors=tuple(
            -phis * np.log(phis) * np.nanmax(variances[:, len(names) :], axis=0) ** 0.5 if free else phis * np.nan
        ),
        factors=pd.DataFrame(solution.betas @ rotation.T, dates, names),
        std_errors=pd.DataFrame(
            np.einsum("dij,djk,dik->di", gradient, covariances, gradient).clip(0) ** 0.5, dates, names
        ),
        errors=errors,
        panel=YieldPanel(pd.DataFrame(yields, dates, index), "Zero yields from market quotes", **facts),
        diagnostics=(),
        _betas=pd.DataFrame(solution.betas, dates),
        _degrees=degrees,
    )
