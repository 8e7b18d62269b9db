"""Panels drawn under the DNS model that are otherwise like the user's: the null distribution of every panel test.

They have the data's dates, missing cells and φ; shocks as large on each date as the data's; the same averaging; and the
data's own residuals. Residuals do not show the part of the fitting errors that moved the factors, so that part is
drawn, as large and as persistent as they are. Arrays are (sample, maturity or factor, date), with NaN in gaps.
"""

from __future__ import annotations

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from scipy.linalg import eigh

from dnsts.core import checks, limits
from dnsts.core.checks import Array
from dnsts.core.parallel import run_tasks
from dnsts.core.polynomials import autoregression
from dnsts.curves.loadings import loading_array
from dnsts.errors import EstimationError
from dnsts.theory.transition import transition_matrix
from dnsts.timeseries.wild import wild_bootstrap

# The changes of a random walk's period means are an MA(1) with a first autocorrelation of 1/4. So are those of
# (1 − w) x(t) + w x(t−1) at this w.
_AVERAGING_WEIGHT = (1 - 3**-0.5) / 2
_BATCH = 50
_MOST_CELLS_KEPT = 10_000_000
_LEAST_SHOCK_SHARE = 0.1


@dataclass(frozen=True)
class Samples:
    """The yields are made only for a test that asks for them."""

    make_yields: Callable[[], Array]
    factors: Array

    @cached_property
    def yields(self) -> Array:
        return self.make_yields()


def _yields(loadings: Array, residuals: Array, factors: Array) -> Array:
    """Not a method: a null model keeps its samples, and if they kept it too, both would linger in memory."""
    return np.asarray((loadings @ factors.T).T + residuals)


def regression_weights(loadings: Array, seen: Array) -> Array:
    """(date, factor, maturity): the weights that turn a date's observed yields into its factors."""
    return np.linalg.pinv(np.where(seen[..., None], loadings, 0), rcond=1e-12)


def extract(weights: Array, yields: Array) -> Samples:
    factors = (weights @ np.nan_to_num(yields).transpose(2, 1, 0)).transpose(2, 1, 0)
    return Samples(partial(np.asarray, yields), np.where(np.isnan(yields).all(axis=1, keepdims=True), np.nan, factors))


def _errors(residuals: Array, leverage: Array) -> tuple[Array, float]:
    """Each maturity's error sd, and the errors' first autocorrelation. A constant error is not counted."""
    seen = ~np.isnan(residuals) & (leverage < 1 - 1e-9)
    counts = np.maximum(seen.sum(axis=0), 1)
    errors = np.where(seen, residuals - np.where(seen, residuals, 0).sum(axis=0) / counts, 0)
    squares, room = (errors**2).sum(axis=0), np.where(seen, 1 - leverage, 0).sum(axis=0)
    if not squares.sum() > 0:
        return np.zeros(len(squares)), 0.0
    # A maturity that the curve must pass close to says little about its own error, so it leans on the others'.
    prior = 0.2 * counts
    variances = (squares + prior * squares.sum() / room.sum()) / (room + prior)
    pairs = seen[1:] & seen[:-1]
    rho = (errors[1:] * errors[:-1]).sum() / (((errors[1:] ** 2 + errors[:-1] ** 2) * pairs).sum() / 2 + 1e-300)
    return np.sqrt(variances), float(np.clip(rho + (1 + 3 * rho) / counts.max(), -0.5, 0.999))


def _averaging(sampling: str | None, shares: Array, lagged: Array) -> float:
    """The weight of the period before. If it is not known, the shocks' first autocorrelation tells it.

    In each of three directions, the shocks have these `shares` of the surprises' variance, and this `lagged`
    covariance. A direction that is mostly error says little, and counts for little.
    """
    if sampling is None:
        sampling = "average" if shares @ lagged / (shares @ shares) > 1 / 8 else "point"
    return _AVERAGING_WEIGHT if sampling == "average" else 0.0


@dataclass(frozen=True)
class NullModel:
    """`phi` is the transition's. `phi_spread` is the sd of log λ across samples, which carries φ's own error."""

    observed: Samples
    loadings: Array
    weights: Array
    step: float
    phi: float
    phi_spread: float
    means: Array
    shocks: Array
    averaging: float
    error_sd: Array
    error_rho: float
    residuals: Array
    # The factors' errors with the generator that drew them. A variant made by `replace` shares them.
    _errors_drawn: dict[tuple[int, ...], tuple[np.random.Generator, Array]] = field(default_factory=dict)
    _drawn: dict[tuple[int, ...], Samples] = field(default_factory=dict, init=False)  # several tests share the draws

    @classmethod
    def of(
        cls, yields: Array, months: Array, step: float, phi: float, phi_spread: float, sampling: str | None
    ) -> NullModel:
        """From zero `yields` (date, maturity) at `months`, on evenly spaced dates that are empty or can be fitted."""
        seen = ~np.isnan(yields)
        loadings = loading_array(np.nan_to_num(np.broadcast_to(months, yields.shape)), phi)
        weights = regression_weights(loadings, seen)
        observed = extract(weights, yields.T[None])
        factors, transition = observed.factors[0].T, transition_matrix(phi, months=step)
        residuals = yields - np.einsum("tmk,tk->tm", loadings, factors)
        error_sd, rho = _errors(residuals, np.einsum("tmk,tkm->tm", loadings, weights))

        surprises = factors[1:] - factors[:-1] @ transition.T
        known = ~np.isnan(surprises[:, 0])
        surprises = np.nan_to_num(surprises - np.nanmean(surprises, axis=0))
        total = surprises.T @ surprises / known.sum()
        if not np.linalg.cond(total) < 1e12:
            raise EstimationError("The factors' shocks are collinear, so their dynamics cannot be tested.")
        # A part of each surprise is the change in the factors' own estimation error.
        noise = (weights * error_sd**2 @ weights.swapaxes(1, 2))[1:][known].mean(axis=0)
        moved = transition @ noise
        from_noise = noise + moved @ transition.T - rho * (moved + moved.T)
        lagged_noise = rho * noise - moved - rho**2 * moved.T + rho * moved @ transition.T
        shares, axes = eigh(total - from_noise, total)
        shares, inverse_axes = shares.clip(_LEAST_SHOCK_SHARE), np.linalg.inv(axes)
        lagged = surprises[1:].T @ surprises[:-1] / known.sum() - lagged_noise
        weight = _averaging(sampling, shares, np.diag(axes.T @ lagged @ axes))
        shocks = surprises @ (axes * np.sqrt(shares / (weight**2 + (1 - weight) ** 2))) @ inverse_axes
        shocks[~known] = np.resize(shocks[known], shocks[~known].shape)  # a gap borrows the shocks of other dates
        means = np.r_[0.0, np.nanmean(factors[:, 1:], axis=0)]
        return cls(
            observed, loadings, weights, step, phi, phi_spread, means, shocks.T, weight, error_sd, rho, residuals.T
        )

    def draw_factors(self, rng: np.random.Generator, count: int) -> Array:
        path = self.observed.factors[0]
        first = path[:, np.flatnonzero(~np.isnan(path[0]))[0]] - self.means
        shocks = wild_bootstrap(rng, self.shocks, count)
        shocks = np.concatenate([np.tile(first[:, None], (count, 1, 1)), shocks], axis=-1)
        phis = self.phi ** np.exp(min(self.phi_spread, 0.5) * rng.standard_normal(count))
        for phi, (level, slope, curvature) in zip(phis, shocks, strict=True):  # the shocks become the paths in place
            decay, coupling = phi**self.step, self.step * phi**self.step * (1 - phi) / phi
            level[:] = level.cumsum()
            curvature[:] = autoregression(decay, curvature)
            slope[1:] += coupling * curvature[:-1]
            slope[:] = autoregression(decay, slope)
        shocks[..., 1:] = (1 - self.averaging) * shocks[..., 1:] + self.averaging * shocks[..., :-1]
        return np.asarray(shocks + self.means[:, None])

    def _factor_errors(self, rng: np.random.Generator, count: int) -> Array:
        innovations = rng.standard_normal((count, *self.residuals.shape))
        innovations[..., 1:] *= np.sqrt(1 - self.error_rho**2)
        errors = autoregression(self.error_rho, innovations)
        return np.asarray((self.weights * self.error_sd @ errors.T).T)

    def _with_errors(self, rng: np.random.Generator, errors: Array) -> Samples:
        factors, empty = self.draw_factors(rng, len(errors)) + errors, np.isnan(self.observed.factors[0, 0])
        return Samples(partial(_yields, self.loadings, self.residuals, factors), np.where(empty, np.nan, factors))

    def draw(self, rng: np.random.Generator, count: int) -> Samples:
        return self._with_errors(rng, self._factor_errors(rng, count))

    def statistics(
        self, statistic: Callable[[Samples], Array], reps: int, seed: int, n_jobs: int | None = None
    ) -> Array:
        """The data's statistic in the first row, and then that of each of `reps` samples."""
        checks.integer("reps", reps, 1, limits.DRAWS)
        batches = [(number, min(_BATCH, reps - first)) for number, first in enumerate(range(0, reps, _BATCH))]
        work = partial(_batch, null=self, statistic=statistic, seed=checks.integer("seed", seed))
        try:
            drawn = run_tasks(work, batches, description="Samples under the null", n_jobs=n_jobs, threads=True)
            return np.concatenate([statistic(self.observed), *drawn])
        except np.linalg.LinAlgError:
            raise EstimationError("The yields vary too little, or over too few dates, for this test.") from None


def _batch(batch: tuple[int, int], null: NullModel, statistic: Callable[[Samples], Array], seed: int) -> Array:
    number, count = batch
    key = seed, number, count
    if (samples := null._drawn.get(key)) is None:
        rng = np.random.default_rng([seed, number])
        rng, errors = null._errors_drawn.get(key) or (rng, null._factor_errors(rng, count))
        samples = null._with_errors(deepcopy(rng), errors)
        if (number + 1) * count * null.residuals.size <= _MOST_CELLS_KEPT:
            null._errors_drawn[key], null._drawn[key] = (rng, errors), samples
    return statistic(samples)


def factor_errors(residuals: Array, loadings: Array) -> tuple[Array, float]:
    """The variance of each estimated factor's error on a typical date, and the errors' first autocorrelation."""
    seen = ~np.isnan(residuals)
    weights = regression_weights(loadings, seen)
    error_sd, rho = _errors(residuals, np.einsum("mk,tkm->tm", loadings, weights))
    return np.median((weights**2 @ error_sd**2)[seen.any(axis=1)], axis=0), rho
