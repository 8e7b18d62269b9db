"""Least squares of several equations on shared regressors, for one sample or a stack of them."""

from typing import NamedTuple

import numpy as np

from dnsts.core.checks import Array


class Regression(NamedTuple):
    """Both are (..., regressor, equation). A coefficient's variance is its `unscaled_variances` times the errors'."""

    coefficients: Array
    unscaled_variances: Array


def inverse_moments(x: Array, precision: Array | float = 0.0) -> Array:
    """(X'X + diag(precision))⁻¹, formed in units in which every regressor is of one size."""
    moments = x.swapaxes(-1, -2) @ x + np.eye(x.shape[-1]) * precision
    scales = np.sqrt(np.einsum("...ii->...i", moments)).clip(1e-150)
    sizes = scales[..., :, None] * scales[..., None, :]
    return np.asarray(np.linalg.inv(moments / sizes) / sizes)


def least_squares(
    y: Array, x: Array, *, free: Array | bool = True, precision: Array | float = 0.0, prior_mean: Array | float = 0.0
) -> Regression:
    """Of `y` (..., date, equation) on `x` (..., date, regressor).

    The other arguments broadcast to (regressor, equation). A coefficient that is not `free` is zero, with a NaN
    variance. The others have independent normal priors, whose `precision` is in units of the errors' own.
    """
    shape = x.shape[-1], y.shape[-1]
    free, precision = np.broadcast_to(free, shape), np.broadcast_to(precision, shape)
    products = x.swapaxes(-1, -2) @ y + precision * prior_mean
    if free.all() and (precision == precision[:, :1]).all():
        inverse = inverse_moments(x, precision[:, 0])
        return Regression(inverse @ products, np.einsum("...ii->...i", inverse)[..., None].repeat(shape[1], axis=-1))
    coefficients, variances = np.zeros(products.shape), np.full(products.shape, np.nan)
    for equation, used in enumerate(free.T):
        inverse = inverse_moments(x[..., used], precision[used, equation])
        coefficients[..., used, equation] = (inverse @ products[..., used, equation, None])[..., 0]
        variances[..., used, equation] = np.einsum("...ii->...i", inverse)
    return Regression(coefficients, variances)


def consecutive(states: Array) -> tuple[Array, Array]:
    """The earlier and the later of each pair of consecutive dates without NaN, from (..., date, state), demeaned."""
    known = np.asarray(np.isfinite(states).all(axis=(*range(states.ndim - 2), -1)))
    pairs = known[:-1] & known[1:]
    earlier, later = states[..., :-1, :][..., pairs, :], states[..., 1:, :][..., pairs, :]
    return earlier - earlier.mean(axis=-2, keepdims=True), later - later.mean(axis=-2, keepdims=True)


def estimate_transition(states: Array, free: Array | bool = True) -> Array:
    """Of a VAR(1) with an intercept. `free` marks the entries that are estimated."""
    earlier, later = consecutive(states)
    return least_squares(later, earlier, free=np.transpose(free)).coefficients.swapaxes(-1, -2)
