"""The ways to quote a rate, and the conversions between them. Rates are in percent a year, over terms in months."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import exprel

from dnsts.core import checks, timeline
from dnsts.core.checks import Array

PERIODS_A_YEAR = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}
COMPOUNDINGS = ("continuous", "simple", *PERIODS_A_YEAR, "discount")
IN_WORDS = {"simple": "simple rates", "discount": "bank discount rates", "continuous": "compounded continuously"}
IN_WORDS |= {name: f"compounded {name.replace('annual', 'annually')}" for name in PERIODS_A_YEAR}
_SPELLINGS = {"bank_discount": "discount", "semi_annual": "semiannual"}


def compounding_named(name: Any) -> str | None:
    """One of `COMPOUNDINGS`, which may also be spelt as in "bank discount"; or None."""
    if isinstance(name, str):
        name = name.lower().replace(" ", "_").replace("-", "_")
        name = _SPELLINGS.get(name, name)
    checks.choice("compounding", name, (None, *COMPOUNDINGS))
    return name


def _years(months: Any, compounding: str) -> Any:
    """The period after which interest is added. A discount is taken off at the start, so it counts backwards."""
    return {"simple": months / 12, "discount": -months / 12}.get(compounding, 1 / PERIODS_A_YEAR.get(compounding, 1))


def _day_basis(compounding: str) -> float:
    return 360 / timeline.DAYS_A_YEAR if compounding == "discount" else 1.0


def from_continuous(rates: Any, months: Any, compounding: str) -> Any:
    compounding = compounding_named(compounding) or "continuous"
    if compounding == "continuous":
        return rates
    return _day_basis(compounding) * rates * exprel(rates / 100 * _years(months, compounding))


def slope_from_continuous(rates: Array, months: Array, compounding: str) -> Array:
    """The derivative of `from_continuous`."""
    if compounding == "continuous":
        return np.ones_like(rates)
    return np.asarray(_day_basis(compounding) * np.exp(rates / 100 * _years(months, compounding)))


def to_continuous(rates: Array, months: Array, compounding: str) -> Array:
    """NaN where a rate implies no positive price."""
    if compounding == "continuous":
        return rates
    rates = rates / _day_basis(compounding)
    interest = rates / 100 * _years(months, compounding)
    logs = np.log1p(np.where(interest > -1, interest, np.nan))
    return np.asarray(rates * np.divide(logs, interest, out=np.ones_like(logs), where=interest != 0))


class Quoting(NamedTuple):
    """How yields stand to the continuous zero curve: they are zero yields, or those of par bonds with such coupons.

    A par yield is its bond's coupon rate, unless it is quoted in another compounding than that of the coupons.
    """

    compounding: str = "continuous"
    coupons_a_year: int | None = None

    @property
    def _is_coupon_rate(self) -> bool:
        return self.compounding == "simple" or PERIODS_A_YEAR.get(self.compounding) == self.coupons_a_year

    def from_coupon_rates(self, rates: Array, months: Array) -> tuple[Array, Array | float]:
        """The quoted par yields, and their derivatives."""
        if self._is_coupon_rate:
            return rates, 1.0
        growth, years = self._coupon_period(rates, months)
        continuous = 100 * np.log(growth) / years
        slopes = slope_from_continuous(continuous, months, self.compounding) / growth
        return from_continuous(continuous, months, self.compounding), slopes

    def to_coupon_rates(self, yields: Array, months: Array) -> Array:
        if self._is_coupon_rate:
            return yields
        continuous = to_continuous(yields, months, self.compounding)
        return np.asarray(continuous * exprel(continuous / 100 * self._coupon_period(yields, months)[1]))

    def _coupon_period(self, rates: Array, months: Array) -> tuple[Array, Array]:
        """What one unit grows to in it, and its years. A bond that matures sooner has only one, shorter period."""
        years = np.clip(months / 12, 1e-6, 1 / (self.coupons_a_year or 1))
        return np.maximum(1 + rates / 100 * years, 1e-9), years


SEMIANNUAL_PAR = Quoting("semiannual", 2)
