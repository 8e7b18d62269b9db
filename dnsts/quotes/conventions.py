"""Markets' conventions by name. To add a market, add a row to `CONVENTIONS`."""

import dataclasses
import datetime as dt
from dataclasses import dataclass, replace
from typing import Any

from dnsts.core import checks
from dnsts.quotes import calendars
from dnsts.quotes.instruments import Bond, CashFlows, Instrument, Swap


@dataclass(frozen=True)
class Conventions:
    """`frequency` and `day_count` are those of the market's bonds, or of its swaps if it is a market of `swaps`.

    `money_days` is the year of deposits and of bills' rates, which are discounts unless it has `simple_bills`. A market
    with `unit_prices` quotes them dirty and per 1,000, compounds its coupon rates, and pays a whole first coupon.
    """

    calendar: str | None = None
    settlement_days: int = 0
    frequency: int = 2
    day_count: str = "ACT/ACT"
    money_days: int = 360
    ex_dividend_days: int = 0
    yield_basis: str = "coupon"
    swaps: bool = False
    unit_prices: bool = False
    simple_bills: bool = False
    simple_last_period: bool = False

    @property
    def named(self) -> bool:
        return self.calendar is not None

    def on(self, date: dt.date) -> "Conventions":
        calendar = calendars.as_known_on(date, self.calendar)
        return self if calendar == self.calendar else replace(self, calendar=calendar)

    def settlement(self, date: dt.date) -> dt.date:
        """A swap that is quoted on a holiday is traded on the next business day."""
        (trade,) = calendars.adjusted([date], self.calendar if self.swaps else None)
        return calendars.advance(trade, self.settlement_days, self.calendar)

    def options(self, kind: type) -> dict[str, Any]:
        """What an instrument of this class takes from the market."""
        if self.calendar is None or kind is CashFlows:
            return {}
        options: dict[str, Any] = {"calendar": self.calendar}
        if kind is (Swap if self.swaps else Bond):
            options |= {"frequency": self.frequency, "day_count": self.day_count}
        if kind is Bond:
            options |= {"ex_dividend_days": self.ex_dividend_days, "yield_basis": self.yield_basis}
            options["simple_last_period"] = self.simple_last_period
        elif kind is not Swap:
            options["day_count"] = f"ACT/{self.money_days}"
        return options

    def applied(self, instrument: Instrument) -> Instrument:
        """With the market's conventions in place of its class's defaults, unless it has a calendar of its own."""
        if not self.named or getattr(instrument, "calendar", "") is not None:
            return instrument
        defaults = {field.name: field.default for field in dataclasses.fields(instrument)}
        options = self.options(type(instrument))
        return replace(instrument, **{k: v for k, v in options.items() if getattr(instrument, k) == defaults[k]})


CONVENTIONS = {
    "market": Conventions(),
    "continuous": Conventions(),
    "us_treasuries": Conventions("USGS", 1),
    "gilts": Conventions("XLON", 1, money_days=365, ex_dividend_days=7, simple_bills=True),
    "bunds": Conventions("XECB", 2, frequency=1, simple_last_period=True),
    "japan": Conventions("XJPX", 1, day_count="ACT/365", money_days=365, yield_basis="simple"),
    "chile": Conventions("CL", 2, day_count="ACT/365", yield_basis="annual"),
    "brazil": Conventions("ANBIMA", 0, day_count="BUS/252", yield_basis="annual", unit_prices=True),
    "sofr": Conventions("SOFR", 2, 1, "ACT/360", swaps=True),
    "estr": Conventions("XECB", 2, 1, "ACT/360", swaps=True),
    "sonia": Conventions("XLON", 0, 1, "ACT/365", money_days=365, swaps=True),
    "jibar": Conventions("ZA", 0, 4, "ACT/365", money_days=365, swaps=True),
}


def conventions_of(name: str) -> Conventions:
    checks.choice("conventions", name, CONVENTIONS)
    return CONVENTIONS[name]
