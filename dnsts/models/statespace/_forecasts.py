"""A state-space fit's `Future`."""

import numpy as np
import pandas as pd

from dnsts.core.checks import Array
from dnsts.errors import EstimationError
from dnsts.models.statespace._likelihood import Likelihood
from dnsts.models.statespace._matrices import System, systems
from dnsts.models.statespace._structure import Structure
from dnsts.projection.forecaster import Errors, Future, fitting_errors, matrix_root, recent_covariances
from dnsts.projection.measurement import Measurement


def _recent_shocks(structure: Structure, system: System, filtered: Array, steps: int) -> Array:
    """The model's shocks, stretched by as much as the filter's recent surprises exceed its usual ones."""
    size = structure.n_variables
    surprises = (filtered[1:] - system.intercept - filtered[:-1] @ system.transition.T)[:, :size]
    usual = matrix_root(surprises.T @ surprises / len(surprises))
    inverse = np.linalg.pinv(usual, 1e-12)
    values, vectors = np.linalg.eigh(recent_covariances(pd.DataFrame(surprises @ inverse.T), structure.step, steps))
    stretch = usual @ (vectors * np.sqrt(values.clip(0))[:, None] @ vectors.swapaxes(1, 2)) @ inverse
    whole = np.zeros((steps, *system.shocks.shape))
    for first in {0, structure.observed_at}:
        whole[:, first : first + size, first : first + size] = stretch
    return np.asarray(whole @ system.shocks @ whole.swapaxes(1, 2))


def future(
    likelihood: Likelihood,
    point: Array,
    measurement: Measurement,
    steps: int,
    volatility: str = "constant",
    carry_errors: bool = False,
) -> Future:
    structure, (_, system, states) = likelihood.structure, likelihood.smooth(point)
    parts, count, at = structure.parts_at(point), len(structure.months), structure.observed_at
    rho, variances, last = parts.error_ar, system.noise[:count], likelihood.data[-1, :count]
    if carry_errors and structure.errors == "white":
        rho = fitting_errors(measurement.residuals, 0, carry=True).persistence
    seen = np.isfinite(last)
    known, loadings = np.where(seen, last - system.offset[:count], 0), system.loadings[:count] * seen[:, None]
    shocks = np.broadcast_to(system.shocks, (steps, *system.shocks.shape))
    return Future(
        state=states.filtered[-1].copy(),
        covariance=states.filtered_cov[states.slot[-1]].copy(),
        intercept=system.intercept,
        transition=system.transition,
        shocks=shocks if volatility == "constant" else _recent_shocks(structure, system, states.filtered, steps),
        variables=slice(at, at + structure.n_variables),
        errors=Errors(known, loadings, variances * ~seen, rho, variances * (1 - rho**2)),
        shape=measurement.shape,
        placement=measurement.placement,
    )


def drawn_dynamics(
    rng: np.random.Generator, count: int, structure: Structure, point: Array, covariance: Array
) -> tuple[Array, Array]:
    """A draw that is not stationary is halved towards the estimate until it is."""
    if not np.isfinite(covariance).all():
        raise EstimationError("The fit has no standard errors, so its parameter uncertainty cannot be counted.")
    changes = rng.standard_normal((count, len(point))) @ matrix_root(covariance).T
    for attempt in range(12):
        with np.errstate(all="ignore"):
            system = systems(structure, point + changes)
        unstable = ~np.isfinite(system.first_cov).all(axis=(1, 2))
        if not unstable.any():
            break
        changes[unstable] *= 0.5 if attempt < 10 else 0
    return system.intercept, system.transition


def one_path(ahead: Future, rng: np.random.Generator) -> Array:
    """The yields (step, maturity). The order of the draws is fixed, so that a seed keeps its path across releases."""
    known, loadings, unseen, rho, innovation_variance = ahead.errors
    states = [rng.multivariate_normal(ahead.state, ahead.covariance, check_valid="ignore")]
    for shock in rng.multivariate_normal(0 * ahead.state, ahead.shocks[0], len(ahead.shocks), check_valid="ignore"):
        states.append(ahead.intercept + ahead.transition @ states[-1] + shock)
    errors = rng.normal(0, innovation_variance**0.5, (len(ahead.shocks), len(known)))
    before = rng.normal(known - loadings @ states[0], unseen**0.5)
    for step in range(len(errors)):
        before = errors[step] = errors[step] + rho * before
    factors = np.array(states[1:])[:, ahead.variables][:, : len(ahead.shape.names)]
    return np.asarray(ahead.placement.yields_at(factors, ahead.shape)[0] + errors)
