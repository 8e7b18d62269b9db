"""ARIMA models by exact maximum likelihood, with a search among the likelihood's optima."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dnsts.core import checks, plotting, timeline
from dnsts.core.calibration import cautions
from dnsts.core.checks import Array
from dnsts.core.inference import Estimated, Inference
from dnsts.core.polynomials import inverse_roots, named_terms
from dnsts.core.results import LikelihoodFit, Summary
from dnsts.core.silencing import silenced
from dnsts.core.wording import counted
from dnsts.errors import ConvergenceWarning, InputError
from dnsts.timeseries.arma._innovations import prediction_errors
from dnsts.timeseries.arma._sample import Sample, checked_order, search_orders

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dnsts.core.plotting import Ax
    from dnsts.timeseries.arma._search import Optimum

NEAR_UNIT = 0.99
CANCELLING = 0.05
COVARIANCES = ("robust", "oim", "opg")


class _Flags(TypedDict):
    max_root: float
    near_unit_root: bool
    cancelling_roots: bool
    converged: bool


def _flags(optimum: Optimum) -> _Flags:
    ar, ma = inverse_roots(-optimum.ar), inverse_roots(optimum.ma)
    largest = float(np.abs(np.r_[ar, ma]).max(initial=0))
    return {
        "max_root": largest,
        "near_unit_root": largest >= NEAR_UNIT,
        "cancelling_roots": bool((np.abs(ar[:, None] - ma) < CANCELLING).any()),
        "converged": optimum.converged,
    }


def _named(optimum: Optimum) -> dict[str, float]:
    return {"mean": optimum.mean, **named_terms(optimum.ar, optimum.ma), "sigma2": optimum.variance}


@dataclass(frozen=True, eq=False, repr=False)
class ArimaFit(LikelihoodFit, Estimated):
    """The result of `fit_arima`: (1 − ar1 L − ...)(Δ^d y − mean) = (1 + ma1 L + ...) e, with var(e) = sigma2.

    Attributes
    ----------
    order, equal_roots
        (p, d, q), and whether the AR roots were held equal.
    params, loglik, converged
        The estimates, their log-likelihood, and whether the optimiser met its criterion.
    n_params, nobs
        The numbers of parameters and observations, as AIC and BIC count them. The mean and the variance count as
        parameters, and missing values do not count as observations.
    max_root
        The modulus of the largest inverse root.
    near_unit_root, cancelling_roots
        Whether that modulus is 0.99 or more, and whether an AR and an MA inverse root lie within 0.05 of each other.
        Either makes the standard errors unreliable.
    optima
        The distinct local optima that the search polished, best first.
    """

    order: tuple[int, int, int]
    params: pd.Series
    loglik: float
    nobs: int
    n_params: int
    max_root: float
    near_unit_root: bool
    cancelling_roots: bool
    converged: bool
    optima: pd.DataFrame
    equal_roots: bool
    _sample: Sample

    @classmethod
    def _of(cls, sample: Sample, d: int, optima: Sequence[Optimum], equal_roots: bool = False) -> ArimaFit:
        optima = [sample.in_units(optimum) for optimum in optima]
        best = optima[0]
        return cls(
            order=(len(best.ar), d, len(best.ma)),
            params=pd.Series(_named(best), name="estimate"),
            loglik=float(best.loglik),
            nobs=sample.nobs,
            n_params=len(best.ar) + len(best.ma) + 2 - equal_roots,
            optima=pd.DataFrame([{"loglik": o.loglik, **_named(o), **_flags(o)} for o in optima]),
            equal_roots=equal_roots,
            _sample=sample,
            **_flags(best),
        )

    @property
    def ar(self) -> Array:
        """The AR coefficients."""
        return np.array(self.params.filter(regex="^ar"))

    @property
    def ma(self) -> Array:
        """The MA coefficients."""
        return np.array(self.params.filter(regex="^ma"))

    @property
    def ar_roots(self) -> Array:
        """The inverse roots of the AR part, largest first."""
        return inverse_roots(-self.ar)

    @property
    def ma_roots(self) -> Array:
        """The inverse roots of the MA part, largest first."""
        return inverse_roots(self.ma)

    @property
    def ma_signs(self) -> str:
        """The signs of the MA coefficients as text, such as "-+", which Proposition 2 gives for the short rate."""
        return "".join("-" if value < 0 else "+" for value in self.ma)

    @property
    def implied_phi(self) -> float:
        """The monthly φ of an AR(2) part with equal roots, from ar1/2. It is NaN if negative, or if p is not 2."""
        if self.order[0] != 2 or self.ar[0] < 0:
            return np.nan
        return float((self.ar[0] / 2) ** (1 / self._sample.step_months))

    @property
    def flagged(self) -> bool:
        """Whether a root is near the unit circle, two nearly cancel, or the search did not converge."""
        return self.near_unit_root or self.cancelling_roots or not self.converged

    def _statsmodels(self, values: Array, params: Array, cov_type: str) -> Any:
        from statsmodels.tsa.arima.model import ARIMA

        model = ARIMA(values, order=(self.order[0], 0, self.order[2]), trend="c", enforce_invertibility=False)
        with silenced():  # about singular covariances, which the flags report
            return model.smooth(params, cov_type=cov_type)

    def to_statsmodels(self, cov_type: str = "robust_approx") -> Any:
        """statsmodels' result for the differenced series, at these estimates."""
        return self._statsmodels(self._sample.series.to_numpy(), self.params.to_numpy(), cov_type)

    def _standardised(self, cov_type: str) -> tuple[Any, Array]:
        """statsmodels' numerical derivatives need data near unit scale; also each parameter's unit."""
        sample, p = self._sample, self.params.to_numpy()
        units = np.r_[sample.scale, np.ones(len(p) - 2), sample.scale**2]
        return self._statsmodels(sample.y, np.r_[p[0] - sample.centre, p[1:]] / units, cov_type), units

    @property
    def residuals(self) -> pd.Series:
        """One-step prediction errors."""
        series = self._sample.series
        errors = prediction_errors(series.to_numpy() - self.params["mean"], self.ar, self.ma)
        return pd.Series(errors, series.index, name="residual")

    @cached_property
    def _information(self) -> tuple[Array, Array, Array]:
        """On standardised data: the inverse Hessian and the scores' outer product; then the parameters' units."""
        result, units = self._standardised("approx")
        scores = result.model.score_obs(result.params)
        return result.cov_params(), scores.T @ scores, units

    def covariance(self, kind: str = "robust") -> pd.DataFrame:
        """The covariance of the estimates, as Stata's vce(`kind`) gives it.

        The kind is "robust", "oim" or "opg". The last is NaN if the scores are collinear.
        """
        checks.choice("kind", kind, COVARIANCES)
        if self.equal_roots:
            raise InputError("A fit with equal roots has no covariance; use profile_phi() for an interval.")
        matrix, outer, units = self._information
        # With an MA root on the unit circle the scores are collinear. statsmodels inverts their outer product even
        # for the robust errors, which rounding then decides; the sandwich itself needs no such inverse.
        if kind == "robust":
            matrix = matrix @ outer @ matrix * self.nobs / (self.nobs - 1)
        elif kind == "opg":
            matrix = np.linalg.inv(outer) if np.linalg.cond(outer) < 1e10 else np.full_like(outer, np.nan)
        return pd.DataFrame(matrix * np.outer(units, units), self.params.index, self.params.index)

    def _errors(self, kind: str) -> pd.Series:
        variances = pd.Series(np.diag(self.covariance(kind)), self.params.index, name="std_error")
        return variances.where(variances > 0) ** 0.5

    @property
    def std_errors(self) -> pd.Series:
        """Robust standard errors, as in Stata. A fit with equal roots has NaN; use `profile_phi` for its interval."""
        return pd.Series(np.nan, self.params.index, name="std_error") if self.equal_roots else self._errors("robust")

    @property
    def _inference(self) -> Inference:
        return Inference(self.params, self.std_errors)

    def table(self, kind: str = "robust") -> pd.DataFrame:
        """Estimates with standard errors, t statistics and normal p-values."""
        errors = self._errors(kind)
        pvalues = Inference(self.params, errors).pvalues
        return pd.DataFrame(
            {"estimate": self.params, "std_error": errors, "t": self.params / errors, "pvalue": pvalues}
        )

    @property
    def name(self) -> str:
        """The model's name, such as ARIMA(2,1,2)."""
        name = "ARIMA({},{},{})".format(*self.order)
        return f"{name} with equal AR roots" if self.equal_roots else name

    def summary(self) -> Summary:
        notes = [
            f"The model is fitted to {self.nobs} observations, {timeline.span(self._sample.series.index)}. Its "
            f"log-likelihood is {self.loglik:.3f} (AIC {self.aic:.2f}, BIC {self.bic:.2f}), the highest of "
            f"{counted(len(self.optima), 'local maximum', 'local maxima')} that the search found."
        ]
        if self.near_unit_root:
            notes.append(f"An inverse root of {self.max_root:.4f} is near the unit circle.")
        if self.cancelling_roots:
            notes.append("An AR and an MA root nearly cancel, so both are poorly identified.")
        if not self.converged:
            notes.append("The optimiser did not converge; raise effort or lower the order.")
        roots = np.r_[self.ar_roots, self.ma_roots]
        parts = ["AR"] * self.order[0] + ["MA"] * self.order[2]
        tables = {"Estimates": self.params.to_frame()} if self.equal_roots else {"Robust errors": self.table()}
        if parts:
            columns = {"part": parts, "real": roots.real, "imaginary": roots.imag, "modulus": np.abs(roots)}
            tables["Inverse roots"] = pd.DataFrame(columns)
        return Summary(
            self.name, [*notes, *cautions("arima_roots" if len(self.ar) > 1 < len(self.ma) else "arima")], tables
        )

    def plot(self, *, ax: Ax = None) -> Figure:
        """Draw the inverse roots and the unit circle."""
        return plotting.roots(self.ar_roots, self.ma_roots, self.name, ax)


def fit_arima(
    levels: Any,
    order: tuple[int, int, int] = (2, 1, 2),
    *,
    start: ArrayLike | None = None,
    equal_roots: bool = False,
    seed: int = 0,
    effort: int = 1,
) -> ArimaFit:
    """Fit an ARIMA with a mean by exact maximum likelihood. Gaps in the series stay gaps.

    Parameters
    ----------
    levels
        The series, before any differences. A missing value is a gap.
    order
        The orders (p, d, q) of the AR part, the differences and the MA part.
    start
        Starting values for the AR and then the MA coefficients. Only the optimum next to them is found, with no search.
    equal_roots
        Restrict the AR part to (1 − φL)² with 0 ≤ φ ≤ 0.995 a step, as the DNS model does.
    seed, effort
        The seed of the random starts, and a multiplier on the number of starts.

    Returns
    -------
    ArimaFit

    Examples
    --------
    >>> import dnsts
    >>> fit_arima(dnsts.datasets.us_series()["GS10"], (1, 1, 1)).ma_signs
    '+'

    References
    ----------
    Alfaro's paper on the discrete DNS model for Chile and the United States.
    """
    from dnsts.timeseries.arma import _search

    p, d, q = checked_order(order)
    sample = Sample.of(levels, p, d, q)
    if equal_roots and (p != 2 or start is not None):
        raise InputError("equal_roots needs an order with p = 2, and takes no start.")
    if equal_roots:
        simple = search_orders(sample.y, 0, max(q - 2, 0), seed, effort)[0, max(q - 2, 0)][0]
        optima = _search.search_double_root(sample.y, q, simple, effort)
    elif start is None:
        optima = search_orders(sample.y, p, q, seed, effort)[p, q]
    else:
        values = checks.numbers("start", start)
        if values.shape != (p + q,):
            raise InputError(f"start must hold {p} AR and then {q} MA coefficients, without mean or variance.")
        optima = _search.polish(_search.to_points(values[:p], values[p:]), p, sample.y)
        if not optima[0].variance:
            raise InputError("The AR part of start is not stationary, or too nearly so; shrink its roots.")
    if not optima[0].converged:
        warnings.warn("The ARIMA fit did not converge; raise effort or lower the order.", ConvergenceWarning, 2)
    return ArimaFit._of(sample, d, optima, equal_roots)


def load_kernel() -> None:
    """Compile the search or load it from the cache, by fitting a small made-up series."""
    fit_arima(np.random.default_rng(0).standard_normal(60).cumsum(), (1, 1, 1))
