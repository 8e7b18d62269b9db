"""Svensson fits of bond prices, beside QuantLib's FittedBondDiscountCurve on the same sum of squared price errors."""

from common import data_file, timed  # isort: skip

import datetime as dt
from collections.abc import Callable

import pandas as pd
import QuantLib as ql

import dnsts

SAMPLES = {
    "Treasuries": dnsts.read_quotes(
        data_file("treasury_bond_prices_2026-03-24.csv"), price_column="sell_price", settlement_days=1
    ),
    "Bunds": dnsts.read_quotes(data_file("de_bund_2010_bonds.csv"), cash_flows=data_file("de_bund_2010_cashflows.csv")),
}


def payments(bond: dnsts.Bond | dnsts.CashFlows, today: dt.date) -> tuple[pd.Series, float]:
    if isinstance(bond, dnsts.Bond):
        return bond.cash_flows(today), bond.dirty_price(today)
    return pd.Series(bond.amounts, bond.dates), bond.price


def compare(name: str, quotes: dnsts.Quotes) -> None:
    today = ql.Date.from_date(quotes.settlement)
    ql.Settings.instance().evaluationDate = today
    bonds, helpers = [payments(bond, quotes.settlement) for bond in quotes.instruments], []
    for flows, price in bonds:
        leg = [ql.SimpleCashFlow(amount, ql.Date.from_date(date)) for date, amount in flows.items() if amount]
        bond = ql.Bond(0, ql.NullCalendar(), 100, leg[-1].date(), today - 1, leg)
        helpers.append(ql.BondHelper(ql.makeQuoteHandle(price), bond, ql.BondPrice.Dirty))

    def peer() -> Callable[[pd.Timestamp], float]:
        curve = ql.FittedBondDiscountCurve(
            today, helpers, ql.Actual36525(), ql.SvenssonFitting(ql.Array(len(bonds), 1.0))
        )
        curve.fitResults()
        return lambda date: curve.discount(ql.Date.from_date(date))

    def ours() -> Callable[[pd.Timestamp], float]:
        curve = dnsts.fit_quotes(quotes, "SV").curve
        return lambda date: curve.discount(quotes.months_to(date))

    for who, work in {"dnsts": ours, "QuantLib": peer}.items():
        seconds, discount = timed(work, repeats=2)
        sse = sum(
            (sum(amount * discount(date) for date, amount in flows.items()) - price) ** 2 for flows, price in bonds
        )
        print(f"{name}, {len(bonds)} bonds, {who}: {seconds:.3f} s; sum of squares {sse:.4f}")


for name, (quotes,) in SAMPLES.items():
    compare(name, quotes)
