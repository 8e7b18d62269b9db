"""One global AR(1) behind the same factor of several countries, each of which has an AR(1) of its own.

    x(i, t) = constant(i) + root(i) x(i, t−1) + loading(i) (g(t) − root(i) g(t−1)) + sd(i) ε(i, t)
    g(t) = global_root g(t−1) + η(t)

This is statsmodels' `DynamicFactor`, given each country's first month. Written so, the state is only (g(t), g(t−1))
however many countries there are, and statsmodels' smoother gives the exact gradient in one pass.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from dnsts.core.checks import Array
from dnsts.timeseries.long_run import cosine_count, cosine_covariance

_LARGEST_ROOT, _LEAST_SD = 0.999, 0.02  # the latter as a share of the monthly changes' own
_PAIR_WEIGHT = 200.0


class Parameters(NamedTuple):
    constants: Array
    roots: Array
    loadings: Array
    sds: Array
    global_root: float

    @classmethod
    def at(cls, point: Array) -> Parameters:
        constants, roots, loadings, log_sds = point[:-1].reshape(4, -1)
        return cls(constants, roots, loadings, np.exp(log_sds), point[-1])

    @property
    def shares(self) -> Array:
        return np.asarray(self.loadings**2 / (self.loadings**2 + self.sds**2))


@dataclass(frozen=True)
class OneFactorFit:
    """In the data's units. `degrees` are those of Student's t for each loading."""

    parameters: Parameters
    path: Array
    path_sd: Array
    loading_errors: Array
    degrees: Array
    converged: bool


class _Likelihood:
    """Of standardised `values` (month, country)."""

    def __init__(self, values: Array) -> None:
        from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

        self.seen = np.isfinite(values[1:] + values[:-1])
        self.later, self.earlier = (np.where(self.seen, part, 0) for part in (values[1:], values[:-1]))
        self.model = KalmanSmoother(values.shape[1], 2, 1, selection=np.eye(2, 1), state_cov=np.eye(1))
        self.model.bind(np.ascontiguousarray(np.where(self.seen, values[1:], np.nan)))
        self.model.filter_univariate = True

    def _set(self, p: Parameters) -> None:
        model, root = self.model, p.global_root
        model["obs_intercept"] = (p.constants + p.roots * self.earlier).T
        model["design"], model["obs_cov"] = np.column_stack([p.loadings, -p.roots * p.loadings]), np.diag(p.sds**2)
        model["transition"] = np.array([[root, 0], [1, 0]])
        model.initialize_known(np.zeros(2), np.array([[1, root], [root, 1]]) / (1 - root**2))

    def by_month(self, point: Array) -> Array:
        self._set(Parameters.at(point))
        return np.asarray(self.model.loglikeobs())

    def smoothed(self, p: Parameters) -> tuple[float, Array, Array]:
        self._set(p)
        result: Any = self.model.smooth(
            smoother_output=3, update_representation=False
        )  # the states and their covariances
        return float(result.llf_obs.sum()), result.smoothed_state, result.smoothed_state_cov

    def loss(self, point: Array) -> tuple[float, Array]:
        """Minus the log-likelihood. Its gradient is the expected one of the data and the states together."""
        p = Parameters.at(point)
        loglik, (now, before), ((of_now, between), (_, of_before)) = self.smoothed(p)
        moves = now[:, None] - p.roots * before[:, None]
        spread = self.seen.T @ np.column_stack([of_now, between, of_before])
        with_before = spread[:, 1] - p.roots * spread[:, 2]
        variances = spread[:, 0] - p.roots * (spread[:, 1] + with_before)
        errors = self.seen * (self.later - p.constants - p.roots * self.earlier - p.loadings * moves)
        gradient = (
            np.array(
                [
                    errors.sum(axis=0),
                    (errors * (self.earlier - p.loadings * before[:, None])).sum(axis=0) + p.loadings**2 * with_before,
                    (errors * moves).sum(axis=0) - p.loadings * variances,
                    (errors**2).sum(axis=0) + p.loadings**2 * variances - self.seen.sum(axis=0) * p.sds**2,
                ]
            )
            / p.sds**2
        )
        root = p.global_root
        by_root = (now * before + between).sum() - root * (before**2 + of_before)[1:].sum() - root / (1 - root**2)
        if len(p.sds) == 2:  # two countries give only the product of their shares, so those are drawn together
            gap, slopes = p.shares[0] - p.shares[1], 2 * p.shares * (1 - p.shares) * [1, -1]
            loglik -= _PAIR_WEIGHT * gap**2 / 2
            gradient[2:] -= (
                _PAIR_WEIGHT
                * gap
                * np.array([2 * p.loadings * p.sds**2 / (p.loadings**2 + p.sds**2) ** 2 * [1, -1], -slopes])
            )
        return -loglik, -np.append(gradient, by_root)

    @cached_property
    def scales(self) -> Array:
        """Rough standard errors, which make the parameters alike for the search."""
        counts, squares = self.seen.sum(axis=0), (self.earlier**2).sum(axis=0)
        return np.r_[counts, squares, counts, counts, np.median(squares)] ** -0.5


def _start(values: Array) -> Array:
    """From the first principal component of the changes."""
    sizes, axes = np.linalg.eigh(pd.DataFrame(np.diff(values, axis=0)).corr(min_periods=6).fillna(0))
    loadings, zeros = 0.85 * axes[:, -1] * min(sizes[-1] ** 0.5, 1 / np.abs(axes[:, -1]).max()), np.zeros(len(sizes))
    root = np.clip(1 - 0.5 / np.nanvar(values, axis=0), 0, 0.99)
    return np.r_[zeros, root, loadings, np.log(1 - loadings**2) / 2, np.median(root)]


def _loading_errors(likelihood: _Likelihood, point: Array, free: Array) -> tuple[Array, Array]:
    """By the sandwich, allowing for volatility that persists."""
    steps, count = 1e-4 * np.diag(likelihood.scales)[free], len(point) // 4
    gradient, densities = likelihood.loss(point)[1], likelihood.by_month(point)
    hessian = (
        np.array([(likelihood.loss(point + step)[1] - gradient) * likelihood.scales for step in steps])[:, free] / 1e-4
    )
    scores = np.array([likelihood.by_month(point + step) - densities for step in steps]) / 1e-4
    influence = np.zeros((len(point), len(densities)))
    influence[free] = likelihood.scales[free, None] * np.linalg.pinv(hessian + hessian.T) @ (2 * scores)
    own = [series - series.mean() for series in influence[2 * count : 3 * count]]
    degrees = np.array([cosine_count(series, 1) for series in own])
    return np.sqrt(
        [cosine_covariance(series[None], waves).item() for series, waves in zip(own, degrees, strict=True)]
    ), degrees


def fit_one_factor(values: Array, *, errors: bool = True) -> OneFactorFit:
    """Of `values` (month, country), with NaN where a country has none."""
    means, units, count = np.nanmean(values, axis=0), np.nanstd(np.diff(values, axis=0), axis=0), values.shape[1]
    likelihood = _Likelihood((values - means) / units)
    low = np.append(np.repeat([-np.inf, -_LARGEST_ROOT, -np.inf, np.log(_LEAST_SD)], count), -_LARGEST_ROOT)
    high, scales = np.append(np.repeat([np.inf, _LARGEST_ROOT, np.inf, 3], count), _LARGEST_ROOT), likelihood.scales

    def loss(scaled: Array) -> tuple[float, Array]:
        value, gradient = likelihood.loss(scaled * scales)
        return value, gradient * scales

    bounds, options = np.column_stack([low, high]) / scales[:, None], {"ftol": 1e-11, "gtol": 1e-3, "maxiter": 2000}
    found = minimize(
        loss, _start((values - means) / units) / scales, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    point = found.x * scales
    free = (point > low + 1e-6) & (point < high - 1e-6)
    point[2 * count : 3 * count] *= 1 if point[2 * count : 3 * count].sum() >= 0 else -1
    p = Parameters.at(point)
    _, states, covariances = likelihood.smoothed(p)
    sds, degrees = _loading_errors(likelihood, point, free) if errors else np.full((2, count), np.nan)
    return OneFactorFit(
        p._replace(
            constants=units * p.constants + (1 - p.roots) * means, loadings=units * p.loadings, sds=units * p.sds
        ),
        np.r_[states[1, 0], states[0]],
        np.sqrt(np.r_[covariances[1, 1, 0], covariances[0, 0]].clip(0)),
        units * sds,
        degrees,
        bool(np.abs(found.jac[free]).max() < 0.1),
    )
