"""The duration of a bond that trades at par."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from dnsts.core import checks, limits
from dnsts.core.checks import Array
from dnsts.errors import InputError


def par_duration(maturities: ArrayLike, yields: ArrayLike, *, frequency: int = 2) -> Array:
    """Macaulay duration in months of a par bond: 12 (1 + y/f)/y × (1 − (1 + y/f)^(−nf/12)).

    It is the maturity itself at a zero yield, and for a bond with one payment left.

    Parameters
    ----------
    maturities, yields
        The maturities in months, and the yields in percent a year. Arrays are broadcast against each other, and a
        missing yield gives NaN.
    frequency
        The number of coupons a year, f.

    Returns
    -------
    numpy.ndarray

    Examples
    --------
    >>> par_duration([6, 120, 120], [5.0, 5.0, 0.0]).round(2).tolist()
    [6.0, 95.87, 120.0]

    References
    ----------
    Alfaro's paper on the discrete DNS model for Chile and the United States.
    """
    months = checks.months(maturities)
    period = 12 / checks.integer("frequency", frequency, 1, limits.PAYMENTS_A_YEAR)
    rate = checks.numbers("yields", yields, missing=True) / 100 / frequency
    if (rate <= -1).any():
        raise InputError(f"A par yield of {-100 * frequency}% or less has no duration; check the data.")
    # With g = log(1 + rate) the formula is a ratio of (e^x − 1)/x terms, with no 0/0 at a zero yield.
    growth = np.log1p(rate)
    duration = months * exprel(-growth * months / period) / exprel(-growth)
    return np.where((months <= period) & ~np.isnan(rate), months, duration)
