"""The shadow-rate model's parameters, and the rates that they imply. Rates are in percent a year, and steps are months.

The first factor here includes Wu and Xia's δ0, so the shadow rate is the sum of the first two factors.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from dnsts.core.checks import Array

SHADOW = np.array([1.0, 1.0, 0.0])


def above_bound(mean: Array, sd: Array, bound: Array | float) -> Array:
    """The expectation of max(bound, a normal variable)."""
    sd = np.maximum(sd, 1e-12)
    z = (mean - bound) / sd
    return np.asarray(bound + sd * (z * ndtr(z) + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)))


@dataclass(frozen=True)
class Parameters:
    """x(t+1) = intercept + transition x(t) + shock_root ε.

    For pricing, the first factor has the root `rho1` and the intercept `drift`, which is Wu and Xia's δ0 (1 − ρ1).
    The other two have the root `rho2`.
    """

    intercept: Array
    transition: Array
    shock_root: Array
    rho1: float
    rho2: float
    drift: float
    error_sd: float
    bounds: Array  # by date

    def forward_terms(self, count: int) -> Array:
        """For the one-month forward rates 0 to `count` − 1 months ahead: columns a, s and the three b."""
        from dnsts.models.shadow._filter import forward_terms

        return np.asarray(forward_terms(self.rho1, self.rho2, self.drift, np.ascontiguousarray(self.shock_root), count))

    def forwards(self, states: Array, bounds: Array | float, count: int) -> Array:
        terms = self.forward_terms(count)
        return above_bound(terms[:, 0] + states @ terms[:, 2:].T, terms[:, 1], bounds)

    def expected_shadow(self, states: Array, count: int) -> tuple[Array, Array]:
        """0 to `count` − 1 months ahead: the shadow rate's mean (date, month), and its responses (month, shock)."""
        weights = [SHADOW]
        for _ in range(count - 1):
            weights.append(weights[-1] @ self.transition)
        loadings = np.array(weights)
        drifts = loadings @ self.intercept
        return drifts.cumsum() - drifts + states @ loadings.T, loadings @ self.shock_root

    def expected_short_rates(self, states: Array, bounds: Array | float, count: int) -> Array:
        means, responses = self.expected_shadow(states, count)
        variances = (responses**2).sum(axis=1)
        return above_bound(means, np.sqrt(variances.cumsum() - variances), bounds)
