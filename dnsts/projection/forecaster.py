"""What a linear model expects after the last date: the moments of its states and errors, and simulated paths."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from dnsts.core import timeline
from dnsts.core.checks import Array
from dnsts.core.polynomials import largest_root
from dnsts.projection.forecast import Paths
from dnsts.projection.loadings import Shape
from dnsts.projection.placement import Placement

# Half-lives in months: of the weights on past shocks, and of today's volatility in the forecast.
VOLATILITY_MEMORY = 6.0
_VOLATILITY_FADES = 24.0


class Errors(NamedTuple):
    """AR(1) fitting errors. The last are `known` less `loadings` times the state, plus noise of variance `unseen`."""

    known: Array
    loadings: Array
    unseen: Array
    persistence: Array
    innovation_variance: Array


def fitting_errors(residuals: pd.DataFrame, size: int, *, carry: bool) -> Errors:
    """White errors; or, to `carry` the last ones on, an AR(1) for each maturity. The state has this `size`."""
    residuals = timeline.evenly_spaced(residuals)
    variances = (residuals**2).mean()
    variances = variances.fillna(variances.mean()).to_numpy()  # for a maturity that was never observed
    zeros, unrelated = np.zeros(len(variances)), np.zeros((len(variances), size))
    if not carry:
        return Errors(zeros, unrelated, zeros, zeros, variances)
    pairs = residuals.diff().notna()
    rho = 1 - (residuals.diff() ** 2).sum() / ((residuals**2 + residuals.shift() ** 2)[pairs].sum() + 1e-300)
    rho = rho.where(pairs.any(), 0).clip(0, 0.9999).to_numpy()
    fading = rho ** residuals.notna().to_numpy()[::-1].argmax(axis=0)  # since each was last observed
    last = residuals.ffill().iloc[-1].fillna(0).to_numpy()
    return Errors(fading * last, unrelated, (1 - fading**2) * variances, rho, (1 - rho**2) * variances)


class Moments(NamedTuple):
    """By step. `cross` (step, maturity, variable) is the covariance of the errors with the variables."""

    means: Array
    covariances: Array
    error_means: Array
    error_variances: Array
    cross: Array


def matrix_root(covariance: Array) -> Array:
    """A root R, with R R' equal to it, of each covariance matrix, singular or not, whatever the variables' units."""
    scales = np.sqrt(np.maximum(np.einsum("...ii->...i", covariance), 1e-300))
    values, vectors = np.linalg.eigh(covariance / scales[..., None] / scales[..., None, :])
    root = vectors * np.sqrt(values.clip(0))[..., None, :] @ vectors.swapaxes(-1, -2)
    return np.asarray(scales[..., None] * root)


def forecast_name(model: str, volatility: str, carry_errors: bool, parameter_uncertainty: bool) -> str:
    parts = [model]
    if volatility != "constant":
        parts.append(volatility.upper())
    if carry_errors:
        parts.append("errors carried")
    if parameter_uncertainty:
        parts.append("parameter uncertainty")
    return ", ".join(parts)


def held_stable(intercept: Array, transition: Array, intercepts: Array, transitions: Array) -> tuple[Array, Array]:
    """The drawn dynamics, each halved towards the estimate until it has no root above both 1 and the estimate's."""
    limit = max(1.0, float(largest_root(transition))) + 1e-9
    shares = np.ones((len(transitions), 1))
    for _ in range(8):
        drawn = transition + shares[..., None] * (transitions - transition)
        shares[largest_root(drawn) > limit] /= 2
    return intercept + shares * (intercepts - intercept), transition + shares[..., None] * (transitions - transition)


def recent_covariances(shocks: pd.DataFrame, step: float, steps: int) -> Array:
    """At each step ahead: the shocks' exponentially weighted covariance, fading to that of the whole sample."""
    values = shocks.dropna().to_numpy()
    weights = 0.5 ** (step * np.arange(len(values))[::-1] / VOLATILITY_MEMORY)
    recent, usual = values.T * weights @ values / weights.sum(), values.T @ values / len(values)
    share = 0.95 * 0.5 ** (step * np.arange(steps) / _VOLATILITY_FADES)[:, None, None]
    return np.asarray(share * recent + (1 - share) * usual)


@dataclass(frozen=True)
class Future:
    """a(t) = intercept + transition a(t−1) + shock, from the last `state` and its `covariance`.

    `shocks` has the covariance at each step. The first `skipped` steps only catch up with the panel's last date.
    `variables` are the positions of the factors and any macro variables in the state.
    `other_dynamics` draws intercepts and transitions, if the parameters' uncertainty is to count.
    """

    state: Array
    covariance: Array
    intercept: Array
    transition: Array
    shocks: Array
    variables: slice
    errors: Errors
    shape: Shape
    placement: Placement
    skipped: int = 0
    other_dynamics: Callable[[np.random.Generator, int], tuple[Array, Array]] | None = None

    def moments(self) -> Moments:
        """With the parameters taken as known."""
        known, loadings, unseen, rho, innovation_variance = self.errors
        state, covariance, cross = self.state, self.covariance, -loadings @ self.covariance
        error, variance = known - loadings @ state, unseen - (cross * loadings).sum(axis=1)
        at, rows = self.variables, []
        for step, shocks in enumerate(self.shocks):
            state = self.intercept + self.transition @ state
            covariance = self.transition @ covariance @ self.transition.T + shocks
            cross = cross @ self.transition.T
            if step >= self.skipped:
                error, variance, cross = rho * error, rho**2 * variance + innovation_variance, rho[:, None] * cross
                rows.append((state[at], covariance[at, at], error, variance, cross[:, at]))
        return Moments(*map(np.array, zip(*rows, strict=True)))

    def __call__(self, rng: np.random.Generator, count: int) -> Paths:
        known, loadings, unseen, rho, innovation_variance = self.errors
        size, factors = len(self.state), len(self.shape.names)
        intercepts, transitions = self.intercept, self.transition
        if self.other_dynamics is not None:
            intercepts, transitions = self.other_dynamics(rng, count)
        state = self.state + rng.standard_normal((count, size)) @ matrix_root(self.covariance).T
        error = known - state @ loadings.T + unseen**0.5 * rng.standard_normal((count, len(known)))
        variables, yields = [], []
        for step, root in enumerate(matrix_root(self.shocks)):
            state = intercepts + (transitions @ state[..., None])[..., 0] + rng.standard_normal((count, size)) @ root.T
            if step >= self.skipped:
                error = rho * error + innovation_variance**0.5 * rng.standard_normal(error.shape)
                variables.append(state[:, self.variables])
                yields.append(self.placement.yields_at(variables[-1][:, :factors], self.shape)[0] + error)
        return Paths(np.stack(yields, axis=1), np.stack(variables, axis=1))
