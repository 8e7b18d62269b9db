"""Adrian, Crump and Moench's three regressions, and the bond prices that they imply.

Rates here are decimals a month, and a grid holds zero yields at 1, 2, ... months on evenly spaced dates.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import eigh

from dnsts.core.checks import Array
from dnsts.errors import EstimationError
from dnsts.timeseries.var.estimation import estimate_transition
from dnsts.timeseries.var.model import VAR

PERCENT_A_YEAR = 1200
FEWEST_MONTHS = 60
_FIRST_FACTOR_MATURITY = 3


def _regression(y: Array, *regressors: Array) -> tuple[Array, Array]:
    """Coefficients (regressor, equation), the constant first; and residuals."""
    x = np.column_stack([np.ones(len(y)), *regressors])
    coefficients = np.linalg.lstsq(x, y, rcond=None)[0]
    return coefficients, y - x @ coefficients


def _components(grid: Array, count: int) -> tuple[Array, Array]:
    """The yields' means, and weights (maturity, factor) that give components of variance 1. None is pure rounding."""
    yields = grid[np.isfinite(grid[:, 0]), _FIRST_FACTOR_MATURITY - 1 :]
    size = yields.shape[1]
    variances, vectors = eigh(np.cov(yields.T), subset_by_index=[size - count, size - 1])
    count = min(count, int(np.sum(variances > 1e-12 * variances[-1])))
    if not count:
        raise EstimationError("The yields never move, so they have no factors.")
    weights = (vectors / np.sqrt(variances.clip(1e-300)))[:, ::-1][:, :count]
    return yields.mean(axis=0), weights * np.where(weights.sum(axis=0) < 0, -1, 1)


@dataclass(frozen=True)
class ACMParameters:
    """x(t+1) = intercept + transition x(t) + shock.

    The short rate is `short_rate` @ (1, x(t)), and the prices of risk are `risk` @ (1, x(t)).
    """

    means: Array
    weights: Array
    intercept: Array
    transition: Array
    covariance: Array
    short_rate: Array
    risk: Array
    risk_errors: Array
    error_variance: float
    longest: int

    @classmethod
    def estimate(cls, grid: Array, n_factors: int) -> "ACMParameters":
        known, longest = np.isfinite(grid[:, 0]), grid.shape[1]
        pairs = known[1:] & known[:-1]
        if pairs.sum() < FEWEST_MONTHS:
            raise EstimationError(f"ACM needs {FEWEST_MONTHS} monthly returns; these yields give {pairs.sum()}.")
        means, weights = _components(grid, n_factors)
        factors, count = (grid[:, _FIRST_FACTOR_MATURITY - 1 :] - means) @ weights, weights.shape[1]
        transition = estimate_transition(factors)
        before = factors[:-1][pairs]
        shocks = factors[1:][pairs] - before @ transition.T
        covariance = np.atleast_2d(np.cov(shocks.T))

        held = np.r_[6, 12 : longest + 1 : 12 if longest >= 120 else 6]
        prices = -grid * np.arange(1, longest + 1)
        returns = (prices[1:, held - 2] - prices[:-1, held - 1] - grid[:-1, :1])[pairs]
        coefficients, errors = _regression(returns, before, shocks)
        expected, exposures = coefficients[: 1 + count].T.copy(), coefficients[1 + count :].T
        expected[:, 0] += (((exposures @ covariance) * exposures).sum(axis=1) + errors.var()) / 2
        risk = np.linalg.lstsq(exposures, expected, rcond=None)[0]
        short_rate = _regression(grid[known, 0], factors[known])[0]
        # The prices of risk are the expected returns of portfolios that mimic the shocks, so they have the standard
        # errors of a regression of those returns on the earlier factors.
        surprises = _regression(shocks + errors @ np.linalg.pinv(exposures).T, before)[1]
        regressors = np.insert(before, 0, 1.0, axis=1)
        variances = np.outer(surprises.var(axis=0, ddof=1 + count), np.diag(np.linalg.pinv(regressors.T @ regressors)))
        dynamics = np.zeros(count), transition, covariance
        return cls(means, weights, *dynamics, short_rate, risk, variances**0.5, float(errors.var()), longest)

    def factors(self, grid: Array) -> Array:
        return np.asarray((grid[:, _FIRST_FACTOR_MATURITY - 1 :] - self.means) @ self.weights)

    def states(self, grid: Array) -> Array:
        """(1, x) on each date."""
        return np.insert(self.factors(grid), 0, 1.0, axis=1)

    def log_prices(self, intercept: Array, transition: Array) -> Array:
        """(..., maturity, 1 + factor): what multiplies (1, x) in each log bond price, for a stack of dynamics."""
        rows = [np.broadcast_to(-self.short_rate[1:], intercept.shape)[..., None, :]]
        for _ in range(self.longest - 1):
            rows.append(rows[-1] @ transition + rows[0])
        slopes = np.concatenate(rows, axis=-2)
        # A month of life adds the drift and the convexity of the bond that is a month shorter.
        added = (slopes * (intercept[..., None, :] + slopes @ self.covariance / 2)).sum(
            axis=-1
        ) + self.error_variance / 2
        constants = added.cumsum(axis=-1) - added - self.short_rate[0] * np.arange(1, self.longest + 1)
        return np.concatenate([constants[..., None], slopes], axis=-1)

    def yield_loadings(self, intercept: Array, transition: Array) -> Array:
        """The same for the yields, in percent a year."""
        return -PERCENT_A_YEAR * self.log_prices(intercept, transition) / np.arange(1, self.longest + 1)[:, None]

    def miss_bp(self, grid: Array) -> float:
        """The RMSE of the fitted yields, which is huge or infinite if the pricing dynamics explode."""
        with np.errstate(all="ignore"):
            fitted = self.states(grid) @ self.pricing_loadings.T
            squares = (fitted - PERCENT_A_YEAR * grid)[np.isfinite(grid[:, 0])] ** 2
            return float(np.nan_to_num(100 * squares.mean() ** 0.5, nan=np.inf))

    @property
    def pricing_dynamics(self) -> VAR:
        return VAR(self.intercept - self.risk[:, 0], self.transition - self.risk[:, 1:])

    @cached_property
    def pricing_loadings(self) -> Array:
        return self.yield_loadings(*self.pricing_dynamics)

    @property
    def true_dynamics(self) -> VAR:
        return VAR(self.intercept, self.transition)

    def under(self, var: VAR) -> "ACMParameters":
        """With other true dynamics. Bond prices fix the pricing dynamics, so the prices of risk take the change."""
        if var.transition is self.transition:
            return self
        change = np.column_stack([var.intercept - self.intercept, var.transition - self.transition])
        return replace(self, intercept=var.intercept, transition=var.transition, risk=self.risk + change)
