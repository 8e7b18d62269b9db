"""Impulse responses and variance decompositions of a VAR, or of a stack of them."""

import numpy as np

from dnsts.core.checks import Array
from dnsts.errors import EstimationError


def orthogonal_responses(transition: Array, covariance: Array, steps: int) -> Array:
    """(..., shock, step, variable), from step 0. The variables come first in the state of the `transition`."""
    try:
        impact = np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        raise EstimationError(
            "The factors' shocks are collinear, so they cannot be orthogonalised; use a longer sample."
        ) from None
    count = covariance.shape[-1]
    state, responses = np.eye(transition.shape[-1], count) @ impact, []
    for _ in range(steps + 1):
        responses.append(state[..., :count, :].swapaxes(-1, -2))
        state = transition @ state
    return np.stack(responses, axis=-2)


def variance_shares(responses: Array) -> Array:
    """Of each variable's forecast variance that is due to each shock, one step beyond each of the `responses`."""
    squares = (responses**2).cumsum(axis=-2)
    return np.asarray(squares / squares.sum(axis=-3, keepdims=True))


def generalised_shares(transition: Array, covariance: Array, horizon: int) -> Array:
    """(..., variable, shock), in percent. They need no ordering (Pesaran and Shin, 1998), and each row adds to 100."""
    count = covariance.shape[-1]
    state, squares = np.eye(transition.shape[-1], count) @ covariance, np.zeros(covariance.shape)
    for _ in range(horizon):
        squares += state[..., :count, :] ** 2
        state = transition @ state
    squares /= np.einsum("...ii->...i", covariance)[..., None, :]
    return np.asarray(100 * squares / squares.sum(axis=-1, keepdims=True))
