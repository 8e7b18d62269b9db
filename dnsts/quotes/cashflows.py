"""Price, yield and Macaulay duration of a stream of payments.

Payments fall at `months` from now. Yields are in percent a year, compounded `frequency` times a year.
"""

import numpy as np
from numpy.typing import ArrayLike

from dnsts.core import checks, limits
from dnsts.core.checks import Array
from dnsts.errors import InputError


def _stream(payments: ArrayLike, months: ArrayLike, frequency: int) -> tuple[Array, Array]:
    """The positive payments, and their times in compounding periods."""
    amounts, times = np.atleast_1d(checks.numbers("payments", payments), checks.months(months, "months"))
    if amounts.ndim != 1 or amounts.shape != times.shape:
        raise InputError("payments and months must be lists of one length.")
    if (amounts < 0).any() or not amounts.any() or not times.all():
        raise InputError("A bond needs at least one positive payment, no negative one, and none at month 0.")
    return amounts[amounts > 0], times[amounts > 0] * checks.integer(
        "frequency", frequency, 1, limits.PAYMENTS_A_YEAR
    ) / 12


def _present_values(amounts: Array, periods: Array, rate: float, frequency: int) -> Array:
    return amounts * (1 + checks.between("rate", rate, -100 * frequency) / 100 / frequency) ** -periods


def bond_price(payments: ArrayLike, months: ArrayLike, rate: float, *, frequency: int = 1) -> float:
    """The price of a bond's payments F_i at one yield y, which is P = Σ F_i / (1 + y)^t_i.

    Parameters
    ----------
    payments, months
        The amounts, and the months until each is paid.
    frequency
        How often a year the rate compounds.
    rate
        The yield y, in percent a year.

    Returns
    -------
    float

    Examples
    --------
    >>> round(bond_price([5, 105], [12, 24], 5.0), 10)
    100.0

    References
    ----------
    Alfaro (2009), Estimación de la curva de rendimiento, MPRA paper 16499.
    """
    return float(_present_values(*_stream(payments, months, frequency), rate, frequency).sum())


def bond_yield(payments: ArrayLike, months: ArrayLike, price: float, *, frequency: int = 1) -> float:
    """A bond's yield to maturity, which is the one rate at which `bond_price` equals `price`.

    Parameters
    ----------
    payments, months
        The amounts, and the months until each is paid.
    frequency
        How often a year the rate compounds.
    price
        The price, in the same unit as the payments.

    Returns
    -------
    float
        In percent a year.

    Examples
    --------
    >>> round(bond_yield([5, 105], [12, 24], 100.0), 8)
    5.0

    References
    ----------
    Alfaro (2009), Estimación de la curva de rendimiento, MPRA paper 16499.
    """
    amounts, periods = _stream(payments, months, frequency)
    target = np.log(checks.between("price", price, 0))
    # The log price is convex and falls with the log growth a period, so Newton's method cannot miss.
    growth, logs = 0.0, np.log(amounts)
    for _ in range(100):
        exponents = logs - growth * periods
        weights = np.exp(exponents - exponents.max())
        step = (np.log(weights.sum()) + exponents.max() - target) * weights.sum() / (weights @ periods)
        growth += step
        if abs(step) <= 1e-14 * max(1, abs(growth), 1 / periods.max()):
            break
    return float(100 * frequency * np.expm1(min(growth, 600)))


def macaulay_duration(payments: ArrayLike, months: ArrayLike, rate: float, *, frequency: int = 1) -> float:
    """A bond's Macaulay duration in months: the mean time of its payments, weighted by their present values.

    Parameters
    ----------
    payments, months
        The amounts, and the months until each is paid.
    frequency
        How often a year the rate compounds.
    rate
        The yield, in percent a year.

    Returns
    -------
    float

    Examples
    --------
    >>> round(macaulay_duration([5, 105], [12, 24], 5.0), 2)
    23.43

    References
    ----------
    Alfaro (2009), Estimación de la curva de rendimiento, MPRA paper 16499.
    """
    amounts, periods = _stream(payments, months, frequency)
    return float(np.average(periods, weights=_present_values(amounts, periods, rate, frequency)) * 12 / frequency)


def simple_yield(coupon: float, clean_price: float, months: float) -> float:
    """The coupon plus a year's share of the gain to maturity, over the price: the yield as Japan quotes it."""
    return float(100 * (coupon + (100 - clean_price) * 12 / months) / clean_price)
