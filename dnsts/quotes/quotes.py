"""One day's quotes, and how a curve prices them."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dnsts import _checks, _plotting, _time
from dnsts.curves.curve import Curve
from dnsts.errors import InputError
from dnsts.panel import maturity_label
from dnsts.quotes._equations import Market, Schedule
from dnsts.quotes.cashflows import bond_yield
from dnsts.quotes.daycount import add_months, year_fraction
from dnsts.quotes.instruments import FRA, Bond, CashFlows, Deposit, Instrument, Swap, as_date, term_date
from dnsts.results import Result, Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A quote that implies a rate outside these limits is a typing error or in the wrong unit.
_POSSIBLE_RATES = (-20, 200)
_MARKS = {"deposit": "sC2", "FRA": "^C4", "swap": "oC3", "bond": "dC5"}


@dataclass(frozen=True, eq=False, repr=False)
class Quotes(Result):
    """The instruments quoted on a date. One curve discounts and projects them all.

    Parameters
    ----------
    settlement
        The curve's time zero; the quote date by default. Time is actual days, 365.25 to the year.
    conventions
        "market", or Reppa's approximation "continuous": deposit and FRA quotes are averages of the forward curve,
        and a month is a twelfth of a year.
    source, files
        How the quotes were read, and from which paths.
    """

    date: Any
    instruments: Sequence[Instrument]
    _: KW_ONLY
    settlement: Any = None
    conventions: str = "market"
    source: str = ""
    files: Sequence[str] = ()
    _market: Market = field(init=False)

    def __post_init__(self) -> None:
        _checks.choice("conventions", self.conventions, ("market", "continuous"))
        object.__setattr__(self, "date", as_date(self.date))
        object.__setattr__(self, "settlement", as_date(self.settlement or self.date))
        object.__setattr__(self, "instruments", tuple(self.instruments))
        if not self.instruments or self.settlement < self.date:
            raise InputError("Quotes need an instrument, and a settlement that is not before their date.")
        schedules: list[Schedule] = []
        seen: dict[object, str] = {}
        for number, instrument in enumerate(self.instruments, 1):
            name = getattr(instrument, "label", "") or f"instrument {number}"
            try:
                schedule = self._schedule(instrument)
                schedules.append(schedule)
                # Two bonds with the same payments can be distinct issues, so only their labels can repeat.
                key = (
                    name.partition(" (row")[0]
                    if schedule.kind == "bond"
                    else (schedule.kind, schedule.start, schedule.end)
                )
                if key in seen:
                    raise InputError(f"it is a duplicate of {seen[key]}; keep one.")
                seen[key] = name
            except InputError as error:
                raise InputError(f"{self.date}, {name}: {error}") from None
        object.__setattr__(self, "_market", Market.of(schedules, self.conventions == "continuous"))

    def months_to(self, date: Any) -> float:
        """A date on the curve's axis."""
        return self._months(as_date(date))

    def _months(self, date: dt.date) -> float:
        today = self.settlement
        whole = 12 * (date.year - today.year) + date.month - today.month
        if self.conventions == "continuous" and add_months(today, whole) == date:
            return float(whole)
        return _time.days_to_months((date - today).days)

    def _schedule(self, instrument: Instrument) -> Schedule:
        today = self.settlement
        if isinstance(instrument, Bond | CashFlows):
            return self._bond_schedule(instrument)
        if not isinstance(instrument, Deposit | FRA | Swap):
            raise InputError("it must be a Deposit, FRA, Swap, Bond or CashFlows.")
        first, last = term_date(getattr(instrument, "start", 0), today), term_date(instrument.end, today)
        if not today <= first < last:
            raise InputError(f"its dates are crossed: settlement {today}, start {first}, end {last}; correct them.")
        rate = _checks.between("its rate in percent", instrument.rate, *_POSSIBLE_RATES)
        if isinstance(instrument, Swap):
            dates, accruals = instrument._fixed_leg(today)
        else:
            dates, accruals = [last], np.array([year_fraction(first, last, instrument.day_count)])
        start, times = self._months(first), np.array([self._months(date) for date in dates])
        if self.conventions == "continuous":
            accruals = np.diff(times, prepend=start) / 12
        if not accruals.sum() > 0 or rate * accruals[0] <= -100:
            raise InputError("it accrues no interest, or loses more than its principal; correct its dates or rate.")
        kind = "FRA" if isinstance(instrument, FRA) else type(instrument).__name__.lower()
        return Schedule(kind, start, times[-1], rate, times, accruals)

    def _bond_schedule(self, bond: Bond | CashFlows) -> Schedule:
        today, quote = self.settlement, _checks.between("its price", bond.price, 0)
        if isinstance(bond, Bond):
            _checks.between("its coupon", bond.coupon, -1e-12, _POSSIBLE_RATES[1])
            dates, amounts, _ = bond._payments(today)
            price = bond.dirty_price(today)
        else:
            dates = [term_date(date, today) for date in bond.dates]
            amounts, price = _checks.numbers("amounts", bond.amounts), quote
        times = np.array([self._months(date) for date in dates])
        if times.shape != amounts.shape:
            raise InputError("it needs one amount for each date.")
        due = (times > 0) & (amounts != 0)
        times, amounts = times[due], amounts[due]
        # A month is added so that the rounding of a price just before maturity does not look impossible.
        rate = bond_yield(amounts, times + 1, price, frequency=12)
        if not _POSSIBLE_RATES[0] < rate < _POSSIBLE_RATES[1]:
            raise InputError(
                f"its price of {quote:g} implies a yield of {rate:.0f}%; prices are per 100 of face value."
            )
        return Schedule("bond", 0.0, times.max(), quote, times, np.empty(0), amounts, price)

    def table(self, curve: Curve | None = None) -> pd.DataFrame:
        """The quotes; with a curve, also its `fitted` quotes and the error as a rate (for a bond, to first order)."""
        market = self._market
        table = pd.DataFrame({"type": market.kinds, "start": market.starts, "end": market.ends, "quote": market.quotes})
        table.insert(
            1, "term", [_term_label(start, end) for start, end in zip(market.starts, market.ends, strict=True)]
        )
        table["label"] = [instrument.label for instrument in self.instruments]
        if curve is not None:
            model, errors = market.quotes_and_errors(curve.zero(market.times))
            table["fitted"], table["error_bp"] = model, 100 * errors
        return table

    def priced_by(self, curve: Curve) -> Quotes:
        """The same instruments at the quotes that a curve implies."""
        instruments = [
            replace(one, price=value) if isinstance(one, Bond | CashFlows) else replace(one, rate=value)
            for one, value in zip(self.instruments, self.table(curve)["fitted"], strict=True)
        ]
        return replace(self, instruments=instruments)

    def summary(self) -> Summary:
        note = (
            f"{len(self.instruments)} instruments for settlement on {self.settlement}, {self.conventions} conventions."
        )
        return Summary(f"Quotes of {self.date}", [note], {"Starts and ends in months": self.table()})

    def plot(self) -> Figure:
        """The quoted rates by maturity; for a bond, its yield with semiannual compounding."""
        market, table = self._market, self.table()
        for row in np.flatnonzero(market.kinds == "bond"):
            table.loc[row, "quote"] = bond_yield(market.prices[row], market.times, market.targets[row], frequency=2)
        figure, (axis,) = _plotting.subplots()
        mark_by_type(axis, table, "quote")
        axis.set(xlabel="maturity in years", ylabel="percent a year")
        return figure


def mark_by_type(axis: Any, table: pd.DataFrame, column: str) -> None:
    """Draw a column of `Quotes.table` against maturity."""
    for kind, rows in table.groupby("type", sort=False):
        axis.plot(rows["end"] / 12, rows[column], _MARKS[kind], ms=4, mfc="none", label=kind)
    _plotting.side_legend(axis)


def _term_label(start: float, end: float) -> str:
    last = f"{_time.months_to_days(end):.0f}D" if end < 0.85 else maturity_label(round(end))
    return f"{round(start)}x{round(end)}" if start else last
