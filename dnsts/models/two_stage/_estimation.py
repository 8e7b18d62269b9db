"""Estimates of x(t) = c + A1 x(t−1) + ... + Ap x(t−p) + e(t), free or restricted, across gaps."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from dnsts.core import checks, limits
from dnsts.core.checks import Array
from dnsts.core.wording import counted
from dnsts.errors import EstimationError, InputError
from dnsts.models.two_stage import DYNAMICS
from dnsts.projection.loadings import NelsonSiegelLoadings
from dnsts.theory.transition import transition_matrix
from dnsts.timeseries.cointegration import error_correction, unbroken
from dnsts.timeseries.var.bootstrap import VARBootstrap
from dnsts.timeseries.var.estimation import least_squares
from dnsts.timeseries.var.model import VAR, roots_capped

WITH_LAGS = ("ar", "var", "vecm")
_TIGHTNESS = 0.1
_SAMPLES = 300
PHI_LIMITS = (0.01, 0.9999)


@dataclass(frozen=True)
class DynamicsSpec:
    model: str
    lags: int = 1
    estimate_phi: bool = False
    means: bool = False
    start: str | None = None
    rank: int | None = None
    prior: str | None = None
    instruments: bool = False

    def __post_init__(self) -> None:
        checks.choice("model", self.model, DYNAMICS)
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
        if self.instruments and (self.prior or not (self.model in ("ar", "var") or self.estimate_phi)):
            raise InputError('instruments apply to "ar" and "var" without a prior, and to "alfaro" with estimate_phi.')

    @property
    def name(self) -> str:
        return f"{self._model_name}, by instruments" if self.instruments else self._model_name

    @property
    def _model_name(self) -> str:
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


def lagged_sample(
    states: pd.DataFrame, spec: DynamicsSpec, reserved: int = 0, horizon: int = 1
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
            f"Factor dynamics with {counted(lags, 'lag')} need {needed} dates that follow fitted dates; "
            f"there are {complete.sum()}. Use a longer sample or fewer lags."
        )
    return states[complete], design[complete]


def free_coefficients(spec: DynamicsSpec, count: int) -> Array:
    """(regressor, equation), of an "ar" or "var" model with `count` variables."""
    lag = np.eye(count, dtype=bool) | (spec.model == "var")
    return np.vstack([np.ones(count, dtype=bool), *[lag] * spec.lags])


def prior_precisions(y: pd.DataFrame, x: pd.DataFrame, spec: DynamicsSpec) -> Array:
    """(regressor, equation): of each coefficient, times the equation's error variance; zero without a prior.

    The Minnesota prior is centred on random walks. Its sd is 0.1 at a variable's own first lag, half of that for other
    variables, and falls with the lag (Litterman, 1986). The constant is left free.
    """
    count = y.shape[1]
    if not spec.prior:
        return np.zeros((x.shape[1], count))
    sizes = (y.to_numpy() - x.to_numpy()[:, 1 : 1 + count]).std(axis=0)
    first_lag_sd = _TIGHTNESS * np.where(np.eye(count), 1, 0.5) / sizes[:, None]
    return np.vstack([np.zeros(count), *((lag / first_lag_sd) ** 2 for lag in range(1, spec.lags + 1))])


class Estimates(NamedTuple):
    """`params` and `std_errors` are (regressor, equation); a fixed coefficient has a NaN error."""

    y: pd.DataFrame
    x: pd.DataFrame
    params: Array
    std_errors: Array
    n_free: int
    phi: float | None = None
    phi_std_error: float = np.nan
    relations: Array | None = None
    influence: Array | None = None  # where it is not that of least squares

    @property
    def residuals(self) -> pd.DataFrame:
        return self.y - self.x.to_numpy() @ self.params

    def with_sandwich_errors(self, spec: DynamicsSpec) -> "Estimates":
        errors = np.linalg.norm(influence(self.y, self.x, self.residuals.to_numpy(), spec, self.relations), axis=0)
        return self._replace(std_errors=np.where(errors > 0, errors, np.nan))


def unrestricted(y: pd.DataFrame, x: pd.DataFrame, spec: DynamicsSpec) -> Estimates:
    """By least squares. Each coefficient with a prior counts as one more observation."""
    design, free, precision = x.to_numpy(), free_coefficients(spec, y.shape[1]), prior_precisions(y, x, spec)
    if any(np.linalg.matrix_rank(design[:, used]) < used.sum() for used in np.unique(free.T, axis=0)):
        raise EstimationError('A factor is constant or collinear with the others; use the "rw" model.')
    random_walks = np.eye(x.shape[1], y.shape[1], -1)
    params, unscaled = least_squares(y.to_numpy(), design, free=free, precision=precision, prior_mean=random_walks)
    squares = ((y.to_numpy() - design @ params) ** 2).sum(axis=0) + (precision * (params - random_walks) ** 2).sum(
        axis=0
    )
    degrees = len(y) - (free & (precision == 0)).sum(axis=0)
    return Estimates(y, x, params, np.sqrt(unscaled * squares / degrees), int(free.sum()))


def _alfaro(y: pd.DataFrame, x: pd.DataFrame, restricted: "Restricted", given_phi: float) -> Estimates:
    spec = restricted.spec
    if (spec.estimate_phi or spec.means) and np.linalg.matrix_rank(y.to_numpy() - x.to_numpy()[:, 1:]) < 3:
        raise EstimationError("The factors' changes are collinear; leave φ and the means fixed.")
    products = moments(y.to_numpy(), x.to_numpy())
    phi = restricted.phi(products, given_phi)
    phi_error = restricted.phi_std_error(products, phi, len(y)) if spec.estimate_phi else np.nan
    params, n_free = restricted.coefficients(products, phi), spec.estimate_phi + 2 * spec.means
    return Estimates(y, x, params, np.nan * params, n_free, phi, phi_error).with_sandwich_errors(spec)


def _error_correction(y: pd.DataFrame, x: pd.DataFrame, states: pd.DataFrame, spec: DynamicsSpec) -> Estimates:
    count, lags = y.shape[1], spec.lags
    rank, run = (
        spec.rank or count - 1,
        unbroken(states.iloc[states.index.get_loc(y.index[0]) - lags :], lags, "The VECM"),
    )
    params, relations = error_correction(run, lags, rank)
    dates, n_free = run.index[lags:], rank * (2 * count - rank + 1) + count**2 * (lags - 1)
    found = Estimates(y.loc[dates], x.loc[dates], params, params, n_free, relations=relations)
    # Errors that took the relations as known would be far too small for the coefficients in levels.
    var = replace(spec, model="var", rank=None)
    sandwich = unrestricted(found.y, found.x, var).with_sandwich_errors(var).std_errors
    return near_unit_roots(found._replace(std_errors=sandwich))


def near_unit_roots(found: Estimates) -> Estimates:
    """With errors widened to the bias and the spread of least squares on samples from the estimated VAR.

    Beside a unit root, asymptotic errors understate both.
    """
    lagged, count = found.x.to_numpy()[:, 1:], found.y.shape[1]
    transition = roots_capped(VAR.companion(found.params).transition, 1.0)
    free = VAR.companion(np.isfinite(found.std_errors).astype(float)).transition != 0
    errors = VARBootstrap(lagged, transition, free=free).errors(transition, _SAMPLES, 0)[:, :count]
    errors = np.concatenate([(errors @ lagged.mean(axis=0))[..., None], errors], axis=-1).swapaxes(1, 2)
    return found._replace(std_errors=np.hypot(np.maximum(found.std_errors, errors.std(axis=0)), errors.mean(axis=0)))


def estimate(
    states: pd.DataFrame, spec: DynamicsSpec, shape: NelsonSiegelLoadings, step: float, reserved: int
) -> Estimates:
    y, x = lagged_sample(states, spec, reserved)
    if spec.model == "alfaro":
        return _alfaro(y, x, Restricted(step, shape.form, spec), shape.phi)
    if spec.model == "vecm":
        return _error_correction(y, x, states, spec)
    if spec.model == "rw":
        params = np.eye(x.shape[1], y.shape[1], -1)
        return Estimates(y, x, params, np.nan * params, 0)
    return unrestricted(y, x, spec)


def influence(
    y: pd.DataFrame,
    x: pd.DataFrame,
    residuals: Array,
    spec: DynamicsSpec,
    relations: Array | None = None,
    estimated: Array | None = None,
) -> Array:
    """(date, regressor, equation): each date's share of the coefficients' estimation error, given φ and `relations`.

    `estimated` marks the free coefficients of an AR or a VAR, if they are not the usual ones.
    """
    count, design = y.shape[1], x.to_numpy()
    identity, result = np.eye(x.shape[1]), np.zeros((*x.shape, count))
    for equation in range(count):
        if relations is not None:  # the relations at the first lag, and the changes between lags
            levels = np.vstack([relations[-1], relations[:-1], np.zeros((x.shape[1] - 1 - count, relations.shape[1]))])
            free = np.hstack([levels, identity[:, 1:-count] - identity[:, 1 + count :]])
        elif spec.model in ("ar", "var"):
            free = identity[:, (free_coefficients(spec, count) if estimated is None else estimated)[:, equation]]
        else:
            free = identity[:, : int(spec.means and equation > 0)]
        moments = free.T @ (design.T @ design + np.diag(prior_precisions(y, x, spec)[:, equation])) @ free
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
    spec: DynamicsSpec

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
