"""Rows that stand for another instrument than they name: futures, loans that start later, and bonds at par."""

import numpy as np
import pandas as pd

from dnsts.errors import ReadError
from dnsts.io.parsing.quote_words import FUTURE
from dnsts.io.quote_fields import RATES

PAR_BOND = "par bond"
_LEAST_FUTURE_PRICE, _MOST_FUTURE_PRICE = 70, 102
_NO_CONVEXITY = (
    "Futures are taken as FRAs at 100 less their price. No convexity adjustment is made, which leaves the rates of "
    "contracts beyond two years a few basis points too high."
)


def _column(table: pd.DataFrame, name: str) -> pd.Series:
    return table[name] if name in table else pd.Series(np.nan, table.index)


def _with_futures_as_fras(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    quotes, futures = _column(table, "rate").fillna(_column(table, "price")), table["type"] == FUTURE
    like_prices = quotes.between(_LEAST_FUTURE_PRICE, _MOST_FUTURE_PRICE)
    disguised = (table["type"] == "fra") & _column(table, "rate").between(_LEAST_FUTURE_PRICE, _MOST_FUTURE_PRICE)
    if disguised.any() and (quotes[table["type"].isin(RATES) & ~disguised] < _LEAST_FUTURE_PRICE / 2).any():
        raise ReadError(
            f"{table['label'][disguised].iloc[0]} has a rate of {quotes[disguised].iloc[0]:g}, which looks like the "
            "price of a short-rate future; if it is one, say so with --instrument WORD=future."
        )
    if not futures.any():
        return table, []
    unusable = futures & quotes.notna() & (_column(table, "start").isna() | (quotes > _MOST_FUTURE_PRICE))
    if unusable.any():
        raise ReadError(
            f"{table['label'][unusable].iloc[0]} is a future. Only short-rate futures are read, with the start and the "
            "end of their interest period; add those, or leave futures out with --instrument WORD=skip."
        )
    rates = _column(table, "rate").mask(futures, quotes.mask(like_prices, 100 - quotes))
    prices = {name: table[name].mask(futures) for name in table.columns.intersection(["price", "clean", "dirty"])}
    return table.assign(rate=rates, type=table["type"].mask(futures, "fra"), **prices), [_NO_CONVEXITY]


def _with_fras_starting_at_settlement(table: pd.DataFrame) -> pd.DataFrame:
    """An FRA without a start begins on its own settlement date, and is quoted with the other instruments."""
    later = (table["type"] == "fra") & _column(table, "start").isna() & _column(table, "settlement").notna()
    if not later.any() or later.all():
        return table
    start = _column(table, "start").astype(object).mask(later, table["settlement"].astype(object))
    table = table.assign(start=start, settlement=table["settlement"].mask(later))
    if not table.attrs.get("dated_by_settlement"):
        return table
    if table["date"][~later].nunique() > 1:
        raise ReadError("its FRAs have no date but the one on which they start; add a column with the quotes' date.")
    return table.assign(date=table["date"][~later].iloc[0])


def _with_rates_in_their_column(table: pd.DataFrame) -> pd.DataFrame:
    """Where instruments share columns, a rate may stand under the prices, and a bond's coupon under the rates."""
    is_rate, price, rate = table["type"].isin(RATES), _column(table, "price"), _column(table, "rate")
    at_par = (table["type"] == "bond") & (price == 100) & rate.notna() & ("coupon" not in table) & is_rate.any()
    priced = (table["type"] == "bond") & price.notna() & rate.notna() & ("coupon" not in table) & ~at_par
    if priced.any() and is_rate.any():
        table = table.assign(coupon=rate.where(priced))
    if "price" not in table or not is_rate.any():
        return table
    rate = rate.mask(is_rate & rate.isna() & _column(table, "yield").isna(), price)
    prices = {
        name: table[name].mask(is_rate | at_par) for name in table.columns.intersection(["price", "clean", "dirty"])
    }
    return table.assign(rate=rate, type=table["type"].mask(at_par, PAR_BOND), **prices)


def as_plain_instruments(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The table, and notes on what was done to it."""
    attrs, (table, notes) = table.attrs, _with_futures_as_fras(table)
    table = _with_rates_in_their_column(_with_fras_starting_at_settlement(table))
    if (table["type"] == PAR_BOND).any():
        notes.append("Bonds that are quoted by a rate, at a price of 100, are taken as new par bonds, like swaps.")
    table.attrs = attrs
    return table, notes
