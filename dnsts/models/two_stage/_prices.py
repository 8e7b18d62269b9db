"""The quotes of many days as one least-squares problem, with factors for each day and decays common to all."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import block_diag, csr_array

from dnsts.core import timeline
from dnsts.core.checks import Array
from dnsts.curves.estimates import HUBER
from dnsts.curves.parametric import zero_basis
from dnsts.quotes.fitting import yield_equations
from dnsts.quotes.quotes import Quotes
from dnsts.timeseries.long_run import cosine_count, cosine_covariance

_ITERATIONS, _SETTLED, _LONGEST_STEP = 30, 1e-6, 5.0  # the last two in points of yield
_STEP = 1e-4  # in a log decay


class Solution(NamedTuple):
    """`errors` and `design` have a row for each quote, in points of yield."""

    log_taus: Array
    betas: Array
    errors: Array
    design: Array
    converged: bool


class Uncertainty(NamedTuple):
    """The covariances of each day's betas and log decays (day, parameter, parameter); and the decays' degrees."""

    covariances: Array
    degrees: int


@dataclass(frozen=True)
class PriceHistory:
    """target = prices @ discount factors + averages @ integrated forward rates, scaled so that errors are in yield.

    A column stands for one payment date of one day. It lies `months[month_of]` ahead of the day `day_of`.
    """

    prices: csr_array
    averages: csr_array
    targets: Array
    months: Array
    month_of: Array
    day_of: Array
    counts: Array
    levels: Array
    ends: Array
    instrument: Array
    weights: Array

    @classmethod
    def of(cls, days: Sequence[Quotes]) -> PriceHistory:
        prices, averages, targets, times, levels, ends, keys = [], [], [], [], [], [], []
        for day in days:
            equations, is_bond = yield_equations(day)
            root = np.sqrt(equations.weights[0])[:, None]
            paid = csr_array(equations.averages.shape) if equations.prices is None else csr_array(equations.prices)
            prices.append(paid * root)
            averages.append(csr_array(equations.averages) * root)
            targets.append(equations.yields[0] * root[:, 0])
            times.append(equations.times)
            levels.append(equations.level)
            ends.append(equations.months)
            # A bond is known from day to day by the date on which it ends, and any other instrument by its tenor.
            end_days = day.settlement.toordinal() + timeline.months_to_days(equations.months)
            keys.append(np.where(is_bond, end_days, equations.months).round())
        months, month_of = np.unique(np.concatenate(times), return_inverse=True)
        counts = np.array(list(map(len, targets)))
        return cls(
            prices=csr_array(block_diag(prices)),
            averages=csr_array(block_diag(averages)),
            targets=np.concatenate(targets),
            months=months,
            month_of=month_of,
            day_of=np.repeat(np.arange(len(days)), list(map(len, times))),
            counts=counts,
            levels=np.array(levels),
            ends=np.concatenate(ends),
            instrument=np.unique(np.concatenate(keys), return_inverse=True)[1],
            weights=np.ones(counts.sum()),
        )

    def by_day(self, terms: Array) -> Array:
        return np.add.reduceat(terms, self.counts.cumsum() - self.counts)

    def _by_quote(self, terms: Array) -> Array:
        return terms.repeat(self.counts, axis=0)

    def _loadings(self, log_taus: Array) -> Array:
        """Of the integrated forward rate up to each column's date."""
        return np.asarray((zero_basis(self.months, np.exp(log_taus)) * self.months[:, None] / 1200)[self.month_of])

    def _linearised(self, loadings: Array, betas: Array) -> tuple[Array, Array]:
        integrals = np.einsum("ck,ck->c", loadings, betas[self.day_of]).clip(-30, 30)
        discounts = np.exp(-integrals)
        errors = self.targets - self.prices @ discounts - self.averages @ integrals
        return errors, self.averages @ loadings - self.prices @ (discounts[:, None] * loadings)

    def _inverse_moments(self, design: Array) -> Array:
        moments = self.by_day(self.weights[:, None, None] * design[:, :, None] * design[:, None])
        # Without short instruments, two loadings coincide at a fast decay. The ridge must outlast rounding there.
        ridge = 1e-12 + 1e-14 * np.trace(moments, axis1=1, axis2=2)[:, None, None]
        return np.asarray(np.linalg.inv(moments + ridge * np.eye(design.shape[1])))

    def solve(self, log_taus: Array, near: Solution | None = None) -> Solution:
        """Each day's betas by Gauss-Newton, from a flat curve or from the curves of a solution `near` by."""
        basis, loadings = zero_basis(self.months, np.exp(log_taus)), self._loadings(log_taus)
        betas = np.outer(self.levels, np.eye(basis.shape[1])[0])
        if near is not None:
            betas = near.betas @ np.linalg.lstsq(basis, zero_basis(self.months, np.exp(near.log_taus)), 1e-5)[0].T
        for _ in range(_ITERATIONS):
            errors, design = self._linearised(loadings, betas)
            step = np.einsum(
                "dij,dj->di", self._inverse_moments(design), self.by_day(design * (self.weights * errors)[:, None])
            )
            moves = np.einsum("qk,qk->q", design, self._by_quote(step))
            reach = np.maximum.reduceat(np.abs(moves), self.counts.cumsum() - self.counts)
            betas = betas + step / np.maximum(reach / _LONGEST_STEP, 1)[:, None]
            if reach.max() ** 2 < _SETTLED:  # the next step would be about the square of this one
                return Solution(log_taus, betas, errors - moves, design, True)
        return Solution(log_taus, betas, errors, design, False)

    def sum_of_squares(self, solution: Solution) -> float:
        return float(np.nan_to_num(self.weights @ solution.errors**2, nan=np.inf))

    def with_huber_weights(self, solution: Solution) -> PriceHistory:
        sizes = np.abs(solution.errors) + 1e-12
        return replace(self, weights=np.minimum(1, HUBER * max(1.4826 * np.median(sizes), 1e-4) / sizes))

    def uncertainty(self, solution: Solution, free_decays: bool, step_months: float) -> Uncertainty:
        """The betas' from a sandwich across each day's quotes, plus what they inherit from the decays.

        A bond stays rich or cheap for long, and a day's errors are related, so the decays' variance is the sum of one
        by instrument and one through time.
        """
        (log_taus, betas, errors, design, _), inverse = solution, self._inverse_moments(solution.design)
        influence = np.einsum("qij,qj->qi", self._by_quote(inverse), design * self.weights[:, None])
        unexplained = (1 - np.einsum("qk,qk->q", influence, design)).clip(0.05)
        shares = influence * (errors / unexplained)[:, None]
        size, decays = betas.shape[1], len(log_taus)
        covariances = np.zeros((len(betas), size + decays, size + decays))
        covariances[:, :size, :size] = self.by_day(shares[:, :, None] * shares[:, None])
        covariances[self.counts <= size] = np.nan
        if not free_decays:
            return Uncertainty(covariances, 0)
        moved = [self._linearised(self._loadings(log_taus + step), betas)[0] for step in _STEP * np.eye(decays)]
        by_decay = (self._linearised(self._loadings(log_taus), betas)[0][:, None] - np.transpose(moved)) / _STEP
        absorbed = self.by_day(influence[:, :, None] * by_decay[:, None])  # (day, beta, decay)
        left = by_decay - np.einsum("qk,qkj->qj", design, self._by_quote(absorbed))
        bread = np.linalg.pinv(left.T * self.weights @ left)
        scores = left * (self.weights * errors / np.sqrt(unexplained))[:, None]
        # As if each instrument were left out in turn, which matters where a few of them hold the decays.
        leverage = np.bincount(self.instrument, self.weights * np.einsum("qi,ij,qj->q", left, bread, left))
        of_instruments = np.array([np.bincount(self.instrument, column / np.sqrt(unexplained)) for column in scores.T])
        of_instruments = of_instruments / np.sqrt((1 - leverage).clip(0.05))
        meat, degrees = of_instruments @ of_instruments.T, of_instruments.shape[1] - size - decays
        if len(betas) > 3:
            of_days = self.by_day(scores).T
            waves = cosine_count(of_days[0], step_months)
            meat = meat + cosine_covariance(of_days, waves)
        follows = np.concatenate([-absorbed, np.broadcast_to(np.eye(decays), (len(betas), decays, decays))], axis=1)
        covariances += follows @ (bread @ meat @ bread) @ follows.swapaxes(1, 2)
        return Uncertainty(covariances, max(degrees, 1))
