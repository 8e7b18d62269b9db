"""Deposits, FRAs, par swaps and bonds. Rates are in percent, and prices per 100 of face value."""

import datetime as dt
import re
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from dnsts.core import checks, timeline
from dnsts.core.checks import Array
from dnsts.errors import InputError
from dnsts.quotes import calendars
from dnsts.quotes.cashflows import bond_price, bond_yield, simple_yield
from dnsts.quotes.daycount import add_months, coupon_dates, days_without_leap_days, is_month_end, year_fraction

Term: TypeAlias = str | float | dt.date
FREQUENCIES = (1, 2, 3, 4, 6, 12)
YIELD_BASES = ("coupon", "annual", "simple")


def as_date(value: Any) -> dt.date:
    if type(value) is dt.date:
        return value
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
    count = float(tenor[1]) if tenor else checks.between("A term in months", term, -1e-9, 2400)
    unit = tenor[2] if tenor else "M"
    if unit in "DW":
        return settlement + dt.timedelta(count * (7 if unit == "W" else 1))
    whole, part = divmod(count * (12 if unit == "Y" else 1), 1)
    return add_months(settlement, int(whole)) + dt.timedelta(round(timeline.months_to_days(part)))


def _period(start: Term, end: Term, settlement: dt.date, calendar: str | None) -> tuple[dt.date, dt.date, bool]:
    """Before any adjustment for holidays; and whether the end-of-month rule applies.

    With a calendar, whole months from the last business day of a month end on the last day of theirs.
    """
    first, last = term_date(start, settlement), term_date(end, settlement)
    months = 12 * (last.year - first.year) + last.month - first.month
    is_tenor = not isinstance(end, dt.date) and "-" not in str(end)
    month_end = calendar is not None and is_tenor and calendars.ends_month(first, calendar)
    if month_end and months and add_months(first, months) == last:
        return first, add_months(first, months, end_of_month=True), True
    return first, last, False


def _one_period(
    start: Term, end: Term, settlement: dt.date, day_count: str, calendar: str | None
) -> tuple[list[dt.date], Array]:
    first, last, _ = _period(start, end, settlement, calendar)
    dates = _adjusted([first, last], settlement, calendar)
    return dates, np.array([year_fraction(dates[0], dates[1], day_count, calendar=calendar)])


def _adjusted(dates: list[dt.date], settlement: dt.date, calendar: str | None) -> list[dt.date]:
    """By the modified following rule; a loan of under a month just follows. Settlement itself stays."""
    moved = calendars.adjusted(dates, calendar, within_month=(dates[-1] - dates[0]).days >= 28)
    return [settlement if date == settlement else new for date, new in zip(dates, moved, strict=True)]


@dataclass(frozen=True)
class Deposit:
    """A loan from settlement to `end` at simple interest.

    Parameters
    ----------
    rate
        The quoted rate, in percent.
    end
        A date, a tenor such as "3M", or the months from settlement.
    day_count, calendar, label
        As in `Swap`.

    Examples
    --------
    >>> import dnsts
    >>> dnsts.Quotes("2024-01-15", [dnsts.Deposit(3.9, "3M")]).table()["term"].tolist()
    ['3M']
    """

    rate: float
    end: Term
    _: KW_ONLY
    day_count: str = "ACT/360"
    calendar: str | None = None
    label: str = ""

    def _leg(self, settlement: dt.date) -> tuple[list[dt.date], Array]:
        return _one_period(0, self.end, settlement, self.day_count, self.calendar)


@dataclass(frozen=True)
class FRA:
    """A forward rate agreement: the simple rate agreed today for a loan from `start` to `end`.

    Parameters
    ----------
    rate
        The quoted rate, in percent.
    start, end
        Each is a date, a tenor such as "3M", or the months from settlement.
    day_count, calendar, label
        As in `Swap`.

    Examples
    --------
    >>> import dnsts
    >>> dnsts.Quotes("2024-01-15", [dnsts.FRA(3.9, "3M", "6M")]).table()["term"].tolist()
    ['3x6']
    """

    rate: float
    start: Term
    end: Term
    _: KW_ONLY
    day_count: str = "ACT/360"
    calendar: str | None = None
    label: str = ""

    def _leg(self, settlement: dt.date) -> tuple[list[dt.date], Array]:
        return _one_period(self.start, self.end, settlement, self.day_count, self.calendar)


@dataclass(frozen=True)
class Swap:
    """A par swap. One curve discounts and projects.

    Parameters
    ----------
    rate
        The fixed rate, in percent.
    end, start
        Each is a date, a tenor such as "10Y", or the months from settlement.
    frequency
        The number of fixed payments a year. If the term is not a whole number of periods, the short one comes first.
    day_count
        "ACT/360", "ACT/365", "ACT/ACT" (ICMA), "30/360", "30E/360", "30/360 US" or "BUS/252".
    calendar
        A code of the `holidays` library, for a market ("USGS", "XLON", "XECB") or a country ("CL"). With one, dates
        follow the modified following and end-of-month rules; without, they are not moved.
    label
        Its name in tables and messages.

    Examples
    --------
    >>> import dnsts
    >>> quotes = dnsts.Quotes("2024-01-15", [dnsts.Swap(4.0, "5Y")])
    >>> dnsts.fama_bliss(quotes).curve.par(60).round(2).item()
    4.0
    """

    rate: float
    end: Term
    _: KW_ONLY
    start: Term = 0
    frequency: int = 2
    day_count: str = "30/360"
    calendar: str | None = None
    label: str = ""

    def _leg(self, settlement: dt.date) -> tuple[list[dt.date], Array]:
        """The start and the payment dates; and the payments' accruals."""
        checks.choice("frequency", self.frequency, FREQUENCIES)
        first, last, month_end = _period(self.start, self.end, settlement, self.calendar)
        step, length = 12 // self.frequency, 12 * (last.year - first.year) + last.month - first.month
        if last <= first:
            return [first, last], np.zeros(1)
        if length % step == 0 and add_months(first, length, end_of_month=month_end) == last:  # whole periods
            regular = [add_months(first, months, end_of_month=month_end) for months in range(0, length + 1, step)]
        else:
            regular = coupon_dates(first, last, self.frequency, end_of_month=month_end)
        dates = _adjusted([first, *regular[1:]], settlement, self.calendar)
        accruals = [
            year_fraction(a, b, self.day_count, (end - start).days * self.frequency, self.calendar)
            for (a, b), (start, end) in zip(pairwise(dates), pairwise(regular), strict=True)
        ]
        return dates, np.array(accruals)


@lru_cache(maxsize=4096)  # a history of prices asks for the same bonds day after day
def _coupon_periods(
    year: int, maturity: dt.date, frequency: int, month_ends: bool, day_count: str, calendar: str | None
) -> tuple[list[dt.date], Array]:
    """The coupon dates from before a year's start, and the year fractions between them."""
    dates = coupon_dates(dt.date(year, 1, 1), maturity, frequency, end_of_month=month_ends)
    return dates, np.array(
        [year_fraction(a, b, day_count, (b - a).days * frequency, calendar) for a, b in pairwise(dates)]
    )


class _Payments(NamedTuple):
    """After settlement. `months` count from it under the bond's own day count."""

    dates: list[dt.date]
    amounts: Array
    months: Array
    accrued: float


@dataclass(frozen=True)
class Bond:
    """A bond with regular coupons back from its maturity.

    Parameters
    ----------
    coupon
        The coupon rate, in percent a year.
    maturity
        A date, or a tenor such as "10Y".
    price, dirty
        The price per 100 of face value. It is the clean price, unless `dirty` says that it includes accrued interest.
    frequency, day_count, label
        As in `Swap`.
    issue
        When interest starts. If that is after the last regular coupon date, the first coupon is short.
    ex_dividend_days
        A buyer who settles within so many business days of a coupon does not get it, and pays negative accrued
        interest.
    accrued_interest
        The accrued interest at settlement, where a source states it. The next coupon is then that much plus what is
        still to accrue, which covers odd first coupons and ex-dividend days alike.
    end_of_month
        Whether a bond that matures on a month's last day pays on month ends.
    calendar
        As in `Swap`. A payment that is due on a holiday is discounted from the next business day.
    yield_basis
        How its market quotes yields: compounded at each "coupon", "annual", or Japan's "simple" yield. With the last
        two, all coupons are equal whatever the day count. The simple yield does not count 29 February.
    simple_last_period
        Whether the yield is simple interest once a single payment is left, as that of a Bund is.

    Examples
    --------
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
    issue: Term | None = None
    ex_dividend_days: int = 0
    accrued_interest: float | None = None
    end_of_month: bool = True
    calendar: str | None = None
    yield_basis: str = "coupon"
    simple_last_period: bool = False
    label: str = ""

    def _years(self, start: dt.date, end: dt.date, period: Sequence[dt.date]) -> float:
        return year_fraction(start, end, self.day_count, (period[1] - period[0]).days * self.frequency, self.calendar)

    def _payments(self, settlement: Any) -> _Payments:
        checks.choice("frequency", self.frequency, FREQUENCIES)
        checks.choice("yield_basis", self.yield_basis, YIELD_BASES)
        today = as_date(settlement)
        end = term_date(self.maturity, today)
        if end <= today:
            raise InputError(f"it matures on {end}, not after settlement on {today}; remove it.")
        month_ends = self.end_of_month and is_month_end(end)
        dates, accruals = _coupon_periods(today.year, end, self.frequency, month_ends, self.day_count, self.calendar)
        first = bisect_right(dates, today) - 1
        dates, accruals = dates[first:], accruals[first:]
        elapsed = self._years(dates[0], today, dates)
        amounts = self.coupon * (
            accruals if self.yield_basis == "coupon" else np.full(len(accruals), 1 / self.frequency)
        )
        regular = accrued = self.coupon * elapsed
        if self.issue is not None and dates[0] < as_date(self.issue):
            accrued = self.coupon * self._years(min(as_date(self.issue), today), today, dates)
        if self.ex_dividend_days and today > calendars.advance(dates[1], -self.ex_dividend_days, self.calendar):
            accrued = regular - amounts[0]
        if self.accrued_interest is not None:
            accrued = checks.between("its accrued interest", self.accrued_interest)
        amounts[0] = 0 if accrued < 0 else max(amounts[0] + accrued - regular, 0)
        amounts[-1] += 100
        return _Payments(dates[1:], amounts, np.maximum(12 * (accruals.cumsum() - elapsed), 1e-12), float(accrued))

    def cash_flows(self, settlement: Any) -> pd.Series:
        """The payments after `settlement`, by the date on which they are due."""
        payments = self._payments(settlement)
        return pd.Series(payments.amounts, pd.DatetimeIndex(payments.dates, name="date"), name="amount")

    def accrued(self, settlement: Any) -> float:
        """The interest that a buyer pays on top of the clean price."""
        return self._payments(settlement).accrued

    def dirty_price(self, settlement: Any) -> float:
        """The clean price plus accrued interest."""
        return self.price + (0 if self.dirty else self.accrued(settlement))

    def yield_to_maturity(self, settlement: Any) -> float:
        """The yield to maturity, on the bond's `yield_basis`.

        A compound yield is compounded in the last coupon period too, unless `simple_last_period` is set.
        """
        _, amounts, months, accrued = self._payments(settlement)
        clean = self.price - (accrued if self.dirty else 0)
        if self.yield_basis == "simple":
            return simple_yield(self.coupon, clean, self._simple_months(settlement))
        if self.simple_last_period and len(amounts) == 1:
            return float(1200 * (amounts[0] / (clean + accrued) - 1) / months[0])
        return bond_yield(amounts, months, clean + accrued, frequency=self._compounding)

    def clean_price_at(self, rate: float, settlement: Any) -> float:
        """The clean price at a yield to maturity."""
        _, amounts, months, accrued = self._payments(settlement)
        if self.yield_basis == "simple":
            left = self._simple_months(settlement)
            return float(100 * (1200 + self.coupon * left) / (1200 + rate * left))
        if self.simple_last_period and len(amounts) == 1:
            return float(amounts[0] / (1 + rate * months[0] / 1200) - accrued)
        return bond_price(amounts, months, rate, frequency=self._compounding) - accrued

    def _simple_months(self, settlement: Any) -> float:
        today = as_date(settlement)
        return 12 * max(days_without_leap_days(today, term_date(self.maturity, today)), 1) / 365

    @property
    def _compounding(self) -> int:
        return self.frequency if self.yield_basis == "coupon" else 1


@dataclass(frozen=True)
class CashFlows:
    """Any bond as its payments and its dirty price.

    Parameters
    ----------
    dates, amounts
        The dates of the payments, and their amounts per 100 of face value. Those up to settlement are past, and do not
        count.
    price, label
        The dirty price; and the bond's name in tables and messages.

    Examples
    --------
    >>> import dnsts
    >>> bond = dnsts.CashFlows(["2025-01-15", "2026-01-15"], [4, 104], 100)
    >>> dnsts.fama_bliss(dnsts.Quotes("2024-01-15", [bond])).curve.zero(12, compounding="annual").round(1).item()
    4.0
    """

    dates: Sequence[Term]
    amounts: Sequence[float]
    price: float
    _: KW_ONLY
    label: str = ""


Instrument: TypeAlias = Deposit | FRA | Swap | Bond | CashFlows
