"""Simulated factors and yields from the model of Proposition 1."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dnsts.core import checks, limits
from dnsts.core.checks import Array
from dnsts.core.plotting import Ax, Figure
from dnsts.core.polynomials import autoregression
from dnsts.core.results import Result, Summary
from dnsts.curves.loadings import FACTORS, accepts_lambda, loadings
from dnsts.errors import InputError
from dnsts.panel import YieldPanel
from dnsts.theory.transition import EXAMPLE_SD, is_covariance, shock_covariance, transition_matrix


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Result):
    """The result of `simulate`.

    Attributes
    ----------
    panel
        The simulated yields.
    factors
        The true factors behind them; under averaging, their monthly means.
    phi, shock_cov
        The true decay, and the covariance of a month's shocks.
    """

    panel: YieldPanel
    factors: pd.DataFrame
    phi: float | None = None
    shock_cov: Array | None = None

    def summary(self) -> Summary:
        return self.panel.summary()

    def plot(self, *, ax: Ax = None) -> Figure:
        """Draw the simulated yields."""
        return self.panel.plot(ax=ax)


def _daily_covariance(monthly: Array, step: Array, days: int) -> Array:
    """The covariance of daily shocks that add up to the monthly one."""
    total = sum(np.linalg.matrix_power(np.kron(step, step), day) for day in range(days))
    daily = np.linalg.solve(total, monthly.ravel()).reshape(3, 3)
    if not is_covariance(daily):
        raise InputError("No daily shocks add up to this covariance; give the slope's shock a larger variance.")
    return daily


def _with_garch(shocks: Array, garch: ArrayLike) -> Array:
    """Standard shocks, each scaled by its own GARCH(1,1) volatility of unit mean variance."""
    weights = checks.numbers("garch", garch)
    if weights.shape != (2,) or (weights < 0).any() or weights.sum() >= 1:
        raise InputError("garch must be (alpha, beta), neither negative and with a sum below 1.")
    alpha, beta = weights.tolist()
    scaled = shocks.T.tolist()
    for series in scaled:
        variance = 1.0
        for t, shock in enumerate(series):
            series[t] = variance**0.5 * shock
            variance = 1 - (alpha + beta) + alpha * series[t] ** 2 + beta * variance
    return np.array(scaled).T


@accepts_lambda
def simulate(
    months: int,
    maturities: ArrayLike = (1, 3, 6, 12, 24, 36, 60, 84, 120),
    *,
    phi: float = 0.95,
    shock_sd: ArrayLike | None = None,
    shock_cov: ArrayLike | None = None,
    initial: ArrayLike | None = None,
    measurement_sd: float = 0.0,
    measurement_ar: float = 0.0,
    days_per_month: int = 1,
    garch: ArrayLike | None = None,
    seed: int | np.random.Generator = 0,
) -> Simulation:
    """Simulate `months` of zero yields, dated so that the last is 2000-12.

    Parameters
    ----------
    months, maturities
        The sample's length, and the yields' maturities in months.
    phi, lam
        The decay per month, as φ or as Diebold and Li's λ = −log φ. Give one of them.
    shock_sd, shock_cov
        The monthly shocks to the level, the slope and the curvature, as standard deviations or as a covariance matrix.
        By default the standard deviations are 0.3, 0.5 and 0.8.
    initial
        The factors before the first month. By default a level of 5, and a stationary draw of the others.
    measurement_sd, measurement_ar
        The standard deviation of an error added to each monthly yield, and its first autocorrelation.
    days_per_month
        Above 1, the factors move this many times a month and the yields are monthly means.
    garch
        (alpha, beta) of a GARCH(1,1) in each step's shocks, which keep their average variance.
    seed
        The seed of the draws.

    Returns
    -------
    Simulation

    Examples
    --------
    >>> simulate(120, [3, 120], seed=1).panel.yields.shape
    (120, 2)

    References
    ----------
    Alfaro's paper on the discrete DNS model for Chile and the United States.
    """
    from scipy.linalg import solve_discrete_lyapunov

    checks.integer("months", months, 1)
    days = checks.integer("days_per_month", days_per_month, 1)
    checks.at_most("months times days_per_month", int(months) * days, limits.SIMULATED_STEPS)
    monthly = shock_covariance(shock_sd, shock_cov, default_sd=EXAMPLE_SD)
    rng = seed if isinstance(seed, np.random.Generator) else np.random.default_rng(checks.integer("seed", seed))
    step = transition_matrix(phi, months=1 / days)
    values, vectors = np.linalg.eigh(_daily_covariance(monthly, step, days))
    standard = rng.standard_normal((months * days, 3))
    root = vectors * values.clip(0) ** 0.5 @ vectors.T
    shocks = (standard if garch is None else _with_garch(standard, garch)) @ root
    if initial is None:
        stationary = solve_discrete_lyapunov(transition_matrix(phi)[1:, 1:], monthly[1:, 1:])
        initial = np.r_[5.0, rng.multivariate_normal([0, 0], stationary, check_valid="ignore")]
    state = checks.numbers("initial", initial)
    if state.shape != (3,):
        raise InputError("initial must be three values: level, slope and curvature.")
    level, slope, curvature = np.vstack([state, shocks]).T
    curvature = autoregression(step[2, 2], curvature)
    slope = autoregression(step[1, 1], slope + step[1, 2] * np.r_[0, curvature[:-1]])
    path = np.column_stack([level.cumsum(), slope, curvature])[1:]
    # Seconds as the unit let a very long simulation reach back before the year 1677.
    dates = pd.DatetimeIndex((np.datetime64("2001-01") - np.arange(months, 0, -1)).astype("datetime64[s]"), name="date")
    factors = pd.DataFrame(path.reshape(months, days, 3).mean(axis=1), dates, FACTORS)
    yields = factors @ loadings(maturities, phi).T
    if measurement_sd != 0:
        rho, errors = checks.between("measurement_ar", measurement_ar, -1, 1), rng.standard_normal(yields.shape)
        for t in range(1, months if rho else 0):
            errors[t] = rho * errors[t - 1] + np.sqrt(1 - rho**2) * errors[t]
        yields += checks.between("measurement_sd", measurement_sd, 0) * errors
    name, sampling = f"Simulated DNS yields (φ = {phi:g})", "average" if days > 1 else "point"
    return Simulation(
        YieldPanel(yields, name=name, kind="zero", sampling=sampling, compounding="continuous"), factors, phi, monthly
    )
