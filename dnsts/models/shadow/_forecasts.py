"""What the shadow-rate model expects: mean short rates, paths of yields, and the time until rates leave the bound."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.linalg import toeplitz

from dnsts.core.checks import Array
from dnsts.core.compounding import Quoting, from_continuous
from dnsts.core.parallel import run_tasks
from dnsts.curves.par_bonds import ParBonds
from dnsts.models.shadow._pricing import Parameters
from dnsts.projection.expectations import month_shares
from dnsts.projection.forecast import Paths
from dnsts.projection.forecaster import FittingErrors, matrix_root
from dnsts.timeseries.var.model import VAR

LIFTOFF_MONTHS, _LIFTOFF_PATHS = 240, 1000
_ZERO = Quoting()


def model_yields(p: Parameters, states: Array, bounds: Array | float, months: Array, quoting: Quoting = _ZERO) -> Array:
    """(date, maturity): zero yields, or those of par bonds."""
    if quoting.coupons_a_year:
        bonds = ParBonds(months, quoting)
        return bonds.yields(model_yields(p, states, bounds, bonds.dates))
    shares = month_shares(months)
    zero = p.forwards(states, bounds, shares.shape[1]) @ shares.T
    return np.asarray(from_continuous(zero, months, quoting.compounding))


@dataclass(frozen=True)
class BoundedRates:
    """The `MeanRates` of a short rate that stays above each date's bound."""

    parameters: Parameters
    states: Array

    def __call__(self, var: VAR, months: Array, rows: Array) -> Array:
        if var.intercept.ndim > 1:
            return np.array([self(VAR(*one), months, rows) for one in zip(*var, strict=True)])
        p, shares = replace(self.parameters, intercept=var.intercept, transition=var.transition), month_shares(months)
        return np.asarray(p.expected_short_rates(self.states[rows], p.bounds[rows, None], shares.shape[1]) @ shares.T)


@dataclass(frozen=True)
class BoundedSimulator:
    """Simulates `steps` months from the last `state` and its `covariance`, with the last bound held."""

    parameters: Parameters
    state: Array
    covariance: Array
    errors: FittingErrors
    months: Array
    quoting: Quoting
    steps: int

    def __call__(self, rng: np.random.Generator, count: int) -> Paths:
        def normal(size: int) -> Array:
            """In opposite pairs, which steadies the means."""
            half = rng.standard_normal(((count + 1) // 2, size))
            return np.concatenate([half, -half])[:count]

        p, (known, _, unseen, rho, innovation_variance) = self.parameters, self.errors
        bound, yields, states = p.bounds[-1], [], []
        state = self.state + normal(3) @ matrix_root(self.covariance).T
        # Whatever the last state was, the last yields are known, so the errors make up the difference.
        moved = model_yields(p, np.vstack([self.state, state]), bound, self.months, self.quoting)
        error = known + moved[0] - moved[1:] + unseen**0.5 * normal(len(known))
        for _ in range(self.steps):
            state = p.intercept + state @ p.transition.T + normal(3) @ p.shock_root.T
            error = rho * error + innovation_variance**0.5 * normal(len(known))
            states.append(state)
            yields.append(np.maximum(model_yields(p, state, bound, self.months, self.quoting) + error, bound))
        return Paths(np.stack(yields, axis=1), np.stack(states, axis=1))


def months_to_liftoff(
    p: Parameters, states: Array, bounds: Array, rng: np.random.Generator, n_jobs: int | None
) -> list[list[float]]:
    """From each state: the mean, the median and the 5% and 95% quantiles of the months until the bound is passed."""
    means, responses = p.expected_shadow(states, LIFTOFF_MONTHS + 1)
    noise = sum(
        rng.standard_normal((_LIFTOFF_PATHS, LIFTOFF_MONTHS)) @ np.triu(toeplitz(response[:-1]))
        for response in responses.T
    )
    work = partial(_first_passages, noise=np.asarray(noise))
    return run_tasks(work, list(bounds[:, None] - means[:, 1:]), description="Dates", n_jobs=n_jobs, threads=True)


def _first_passages(distances: Array, noise: Array) -> list[float]:
    months = 1 + np.cumprod(noise < distances, axis=1)[:, :-1].sum(axis=1)
    return [months.mean(), *np.quantile(months, [0.5, 0.05, 0.95])]
