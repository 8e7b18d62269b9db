"""The yield adjustment of the arbitrage-free Nelson-Siegel model (Christensen, Diebold and Rudebusch)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import factorial, gammainc

from dnsts import _checks
from dnsts._checks import Array
from dnsts.curves.loadings import accepts_lambda, phi_to_lambda
from dnsts.theory.transition import shock_covariance

# With u = λs, λ s times the continuous loadings is a combination of u, 1, e^−u and u e^−u: their powers and rates.
_POWERS, _RATES = np.array([1, 0, 0, 1]), np.array([0, 0, 1, 1])
_COMBINATIONS = np.array([[1, 0, 0, 0], [0, 1, -1, 0], [0, 1, -1, -1]])


def adjustment(months: Array, phi: float, diffusion: Array) -> Array:
    decay = phi_to_lambda(phi)
    x, order, rate = decay * months[:, None, None], _POWERS[:, None] + _POWERS + 1, _RATES[:, None] + _RATES
    decaying = factorial(order - 1) * gammainc(order, rate * x) / np.maximum(rate, 1) ** order
    integrals = np.where(rate > 0, decaying, x**order / order)
    total = (integrals * (_COMBINATIONS.T @ diffusion @ _COMBINATIONS)).sum(axis=(1, 2)) / decay**3
    return np.asarray(-np.divide(total, 2400 * months, out=np.zeros_like(total), where=months > 0))


@accepts_lambda
def afns_adjustment(
    maturities: ArrayLike, phi: float, *, shock_sd: ArrayLike | None = None, shock_cov: ArrayLike | None = None
) -> Array:
    """What no arbitrage adds to each yield, in percent: −1/(2n) ∫₀ⁿ B(s)′ΣΣ′B(s) ds, in closed form.

    B(s) is s times the continuous loadings. The shocks are the diffusion's: percent per square root of a month.

    >>> afns_adjustment([120], 0.95, shock_sd=[0.3, 0, 0]).round(6).tolist()
    [-0.18]
    """
    return adjustment(np.atleast_1d(_checks.months(maturities)), phi, shock_covariance(shock_sd, shock_cov))
