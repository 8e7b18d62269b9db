"""Yields under the log expectations hypothesis: z(n) is the mean of the next n expected short rates."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dnsts.core import checks, limits
from dnsts.core.checks import Array
from dnsts.core.wording import counted
from dnsts.curves.loadings import accepts_lambda, loadings, phi_to_lambda, slope_and_curvature
from dnsts.errors import InputError
from dnsts.panel import maturity_index


def _whole_months(maturities: ArrayLike) -> pd.Index:
    index = maturity_index(maturities)
    if index.dtype.kind != "i" or index.empty or index.min() < 1:
        raise InputError("maturities must be whole numbers of months, from 1.")
    checks.at_most("The longest maturity", index.max(), limits.MONTHS)
    return index


def _vector(name: str, values: ArrayLike, size: int) -> Array:
    vector = np.atleast_1d(checks.numbers(name, values))
    if vector.shape != (size,):
        raise InputError(f"{name} must hold {counted(size, 'value')}, one for each factor; got shape {vector.shape}.")
    return vector


def expectations_yields(
    factors: ArrayLike,
    maturities: ArrayLike,
    *,
    transition: ArrayLike,
    short_rate: ArrayLike,
    intercept: ArrayLike | None = None,
) -> pd.Series:
    """The yields that equal the mean of expected short rates, when the factors follow any VAR(1).

    For x(t+1) = c + F x(t) + e, the yield at n months is z(n) = (1/n) Σ_{i<n} b′E x(t+i).

    Parameters
    ----------
    factors
        Today's factors, x(t).
    maturities
        The maturities, in whole months.
    transition, intercept
        The matrix F and the vector c.
    short_rate
        The weights b, such that the short rate is b′x.

    Returns
    -------
    pandas.Series

    Examples
    --------
    >>> expectations_yields([4.0], [1, 2], transition=[[0.5]], short_rate=[1]).tolist()
    [4.0, 3.0]

    References
    ----------
    Alfaro (2009), Estimación de la curva de rendimiento, MPRA paper 16499.
    """
    index, matrix = _whole_months(maturities), np.atleast_2d(checks.numbers("transition", transition))
    size = len(matrix)
    if matrix.shape != (size, size):
        raise InputError(f"transition must be a square matrix; got shape {matrix.shape}.")
    state, weights = _vector("factors", factors, size), _vector("short_rate", short_rate, size)
    drift = 0.0 if intercept is None else _vector("intercept", intercept, size)
    rates = []
    for _ in range(index.max()):
        rates.append(weights @ state)
        state = drift + matrix @ state
    return pd.Series(np.cumsum(rates)[index - 1] / index, index, name="yield")


@accepts_lambda
def ar1_yields(short_rate: float, maturities: ArrayLike, *, phi: float, intercept: float = 0.0) -> pd.Series:
    """The yields when the short rate is an AR(1) and there are no term premia (Alfaro's Theorem 3.1).

    If r(t+1) = c + φ r(t) + e, then z(n) = z* + G(n) (r − z*), with z* = c/(1 − φ).

    Both limits can be asked for. A maturity of ``np.inf`` gives z*. ``phi=1`` gives r + c (n − 1)/2, which is the short
    rate itself for a random walk without drift.

    Parameters
    ----------
    short_rate
        Today's short rate r, in percent.
    maturities
        The maturities, in months.
    phi, lam
        The decay per month, as φ or as Diebold and Li's λ = −log φ. Give one of them.
    intercept
        The constant c.

    Returns
    -------
    pandas.Series

    Examples
    --------
    >>> ar1_yields(2.0, [1, np.inf], phi=0.5, intercept=2.0).round(12).tolist()
    [2.0, 4.0]

    References
    ----------
    Alfaro (2009), Estimación de la curva de rendimiento, MPRA paper 16499.
    """
    rate, drift = checks.between("short_rate", short_rate), checks.between("intercept", intercept)
    endless = np.atleast_1d(np.asarray(maturities, dtype=object) == np.inf)
    months = checks.months(np.where(endless, 1, np.asarray(maturities, dtype=object)))
    index = pd.Index(np.where(endless, np.inf, months), name="maturity")
    if phi == 1:
        return pd.Series(rate + drift * (index - 1) / 2 if drift else rate, index, name="yield")
    # 1 − G(n) is formed from terms that vanish with λ, because z* itself overflows the digits as φ nears 1.
    x = phi_to_lambda(phi) * np.r_[1, months]
    slope, curvature = slope_and_curvature(x)
    shortfall = -np.expm1(-x) - curvature
    weight = np.where(endless, 1, (shortfall[1:] - shortfall[0]) / slope[0])
    return pd.Series(rate + weight * (drift / (1 - phi) - rate), index, name="yield")


def vasicek_coefficients(maturities: ArrayLike, *, phi: ArrayLike, intercept: ArrayLike | None = None) -> pd.DataFrame:
    """The coefficients of the log bond price F(n) − Σ G_i(n) x_i, for AR(1) factors that sum to the short rate.

    G_i(n) = 1 + φ_i G_i(n−1) and F(n) = F(n−1) − Σ c_i G_i(n−1), from zero at n = 0.
    As in the paper, Jensen's term is left out, so prices are in the rates' unit.

    Parameters
    ----------
    maturities
        The maturities, in whole months.
    phi, intercept
        φ and c, one of each for every factor.

    Returns
    -------
    pandas.DataFrame

    Examples
    --------
    >>> vasicek_coefficients([1, 2], phi=[0.5], intercept=[1.0]).to_numpy().tolist()
    [[0.0, 1.0], [-1.0, 1.5]]

    References
    ----------
    Alfaro (2009), Estimación de la curva de rendimiento, MPRA paper 16499.
    """
    index, decay = _whole_months(maturities), _vector("phi", phi, np.size(phi))
    drift = np.zeros_like(decay) if intercept is None else _vector("intercept", intercept, len(decay))
    rows = np.zeros((index.max() + 1, 1 + len(decay)))
    for n in range(1, len(rows)):
        rows[n] = np.r_[rows[n - 1, 0] - drift @ rows[n - 1, 1:], 1 + decay * rows[n - 1, 1:]]
    return pd.DataFrame(rows[index], index, ["F", *(f"G{i + 1}" for i in range(len(decay)))])


def vasicek_yields(
    factors: ArrayLike, maturities: ArrayLike, *, phi: ArrayLike, intercept: ArrayLike | None = None
) -> pd.Series:
    """The yields of Vasicek's model, z(n) = (Σ G_i(n) x_i − F(n))/n, from `vasicek_coefficients`.

    Parameters
    ----------
    factors
        Today's value of each factor x_i.
    maturities, phi, intercept
        As in `vasicek_coefficients`.

    Returns
    -------
    pandas.Series

    Examples
    --------
    >>> vasicek_yields([4.0], [1, 2], phi=[0.5], intercept=[1.0]).tolist()
    [4.0, 3.5]

    References
    ----------
    Alfaro (2009), Estimación de la curva de rendimiento, MPRA paper 16499.
    """
    table = vasicek_coefficients(maturities, phi=phi, intercept=intercept)
    return (table @ np.r_[-1, _vector("factors", factors, np.size(phi))] / table.index).rename("yield")


@accepts_lambda
def discount_factor_arma(*, phi: float, beta: float, intercept: float = 0.0, shock_sd: float = 1.0) -> pd.Series:
    """The ARMA(1,1) of the log discount factor m(t+1) = −x(t) + β e(t+1), for x(t) = c + φ x(t−1) + e(t).

    m(t+1) = −c + φ m(t) + ξ(t+1) + θ ξ(t), with ξ = βe and θ = −(1 + βφ)/β, which need not be invertible.

    Parameters
    ----------
    phi, lam
        The decay per month, as φ or as Diebold and Li's λ = −log φ. Give one of them.
    beta, intercept, shock_sd
        β, c and the standard deviation of e.

    Returns
    -------
    pandas.Series

    Examples
    --------
    >>> discount_factor_arma(phi=0.9, beta=2.0).round(3).to_dict()
    {'intercept': -0.0, 'ar1': 0.9, 'ma1': -1.4, 'sigma2': 4.0}

    References
    ----------
    Alfaro (2009), Estimación de la curva de rendimiento, MPRA paper 16499.
    """
    if checks.between("beta", beta) == 0:
        raise InputError("With beta = 0 the discount factor is an AR(1), minus the factor; give another beta.")
    terms = {"intercept": -checks.between("intercept", intercept), "ar1": checks.between("phi", phi)}
    return pd.Series(
        terms | {"ma1": -(1 + beta * phi) / beta, "sigma2": (beta * checks.between("shock_sd", shock_sd, 0)) ** 2}
    )


@accepts_lambda
def short_rate_path(factors: ArrayLike, horizons: ArrayLike, *, phi: float) -> pd.Series:
    """The path of the short rate that Theorem 3.2 assumes.

    The short rate i months ahead is level + φⁱ slope + (1 − φ) i φⁱ⁻¹ curvature.

    Parameters
    ----------
    factors
        The level, the slope and the curvature, in percent.
    horizons
        The months ahead, i.
    phi, lam
        The decay per month, as φ or as Diebold and Li's λ = −log φ. Give one of them.

    Returns
    -------
    pandas.Series

    Examples
    --------
    >>> short_rate_path([5, -2, 0], [0, 1], phi=0.5).tolist()
    [3.0, 4.0]

    References
    ----------
    Alfaro (2009), Estimación de la curva de rendimiento, MPRA paper 16499.
    """
    level, slope, curvature = _vector("factors", factors, 3)
    ahead = np.atleast_1d(checks.months(horizons, "horizons"))
    path = level + checks.between("phi", phi, 0, 1) ** ahead * (slope + (1 - phi) / phi * ahead * curvature)
    return pd.Series(path, pd.Index(ahead, name="horizon"), name="short_rate")


@accepts_lambda
def dns_yields(factors: ArrayLike, maturities: ArrayLike, *, phi: float) -> pd.Series:
    """The DNS yields, z(n) = level + G(n) slope + H(n) curvature, which Theorem 3.2 and Proposition 1 derive.

    Parameters
    ----------
    factors
        The level, the slope and the curvature, in percent.
    maturities
        The maturities, in months.
    phi, lam
        The decay per month, as φ or as Diebold and Li's λ = −log φ. Give one of them.

    Returns
    -------
    pandas.Series

    Examples
    --------
    >>> dns_yields([5, -2, 1], [1, 120], phi=0.95).round(3).tolist()
    [3.0, 4.831]

    References
    ----------
    Alfaro (2009), Estimación de la curva de rendimiento, MPRA paper 16499.

    Alfaro's paper on the discrete DNS model for Chile and the United States.
    """
    return (loadings(maturities, phi) @ _vector("factors", factors, 3)).rename("yield")
