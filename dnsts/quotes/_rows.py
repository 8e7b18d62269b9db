"""From a row of a quotes file to an instrument."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import pandas as pd

from dnsts.core import timeline
from dnsts.errors import ReadError
from dnsts.io.parsing.quote_words import USUAL_COUPONS
from dnsts.quotes._kinds import PAR_BOND
from dnsts.quotes.conventions import Conventions
from dnsts.quotes.instruments import FRA, Bond, CashFlows, Deposit, Instrument, Swap, as_date, term_date

Row: TypeAlias = dict[str, Any]  # without the fields that are empty

_LATEST_PAYMENT_DAYS = 6  # after maturity, which a run of holidays can explain
_REMEDIES = {
    "coupon": "fill it in (0 for a bill), name its column with --field 'HEADING=coupon'",
    "price": "name its column with --price-column",
}


@dataclass(frozen=True)
class Maker:
    """The `market`'s conventions, and those that the user gave in their place, for rows that state none."""

    market: Conventions
    swap_options: Mapping[str, Any]
    bond_options: Mapping[str, Any]
    dirty: bool
    flows: pd.DataFrame | None
    money_options: Mapping[str, Any]
    coupons_per_period: bool = False

    def on(self, date: dt.date) -> "Maker":
        return replace(self, market=self.market.on(date))

    def __call__(self, row: Row, settlement: dt.date) -> Instrument:
        stated: dict[str, Any] = {name: row[name] for name in ("label", "day_count") if name in row}
        if "frequency" in row and row["type"] not in ("deposit", "fra"):
            stated["frequency"] = int(row["frequency"])
        try:
            if row["type"] in ("deposit", "fra"):
                return self._loan(row, settlement, stated)
            if row["type"] in ("swap", "ois", PAR_BOND):
                return self._swap(row, settlement, stated)
            return self._bond(row, settlement, stated) if self.flows is None else self._cash_flows(row, self.flows)
        except KeyError as missing:
            field = missing.args[0]
            raise ReadError(
                f"{row['label']} has no {field}; {_REMEDIES.get(field, 'add it')}, or remove the row."
            ) from None

    def _loan(self, row: Row, settlement: dt.date, stated: Row) -> Deposit | FRA:
        options, rate = (
            self.market.options(Deposit) | dict(self.money_options) | stated,
            row["rate"] if "rate" in row else row["yield"],
        )
        if row["type"] == "deposit" and term_date(row.get("start", 0), settlement) == settlement:
            return Deposit(rate, row["end"], **options)
        return FRA(rate, row["start"], row["end"], **options)

    def _swap(self, row: Row, settlement: dt.date, stated: Row) -> Swap:
        options = self.market.options(Swap)
        if row["type"] == "ois":
            options = {"frequency": 1, "day_count": f"ACT/{self.market.money_days}"} | options
        if row["type"] != "ois" or self.market.swaps:
            options |= self.swap_options
        if isinstance(rule := options.get("frequency"), Mapping):
            months = round(timeline.days_to_months((term_date(row["end"], settlement) - settlement).days))
            options["frequency"] = rule[min((limit for limit in rule if months <= limit), default=max(rule))]
        rate = row["rate"] if "rate" in row else row["yield"]
        return Swap(rate, row["end"], start=row.get("start", 0), **options | stated)

    def _bond(self, row: Row, settlement: dt.date, stated: Row) -> Bond:
        options = self.market.options(Bond) | dict(self.bond_options) | stated
        coupon = row.get("coupon", 0.0 if row["type"] == "bill" else USUAL_COUPONS.get(row["word"]))
        if coupon is None:
            raise KeyError("coupon")
        if self.coupons_per_period or row.get("per_period"):
            coupon *= options.get("frequency", Bond.frequency)
        if self.market.unit_prices:
            frequency = options["frequency"]
            coupon = 100 * frequency * ((1 + coupon / 100) ** (1 / frequency) - 1)
        elif "issue" in row:
            options["issue"] = as_date(row["issue"])
        if "price" in row:
            return Bond(coupon, row["end"], row["price"], dirty=self.dirty, **options)
        bond = Bond(coupon, row["end"], 100.0, **options)
        return replace(bond, price=self._price_from_rate(bond, row, settlement))

    def _price_from_rate(self, bond: Bond, row: Row, settlement: dt.date) -> float:
        """In most markets a bill's rate is a discount, and its yield is simple interest over 365 days."""
        days = (term_date(bond.maturity, settlement) - settlement).days
        if row["type"] == "bill" and self.market.simple_bills and days <= 366 and {"rate", "yield"} & set(row):
            return float(100 / (1 + row["yield" if "yield" in row else "rate"] / 100 * days / self.market.money_days))
        if row["type"] == "bill" and bond.yield_basis == "coupon" and "rate" in row:
            return float(100 - row["rate"] * days / self.market.money_days)
        rate = row.get("yield", row.get("rate"))
        if rate is None:
            raise KeyError("price")
        if row["type"] == "bill" and bond.yield_basis == "coupon" and days <= 183:
            return float(100 / (1 + rate / 100 * days / 365))
        return bond.clean_price_at(rate, settlement)

    def _cash_flows(self, row: Row, flows: pd.DataFrame) -> CashFlows:
        own = flows[flows["id"] == row["id"]]
        if flows["date"].nunique() > 1:
            own = own[own["date"] == row["date"]]
        if not self.dirty or own.empty:
            raise ReadError(f"{row['label']} needs a dirty price, and rows with its id among the cash flows.")
        paid, due = own["pay_date"][own["amount"] != 0].max(), row.get("end")
        if isinstance(paid, dt.date) and isinstance(due, dt.date) and abs((paid - due).days) > _LATEST_PAYMENT_DAYS:
            raise ReadError(
                f"{row['label']} matures on {timeline.label(due)}, but its last cash flow is "
                f"{abs((paid - due).days)} days {'after' if paid > due else 'before'} that, on {timeline.label(paid)}; "
                "correct one, or check --date-order."
            )
        return CashFlows(list(own["pay_date"]), list(own["amount"]), row["price"], label=row["label"])
