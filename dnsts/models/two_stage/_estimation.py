"""Estimates of x(t) = c + A1 x(t−1) + ... + Ap x(t−p) + e(t), free or restricted, across gaps."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from dnsts.core import checks, limits, timeline
from dnsts.core.checks import Array
from dnsts.errors import EstimationError, InputError
from dnsts.theory.transition import transition_matrix

MODELS = ("rw", "ar", "var", "alfaro", "vecm")
WITH_LAGS = ("ar", "var", "vecm")
_TIGHTNESS = 0.1
PHI_LIMITS = (0.01, 0.9999)


@dataclass(frozen=True)
class Specification:
    model: str
    lags: int = 1
    estimate_phi: bool = False
    means: bool = False
    start: str | None = None
    rank: int | None = None
    prior: str | None = None

    def __post_init__(self) -> None:
        checks.choice("model", self.model, MODELS)
        if checks.integer("lags", self.lags, 1, limits.LAGS) > 1 and self.model not in WITH_LAGS:
            raise InputError(f'"{self.model}" has one lag by definition; lags applies to "ar", "var" and "vecm".')
        checks.choice("prior", self.prior, (None, "minnesota"))
        if self.prior:
            checks.choice("model, with a prior,", self.model, ("ar", "var"))
        if self.rank is not None:
            checks.choice("model, with a rank,", self.model, ("vecm",))
            checks.integer("rank", self.rank, 1, 2)
        if (self.estimate_phi or self.means) and self.model != "alfaro":
            raise InputError('estimate_phi and means apply to the "alfaro" model only.')

    @property
    def name(self) -> str:
        if self.model == "rw":
            return "Random walk"
        if self.model != "alfaro":
            return f"{self.model.upper()}({self.lags}){', Minnesota prior' if self.prior else ''}"
        name = "Alfaro"
        if self.estimate_phi:
            name += ", φ estimated"
        if self.means:
            name += ", free means"
        return name


def with_macro(factors: pd.DataFrame, macro: pd.DataFrame) -> pd.DataFrame:
    """The variables beside the factors, matched by period, so that month ends meet month starts."""
    macro = pd.DataFrame(macro).rename(columns=str)
    if (
        not isinstance(macro.index, pd.DatetimeIndex | pd.PeriodIndex)
        or macro.columns.append(factors.columns).has_duplicates
    ):
        raise InputError("macro must be indexed by dates, with distinct names that are not the factors'.")
    period = timeline.frequency_of(factors.index).period
    dates = macro.index.to_timestamp() if isinstance(macro.index, pd.PeriodIndex) else macro.index.tz_localize(None)
    if dates.to_period(period).has_duplicates:
        raise InputError("macro has several rows in one period of the yields; average it to their frequency.")
    values = macro.set_axis(dates.to_period(period)).reindex(factors.index.to_period(period))
    return factors.join(pd.DataFrame(checks.numbers("macro", values, missing=True), factors.index, macro.columns))


def lagged_sample(
    states: pd.DataFrame, spec: Specification, reserved: int = 0, horizon: int = 1
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Responses and regressors (a constant, then each lag from `horizon`) on the dates where all are observed.

    `reserved` lags must be observed too, which puts models of several orders on one sample.
    """
    lags = spec.lags
    shifted = [states.shift(lag).add_suffix(f"(-{lag})") for lag in range(horizon, horizon + max(lags, reserved))]
    complete = pd.concat([states, *shifted], axis=1).notna().all(axis=1)
    complete &= states.index >= (spec.start or states.index[0])
    design = pd.concat([pd.Series(1.0, states.index, name="const"), *shifted[:lags]], axis=1)
    needed = design.shape[1] + states.shape[1] + 1
    if complete.sum() < needed:
        raise EstimationError(
            f"Factor dynamics with {lags} lag(s) need {needed} dates that follow fitted dates; "
            f"there are {complete.sum()}. Use a longer sample or fewer lags."
        )
    return states[complete], design[complete]


def free_regressors(spec: Specification, equation: int, count: int) -> Array:
    """Of an "ar" or "var" model with `count` variables."""
    total = 1 + count * spec.lags
    return np.r_[0, 1 + equation : total : count] if spec.model == "ar" else np.arange(total)


def prior_precisions(y: pd.DataFrame, x: pd.DataFrame, spec: Specification, equation: int) -> Array:
    """Of each regressor's coefficient, times the equation's error variance; zero without a prior.

    The Minnesota prior is centred on random walks. Its sd is 0.1 at a variable's own first lag, half of that for other
    variables, and falls with the lag (Litterman, 1986). The constant is left free.
    """
    count = y.shape[1]
    if not spec.prior:
        return np.zeros(x.shape[1])
    sizes = (y.to_numpy() - x.to_numpy()[:, 1 : 1 + count]).std(axis=0)
    sd = _TIGHTNESS * np.where(np.arange(count) == equation, 1, 0.5) / np.arange(1, spec.lags + 1)[:, None]
    return np.r_[0, ((sizes / sd) ** 2).ravel()]


def least_squares(y: pd.DataFrame, x: pd.DataFrame, spec: Specification) -> tuple[Array, Array]:
    """Coefficients and standard errors (regressor × equation); a fixed coefficient has a NaN error."""
    from statsmodels.regression.linear_model import OLS

    count = y.shape[1]
    coefficients, errors = np.zeros((x.shape[1], count)), np.full((x.shape[1], count), np.nan)
    for equation in range(count):
        used = free_regressors(spec, equation, count)
        design = x.to_numpy()[:, used]
        if np.linalg.matrix_rank(design) < len(used):
            raise EstimationError('A factor is constant or collinear with the others; use the "rw" model.')
        response = y.to_numpy()[:, equation]
        if spec.prior:  # as dummy observations
            dummies = np.diag(prior_precisions(y, x, spec, equation)[used] ** 0.5)[1:]
            design, response = np.vstack([design, dummies]), np.r_[response, dummies @ (used == 1 + equation)]
        fit = OLS(response, design).fit()
        coefficients[used, equation], errors[used, equation] = fit.params, fit.bse
    return coefficients, errors


def influence(
    y: pd.DataFrame, x: pd.DataFrame, residuals: Array, spec: Specification, relations: Array | None
) -> Array:
    """(date, regressor, equation): each date's share of the coefficients' estimation error, given φ and `relations`."""
    count, design = y.shape[1], x.to_numpy()
    identity, result = np.eye(x.shape[1]), np.zeros((*x.shape, count))
    for equation in range(count):
        if relations is not None:  # the relations at the first lag, and the changes between lags
            levels = np.vstack([relations[-1], relations[:-1], np.zeros((x.shape[1] - 1 - count, relations.shape[1]))])
            free = np.hstack([levels, identity[:, 1:-count] - identity[:, 1 + count :]])
        elif spec.model in ("ar", "var"):
            free = identity[:, free_regressors(spec, equation, count)]
        else:
            free = identity[:, : int(spec.means and equation > 0)]
        moments = free.T @ (design.T @ design + np.diag(prior_precisions(y, x, spec, equation))) @ free
        result[..., equation] = (design * residuals[:, [equation]]) @ free @ np.linalg.solve(moments, free.T)
    return result


def log_det(covariance: Array) -> Array:
    return np.asarray(np.linalg.slogdet(covariance)[1])


def moments(y: Array, x: Array) -> Array:
    """Mean cross-products of (1, x(t−1), x(t)), over the second-last axis."""
    joined = np.concatenate([x, y], axis=-1)
    return np.asarray(joined.swapaxes(-1, -2) @ joined / joined.shape[-2])


@dataclass(frozen=True)
class Restricted:
    """Alfaro's transition over one step, fitted by Gaussian ML from the `moments` of the factors."""

    step: float
    form: str
    spec: Specification

    def coefficients(self, moments: Array, phi: float) -> Array:
        result = np.vstack([np.zeros(3), transition_matrix(phi, months=self.step, form=self.form).T])
        if self.spec.means:
            # The level has no drift, so ML takes the others' intercepts given the level's shock.
            weights = np.vstack([-result, np.eye(3)])
            mean = moments[0] @ weights
            covariance = weights.T @ moments @ weights - np.outer(mean, mean)
            result[0, 1:] = mean[1:] - mean[0] * covariance[0, 1:] / covariance[0, 0]
        return result

    def log_det(self, moments: Array, phi: float) -> float:
        weights = np.vstack([-self.coefficients(moments, phi), np.eye(3)])
        return float(log_det(weights.T @ moments @ weights))

    def phi(self, moments: Array, given: float) -> float:
        if not self.spec.estimate_phi:
            return given
        scan = 1 - np.geomspace(1 - PHI_LIMITS[0], 1 - PHI_LIMITS[1], 9)
        at = int(np.argmin([self.log_det(moments, phi) for phi in scan]))
        bracket = scan[max(at - 1, 0)], scan[min(at + 1, len(scan) - 1)]
        return float(minimize_scalar(lambda phi: self.log_det(moments, phi), bounds=bracket, options={"xatol": 1e-8}).x)

    def phi_std_error(self, moments: Array, phi: float, nobs: int) -> float:
        """From the curvature of the profile likelihood."""
        step = min(1e-4, (1 - phi) / 10)
        below, at, above = (self.log_det(moments, phi + k * step) for k in (-1, 0, 1))
        information = nobs / 2 * (below - 2 * at + above) / step**2
        return float(information**-0.5) if information > 0 else np.nan
