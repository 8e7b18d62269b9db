"""One day's quotes, and how a curve prices them."""

from __future__ import annotations

import datetime as dt
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from dnsts.core import checks, plotting, timeline
from dnsts.core.plotting import Ax, Figure
from dnsts.core.results import Result, Summary
from dnsts.core.wording import counted
from dnsts.curves.curve import Curve
from dnsts.errors import InputError
from dnsts.panel import maturity_label
from dnsts.quotes import calendars
from dnsts.quotes._equations import Market, Schedule
from dnsts.quotes._screening import Screening
from dnsts.quotes.cashflows import bond_yield
from dnsts.quotes.conventions import conventions_of
from dnsts.quotes.daycount import add_months
from dnsts.quotes.instruments import FRA, Bond, CashFlows, Deposit, Instrument, Swap, as_date, term_date

# A quote that implies a rate outside these limits is a typing error or in the wrong unit.
_POSSIBLE_RATES = (-20, 200)
_NEAR = 0.25  # of a month: a 10-year swap may end a few days after 120 months
EXCLUDED, OUTSIDE = "excluded on request", "outside the range of maturities"
_MARKS = {"deposit": "sC2", "FRA": "^C4", "swap": "oC3", "bond": "dC5"}


@dataclass(frozen=True, eq=False, repr=False)
class Quotes(Result):
    """The instruments quoted on a date. One curve discounts and projects them all.

    Parameters
    ----------
    date, instruments
        The day, and its `Deposit`, `FRA`, `Swap`, `Bond` and `CashFlows` objects.
    settlement
        The curve's time zero; by default the quote date, or as a named market settles. Time is actual days, 365.25 to
        the year.
    conventions
        "market" takes each instrument as it is. "us_treasuries", "gilts", "bunds", "japan", "chile", "brazil", "sofr",
        "estr", "sonia" and "jibar" put that market's conventions in place of the instruments' defaults. "continuous" is
        Reppa's approximation: deposit and FRA quotes are averages of the forward curve, and a month is a twelfth of a
        year.
    source, files, left_out
        How the quotes were read, from which paths, and the identifier and reason of each that is not among them.

    Examples
    --------
    >>> import dnsts
    >>> swaps = [dnsts.Swap(3 + years / 10, f"{years}Y") for years in (1, 2, 3, 5, 7, 10)]  # made up
    >>> quotes = dnsts.Quotes("2024-01-15", swaps)
    >>> len(quotes.select(longest=40).instruments)
    3

    References
    ----------
    Reppa (2008), Estimating yield curves from swap, BUBOR and FRA data, MNB Occasional Papers 73.
    """

    date: Any
    instruments: Sequence[Instrument]
    _: KW_ONLY
    settlement: Any = None
    conventions: str = "market"
    source: str = ""
    files: Sequence[str] = ()
    left_out: Sequence[tuple[str, str]] = ()
    _schedules: Sequence[Schedule] = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "date", as_date(self.date))
        market = conventions_of(self.conventions).on(self.date)
        object.__setattr__(self, "settlement", as_date(self.settlement or market.settlement(self.date)))
        object.__setattr__(self, "instruments", tuple(map(market.applied, self.instruments)))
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
        object.__setattr__(self, "_schedules", tuple(schedules))

    @cached_property
    def _market(self) -> Market:
        return Market.of(self._schedules, self.conventions == "continuous")

    @cached_property
    def _identifiers(self) -> list[str]:
        pairs = zip(self.instruments, self._schedules, strict=True)
        return [_identifier(one, _term_label(schedule.start, schedule.end)) for one, schedule in pairs]

    @cached_property
    def _screening(self) -> Screening:
        return Screening.of(self._schedules)

    @property
    def _reach(self) -> float:
        return max(schedule.end for schedule in self._schedules)

    def _without(self, reasons: Sequence[str]) -> Quotes:
        """Less the instruments for which a reason is given."""
        left_out = [(name, str(reason)) for name, reason in zip(self._identifiers, reasons, strict=True) if reason]
        kept = [one for one, reason in zip(self.instruments, reasons, strict=True) if not reason]
        return replace(self, instruments=kept, left_out=(*self.left_out, *left_out)) if left_out else self

    def months_to(self, date: Any) -> float:
        """The months from settlement to a date, as the curve counts them."""
        return self._months(as_date(date))

    def _months(self, date: dt.date) -> float:
        today = self.settlement
        whole = 12 * (date.year - today.year) + date.month - today.month
        if self.conventions == "continuous" and add_months(today, whole) == date:
            return float(whole)
        return timeline.days_to_months((date - today).days)

    def _schedule(self, instrument: Instrument) -> Schedule:
        today = self.settlement
        if isinstance(instrument, Bond | CashFlows):
            return self._bond_schedule(instrument)
        if not isinstance(instrument, Deposit | FRA | Swap):
            raise InputError("it must be a Deposit, FRA, Swap, Bond or CashFlows.")
        (first, *dates), accruals = instrument._leg(today)
        last = dates[-1]
        if not today <= first < last:
            raise InputError(f"its dates are crossed: settlement {today}, start {first}, end {last}; correct them.")
        rate = checks.between("its rate in percent", instrument.rate, *_POSSIBLE_RATES)
        start, times = self._months(first), np.array([self._months(date) for date in dates])
        if self.conventions == "continuous":
            accruals = np.diff(times, prepend=start) / 12
        if not accruals.sum() > 0 or rate * accruals[0] <= -100:
            raise InputError("it accrues no interest, or loses more than its principal; correct its dates or rate.")
        kind = "FRA" if isinstance(instrument, FRA) else type(instrument).__name__.lower()
        return Schedule(kind, start, times[-1], rate, times, accruals)

    def _bond_schedule(self, bond: Bond | CashFlows) -> Schedule:
        today, quote = self.settlement, checks.between("its price", bond.price, 0)
        if isinstance(bond, Bond):
            checks.between("its coupon", bond.coupon, -1e-12, _POSSIBLE_RATES[1])
            dates, amounts, _, accrued = bond._payments(today)
            dates, price = calendars.adjusted(dates, bond.calendar), quote + (0 if bond.dirty else accrued)
        else:
            dates = [term_date(date, today) for date in bond.dates]
            amounts, price = checks.numbers("amounts", bond.amounts), quote
        if self.conventions == "continuous":
            times = np.array([self._months(date) for date in dates])
        else:
            times = timeline.days_to_months(np.array([date.toordinal() for date in dates]) - today.toordinal())
        if times.shape != amounts.shape:
            raise InputError("it needs one amount for each date.")
        due = (times > 0) & (amounts != 0)
        times, amounts = times[due], amounts[due]
        # A month is added so that the rounding of a price just before maturity does not look impossible.
        rate = bond_yield(amounts, times + 1, price, frequency=12)
        if not _POSSIBLE_RATES[0] < rate < _POSSIBLE_RATES[1]:
            raise InputError(
                f"its price of {quote:g} implies a yield of {rate:.0f}%; prices are per 100 of face value. For a file, "
                "see --price-unit."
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
            model, errors = market.quotes_and_errors(curve._zero(market.times))
            table["fitted"], table["error_bp"] = model, 100 * errors
        table["id"] = self._identifiers
        return table

    def select(
        self, shortest: float | None = None, longest: float | None = None, *, exclude: Iterable[str] = ()
    ) -> Quotes:
        """The instruments that end from `shortest` to `longest` months ahead, less those that `exclude` identifies."""
        table, unwanted = self.table(), [exclude] if isinstance(exclude, str) else list(exclude)
        if unknown := set(unwanted) - set(table["id"]):
            raise InputError(f"No instrument of {self.date} is {min(unknown)!r}; see the id column of table().")
        low, high = (0 if shortest is None else shortest) - _NEAR, (np.inf if longest is None else longest) + _NEAR
        reasons = np.select([table["id"].isin(unwanted), ~table["end"].between(low, high)], [EXCLUDED, OUTSIDE], "")
        if (reasons != "").all():
            raise InputError(f"No instrument of {self.date} is left; widen the range of maturities, in months.")
        return self._without(reasons.tolist())

    def bond_yields(self, curve: Curve) -> pd.DataFrame:
        """Each bond's `yield` as its market quotes it, that of the curve's price, and the `spread_bp` between them.

        A positive spread is a cheap bond. Yields of `CashFlows` are compounded once a year.
        """
        market, table = self._market, self.table(curve)
        rows = {}
        for row in np.flatnonzero(market.kinds == "bond").tolist():
            bond, prices = self.instruments[row], table.loc[row, ["quote", "fitted"]].to_numpy(dtype=float)
            if isinstance(bond, Bond):
                rows[row] = [replace(bond, price=price).yield_to_maturity(self.settlement) for price in prices]
            else:
                rows[row] = [bond_yield(market.prices[row], market.times, price) for price in prices]
        yields = pd.DataFrame.from_dict(rows, orient="index", columns=["yield", "fitted_yield"], dtype=float)
        result = table.loc[yields.index, ["id", "end"]].join(yields).set_index("id")
        return result.assign(spread_bp=100 * (result["yield"] - result["fitted_yield"]))

    def priced_by(self, curve: Curve) -> Quotes:
        """The same instruments at the quotes that a curve implies."""
        instruments = [
            replace(one, price=value) if isinstance(one, Bond | CashFlows) else replace(one, rate=value)
            for one, value in zip(self.instruments, self.table(curve)["fitted"], strict=True)
        ]
        return replace(self, instruments=instruments)

    @property
    def _assumed(self) -> str:
        """The conventions in words: the commonest of each kind of instrument."""
        kinds = {Bond: "bonds", Swap: "swaps", Deposit: "deposits", FRA: "FRAs"}
        phrases = []
        for kind, name in kinds.items():
            if own := [one for one in self.instruments if isinstance(one, kind) and not isinstance(one, CashFlows)]:
                ((frequency, day_count), _), *_ = Counter(
                    (getattr(one, "frequency", 0), getattr(one, "day_count", "")) for one in own
                ).most_common()
                pay = f" pay {counted(frequency, 'coupon')} a year and" if frequency else ""
                phrases.append(f"{name}{pay} count days by {day_count}")
        lag = counted((self.settlement - self.date).days, "day")
        phrases.append(
            "trades settle on the same day" if self.settlement == self.date else f"trades settle {lag} later"
        )
        if conventions_of(self.conventions).named:
            return f"By the {self.conventions} conventions, {'; '.join(phrases)}."
        return f"It is assumed that {'; '.join(phrases)}. If not, name a market's conventions."

    def summary(self) -> Summary:
        note = f"{counted(len(self.instruments), 'instrument settles', 'instruments settle')} on {self.settlement}."
        return Summary(
            f"Quotes of {self.date}",
            [note, self._assumed, *listed(self.left_out)],
            {"Starts and ends in months": self.table().drop(columns="label")},
        )

    def _as_rates(self) -> pd.DataFrame:
        """The `table`, with each bond's semiannual yield in place of its price."""
        market, table = self._market, self.table()
        for row in np.flatnonzero(market.kinds == "bond"):
            table.loc[row, "quote"] = bond_yield(market.prices[row], market.times, market.targets[row], frequency=2)
        return table

    def plot(self, *, ax: Ax = None) -> Figure:
        """Draw the quoted rates by maturity. A bond is drawn at its yield with semiannual compounding."""
        figure, (axis,) = plotting.subplots(ax=ax)
        mark_by_type(axis, self._as_rates(), "quote")
        axis.set(xlabel="maturity in years", ylabel="percent a year")
        return figure


def in_order(quotes: Quotes | Iterable[Quotes]) -> list[Quotes]:
    days = [quotes] if isinstance(quotes, Quotes) or not isinstance(quotes, Iterable) else list(quotes)
    if not days or not all(isinstance(day, Quotes) for day in days) or len({day.date for day in days}) < len(days):
        raise InputError("quotes must be Quotes of distinct dates, as read_quotes() returns them.")
    return sorted(days, key=lambda day: day.date)


def listed(left_out: Iterable[tuple[str, str]]) -> list[str]:
    """A sentence for each reason to leave instruments out."""
    groups: dict[str, dict[str, None]] = {}
    for name, reason in left_out:
        groups.setdefault(reason, {})[name] = None
    sentences = []
    for reason, names in groups.items():
        more = f" and {len(names) - 8} more" if len(names) > 8 else ""
        sentences.append(f"Left out as {reason}: {', '.join(list(names)[:8])}{more}.")
    return sentences


def _identifier(instrument: Instrument, term: str) -> str:
    """Its label without the row of the file; or a description, if that leaves nothing."""
    name = re.sub(r" ?\(?\b(?:row|column) [0-9]+(?: of .*)?\)?$", "", instrument.label)
    if name:
        return name
    if isinstance(instrument, Bond):
        return f"{instrument.coupon:.4g}% {timeline.label(instrument.maturity)}"
    return f"{term} {'bond' if isinstance(instrument, CashFlows) else type(instrument).__name__}"


def mark_by_type(axis: Any, table: pd.DataFrame, column: str) -> None:
    """Draw a column of `Quotes.table` against maturity."""
    for kind, rows in table.groupby("type", sort=False):
        axis.plot(rows["end"] / 12, rows[column], _MARKS[kind], ms=4, mfc="none", label=kind)
    plotting.side_legend(axis)


def _term_label(start: float, end: float) -> str:
    last = f"{timeline.months_to_days(end):.0f}D" if end < 0.85 else maturity_label(round(end))
    return f"{round(start)}x{round(end)}" if start else last
