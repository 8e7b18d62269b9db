"""Inference on the pricing roots that holds whatever the memory of the pricing errors.

The roots are told from how the yields move together, with free intercepts, since a constant pricing error says nothing
about them. A score is then a sum of factors times errors. The bootstrap keeps the errors, and redraws the factors.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import eigh

from dnsts.core.checks import Array
from dnsts.models.affine import _search
from dnsts.models.affine._likelihood import LEAST_ERROR_SD, Estimate, Likelihood, Restriction
from dnsts.models.affine._pricing import forward_loadings
from dnsts.projection.expectations import month_shares
from dnsts.projection.forecaster import AVERAGING_LOSS
from dnsts.timeseries.var.bootstrap import VARBootstrap
from dnsts.timeseries.var.estimation import consecutive, estimate_transition

_STEP, _REFILLS, _ROUNDS = 1e-6, 10, 3
_FEWEST_DEGREES = 10
_BEYOND_CHANCE = 7.0**2  # in squared standard errors
_LARGEST_NOISE_SHARE = 0.7


def _root_of(information: Array) -> Array:
    """Cholesky's, even where rounding leaves a direction without information."""
    ridge = 1e-13 * np.einsum("sii->s", information) + 1e-300
    return np.linalg.cholesky(information + ridge[:, None, None] * np.eye(information.shape[1]))


def _squared_lengths(scores: Array) -> Array:
    """Of each row, against the spread of all rows but the first."""
    spread = scores[1:].T @ scores[1:] / len(scores[1:]) + 1e-300 * np.eye(scores.shape[1])
    return np.asarray((scores * np.linalg.solve(spread, scores.T).T).sum(axis=1))


class Scores(NamedTuple):
    """By sample, with the data first. `with_data` are the cross-products of each one's regressors and the data's."""

    values: Array
    information: Array
    with_data: Array
    squared_errors: float
    cells: int
    dates: int

    def whitened(self, basis: Array, fitted: int, seed: int) -> Array:
        """In a `basis`. The samples' errors are those that are left when its first directions are `fitted`.

        That fit takes a part out of the errors, which is large if they persist. So the same part is taken out of each
        sample's regressors, or the samples' scores would be too small. Persistent errors are also worth few
        independent dates, so the samples get the tails of Student's t with that many degrees of freedom.
        """
        information, values = basis.T @ self.information @ basis, self.values @ basis
        shared = basis.T @ self.with_data[1:] @ basis[:, :fitted]
        regression = shared @ np.linalg.pinv(information[0, :fitted, :fitted], 1e-14)
        information[1:] -= regression @ shared.swapaxes(1, 2)
        values[1:] -= regression @ values[0, :fitted]
        scores = np.linalg.solve(_root_of(information), values[..., None])[..., 0]
        variance = max(self.squared_errors - (scores[0, :fitted] ** 2).sum(), 1e-300) / self.cells
        degrees = max(self.dates / max((scores[1:, -1] ** 2).mean() / variance, 1) - fitted, _FEWEST_DEGREES)
        scores[1:] /= np.sqrt(np.random.default_rng([seed, 1]).chisquare(degrees, (len(scores) - 1, 1)) / degrees)
        return np.asarray(scores)


@dataclass(frozen=True)
class LoadingsFit:
    """Of demeaned `yields` (date, maturity), which are zero in gaps. `paths` are redrawn principal components."""

    yields: Array
    observed: Array
    months: Array
    components: Array
    paths: Array
    seed: int

    @classmethod
    def of(cls, likelihood: Likelihood, reps: int, seed: int) -> LoadingsFit:
        yields = likelihood.yields - np.nanmean(likelihood.yields, axis=0)
        known = np.nan_to_num(yields)
        components = np.linalg.eigh(known.T @ known)[1][:, -likelihood.size :]
        factors = yields @ components
        paths = VARBootstrap(factors, estimate_transition(factors), likelihood.step).samples(reps, seed)
        return cls(
            known,
            likelihood.observed,
            likelihood.months,
            components,
            np.nan_to_num(paths - np.nanmean(paths, axis=1, keepdims=True)),
            seed,
        )

    @cached_property
    def _root(self) -> Array:
        return np.transpose(np.linalg.qr(self.yields, mode="r"))

    def _projections(self, coefficients: Array) -> Array:
        """Onto the loadings of each point."""
        shares = month_shares(self.months)
        basis = np.linalg.qr(
            np.nan_to_num(shares @ forward_loadings(coefficients, shares.shape[1]), nan=0, posinf=0, neginf=0)
        )[0]
        return np.asarray(basis @ basis.swapaxes(1, 2))

    def best(self, restriction: Restriction, keep: int = 3) -> Array:
        """The free parameters whose loadings leave the least errors."""
        floor = LEAST_ERROR_SD * np.sqrt(self.yields.size)

        def function(points: Array) -> tuple[Array, Array]:
            errors = (self._root - self._projections(restriction.coefficients(points)) @ self._root).reshape(
                len(points), -1
            )
            return np.column_stack([errors, np.full(len(points), floor)]), np.empty((len(points), 0))

        starts = _search.best_of(function, restriction.starts, self.yields.size, keep)
        return np.asarray(_search.descend(function, starts, self.yields.size, 100, 1e-5).points[0])

    def _refilled(self, coefficients: Array) -> LoadingsFit:
        """With the missing yields on the curves that have these roots, so that they hold no evidence against them."""
        known, yields = self.observed.any(axis=1), self.yields.copy()
        loadings = self._projections(coefficients[None])[0] @ self.components
        weighted = self.observed[known, :, None] * loadings
        to_factors = np.linalg.pinv(weighted)
        for _ in range(_REFILLS):
            means = yields[known].mean(axis=0)
            fitted = means + (to_factors @ (yields[known] - means)[..., None])[..., 0] @ loadings.T
            yields[known] = np.where(self.observed[known], yields[known], fitted)
        yields[known] -= yields[known].mean(axis=0)
        return replace(self, yields=yields)

    def under(self, restriction: Restriction) -> tuple[LoadingsFit, Array]:
        """The best free parameters of the observed yields alone, by the EM algorithm."""
        fit, free = self, self.best(restriction)
        for _ in range(_ROUNDS * (self.observed.any(axis=1) != self.observed.all(axis=1)).any()):
            fit = fit._refilled(restriction.coefficients(free[None])[0])
            free = fit.best(restriction._replace(starts=free[None]))
        return fit, free

    def scores(self, coefficients: Array) -> Scores:
        size, dates = len(coefficients), int(self.observed.any(axis=1).sum())
        at, *moved = self._projections(coefficients + _STEP * np.eye(size + 1, size, -1))
        errors, basis = self.yields - self.yields @ at, at @ self.components
        # How the fitted yields move with each coefficient, apart from what the factors can absorb.
        slopes = np.array([(np.eye(len(at)) - at) @ (one - at) @ basis for one in moved]) / _STEP
        factors = np.concatenate([[self.yields @ np.linalg.pinv(basis).T], self.paths])
        scores = factors.reshape(len(factors), -1) @ np.einsum("tm,qmk->tkq", errors, slopes).reshape(-1, size)
        products = np.einsum("pmk,qml->klpq", slopes, slopes)
        own, with_data = (np.tensordot(factors.swapaxes(1, 2) @ other, products) for other in (factors, factors[0]))
        return Scores(scores, own, with_data, (errors**2).sum(), dates * (len(at) - size), dates)

    def statistics(self, restriction: Restriction) -> Array:
        """The data's score statistic against free roots, and then each sample's."""
        fit, free = self.under(restriction)
        at, *moved = restriction.coefficients(free + _STEP * np.eye(len(free) + 1, len(free), -1))
        # In this basis the null's own directions come first, so whitening takes them out of the others.
        basis = np.linalg.qr((np.array(moved) - at).T, mode="complete")[0]
        scores = fit.scores(at)
        under_null, with_free_roots = (
            _squared_lengths(scores.whitened(basis, fitted, self.seed)[:, len(free) :])
            for fitted in (len(free), len(at))
        )
        # The null's errors give the right size, but they grow with the departure from it. So they count only as far as
        # chance could explain them, or the test would have no power against a gross departure.
        under_null[1:] *= min(1.0, _BEYOND_CHANCE / max(with_free_roots[0], 1e-300))
        return under_null

    def estimation_errors(self, coefficients: Array) -> Array:
        """(sample, coefficient): those that errors like the data's would cause."""
        scores, size = self.scores(coefficients), len(coefficients)
        roots = _root_of(scores.information).swapaxes(1, 2)
        return np.asarray(np.linalg.solve(roots, scores.whitened(np.eye(size), size, self.seed)[..., None])[1:, :, 0])


def without_noise(
    likelihood: Likelihood, estimate: Estimate, residuals: pd.DataFrame, averaged: bool
) -> tuple[Array, Array]:
    """The VAR's transition and covariance if the portfolios had errors like those of the other yields."""
    errors, size = residuals - residuals.mean(), likelihood.size
    rho = (errors * errors.shift()).mean(axis=None) / ((errors**2).mean(axis=None) + 1e-300)
    variance = (errors**2).mean(axis=None) * errors.shape[1] / max(errors.shape[1] - size, 1)
    noise = np.zeros_like(estimate.covariance)
    noise[:size, :size] = variance * likelihood.weights @ likelihood.weights.T
    share = 2 * (1 - rho) * eigh(noise, estimate.covariance, eigvals_only=True)[-1]
    noise *= _LARGEST_NOISE_SHARE / max(share, _LARGEST_NOISE_SHARE)
    earlier, later = consecutive(likelihood.states)
    before, across, after = (a.T @ b / len(later) for a, b in ((earlier, earlier), (later, earlier), (later, later)))
    transition = (across - rho * noise) @ np.linalg.inv(before - noise)
    covariance = after - noise - transition @ (across - rho * noise).T
    if not min(np.linalg.eigvalsh(covariance)[0], np.linalg.eigvalsh(before - noise)[0]) > 0:
        transition, covariance = estimate.var.transition, estimate.covariance
    return transition, covariance * (AVERAGING_LOSS if averaged else 1)
