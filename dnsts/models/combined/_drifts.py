"""The models that the combined forecast averages. Each says how the three key yields are expected to change.

Each is linear in a state of the slope's and curvature's deviations from their means and the key yields' momentum:
next step's change = coefficients @ state.
"""

from typing import NamedTuple

import numpy as np

from dnsts.core.checks import Array
from dnsts.models.combined._history import KEY_LOADINGS, MOMENTUM_MEMORY, PHI, History
from dnsts.projection.forecaster import matrix_root
from dnsts.theory.transition import transition_matrix
from dnsts.timeseries.var.estimation import inverse_moments, least_squares
from dnsts.timeseries.var.model import scaled_to

# Each regression is shrunk to no change as if this many months had shown no predictability for each regressor.
_PRIOR_MONTHS = 30
_TO_FACTORS = np.linalg.inv(KEY_LOADINGS)


class Drift(NamedTuple):
    """`coefficients` are (key yield, state). `root` times standard normal draws is their error, flattened."""

    coefficients: Array
    root: Array


def _ridge(x: Array, y: Array, step: float) -> tuple[Array, Array]:
    """Coefficients (regressor, equation), and the inverse of the penalised cross-products."""
    penalty = _PRIOR_MONTHS / step * x.shape[1] * (x**2).mean(axis=0) + 1e-12
    return least_squares(y, x, precision=penalty[:, None]).coefficients, inverse_moments(x, penalty)


def drifts(history: History) -> list[Drift]:
    """No change, Alfaro's transition, each yield's own momentum and reversion, and a shrunken VAR.

    Each date counts in inverse proportion to its volatility.
    """
    reversion = np.zeros((3, 5))
    reversion[:, :2] = (KEY_LOADINGS @ (transition_matrix(PHI, months=history.step) - np.eye(3)))[:, 1:]
    states, changes, sd = _states(history)[:-1], history.past.key_changes[1:], history.past.key_sd[:-1]
    usable = np.isfinite(changes + sd).all(axis=1)
    usable[: np.argmax(usable) + 2] = False  # the first estimates of volatility rest on too little
    states, sd = states[usable], sd[usable]
    changes = changes[usable].clip(-4 * sd, 4 * sd)

    own, own_root = np.zeros((3, 5)), np.zeros((3, 5, 6))
    for key in range(3):
        basis = np.column_stack([reversion[key], np.eye(5)[2 + key]])
        slopes, inverse = _ridge(states @ basis / sd[:, [key]], changes[:, [key]] / sd[:, [key]], history.step)
        own[key], own_root[key, :, 2 * key : 2 * key + 2] = basis @ slopes[:, 0], basis @ matrix_root(inverse)

    common = np.sqrt((sd**2).mean(axis=1, keepdims=True))
    slopes, inverse = _ridge(states / common, changes / common, history.step)
    errors = (changes - states @ slopes) / common
    var_root = np.kron(matrix_root(errors.T @ errors / len(errors)), matrix_root(inverse))
    fixed = np.zeros((15, 0))
    return [
        Drift(0 * own, fixed),
        Drift(reversion, fixed),
        Drift(own, own_root.reshape(15, 6)),
        Drift(slopes.T, var_root),
    ]


def _states(history: History) -> Array:
    return np.hstack([history.past.deviations[:, 1:], history.past.momentum])


def expected_changes(history: History, coefficients: Array, steps: int) -> Array:
    """(..., step, factor): the factors' total change up to each step, for a stack of `coefficients`."""
    keep, state = 0.5 ** (history.step / MOMENTUM_MEMORY), _states(history)[-1]
    transition = np.diag([1, 1, keep, keep, keep]) + np.vstack([_TO_FACTORS[1:], (1 - keep) * np.eye(3)]) @ coefficients
    # An estimate that would explode is held at a root of 1, which matters only far ahead.
    transition = scaled_to(transition, 1.0)
    states = [np.broadcast_to(state, transition.shape[:-1])]
    for _ in range(steps - 1):
        states.append((transition @ states[-1][..., None])[..., 0])
    return np.asarray((np.stack(states, axis=-2) @ (_TO_FACTORS @ coefficients).swapaxes(-1, -2)).cumsum(axis=-2))
