"""The yield adjustment of the arbitrage-free Nelson-Siegel model (Christensen, Diebold and Rudebusch)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc

from dnsts.core import checks
from dnsts.core.checks import Array
from dnsts.curves.loadings import accepts_lambda
from dnsts.theory.transition import shock_covariance

# With u = λs, λ s times the continuous loadings is a combination of u, 1, e^−u and u e^−u: their powers and rates.
_POWERS, _RATES = np.array([1, 0, 0, 1]), np.array([0, 0, 1, 1])
_FACTORIALS = np.array([1, 1, 2])
_COMBINATIONS = np.array([[1, 0, 0, 0], [0, 1, -1, 0], [0, 1, -1, -1]])


def adjustment_weights(months: Array, phis: Array) -> Array:
    """(φ, maturity, factor, factor): what multiplies each entry of the diffusion's covariance in the adjustment."""
    decays = -np.log(phis)[:, None, None, None]
    x, order, rate = decays * months[:, None, None], _POWERS[:, None] + _POWERS + 1, _RATES[:, None] + _RATES
    decaying = _FACTORIALS[order - 1] * gammainc(order, rate * x) / np.maximum(rate, 1) ** order
    integrals = _COMBINATIONS @ np.where(rate > 0, decaying, x**order / order) @ _COMBINATIONS.T
    return np.asarray(-integrals / decays**3 / (2400 * np.where(months > 0, months, 1))[:, None, None])


@accepts_lambda
def afns_adjustment(
    maturities: ArrayLike, phi: float, *, shock_sd: ArrayLike | None = None, shock_cov: ArrayLike | None = None
) -> Array:
    """What no arbitrage adds to each yield, in percent: −1/(2n) ∫₀ⁿ B(s)′ΣΣ′B(s) ds, in closed form.

    B(s) is s times the continuous loadings. The shocks are the diffusion's: percent per square root of a month.

    Parameters
    ----------
    maturities
        The maturities, in months.
    phi, lam
        The decay per month, as φ or as Diebold and Li's λ = −log φ. Give one of them.
    shock_sd, shock_cov
        The monthly shocks to the three factors, as standard deviations or as a covariance matrix.

    Returns
    -------
    numpy.ndarray

    Examples
    --------
    >>> afns_adjustment([120], 0.95, shock_sd=[0.3, 0, 0]).round(6).tolist()
    [-0.18]

    References
    ----------
    Christensen, Diebold and Rudebusch (2011), Journal of Econometrics.
    """
    weights = adjustment_weights(np.atleast_1d(checks.months(maturities)), np.array([checks.between("phi", phi, 0, 1)]))
    return np.asarray((weights[0] * shock_covariance(shock_sd, shock_cov)).sum(axis=(1, 2)))
