"""Deposits, FRAs, par swaps and bonds. Rates are in percent, and prices per 100 of face value.

A start or an end is a date, a tenor such as "2W" or "10Y", or a number of months from settlement.
`label` names the instrument in tables and messages.
"""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from dnsts import _checks, _time
from dnsts._checks import Array
from dnsts.errors import InputError
from dnsts.quotes.cashflows import bond_price, bond_yield
from dnsts.quotes.daycount import add_months, coupon_dates, year_fraction

Term: TypeAlias = str | float | dt.date
FREQUENCIES = (1, 2, 3, 4, 6, 12)


def as_date(value: Any) -> dt.date:
    try:
        if isinstance(value, dt.date) or re.match(r"\d{4}-\d\d-\d\d", str(value)):
            return dt.date.fromisoformat(str(pd.Timestamp(value).date()))
    except ValueError:
        pass
    raise InputError(f"{value!r} is not a date such as 2012-12-11.")


def term_date(term: Term, settlement: dt.date) -> dt.date:
    tenor = re.fullmatch(r"([0-9.]+)([DWMY])", term.upper()) if isinstance(term, str) else None
    if not tenor and isinstance(term, str | dt.date):
        return as_date(term)
    count = float(tenor[1]) if tenor else _checks.between("A term in months", term, -1e-9, 2400)
    unit = tenor[2] if tenor else "M"
    if unit in "DW":
        return settlement + dt.timedelta(count * (7 if unit == "W" else 1))
    whole, part = divmod(count * (12 if unit == "Y" else 1), 1)
    return add_months(settlement, int(whole)) + dt.timedelta(round(_time.months_to_days(part)))


@dataclass(frozen=True)
class Deposit:
    """A loan from settlement to `end` at simple interest."""

    rate: float
    end: Term
    _: KW_ONLY
    day_count: str = "ACT/360"
    label: str = ""


@dataclass(frozen=True)
class FRA:
    """The simple rate agreed for a loan from `start` to `end`."""

    rate: float
    start: Term
    end: Term
    _: KW_ONLY
    day_count: str = "ACT/360"
    label: str = ""


@dataclass(frozen=True)
class Swap:
    """A par swap whose fixed leg pays `frequency` times a year. One curve discounts and projects."""

    rate: float
    end: Term
    _: KW_ONLY
    start: Term = 0
    frequency: int = 2
    day_count: str = "30/360"
    label: str = ""

    def _fixed_leg(self, settlement: dt.date) -> tuple[list[dt.date], Array]:
        """Payment dates and their accruals. A broken period comes first."""
        _checks.choice("frequency", self.frequency, FREQUENCIES)
        first, last = term_date(self.start, settlement), term_date(self.end, settlement)
        step, length = 12 // self.frequency, 12 * (last.year - first.year) + last.month - first.month
        if length % step == 0 and add_months(first, length) == last:  # whole periods keep the start's day
            dates = [add_months(first, months) for months in range(0, length + 1, step)]
        else:
            dates = coupon_dates(first, last, self.frequency, end_of_month=False)
        accruals = [
            year_fraction(max(a, first), b, self.day_count, (b - a).days * self.frequency) for a, b in pairwise(dates)
        ]
        return dates[1:], np.array(accruals)


@dataclass(frozen=True)
class Bond:
    """A bond with regular coupons back from `maturity`, on month ends if it is one. `price` is clean unless `dirty`.

    >>> round(Bond(4.0, "2030-02-15", 101.5).accrued("2026-03-25"), 6)
    0.41989
    """

    coupon: float
    maturity: Term
    price: float
    _: KW_ONLY
    dirty: bool = False
    frequency: int = 2
    day_count: str = "ACT/ACT"
    label: str = ""

    def _schedule(self, settlement: Any) -> tuple[list[dt.date], Array, float]:
        """Coming payment dates, their accruals, and the part of the first that has run."""
        _checks.choice("frequency", self.frequency, FREQUENCIES)
        today = as_date(settlement)
        end = term_date(self.maturity, today)
        if end <= today:
            raise InputError(f"it matures on {end}, not after settlement on {today}; remove it.")
        dates = coupon_dates(today, end, self.frequency, end_of_month=(end + dt.timedelta(1)).day == 1)
        accruals = [year_fraction(a, b, self.day_count, (b - a).days * self.frequency) for a, b in pairwise(dates)]
        elapsed = year_fraction(dates[0], today, self.day_count, (dates[1] - dates[0]).days * self.frequency)
        return dates[1:], np.array(accruals), elapsed

    def _payments(self, settlement: Any) -> tuple[list[dt.date], Array, Array]:
        """Dates, amounts, and months from settlement under the bond's own day count."""
        dates, accruals, elapsed = self._schedule(settlement)
        amounts = self.coupon * accruals
        amounts[-1] += 100
        return dates, amounts, np.maximum(12 * (accruals.cumsum() - elapsed), 1e-12)

    def cash_flows(self, settlement: Any) -> pd.Series:
        """The payments after settlement."""
        dates, amounts, _ = self._payments(settlement)
        return pd.Series(amounts, pd.DatetimeIndex(dates, name="date"), name="amount")

    def accrued(self, settlement: Any) -> float:
        return self.coupon * self._schedule(settlement)[2]

    def dirty_price(self, settlement: Any) -> float:
        return self.price + (0 if self.dirty else self.accrued(settlement))

    def yield_to_maturity(self, settlement: Any) -> float:
        """Compounded at the coupon frequency, in the last period too."""
        return bond_yield(*self._payments(settlement)[1:], self.dirty_price(settlement), frequency=self.frequency)

    def clean_price_at(self, rate: float, settlement: Any) -> float:
        """The clean price at a yield to maturity."""
        return bond_price(*self._payments(settlement)[1:], rate, frequency=self.frequency) - self.accrued(settlement)


@dataclass(frozen=True)
class CashFlows:
    """Any bond as its payments and its dirty price. Payments up to settlement are past, and do not count."""

    dates: Sequence[Term]
    amounts: Sequence[float]
    price: float
    _: KW_ONLY
    label: str = ""


Instrument: TypeAlias = Deposit | FRA | Swap | Bond | CashFlows
