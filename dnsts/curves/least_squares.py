"""Weighted least squares of many curves at once, with the betas profiled out for given decays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dnsts.core.checks import Array
from dnsts.curves.curve import discount_factors, par_rates, par_schedule
from dnsts.curves.loadings import slope_and_curvature
from dnsts.curves.parametric import forward_basis, zero_basis

# Keeps the betas finite where loadings coincide. It adds 1e-18 β² to the sum of squares.
_RIDGE = 1e-9
_PAR_ITERATIONS = 6
# A curve with a zero rate outside these limits on a coupon date is no candidate for par yields or prices.
_PAR_RATES = (-50, 300)


@dataclass(frozen=True)
class Profiled:
    """At given log decays: the sum of squares, half its gradient and Gauss-Newton Hessian, and the betas."""

    sse: Array
    gradient: Array
    hessian: Array
    betas: Array


@dataclass(frozen=True)
class Problem:
    """`yields` and `weights` have a row for each curve; a missing yield has weight 0 and any finite value.

    With a `par_frequency`, the yields are par yields of bonds with that many coupons a year.
    """

    months: Array
    yields: Array
    weights: Array
    par_frequency: int | None = None

    @cached_property
    def _schedule(self) -> tuple[Array, Array, Array]:
        """The months at which the zero curve is needed, the accruals on them, and each bond's last."""
        if self.par_frequency is None:
            return self.months, np.empty(0), np.empty(0)
        dates, accruals = par_schedule(np.maximum(self.months, 1e-3), self.par_frequency)
        return dates, accruals, len(dates) - 1 - (accruals[:, ::-1] > 0).argmax(axis=1)

    @property
    def dates(self) -> Array:
        return self._schedule[0]

    @property
    def nonlinear(self) -> bool:
        """Whether what is observed is nonlinear in the betas."""
        return self.par_frequency is not None

    def levels(self, rows: Array) -> Array:
        """A flat curve near each row's."""
        return np.average(self.yields[rows], axis=1, weights=self.weights[rows])

    def observe(self, zero: Array, changes: Array) -> tuple[Array, Array]:
        """The yields for zero rates at `dates`, and their derivatives along each column of `changes`."""
        if self.par_frequency is None:
            return zero, changes
        dates, accruals, last = self._schedule
        discounts = discount_factors(zero, dates)
        annuity = discounts @ accruals.T
        par = par_rates(zero[..., last], dates[last], annuity)
        moved = (discounts * dates / 1200)[..., None] * changes
        return par, (100 * moved[..., last, :] + par[..., None] * (accruals @ moved)) / annuity[..., None]

    def _columns(self, log_taus: Array) -> Array:
        """The betas' loadings, then one hump x e^−x for each decay."""
        taus = np.exp(log_taus)[:, None, :]
        return np.concatenate([zero_basis(self.dates, taus), forward_basis(self.dates, taus)[..., 2:]], axis=-1)

    def profile(self, rows: Array, log_taus: Array) -> Profiled:
        columns, count = self._columns(log_taus), log_taus.shape[1] + 2
        yields, root = self.yields[rows], np.sqrt(self.weights[rows])
        betas = np.zeros((len(rows), count))
        betas[:, 0] = self.levels(rows)
        stacked = np.zeros((len(rows), len(self.months) + count, columns.shape[-1] + 1))
        stacked[:, -count:, :count] = _RIDGE * np.eye(count)
        for _ in range(_PAR_ITERATIONS if self.nonlinear else 1):
            # A far-fetched candidate's rates are capped to keep its discount factors finite.
            zero = (columns[..., :count] @ betas[..., None])[..., 0]
            fitted, design = self.observe(zero.clip(*_PAR_RATES) if self.nonlinear else zero, columns)
            stacked[:, :-count, :-1] = design * root[..., None]
            stacked[:, :-count, -1] = (yields - fitted) * root
            stacked[:, -count:, -1] = -_RIDGE * betas * (np.arange(count) > 0)
            triangle = np.asarray(np.linalg.qr(stacked, mode="r"))
            step = np.linalg.solve(triangle[:, :count, :count], triangle[:, :count, -1:])[..., 0]
            betas = betas + step
            gain, left = ((triangle[:, part, -1] ** 2).sum(axis=1) for part in (slice(count), slice(count, None)))
            if (gain <= 1e-13 * left).all():
                break
        rest = triangle[:, count:, -1]
        sse = (rest**2).sum(axis=1)
        if self.nonlinear:  # what the last step still expected to gain has not been shown
            sse = (triangle[..., -1] ** 2).sum(axis=1)
            sse[(zero != zero.clip(*_PAR_RATES)).any(axis=1)] = 1e12
        # Apart from what the betas can absorb, a log decay moves the curve by minus its hump times its beta.
        jacobian = triangle[:, count:, count:-1] * betas[:, None, 2:]
        return Profiled(sse, np.einsum("nij,ni->nj", jacobian, rest), jacobian.swapaxes(1, 2) @ jacobian, betas)

    def fitted_and_jacobian(self, betas: Array, log_taus: Array) -> tuple[Array, Array]:
        """For every row: the fitted yields, and their derivatives in the betas and the decays in years."""
        columns, count = self._columns(log_taus), betas.shape[1]
        zero = (columns[..., :count] @ betas[..., None])[..., 0]
        # In a log decay, S has the derivative C, and C has C less the hump.
        moves = (columns[..., 2:count] - columns[..., count:]) * betas[:, None, 2:]
        moves[..., 0] += columns[..., 2] * betas[:, 1:2]
        return self.observe(zero, np.concatenate([columns[..., :count], moves / np.exp(log_taus)[:, None]], axis=-1))

    def scan(self, rows: Array, grid: Array, decays: int) -> Array:
        """The sum of squares at every log decay (or pair) of `grid`, for rows that share their weights.

        Par yields and prices are linearised about a flat curve here, which is enough to rank starting points.
        """
        root = np.sqrt(self.weights[rows[0]])
        level = self.levels(rows).mean()
        loadings = np.concatenate(slope_and_curvature(self.dates[:, None] / (12 * np.exp(grid))), axis=1)
        flat, loadings = self.observe(np.full(len(self.dates), level), np.insert(loadings, 0, 1.0, axis=1))
        loadings, y = loadings * root[:, None], (self.yields[rows] - flat) * root
        slope, curvature = np.split(loadings[:, 1:].T, 2)
        basis = np.linalg.qr(np.stack([np.broadcast_to(loadings[:, 0], slope.shape), slope, curvature], axis=-1))[0]
        residuals = y - (y @ basis) @ basis.swapaxes(1, 2)
        sse = (residuals**2).sum(axis=-1).T
        if decays == 1:
            return np.asarray(sse)
        lengths = (curvature**2).sum(axis=1)
        unexplained = np.maximum(lengths - ((curvature @ basis) ** 2).sum(axis=-1), 1e-14 * lengths)
        return np.asarray(sse[..., None] - (residuals @ curvature.T).swapaxes(0, 1) ** 2 / unexplained)
