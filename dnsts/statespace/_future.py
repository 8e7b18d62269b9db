"""The distribution of the states and the errors after the last date."""

from dataclasses import dataclass

import numpy as np

from dnsts._checks import Array
from dnsts.projection.measurement import ErrorPath
from dnsts.statespace._matrices import System
from dnsts.statespace._structure import Parts, Structure


@dataclass(frozen=True)
class Future:
    """From the last date's filtered `state`, its `covariance`, and that date's zero yields in `last_data`."""

    structure: Structure
    system: System
    parts: Parts
    state: Array
    covariance: Array
    last_data: Array

    def _last_errors(self) -> tuple[Array, Array, Array]:
        """They are `known` less `loadings` times the state, plus noise of this variance where a yield is missing."""
        count = len(self.structure.months)
        seen = np.isfinite(self.last_data[:count])
        known = np.where(seen, self.last_data[:count] - self.system.offset[:count], 0)
        return known, self.system.loadings[:count] * seen[:, None], self.system.noise[:count] * ~seen

    def moments(self, steps: int) -> tuple[Array, Array, ErrorPath]:
        """The factors' means and covariances at each step, and the errors'."""
        system, rho, (known, loadings, unseen) = self.system, self.parts.error_ar, self._last_errors()
        state, covariance, cross = self.state, self.covariance, -loadings @ self.covariance
        error, variance = known - loadings @ state, unseen - (cross * loadings).sum(axis=1)
        factors, rows = slice(self.structure.observed_at, self.structure.observed_at + self.structure.n_factors), []
        for _ in range(steps):
            state = system.intercept + system.transition @ state
            covariance = system.transition @ covariance @ system.transition.T + system.shocks
            error, variance = rho * error, rho**2 * variance + self.parts.innovation_variance
            cross = rho[:, None] * cross @ system.transition.T
            rows.append((state[factors], covariance[factors, factors], error, variance, cross[:, factors]))
        means, covariances, *errors = map(np.array, zip(*rows, strict=True))
        return means, covariances, ErrorPath(*errors)

    def path(self, steps: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """One draw of the measured variables (step, variable) and of the errors (step, maturity)."""
        system, (known, loadings, unseen) = self.system, self._last_errors()
        states = [rng.multivariate_normal(self.state, self.covariance, check_valid="ignore")]
        for shock in rng.multivariate_normal(0 * self.state, system.shocks, steps, check_valid="ignore"):
            states.append(system.intercept + system.transition @ states[-1] + shock)
        errors = rng.normal(0, self.parts.innovation_variance**0.5, (steps, len(known)))
        before = rng.normal(known - loadings @ states[0], unseen**0.5)
        for step in range(steps):
            before = errors[step] = errors[step] + self.parts.error_ar * before
        at = self.structure.observed_at
        return np.array(states[1:])[:, at : at + self.structure.n_variables], errors
