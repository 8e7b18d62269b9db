"""`read_quotes`: a file of deposits, FRAs, swaps and bonds into one `Quotes` a date."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dnsts import _checks, _limits, _time
from dnsts.errors import InputError, ReadError
from dnsts.io._formats import Source, files_among
from dnsts.io.quote_tables import read_cash_flows, read_quote_table
from dnsts.quotes.instruments import FRA, Bond, CashFlows, Deposit, Instrument, Swap, term_date
from dnsts.quotes.quotes import Quotes


@dataclass(frozen=True)
class _Defaults:
    """The conventions of a row that does not state its own."""

    swap_frequency: int | Mapping[float, int]
    swap_day_count: str
    bond_frequency: int

    def of(self, row: dict[str, Any], settlement: dt.date) -> dict[str, Any]:
        if row["type"] == "ois":
            return {"frequency": 1, "day_count": "ACT/360"}
        if row["type"] == "swap":
            return {"frequency": self._swap_frequency(row["end"], settlement), "day_count": self.swap_day_count}
        return {"frequency": self.bond_frequency}

    def _swap_frequency(self, end: Any, settlement: dt.date) -> int:
        rule = self.swap_frequency
        if not isinstance(rule, Mapping):
            return rule
        months = round(_time.days_to_months((term_date(end, settlement) - settlement).days))
        return rule[min((limit for limit in rule if months <= limit), default=max(rule))]


def _instrument(row: dict[str, Any], settlement: dt.date, flows: Any, defaults: _Defaults) -> Instrument:
    kind, stated = row["type"], {name: row[name] for name in ("label", "day_count") if name in row}
    if kind == "deposit" and not row.get("start"):
        return Deposit(row["rate"], row["end"], **stated)
    if kind in ("deposit", "fra"):
        return FRA(row["rate"], row["start"], row["end"], **stated)
    options = defaults.of(row, settlement) | stated
    if "frequency" in row:
        options["frequency"] = int(row["frequency"])
    if kind in ("swap", "ois"):
        return Swap(row["rate"], row["end"], start=row.get("start", 0), **options)
    if flows is None:
        coupon = row.get("coupon", 0.0) if kind == "bill" else row["coupon"]
        return Bond(coupon, row["end"], row["price"], dirty=row["dirty"], **options)
    own = flows[flows["id"] == row["id"]]
    if not row["dirty"] or own.empty:
        raise ReadError(f"{row['label']} needs a dirty price, and rows with its id among the cash flows.")
    return CashFlows(list(own["pay_date"]), list(own["amount"]), row["price"], label=row["label"])


def _instruments(rows: pd.DataFrame, settlement: dt.date, flows: Any, defaults: _Defaults) -> Iterator[Instrument]:
    for record in rows.to_dict("records"):
        row = {name: value for name, value in record.items() if not pd.isna(value)}
        try:
            yield _instrument(row, settlement, flows, defaults)
        except KeyError as missing:
            raise ReadError(f"{row['label']} has no {missing.args[0]}; add it, or remove the row.") from None


def read_quotes(
    source: Source,
    *,
    cash_flows: Source | None = None,
    where: Mapping[str, object] | None = None,
    price_column: str | None = None,
    start: Any = None,
    end: Any = None,
    settlement_days: int = 0,
    swap_frequency: int | Mapping[float, int] = 2,
    swap_day_count: str = "30/360",
    bond_frequency: int = 2,
    conventions: str = "market",
    sheet: str | int | None = None,
    date_order: str | None = None,
    maturity_unit: str | None = None,
    unit: str | None = None,
    encoding: str | None = None,
) -> list[Quotes]:
    """Read quotes, in order of date. The manual's page on quotes describes the file.

    Parameters
    ----------
    cash_flows
        A second table (id, pay_date, amount) with the payments of the bonds, in place of regular coupons.
    where
        Keep only the rows with these values, as in ``{"curve": "EURIBOR6M"}``.
    price_column
        The heading of the prices, if several could be. They are dirty if it says "dirty".
    settlement_days
        Weekdays from the quote date to settlement.
    swap_frequency, swap_day_count, bond_frequency
        For rows that do not state their own. ``{12: 4, 360: 2}`` makes swaps quarterly up to 12 months.
    conventions
        As in `Quotes`. The other options are those of `read_yields`.
    """
    table = read_quote_table(source, where or {}, price_column, sheet, date_order, maturity_unit, unit, encoding)
    flows = None if cash_flows is None else read_cash_flows(cash_flows, date_order, encoding)
    defaults = _Defaults(swap_frequency, swap_day_count, bond_frequency)
    days, files = [], files_among(source, cash_flows)
    lag = _checks.integer("settlement_days", settlement_days, 0, _limits.SETTLEMENT_DAYS)
    for date, rows in table[_time.within(pd.DatetimeIndex(table["date"]), start, end)].groupby("date"):
        settlement = np.busday_offset(date.date(), lag, roll="backward").item() if lag else date.date()
        own = flows if flows is None or flows["date"].nunique() < 2 else flows[flows["date"] == date]
        try:
            instruments = list(_instruments(rows, settlement, own, defaults))
            days.append(
                Quotes(
                    date,
                    instruments,
                    settlement=settlement,
                    conventions=conventions,
                    source=table.attrs["reading"],
                    files=files,
                )
            )
        except InputError as error:
            raise ReadError(f"{table.attrs['source']}: {error}") from None
    return days
