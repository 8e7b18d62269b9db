"""Quotes as matrices, so that any curve prices them all at once.

With I(t) the integral of the forward curve and d = exp(−I), each quote is one equation, target = C d + L I.
Swaps and bonds are prices (C), and deposits and FRAs are average forward rates (L).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from dnsts.core.checks import Array
from dnsts.curves.curve import discount_factors
from dnsts.curves.least_squares import Problem
from dnsts.errors import EstimationError

# The width, in months, of the average that stands for an instantaneous forward rate.
_INSTANT = 1e-4
_DENSE_CELLS = 20_000
# Forward rates within about this many months count alike, so that the first few days do not rule a fit.
_SHORT_END_MONTHS = 24
# With more instruments than this, no one of them moves the curve far, so a refit can start from the whole day's fit.
MANY_INSTRUMENTS = 100


@dataclass(frozen=True, kw_only=True)
class Equations(Problem):
    """The least-squares problem of quotes. `yields` holds the targets, a row for each scenario."""

    times: Array
    prices: Array | None
    averages: Array
    level: float

    @property
    def dates(self) -> Array:
        return self.times

    @property
    def nonlinear(self) -> bool:
        return self.prices is not None

    def levels(self, rows: Array) -> Array:
        return np.full(len(rows), self.level)

    def observe(self, zero: Array, changes: Array) -> tuple[Array, Array]:
        span, (averages, prices) = self.times[:, None] / 1200, self._matrices
        both = span * np.concatenate([zero[..., None], changes], axis=-1)
        if prices is None:
            observed = _apply(averages, both)
        else:
            discounts = np.exp(-both[..., :1].clip(-30, 30))
            observed = _apply(prices, np.concatenate([discounts, -discounts * both[..., 1:]], axis=-1))
            if self._has_rates:
                observed += _apply(averages, both)
        return observed[..., 0], observed[..., 1:]

    def errors(self, zero: Array) -> Array:
        """The first scenario's weighted residuals."""
        values = self.observe(zero, np.empty((len(zero), 0)))[0]
        return np.asarray((self.yields[0] - values) * np.sqrt(self.weights[0]))

    @cached_property
    def _has_rates(self) -> bool:
        return bool(self.averages.any())

    @cached_property
    def _matrices(self) -> list[Any]:
        """Sparse where that pays: each of many bonds has payments on few of all the dates."""
        return [csr_array(m) if m is not None and m.size > _DENSE_CELLS else m for m in (self.averages, self.prices)]


def _apply(matrix: Any, columns: Array) -> Array:
    """matrix @ columns as one large product, which is faster than a stack of small ones."""
    by_date = np.moveaxis(columns, -2, 0)
    product = matrix @ by_date.reshape(len(by_date), -1)
    return np.moveaxis(product.reshape(-1, *by_date.shape[1:]), 0, -2)


@dataclass(frozen=True)
class Schedule:
    """An instrument in months from settlement. A deposit or FRA has one accrual and no payments."""

    kind: str
    start: float
    end: float
    quote: float
    times: Array
    accruals: Array
    payments: Array | None = None
    price: float = 0.0


@dataclass(frozen=True)
class Market:
    """`sensitivities` times the discount factors is the change in a price for one point of rate."""

    kinds: Array
    starts: Array
    ends: Array
    quotes: Array
    times: Array
    prices: Array
    averages: Array
    sensitivities: Array
    targets: Array
    simple_accruals: Array  # of deposits and FRAs at simple interest; NaN for all else
    continuous: bool

    @classmethod
    def of(cls, schedules: Sequence[Schedule], continuous: bool) -> Market:
        times = np.unique(np.concatenate([[0.0], *(np.r_[one.start, one.times] for one in schedules)]))
        prices, averages, sensitivities = np.zeros((3, len(schedules), len(times)))
        targets, simple = np.zeros(len(schedules)), np.full(len(schedules), np.nan)
        for row, one in enumerate(schedules):
            first, at = np.searchsorted(times, one.start), np.searchsorted(times, one.times)
            if one.payments is not None:
                np.add.at(prices[row], at, one.payments)
                sensitivities[row], targets[row] = prices[row] * times / 1200, one.price
            elif one.kind == "swap":  # worth nothing: a par bond bought at its start
                sensitivities[row, at], prices[row, at] = one.accruals, one.quote * one.accruals
                prices[row, [first, at[-1]]] += [-100, 100]
            else:
                averages[row, [first, at[-1]]] = np.array([-1200, 1200]) / (one.end - one.start)
                simple[row] = np.nan if continuous else one.accruals[0]
                growth = np.log1p(one.quote / 100 * one.accruals[0])
                targets[row] = one.quote if continuous else 1200 * growth / (one.end - one.start)
        # Month 0 has a discount factor of 1, so what is paid then moves to the targets' side.
        return cls(
            kinds=np.array([one.kind for one in schedules]),
            starts=np.array([one.start for one in schedules]),
            ends=np.array([one.end for one in schedules]),
            quotes=np.array([one.quote for one in schedules]),
            times=times[1:],
            prices=prices[:, 1:],
            averages=averages[:, 1:],
            sensitivities=sensitivities[:, 1:],
            targets=targets - prices[:, 0],
            simple_accruals=simple,
            continuous=continuous,
        )

    @property
    def is_rate(self) -> Array:
        return np.isin(self.kinds, ("deposit", "FRA"))

    @property
    def level(self) -> float:
        """A flat rate that roughly prices the instruments, by Newton's method on their total."""
        rate, rows = 0.0, ~self.is_rate
        if not rows.any():
            return float(self.targets.mean())
        for _ in range(8):
            values = self.prices.sum(axis=0) * discount_factors(rate, self.times)
            rate += (values.sum() - self.targets[rows].sum()) / (values @ self.times / 1200)
        return float(rate)

    def per_point(self, zero: Array) -> Array:
        """The change in each target when its instrument's rate rises by one point."""
        simple = 12 * self.simple_accruals / (self.ends - self.starts) / (1 + self.quotes / 100 * self.simple_accruals)
        durations = discount_factors(zero, self.times) @ self.sensitivities.T
        return np.where(self.is_rate, np.nan_to_num(simple, nan=1.0), -durations)

    def quotes_and_errors(self, zero: Array) -> tuple[Array, Array]:
        """The quotes that zero rates at `times` imply, and each quoted rate less the model's."""
        integral = (zero * self.times / 1200).clip(-30, 30)
        values = np.exp(-integral) @ self.prices.T + integral @ self.averages.T
        errors = (self.targets - values) / self.per_point(integral / self.times * 1200)
        simple = ~np.isnan(self.simple_accruals)
        growth = np.expm1(values[..., simple] * (self.ends - self.starts)[simple] / 1200)
        errors[..., simple] = self.quotes[simple] - 100 * growth / self.simple_accruals[simple]
        return self.quotes - np.where(self.kinds == "bond", self.targets - values, errors), errors

    def bootstrap(self, targets: Array, allowed: Array) -> tuple[Array, Array, Array]:
        """For each scenario (row): flat forward rates up to each of `times`, the last end, and the instruments used.

        Of instruments that end together the first is used. The forward rate is held beyond the last.
        """
        forwards, reached = np.zeros((len(targets), len(self.times))), np.zeros((len(targets), 1))
        integral, used = np.zeros_like(forwards), np.zeros_like(allowed)
        for row in np.argsort(self.ends, kind="stable"):
            used[:, row] = allowed[:, row] & (self.ends[row] > reached[:, 0])
            on = np.flatnonzero(used[:, row])
            span = (np.minimum(self.times, self.ends[row]) - reached[on]).clip(0) / 1200
            rate, at = np.zeros((len(on), 1)), np.flatnonzero((self.prices[row] != 0) | (self.averages[row] != 0))
            known, new, prices, averages = (
                integral[np.ix_(on, at)],
                span[:, at],
                self.prices[row, at],
                self.averages[row, at],
            )
            for _ in range(60):
                trial = (known + rate * new).clip(-30, 30)
                flows = np.exp(-trial) * prices
                gap = targets[on, row] - flows.sum(axis=1) - trial @ averages
                if (np.abs(gap) < 1e-11).all():
                    break
                rate[:, 0] += gap / (new @ averages - (flows * new).sum(axis=1))
            else:
                raise EstimationError(
                    f"No forward rate reprices the {self.kinds[row]} (instrument {row + 1}) that ends in "
                    f"{self.ends[row]:.1f} months, given the shorter ones; check its quote."
                )
            forwards[on] = np.where(span > 0, rate, forwards[on])
            integral[on], reached[on] = (integral[on] + rate * span).clip(-30, 30), self.ends[row]
        return forwards, reached, used

    def price_equations(self, targets: Array, allowed: Array, by_duration: bool, least_months: float) -> Equations:
        """Reppa's equation 11: price errors of swaps and bonds, and rate errors of deposits and FRAs.

        No bond's duration counts as less than `least_months`, since a price's last digit would rule a shorter one.
        """
        level = self.level
        scale = self.per_point(np.full(len(self.times), level))
        scale = np.where(self.kinds == "bond", np.minimum(scale, -least_months / 12), scale)
        weights = np.where(self.is_rate | by_duration, scale**-2.0, 1.0) * allowed
        prices = None if self.is_rate.all() else self.prices
        return Equations(
            self.ends, targets, weights, times=self.times, prices=prices, averages=self.averages, level=level
        )

    def forward_equations(self, targets: Array, allowed: Array) -> Equations:
        """Its equation 12: Fama-Bliss forwards at every payment date, with FRAs outside the bootstrap and beside it."""
        fra = self.kinds == "FRA"
        forwards, reached, _ = self.bootstrap(targets, allowed & ~fra)
        paid = (self.prices[~fra] != 0).any(axis=0) | (self.averages[~fra] != 0).any(axis=0)
        dates, count = self.times[paid], paid.sum()
        ends = np.flatnonzero(self.averages[fra].any(axis=0))
        # A Fama-Bliss forward is an average since the previous date. The paper sets it against the instantaneous
        # rate at the date itself, which lags the curve by half a step; market conventions compare like with like.
        before = dates - _INSTANT if self.continuous else np.r_[0, dates[:-1]]
        times = np.unique(np.r_[before[before > 0], dates, self.times[ends]])
        averages = np.zeros((count + fra.sum(), len(times)))
        signs = (times == dates[:, None]).astype(float) - (times == before[:, None])
        averages[:count] = 1200 * signs / (dates - before)[:, None]
        averages[count:, np.searchsorted(times, self.times[ends])] = self.averages[fra][:, ends]
        # The paper weighs all forwards alike. Market conventions weigh each by what it does to zero rates, which
        # average the forwards: in proportion to its length, and the less the further out it lies.
        lengths = np.r_[dates - before, (self.ends - self.starts)[fra]]
        shares = lengths / (np.r_[dates, self.ends[fra]] + _SHORT_END_MONTHS)
        weights = np.ones(len(shares)) if self.continuous else shares / shares.mean()
        return Equations(
            np.r_[dates, self.ends[fra]],
            np.hstack([forwards[:, paid], targets[:, fra]]),
            np.hstack([dates <= reached, allowed[:, fra]]) * weights,
            times=times,
            prices=None,
            averages=averages,
            level=self.level,
        )
