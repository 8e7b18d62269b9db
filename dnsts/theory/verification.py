"""Each of the papers' results, checked at given parameters by a route that does not use its formula."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dnsts.core import checks, limits, plotting
from dnsts.core.checks import Array
from dnsts.core.plotting import Ax, Figure
from dnsts.core.polynomials import ma_autocovariances
from dnsts.core.results import Result, Summary
from dnsts.curves.loadings import accepts_lambda, loadings
from dnsts.errors import InputError
from dnsts.quotes import cashflows
from dnsts.theory import expectations, implied
from dnsts.theory.simulation import Simulation
from dnsts.theory.transition import EXAMPLE_SD, shock_covariance, transition_matrix


@dataclass(frozen=True, eq=False, repr=False)
class Verification(Result):
    """The result of `verify`. It is true when all passed, so ``assert verify(...)`` is a test.

    Attributes
    ----------
    table
        A row for each statement, with its largest relative error.
    tolerance
        The largest relative error that passes.
    """

    table: pd.DataFrame
    tolerance: float

    def __bool__(self) -> bool:
        return bool(self.table["passed"].all())

    def summary(self) -> Summary:
        note = f"{self.table['passed'].sum()} of {len(self.table)} statements hold at these parameters."
        shown = self.table.assign(error=self.table["error"].map("{:.1e}".format))
        return Summary("Alfaro's theorems and propositions, checked", [note], {"Largest relative error": shown})

    def plot(self, *, ax: Ax = None) -> Figure:
        """Draw each statement's error against the tolerance."""
        figure, (axis,) = plotting.subplots(ax=ax)
        table = self.table[::-1]
        colours = ["C0" if passed else "C3" for passed in table["passed"]]
        axis.scatter(table["error"].clip(lower=np.finfo(float).eps), table.index, c=colours)
        axis.axvline(self.tolerance, color=plotting.ink(), ls="--", label="tolerance")
        axis.set(xscale="log", xlabel="largest relative error")
        plotting.side_legend(axis)
        return figure


def _filtered_autocovariances(phi: float, maturity: int, covariance: Array) -> Array:
    """Of (1 − φL)² Δz at lags 0 to 5, from the yield's impulse responses."""
    transition, row = transition_matrix(phi), loadings([maturity], phi).to_numpy()[0]
    responses = np.array([row @ np.linalg.matrix_power(transition, lag) for lag in range(12)])
    weights = np.column_stack([np.convolve(column, np.poly([1, phi, phi]))[:12] for column in responses.T])
    return np.array([np.trace(weights @ covariance @ weights.T, lag) for lag in range(6)])


@accepts_lambda
def verify(
    phi: float | Simulation,
    maturity: int = 12,
    *,
    factors: ArrayLike = (5.0, -2.0, 1.0),
    shock_sd: ArrayLike | None = None,
    shock_cov: ArrayLike | None = None,
    tolerance: float = 1e-6,
) -> Verification:
    """Check the theorems and propositions at your own parameters.

    Parameters
    ----------
    phi, lam
        The decay per month, as φ or as Diebold and Li's λ = −log φ. Give one of them. Or give what `simulate`
        returned, to check at its φ, its shocks and its last factors.
    maturity, factors
        The yield's months, and the level, slope and curvature.
    shock_sd, shock_cov
        As in `simulate`. The inverse of Proposition 2 is checked only for uncorrelated shocks.
    tolerance
        The largest relative error that passes. From about φ = 0.98 that inverse needs a larger one.

    Returns
    -------
    Verification

    Examples
    --------
    >>> bool(verify(0.95, 120))
    True

    References
    ----------
    Alfaro (2009), Estimación de la curva de rendimiento, MPRA paper 16499.

    Alfaro's paper on the discrete DNS model for Chile and the United States.
    """
    if isinstance(phi, Simulation):
        if phi.phi is None or shock_sd is not None or shock_cov is not None:
            raise InputError("A simulation brings its own φ and shocks; give either it or those.")
        factors, shock_cov, phi = phi.factors.iloc[-1], phi.shock_cov, phi.phi
    covariance = shock_covariance(shock_sd, shock_cov, default_sd=EXAMPLE_SD)
    months = np.arange(1, checks.integer("maturity", maturity, 1, limits.MONTHS) + 1)
    curve = expectations.dns_yields(factors, months, phi=phi)
    level, slope, _ = np.asarray(factors, dtype=float)
    short, drift = level + slope, (1 - phi) * level

    def averaged(state: ArrayLike, transition: ArrayLike, weights: ArrayLike, c: ArrayLike | None = None) -> pd.Series:
        return expectations.expectations_yields(state, months, transition=transition, short_rate=weights, intercept=c)

    arima = implied.implied_arima(phi, maturity, shock_cov=covariance)
    beta, payments = -2.0, np.r_[np.full(maturity - 1, 0.4), 100.4]
    arma = expectations.discount_factor_arma(phi=phi, beta=beta)
    log_prices = np.log([cashflows.bond_price(payments, months, 100 * np.expm1(0.05 + h)) for h in (-1e-5, 1e-5)])
    pairs = {
        "Duration is the price's elasticity": (
            cashflows.macaulay_duration(payments, months, 100 * np.expm1(0.05)),
            12 * (log_prices[0] - log_prices[1]) / 2e-5,
        ),
        "Theorem 3.1": (
            expectations.ar1_yields(short, months, phi=phi, intercept=drift),
            averaged([short], [[phi]], [1], [drift]),
        ),
        "Vasicek with two factors": (
            expectations.vasicek_yields([level, slope], months, phi=[1, phi], intercept=[0, drift]),
            averaged([level, slope], np.diag([1, phi]), [1, 1], [0, drift]),
        ),
        "The discount factor is an ARMA(1,1)": (
            beta * np.array([1, arma["ma1"], 0, 0]),
            np.convolve(np.r_[beta, -(phi ** np.arange(3))], [1, -arma["ar1"]])[:4],
        ),
        "Theorem 3.2": (curve, expectations.short_rate_path(factors, months - 1, phi=phi).cumsum() / months),
        "Proposition 1": (curve, averaged(factors, transition_matrix(phi), [1, 1, 0])),
        "Proposition 2": (
            arima.sigma2 * ma_autocovariances(np.r_[1, arima.ma, 0, 0, 0]),
            _filtered_autocovariances(phi, maturity, covariance),
        ),
    }
    if not np.triu(covariance, 1).any():
        recovered = implied.implied_shocks(arima.ar, arima.ma, arima.sigma2, maturity=maturity)
        pairs["Proposition 2 identifies the variances"] = recovered.variances, np.diag(covariance)
    errors = pd.Series(
        {name: np.abs(np.asarray(a) - np.asarray(b)).max() / (np.abs(b).max() or 1) for name, (a, b) in pairs.items()}
    )
    table = pd.DataFrame({"error": errors, "passed": errors <= checks.between("tolerance", tolerance, 0)})
    return Verification(table.rename_axis("statement"), tolerance)
