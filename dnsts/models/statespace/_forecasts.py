"""What a state-space fit forecasts from."""

import numpy as np
import pandas as pd

from dnsts.core.checks import Array
from dnsts.errors import EstimationError
from dnsts.models.statespace._likelihood import Likelihood
from dnsts.models.statespace._matrices import System, systems
from dnsts.models.statespace._structure import Structure
from dnsts.projection.forecaster import (
    FittingErrors,
    StateSpaceForecaster,
    fitting_errors,
    matrix_root,
    recent_covariances,
)
from dnsts.projection.measurement import Measurement
from dnsts.timeseries.var.model import VAR, stable_share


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


def forecaster(
    likelihood: Likelihood,
    point: Array,
    measurement: Measurement,
    steps: int,
    volatility: str = "constant",
    carry_errors: bool = False,
) -> StateSpaceForecaster:
    structure, (_, system, states) = likelihood.structure, likelihood.smooth(point)
    parts, count, at = structure.parts_at(point), len(structure.months), structure.observed_at
    rho, variances, last = parts.error_ar, system.noise[:count], likelihood.data[-1, :count]
    if carry_errors and structure.errors == "white":
        rho = fitting_errors(measurement.residuals, 0, carry=True).persistence
    seen = np.isfinite(last)
    known, loadings = np.where(seen, last - system.offset[:count], 0), system.loadings[:count] * seen[:, None]
    shocks = np.broadcast_to(system.shocks, (steps, *system.shocks.shape))
    return StateSpaceForecaster(
        state=states.filtered[-1].copy(),
        covariance=states.filtered_cov[states.slot[-1]].copy(),
        var=VAR(system.intercept, system.transition),
        shocks=shocks if volatility == "constant" else _recent_shocks(structure, system, states.filtered, steps),
        variables=slice(at, at + structure.n_variables),
        errors=FittingErrors(known, loadings, variances * ~seen, rho, variances * (1 - rho**2)),
        measurement=measurement,
    )


def parameter_draws(rng: np.random.Generator, count: int, structure: Structure, point: Array, covariance: Array) -> VAR:
    """A draw that is not stationary is halved towards the estimate until it is."""
    if not np.isfinite(covariance).all():
        raise EstimationError("The fit has no standard errors, so its parameter uncertainty cannot be counted.")
    changes = rng.standard_normal((count, len(point))) @ matrix_root(covariance).T

    def system_at(share: Array) -> System:
        with np.errstate(all="ignore"):
            return systems(structure, point + share[..., None] * changes)

    system = system_at(stable_share(lambda share: np.isfinite(system_at(share).first_cov).all(axis=(1, 2))))
    return VAR(system.intercept, system.transition)


def one_path(model: StateSpaceForecaster, rng: np.random.Generator) -> Array:
    """The yields (step, maturity). The order of the draws is fixed, so that a seed keeps its path across releases."""
    known, loadings, unseen, rho, innovation_variance = model.errors
    states = [rng.multivariate_normal(model.state, model.covariance, check_valid="ignore")]
    for shock in rng.multivariate_normal(0 * model.state, model.shocks[0], len(model.shocks), check_valid="ignore"):
        states.append(model.var.following(states[-1]) + shock)
    errors = rng.normal(0, innovation_variance**0.5, (len(model.shocks), len(known)))
    before = rng.normal(known - loadings @ states[0], unseen**0.5)
    for step in range(len(errors)):
        before = errors[step] = errors[step] + rho * before
    return np.asarray(model.measurement.yields_at(np.array(states[1:])[:, model.variables])[0] + errors)
