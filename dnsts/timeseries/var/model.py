"""A VAR in first-order form, and the ways to keep one stable."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dnsts.core.checks import Array
from dnsts.core.polynomials import largest_root

_HALVINGS = 10
_ROUNDING = 1e-6  # in a root that the model fixes at 1


class VAR(NamedTuple):
    """x(t+1) = intercept + transition x(t) + shock. Both may be stacks along their first axis."""

    intercept: Array
    transition: Array

    @classmethod
    def about(cls, means: Array, transition: Array) -> VAR:
        return cls(means - (transition @ means[..., None])[..., 0], transition)

    @classmethod
    def companion(cls, coefficients: Array) -> VAR:
        """Of a VAR(p) with `coefficients` (..., regressor, equation): the constant, and then each lag."""
        *stack, regressors, count = coefficients.shape
        intercept, transition = np.zeros((*stack, regressors - 1)), np.zeros((*stack, regressors - 1, regressors - 1))
        intercept[..., :count] = coefficients[..., 0, :]
        transition[..., :count, :] = coefficients[..., 1:, :].swapaxes(-1, -2)
        transition[..., count:, :] = np.eye(regressors - 1 - count, regressors - 1)
        return cls(intercept, transition)

    def following(self, states: Array) -> Array:
        """The expected next states."""
        return np.asarray(self.intercept + (self.transition @ states[..., None])[..., 0])

    def shrunk_to(self, estimate: VAR) -> VAR:
        """Each of a stack of draws, halved towards the `estimate` until it is no more explosive than that."""
        limit = max(1.0, float(largest_root(estimate.transition))) + _ROUNDING
        change = self.transition - estimate.transition
        share = stable_share(lambda share: largest_root(estimate.transition + share[..., None, None] * change) <= limit)
        intercept = estimate.intercept + share[..., None] * (self.intercept - estimate.intercept)
        return VAR(intercept, estimate.transition + share[..., None, None] * change)


def scaled_to(transition: Array, limit: float) -> Array:
    """The transition, scaled down if that is needed to bring its largest root to the limit."""
    return np.asarray(transition * (limit / np.maximum(largest_root(transition), limit))[..., None, None])


def roots_capped(transition: Array, limit: float) -> Array:
    """The transition with each root that passes the limit brought back to it, and the other roots as they are."""
    roots, vectors = np.linalg.eig(transition)
    excess = roots * (1 - limit / np.maximum(np.abs(roots), limit))
    return np.asarray(transition - ((vectors * excess[..., None, :]) @ np.linalg.pinv(vectors)).real)


def stable_share(is_stable: Callable[[Array], Array | np.bool_], *, bisect: bool = False) -> Array:
    """The share of each of several changes that leaves a model stable: the first of 1, 1/2, 1/4, ... that does, or 0.

    With `bisect` the search goes on to the largest such share, as in Kilian (1998).
    """
    share, stride = np.zeros(()), 1.0
    for _ in range(_HALVINGS):
        tried = np.minimum(share + stride, 1)
        share = np.where(is_stable(tried) & (bisect | (share == 0)), tried, share)
        if (share == 1).all() or (share.all() and not bisect):
            break
        stride /= 2
    return share
