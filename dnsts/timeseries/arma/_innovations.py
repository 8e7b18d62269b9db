"""An ARMA's prediction errors. The bootstrap needs them, and importing statsmodels takes as long as all its draws."""

import numpy as np

from dnsts.core.checks import Array


def prediction_errors(y: Array, ar: Array, ma: Array) -> Array:
    """Of a series with a mean of zero, by the Kalman filter on Harvey's form. NaN where the series is missing."""
    size = max(len(ar), len(ma) + 1)
    transition, selection = np.eye(size, k=1), np.zeros(size)
    transition[: len(ar), 0], selection[: len(ma) + 1] = ar, np.r_[1, ma]
    shocks = np.outer(selection, selection)
    stationary = np.linalg.solve(np.eye(size**2) - np.kron(transition, transition), shocks.ravel())
    state, covariance, errors = np.zeros(size), stationary.reshape(size, size), np.full(len(y), np.nan)
    for t, value in enumerate(y):
        if not np.isnan(value):
            errors[t], gain = value - state[0], covariance[0] / covariance[0, 0]
            state, covariance = state + gain * errors[t], covariance - gain[:, None] * covariance[0]
        state, covariance = transition @ state, transition @ covariance @ transition.T + shocks
    return errors
