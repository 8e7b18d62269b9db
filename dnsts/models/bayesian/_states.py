"""The states given everything else. Their precision is banded, so one Cholesky factor gives a draw of all dates."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpbtrf, dtbtrs

from dnsts.core.checks import Array


class Equations(NamedTuple):
    """current x(t) + lagged x(t−1) = targets(t) + noise of precision weights(t). A weight of zero is a missing value.

    The yields, the macro variables, the transition and the first date's prior all have this form.
    """

    current: Array
    lagged: Array
    targets: Array
    weights: Array


@cache
def _below(size: int) -> Array:
    """Band k of a date's column i is the precision between that state and the one k places after it."""
    return np.add.outer(np.arange(size), np.arange(2 * size))


class StatePosterior(NamedTuple):
    """`log_density` is that of the targets with the states integrated out, less terms in the weights alone."""

    root: Array
    whitened: Array
    log_density: float

    @classmethod
    def of(cls, equations: Equations) -> StatePosterior:
        current, lagged, targets, weights = equations
        size, weighted = current.shape[1], weights * targets
        padding, below = np.zeros((len(current), 2 * size)), _below(size)
        as_current = current[:, :, None] * np.concatenate([current, padding], axis=1)[:, below]
        as_lagged = lagged[:, :, None] * np.concatenate([lagged, current, padding], axis=1)[:, below]
        bands, products = weights @ as_current.reshape(len(current), -1), weighted @ current
        bands[:-1] += weights[1:] @ as_lagged.reshape(len(current), -1)
        products[:-1] += weighted[1:] @ lagged
        root, failed = dpbtrf(bands.reshape(-1, 2 * size).T, lower=True, overwrite_ab=True)
        if failed:
            return cls(root, products, -np.inf)
        whitened = dtbtrs(root, products.ravel(), uplo="L")[0]
        squares = np.vdot(weighted, targets) - whitened @ whitened
        return cls(root, whitened, float(-squares / 2 - np.log(root[0]).sum()))

    def draw(self, rng: np.random.Generator) -> Array:
        """(date, state)."""
        noisy = self.whitened + rng.standard_normal(len(self.whitened))
        return np.asarray(dtbtrs(self.root, noisy, uplo="L", trans="T")[0].reshape(-1, len(self.root) // 2))
