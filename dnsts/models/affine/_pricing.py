"""Bond prices from the pricing roots, a drift and the shocks' covariance. Rates are in percent, and a step is a month.

Under the pricing measure x(t+1) = drift e(N) + A x(t) + shock, and the short rate is x(1). A is written by the
coefficients of its characteristic polynomial, so real, equal and complex roots need no special cases. The polynomial's
variable is κ = (1 − root) / SCALE, which keeps the coefficients near 1.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dnsts.core.checks import Array
from dnsts.projection.expectations import month_shares
from dnsts.projection.loadings import FactorLoadings
from dnsts.timeseries.var.model import VAR

SCALE = 0.05


def coefficients_of(roots: Array) -> Array:
    """(..., N): those of Π (κ − κ(i)) after the leading 1."""
    polynomial = np.ones((*roots.shape[:-1], 1), dtype=roots.dtype)
    for kappa in np.moveaxis((1 - roots) / SCALE, -1, 0):
        zero = np.zeros_like(polynomial[..., :1])
        polynomial = np.concatenate([polynomial, zero], -1) - kappa[..., None] * np.concatenate([zero, polynomial], -1)
    return np.asarray(polynomial[..., 1:].real)


def roots_of(coefficients: Array) -> Array:
    """From the largest real part down. They are complex numbers only if some root is."""
    roots = 1 - SCALE * np.roots(np.r_[1, coefficients])
    return roots[np.lexsort((-roots.imag, -roots.real))]


def transition_of(coefficients: Array) -> Array:
    size = coefficients.shape[-1]
    companion = np.broadcast_to(np.eye(size, k=1), (*coefficients.shape, size)).copy()
    companion[..., -1, :] = -coefficients[..., ::-1]
    return np.asarray(np.eye(size) - SCALE * companion)


def alternating(coefficients: Array) -> Array:
    """Whether a root has a negative real part. At even maturities such a root looks like its opposite."""
    return np.asarray(
        (np.linalg.eigvals(transition_of(np.nan_to_num(coefficients, posinf=0, neginf=0))).real < 0).any(axis=-1)
    )


def forward_loadings(coefficients: Array, count: int) -> Array:
    """(..., month, state): the first row of each of A's first `count` powers, found by doubling."""
    power, size = transition_of(coefficients), coefficients.shape[-1]
    rows, done = np.zeros((*coefficients.shape[:-1], count, size)), 1
    rows[..., 0, 0] = 1
    while done < count:
        more = min(done, count - done)
        rows[..., done : done + more, :] = rows[..., :more, :] @ power
        power, done = power @ power, done + more
    return rows


def forward_intercepts(forwards: Array, shock_root: Array) -> tuple[Array, Array]:
    """(..., month): each forward rate's response to the drift, and its convexity term. `shock_root` is that of x."""
    sums = forwards.cumsum(axis=-2) - forwards
    exposures = sums @ shock_root
    return sums[..., -1], -np.einsum("...k,...k->...", exposures, exposures) / 2400


@dataclass(frozen=True)
class AffineLoadings(FactorLoadings):
    """Yields as functions of the portfolios `weights` @ yields at `months`, which the model prices exactly.

    `covariance` is that of the portfolios' monthly shocks.
    """

    coefficients: Array
    drift: float
    covariance: Array
    weights: Array
    months: Array
    factor_names: tuple[str, ...]

    @property
    def names(self) -> list[str]:
        return list(self.factor_names)

    @cached_property
    def _rotation(self) -> Array:
        """From x to the portfolios."""
        shares = month_shares(self.months)
        return np.asarray(self.weights @ shares @ forward_loadings(self.coefficients, shares.shape[1]))

    def _in_states(self, months: Array) -> tuple[Array, Array]:
        shares = month_shares(np.ravel(months))
        forwards = forward_loadings(self.coefficients, shares.shape[1])
        values, vectors = np.linalg.eigh(self.covariance)
        by_drift, convexity = forward_intercepts(
            forwards, np.linalg.solve(self._rotation, vectors * values.clip(0) ** 0.5)
        )
        return shares @ (self.drift * by_drift + convexity), shares @ forwards

    @cached_property
    def _portfolio_offsets(self) -> Array:
        return np.asarray(self.weights @ self._in_states(self.months)[0])

    def loadings(self, months: Array) -> Array:
        return np.linalg.solve(self._rotation.T, self._in_states(months)[1].T).T.reshape(*np.shape(months), -1)

    def offsets(self, months: Array) -> Array:
        return np.asarray(self._in_states(months)[0] - self.loadings(np.ravel(months)) @ self._portfolio_offsets)

    @cached_property
    def pricing_dynamics(self) -> VAR:
        """Of the portfolios, from one month to the next."""
        rotation, offsets = self._rotation, self._portfolio_offsets
        transition = rotation @ transition_of(self.coefficients) @ np.linalg.inv(rotation)
        return VAR(self.drift * rotation[:, -1] + offsets - transition @ offsets, transition)
