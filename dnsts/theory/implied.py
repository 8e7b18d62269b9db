"""Proposition 2: the ARIMA that the DNS model implies for one yield, and the way back."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dnsts.core import checks, plotting
from dnsts.core.checks import Array
from dnsts.core.plotting import Ax, Figure
from dnsts.core.polynomials import inverse_roots, ma_autocovariances, ma_from_autocovariances, named_terms
from dnsts.core.results import Result, Summary
from dnsts.curves.loadings import FACTORS, accepts_lambda, loadings
from dnsts.errors import InputError
from dnsts.theory.transition import shock_covariance


@accepts_lambda
def shock_weights(phi: float, maturity: float) -> pd.DataFrame:
    """The weights of w = (1 − φL)² Δz(n) on each shock (rows) at lags 0, 1 and 2.

    Parameters
    ----------
    phi, lam
        The decay per month, as φ or as Diebold and Li's λ = −log φ. Give one of them.
    maturity
        The maturity n, in months.

    Returns
    -------
    pandas.DataFrame

    Examples
    --------
    >>> shock_weights(0.5, 12).loc["level"].tolist()
    [1.0, -1.0, 0.25]

    References
    ----------
    Alfaro's paper on the discrete DNS model for Chile and the United States.
    """
    _, g, h = loadings([checks.between("maturity", maturity, 0)], phi).iloc[0]
    rows = [
        [1, -2 * phi, phi**2],
        [g, -(1 + phi) * g, phi * g],
        [h, (1 - phi) * g - (1 + phi) * h, phi * h - (1 - phi) * g],
    ]
    return pd.DataFrame(rows, FACTORS, pd.RangeIndex(3, name="lag"))


@dataclass(frozen=True, eq=False, repr=False)
class ImpliedArima(Result):
    """The result of `implied_arima`: (1 − ar1 L − ar2 L²) Δz = (1 + ma1 L + ...) u.

    Attributes
    ----------
    ar, ma, sigma2
        The coefficients, and the variance of u.
    autocovariances
        The autocovariances of the equation's right-hand side.
    """

    ar: Array
    ma: Array
    sigma2: float
    autocovariances: Array

    @property
    def ar_roots(self) -> Array:
        """The inverse roots of the AR part, which are both φ."""
        return np.full(2, self.ar[0] / 2, dtype=complex)

    @property
    def ma_roots(self) -> Array:
        """The inverse roots of the MA part, largest first."""
        return inverse_roots(self.ma)

    @property
    def name(self) -> str:
        """The model's name, with its orders."""
        return f"ARIMA(2,1,{len(self.ma)}) implied by the DNS model"

    def summary(self) -> Summary:
        table = pd.DataFrame([named_terms(self.ar, self.ma) | {"sigma2": self.sigma2}])
        note = (
            f"Under the DNS model this yield has a unit root, and its changes have two AR roots that both equal "
            f"φ = {self.ar[0] / 2:.4f} (Alfaro's Proposition 2). The MA terms depend on the maturity and the shocks."
        )
        return Summary(self.name, [note], {"Parameters": table})

    def plot(self, *, ax: Ax = None) -> Figure:
        """Draw the inverse roots and the unit circle."""
        return plotting.roots(self.ar_roots, self.ma_roots, self.name, ax)


@accepts_lambda
def implied_arima(
    phi: float,
    maturity: float,
    *,
    shock_sd: ArrayLike | None = None,
    shock_cov: ArrayLike | None = None,
    measurement_sd: float = 0.0,
) -> ImpliedArima:
    """The ARIMA(2,1,2), with its invertible MA part, that Proposition 2 gives a yield.

    Parameters
    ----------
    phi, lam
        The decay per month, as φ or as Diebold and Li's λ = −log φ. Give one of them.
    maturity
        The maturity, in months.
    shock_sd, shock_cov
        The monthly shocks to the three factors, as standard deviations or as a covariance matrix.
    measurement_sd
        The standard deviation of a white measurement error, which adds a third MA term.

    Returns
    -------
    ImpliedArima

    Examples
    --------
    >>> implied_arima(0.95, 1, shock_sd=[0.3, 0.5, 0.8]).ma.round(6).tolist()
    [-1.899288, 0.900549]

    References
    ----------
    Alfaro's paper on the discrete DNS model for Chile and the United States.
    """
    weights = shock_weights(phi, maturity).to_numpy()
    products = weights.T @ shock_covariance(shock_sd, shock_cov) @ weights
    gamma = np.array([np.trace(products, lag) for lag in range(3)])
    if measurement_sd != 0:
        noise = checks.between("measurement_sd", measurement_sd, 0) * np.poly([1, phi, phi])
        gamma = np.r_[gamma, 0] + ma_autocovariances(noise)
    if gamma[0] <= 0:
        raise InputError("With these shocks the yield never moves; give at least one a positive variance.")
    return ImpliedArima(np.array([2 * phi, -(phi**2)]), *ma_from_autocovariances(gamma), gamma)


@dataclass(frozen=True, eq=False, repr=False)
class ImpliedShocks(Result):
    """The DNS parameters behind an ARIMA(2,1,2).

    Attributes
    ----------
    phi
        The decay, which is half of the first AR coefficient.
    variances
        The variances of the three shocks, which solve three linear equations and so may be negative. They are NaN if φ
        is out of range.
    problems
        Why no DNS model with uncorrelated shocks gives this ARIMA. Empty if one does.
    discriminant
        ar1² + 4 ar2, which is zero for equal roots.
    condition_number
        The condition number of those equations. A relative error in the ARIMA's autocovariances can grow by this
        factor.
    """

    phi: float
    variances: pd.Series
    problems: tuple[str, ...]
    discriminant: float
    condition_number: float

    @property
    def admissible(self) -> bool:
        """Whether some DNS model with uncorrelated shocks gives this ARIMA."""
        return not self.problems

    def summary(self) -> Summary:
        notes = [
            f"{'A' if self.admissible else 'No'} DNS model with uncorrelated shocks gives this ARIMA. "
            f"Its AR part implies φ = {self.phi:.4f}.",
            *self.problems,
        ]
        if np.isfinite(self.condition_number):
            notes.append(
                f"A relative error in the ARIMA can be {self.condition_number:.1e} times as large in the shocks' "
                "variances (the condition number)."
            )
        return Summary("DNS parameters implied by an ARIMA(2,1,2)", notes, {"Shocks": self.variances.to_frame()})

    def plot(self, *, ax: Ax = None) -> Figure:
        """Draw the variances, with negative ones in red."""
        figure, (axis,) = plotting.subplots(ax=ax, height=2.6)
        axis.bar(FACTORS, self.variances.fillna(0), 0.5, color=["C3" if v < 0 else "C0" for v in self.variances])
        axis.axhline(0, color=plotting.ink(), lw=0.8)
        axis.set(ylabel="shock variance")
        axis.set_title("admissible" if self.admissible else self.problems[0])
        return figure


def implied_shocks(ar: ArrayLike, ma: ArrayLike, sigma2: float, *, maturity: float) -> ImpliedShocks:
    """The inverse of `implied_arima`: φ = ar1/2 and the variances of three uncorrelated shocks.

    Estimates from ``fit_arima(..., equal_roots=True)`` have the equal roots that this needs.

    Parameters
    ----------
    ar, ma, sigma2
        The two AR and two MA coefficients, and the innovations' variance.
    maturity
        The maturity of the yield, in months.

    Returns
    -------
    ImpliedShocks

    Examples
    --------
    >>> arima = implied_arima(0.9, 12, shock_sd=[0.3, 0.5, 0.8])
    >>> implied_shocks(arima.ar, arima.ma, arima.sigma2, maturity=12).variances.round(4).tolist()
    [0.09, 0.25, 0.64]

    References
    ----------
    Alfaro's paper on the discrete DNS model for Chile and the United States.
    """
    ar, ma = checks.numbers("ar", ar), checks.numbers("ma", ma)
    if ar.shape != (2,) or ma.shape != (2,):
        raise InputError("ar and ma must hold two coefficients each, those of an ARIMA(2,1,2).")
    gamma = checks.between("sigma2", sigma2, 0) * ma_autocovariances(np.r_[1, ma])
    phi, discriminant = float(ar[0] / 2), float(ar[0] ** 2 + 4 * ar[1])
    variances, condition, problems = np.full(3, np.nan), np.nan, []
    if abs(discriminant) > 1e-4:  # room for coefficients printed to five decimals
        problems.append(f"The AR roots are not equal: ar1² + 4 ar2 = {discriminant:.4g}.")
    if 0 < phi < 1:
        system = np.column_stack([ma_autocovariances(row) for row in shock_weights(phi, maturity).to_numpy()])
        variances, condition = np.linalg.lstsq(system, gamma, rcond=0)[0], float(np.linalg.cond(system))
        rounding = 10 * np.finfo(float).eps * condition
        if rounding > 1e-2:
            problems.append("φ is so near 1 that rounding decides the variances.")
        negative = variances < -rounding * np.abs(variances).max()
        problems += [f"The {name} variance is negative." for name in np.array(FACTORS)[negative]]
    else:
        problems.append("ar1/2 is not between 0 and 1.")
    return ImpliedShocks(phi, pd.Series(variances, FACTORS, name="variance"), tuple(problems), discriminant, condition)
