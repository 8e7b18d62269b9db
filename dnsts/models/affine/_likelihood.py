"""The likelihood of Joslin, Singleton and Zhu, given the first date, and its maximum.

Least squares give the VAR, the drift and the errors' variance. That leaves the pricing roots and the covariance of the
portfolios' shocks to search. The yields enter only through their moments, so a trial's cost does not grow with the
dates.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dnsts.core.checks import Array
from dnsts.errors import EstimationError
from dnsts.models.affine import _search
from dnsts.models.affine._pricing import alternating, coefficients_of, forward_intercepts, forward_loadings
from dnsts.projection.expectations import month_shares
from dnsts.timeseries.var.estimation import least_squares
from dnsts.timeseries.var.model import VAR

LEAST_ERROR_SD = 1e-5
CONVERGED = 1e-3  # in log-likelihood that one more step could gain
_LARGEST_ERROR_AR = 0.999


class Restriction(NamedTuple):
    """`coefficients` maps free parameters to those of the roots' polynomial, and `starts` are values of the former."""

    coefficients: Callable[[Array], Array]
    starts: Array
    arbitrage_free: bool = True


def _nelson_siegel(free: Array) -> Array:
    return coefficients_of(np.stack([np.ones(len(free)), free[:, 0], free[:, 0]], axis=1))


def _unit_root(free: Array) -> Array:
    return np.column_stack([free, np.zeros(len(free))])


def _equal_pair(free: Array) -> Array:
    return coefficients_of(free[:, [0, 1, 1]])


def free_roots(size: int) -> Restriction:
    return Restriction(np.asarray, _search.starting_roots(size))


_PHIS = 1 - np.geomspace(0.005, 0.4, 12)
NELSON_SIEGEL = Restriction(_nelson_siegel, _PHIS[:, None])
UNIT_ROOT = Restriction(_unit_root, _search.starting_roots(2))
EQUAL_PAIR = Restriction(_equal_pair, np.array([(first, phi) for first in (1, 0.99) for phi in _PHIS if phi < first]))


class Estimate(NamedTuple):
    """`covariance` is that of a step's shocks to the portfolios and any macro variables."""

    coefficients: Array
    drift: float
    covariance: Array
    var: VAR
    error_sd: float
    error_ar: float
    loglik: float
    remaining_gain: float


@dataclass(frozen=True)
class Likelihood:
    """Of `yields` (date, maturity) and `macro` variables on dates that are `step` months apart. A gap is a row of NaN.

    `observed` marks the yields that are data, and were not filled in.
    """

    yields: Array
    macro: Array
    observed: Array
    months: Array
    weights: Array
    step: float
    error_ar: float = 0.0

    @property
    def size(self) -> int:
        return len(self.weights)

    @cached_property
    def states(self) -> Array:
        return np.column_stack([self.yields @ self.weights.T, self.macro])

    @cached_property
    def rows(self) -> Array:
        """The dates that the likelihood explains: those that follow another."""
        known = np.asarray(np.isfinite(self.states).all(axis=1))
        return np.flatnonzero(known[1:] & known[:-1]) + 1

    @cached_property
    def count(self) -> float:
        """Of the pricing errors."""
        return float(self.observed[self.rows].sum() - self.size * len(self.rows))

    @cached_property
    def var(self) -> VAR:
        earlier, later = self.states[self.rows - 1], self.states[self.rows]
        return VAR.companion(least_squares(later, np.insert(earlier, 0, 1, axis=1)).coefficients)

    @cached_property
    def shocks(self) -> Array:
        return np.asarray(self.states[self.rows] - self.var.following(self.states[self.rows - 1]))

    @cached_property
    def _shock_root(self) -> Array:
        """Of the shocks' covariance by least squares."""
        return np.linalg.cholesky(self.shocks.T @ self.shocks / len(self.rows))

    @cached_property
    def _shares(self) -> Array:
        return month_shares(self.months)

    @cached_property
    def innovations(self) -> Array:
        """(date, 1 + maturity): a constant and the yields, each less `error_ar` times its value before."""
        data = np.insert(self.yields, 0, 1, axis=1)
        return np.asarray(data[self.rows] - self.error_ar * data[self.rows - 1])

    @cached_property
    def _moments(self) -> tuple[Array, Array, Array, float]:
        """The root of the moments of (1, portfolios); the yields' regression on those; and its unexplained squares."""
        data = self.innovations
        basis, root = np.linalg.qr(np.column_stack([data[:, 0], data[:, 1:] @ self.weights.T]))
        explained = basis.T @ data[:, 1:]
        unexplained = ((data[:, 1:] - basis @ explained) ** 2).sum() + self.count * LEAST_ERROR_SD**2
        return root, explained[0], explained[1:], float(np.sqrt(unexplained))

    def _whitening(self, shape: Array) -> Array:
        """Upper triangular R, with a logarithmic diagonal. Ω⁻¹ = R'R in units of the shocks of least squares."""
        whitening, diagonal = np.zeros((len(shape), self.size, self.size)), np.arange(self.size)
        whitening[:, *np.triu_indices(self.size, 1)] = shape[:, self.size :]
        whitening[:, diagonal, diagonal] = np.exp(shape[:, : self.size].clip(-20, 20))
        return whitening

    def _roots_of_covariance(self, shape: Array) -> Array:
        root = self._shock_root[: self.size, : self.size]
        return root @ np.linalg.inv(self._whitening(shape)) if shape.size else root

    def equations(self, coefficients: Array, shape: Array) -> tuple[Array, Array, Array]:
        """For each point: the yields' loadings, and their intercepts' parts by drift and by convexity."""
        forwards = forward_loadings(coefficients, self._shares.shape[1])
        in_states = self._shares @ forwards
        rotation = self.weights @ in_states
        rotation[~(np.abs(np.linalg.det(rotation)) > 1e-200) | alternating(coefficients)] = np.nan
        to_states = np.linalg.inv(rotation)
        loadings = in_states @ to_states
        parts = np.stack(
            forward_intercepts(forwards, to_states @ self._roots_of_covariance(shape) / self.step**0.5), -1
        )
        parts = self._shares @ parts
        parts -= loadings @ (self.weights @ parts)
        return loadings, parts[..., 0], parts[..., 1]

    def _errors(self, coefficients: Array, shape: Array, arbitrage_free: bool) -> tuple[Array, Array]:
        """Residuals whose squares add up to those of the pricing errors; and the drift that minimises them."""
        (root, of_constant, of_portfolios, unexplained), count = self._moments, len(coefficients)
        loadings, by_drift, convexity = self.equations(coefficients, shape)
        in_means, drift = of_constant - loadings @ root[0, 1:], np.zeros(count)
        if arbitrage_free:
            in_means -= root[0, 0] * convexity
            drift = (in_means * by_drift).sum(axis=1) / (by_drift**2).sum(axis=1) / root[0, 0]
            in_means -= root[0, 0] * drift[:, None] * by_drift
        in_loadings = (of_portfolios.T - loadings @ root[1:, 1:].T).reshape(count, -1)
        return np.column_stack([in_means, in_loadings, np.full(count, unexplained)]), drift

    def penalties(self, shape: Array) -> Array:
        """Half their squares is what a covariance loses in the VAR's likelihood, against that of least squares."""
        logs = shape[:, : self.size].clip(-20, 20)
        diagonal = logs * np.sqrt(
            np.where(np.abs(logs) < 1e-5, 2 + 4 / 3 * logs, (np.expm1(2 * logs) - 2 * logs) / (logs**2 + 1e-300))
        )
        return np.sqrt(len(self.rows)) * np.column_stack([diagonal, shape[:, self.size :]])

    def residuals(self, restriction: Restriction) -> _search.Residuals:
        """Of points that hold the free parameters, and then perhaps the shape of the covariance."""
        free = restriction.starts.shape[1]

        def function(points: Array) -> tuple[Array, Array]:
            coefficients, shape = restriction.coefficients(points[:, :free]), points[:, free:]
            return self._errors(coefficients, shape, restriction.arbitrage_free)[0], self.penalties(shape)

        return function

    def loglik_at(self, losses: Array) -> Array:
        variables, normal = self.states.shape[1], 1 + np.log(2 * np.pi)
        of_var = len(self.rows) * (variables * normal / 2 + np.log(np.diag(self._shock_root)).sum())
        return np.asarray(-losses - self.count / 2 * (normal - np.log(self.count)) - of_var)

    def search(self, restriction: Restriction, keep: int) -> _search.Optima:
        """The best starts go down with the covariance of least squares, and the best of those with a free one."""
        function, count = self.residuals(restriction), self.count
        found = _search.descend(function, _search.best_of(function, restriction.starts, count, keep), count, 25, 0.01)
        if not len(found.points):
            raise EstimationError("The affine model cannot price these yields from any start; use fewer factors.")
        rivals = np.flatnonzero((np.diff(found.losses, prepend=-np.inf) > 0.1) & (found.losses < found.losses[0] + 20))
        shape = np.zeros((len(rivals[:3]), self.size * (self.size + 1) // 2))
        return _search.descend(function, np.column_stack([found.points[rivals[:3]], shape]), count, 300)

    def with_persistent_errors(
        self, restriction: Restriction, found: _search.Optima
    ) -> tuple[Likelihood, _search.Optima]:
        """The errors' autocorrelation and the other parameters are estimated in turn."""
        likelihood = self
        for turn in range(60):
            errors = likelihood.pricing_errors(restriction, found.points[:1])[0]
            later, before = errors[self.rows], errors[self.rows - 1]
            rho = float(np.clip((later * before).sum() / ((before**2).sum() + 1e-300), -0.9, _LARGEST_ERROR_AR))
            if abs(rho - likelihood.error_ar) < 1e-6:
                break
            likelihood = replace(self, error_ar=rho)
            function = likelihood.residuals(restriction)
            starts = found.points[:1] if turn else np.vstack([found.points, likelihood.search(restriction, 6).points])
            found = _search.descend(function, starts, self.count, 300)
        return likelihood, found

    def pricing_errors(self, restriction: Restriction, points: Array, drift: Array | None = None) -> Array:
        """(point, date, maturity), with each point's best drift unless one is given."""
        free = restriction.starts.shape[1]
        coefficients, shape = restriction.coefficients(points[:, :free]), points[:, free:]
        loadings, by_drift, convexity = self.equations(coefficients, shape)
        drift = self._errors(coefficients, shape, restriction.arbitrage_free)[1] if drift is None else drift
        intercepts = (drift[:, None] * by_drift + convexity) * restriction.arbitrage_free
        return np.asarray(self.yields - intercepts[:, None] - self.states[:, : self.size] @ loadings.swapaxes(1, 2))

    def point_of(self, estimate: Estimate) -> Array:
        """Under free roots."""
        root = np.linalg.solve(
            self._shock_root[: self.size, : self.size],
            np.linalg.cholesky(estimate.covariance[: self.size, : self.size]),
        )
        whitening = np.linalg.cholesky(np.linalg.inv(root @ root.T)).T
        return np.r_[estimate.coefficients, np.log(np.diag(whitening)), whitening[np.triu_indices(self.size, 1)]]

    def maximum(self, restriction: Restriction, persistent: bool, keep: int) -> Estimate:
        likelihood, found = self, self.search(restriction, keep)
        if persistent:
            likelihood, found = self.with_persistent_errors(restriction, found)
        free = restriction.starts.shape[1]
        coefficients, shape = restriction.coefficients(found.points[:1, :free]), found.points[:1, free:]
        residuals, drift = likelihood._errors(coefficients, shape, restriction.arbitrage_free)
        # Macro shocks keep their regression on the portfolios' shocks, and what that leaves.
        root, whitening = self._shock_root.copy(), self._whitening(shape)[0]
        root[:, : self.size] = root[:, : self.size] @ np.linalg.inv(whitening)
        return Estimate(
            coefficients=coefficients[0],
            drift=float(drift[0]),
            covariance=root @ root.T,
            var=self.var,
            error_sd=float(np.sqrt((residuals**2).sum() / self.count / (1 - likelihood.error_ar**2))),
            error_ar=likelihood.error_ar,
            loglik=float(self.loglik_at(found.losses[0])),
            remaining_gain=float(found.gains[0]),
        )
