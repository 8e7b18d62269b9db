"""Factor dynamics by instrumental variables, which errors in the estimated factors do not bias.

White errors and period means tie a date's factors to the next date's shock, but not to the one after that. So the
regressors are instrumented by their own values one date earlier.
"""

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from dnsts.core.checks import Array
from dnsts.errors import EstimationError
from dnsts.models.two_stage._estimation import (
    PHI_LIMITS,
    DynamicsSpec,
    Estimates,
    free_coefficients,
    lagged_sample,
    near_unit_roots,
)
from dnsts.theory.transition import transition_matrix
from dnsts.timeseries.long_run import bartlett_sums, newey_west

_LAGS = 3  # of the long-run variance; the errors are a moving average of order one


def _sample(states: pd.DataFrame, spec: DynamicsSpec) -> tuple[pd.DataFrame, pd.DataFrame, Array]:
    y, x = lagged_sample(states, spec, 2 * spec.lags)
    return y, x, lagged_sample(states, spec, horizon=spec.lags + 1)[1].loc[y.index].to_numpy()


def _unrestricted(states: pd.DataFrame, spec: DynamicsSpec) -> Estimates:
    (y, x, z), free = _sample(states, spec), free_coefficients(spec, states.shape[1])
    params, influence = np.zeros(free.shape), np.zeros((*free.shape, len(y)))
    for equation, used in enumerate(free.T):
        design, response = x.to_numpy()[:, used], y.to_numpy()[:, equation]
        if np.linalg.matrix_rank(z[:, used].T @ design) < used.sum():
            raise EstimationError('A factor is constant or collinear with the others; use the "rw" model.')
        weights = np.linalg.solve(z[:, used].T @ design, z[:, used].T)
        params[used, equation] = weights @ response
        influence[used, equation] = weights * (response - design @ params[used, equation])
    influence = np.moveaxis(bartlett_sums(influence, _LAGS), -1, 0)
    errors = np.where(free, np.linalg.norm(influence, axis=0), np.nan)
    return near_unit_roots(Estimates(y, x, params, errors, int(free.sum()), influence=influence))


def _alfaro(states: pd.DataFrame, spec: DynamicsSpec, step: float, form: str) -> Estimates:
    """Two-step GMM on the slope's and the curvature's equations."""
    y, x, z = _sample(states, spec)
    later, earlier, instruments = y.to_numpy()[:, 1:], x.to_numpy()[:, 2:], z[:, 2:]
    if spec.means:
        later, earlier, instruments = (part - part.mean(axis=0) for part in (later, earlier, instruments))

    def terms(phi: float) -> Array:
        shocks = later - earlier @ transition_matrix(phi, months=step, form=form)[1:, 1:].T
        return np.asarray((shocks[:, :, None] * instruments[:, None]).reshape(len(y), -1).T)

    def best(weights: Array) -> float:
        def distance(phi: float) -> float:
            sums = terms(phi).sum(axis=1)
            return float(sums @ weights @ sums)

        return float(minimize_scalar(distance, bounds=PHI_LIMITS, options={"xatol": 1e-8}).x)

    first = best(np.linalg.pinv(np.kron(np.cov((later - earlier).T), instruments.T @ instruments)))
    weights = np.linalg.pinv(newey_west(terms(first), _LAGS))
    phi = best(weights)
    slopes = (terms(phi) - terms(phi - 1e-6)).sum(axis=1) / 1e-6
    params = np.vstack([np.zeros(3), transition_matrix(phi, months=step, form=form).T])
    if spec.means:
        params[0, 1:] = (y - x.to_numpy() @ params).mean().iloc[1:]
    phi_error = float(slopes @ weights @ slopes) ** -0.5
    return Estimates(y, x, params, params, 1 + 2 * spec.means, phi, phi_error).with_sandwich_errors(spec)


def estimate(states: pd.DataFrame, spec: DynamicsSpec, step: float, form: str) -> Estimates:
    return _alfaro(states, spec, step, form) if spec.model == "alfaro" else _unrestricted(states, spec)
