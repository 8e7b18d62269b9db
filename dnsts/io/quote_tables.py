"""Files of quotes into tidy tables, one row a date and instrument."""

import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from dnsts.errors import DataWarning, ReadError
from dnsts.io import _formats, _values
from dnsts.io._columns import Columns
from dnsts.io._dates import fold
from dnsts.io._maturities import named_maturity
from dnsts.io._sheet import NoTable, Sheet
from dnsts.io._source import check_options, one_table
from dnsts.io._table import find_table
from dnsts.io._values import VALUE_HEADING

_TYPES = {
    "fra": r"fra",
    "ois": r"ois",
    "swap": r"swaps?|irs|[dwm]?swp|rifldi[a-z]",
    "deposit": r"depo(?:sits?)?|cash|d?ed|[a-z]*bor|rilspdep[a-z]",
    "bill": r"bills?",
    "bond": r"bonds?|notes?",
}
_HEADINGS = {
    "type": r"^(?:instrument|type|kind)(?:.type)?$",
    "id": r"^(?:id|isin|cusip|name|label)$",
    "start": r"^start",
    "end": r"^(?:end|matur|tenor|term)",
    "rate": rf"^(?!coupon).*(?:{VALUE_HEADING.pattern}|^quote$)",
    "coupon": r"^coupon",
    "frequency": r"^freq",
    "day_count": r"^(?:day.?count|basis)$",
    "curve": r"^curve$",
}
_PRICE = re.compile(r"price|^clean|^dirty")


def _type_in(text: str) -> str | None:
    words = re.findall("[a-z]+", fold(text))
    return next((kind for kind, pattern in _TYPES.items() if any(re.fullmatch(pattern, word) for word in words)), None)


def _single(columns: Columns, role: str) -> int | None:
    found = columns.matching(re.compile(_HEADINGS[role]))
    if len(found) > 1 and role != "id":
        raise ReadError(
            f"{' and '.join(repr(columns.headings[c]) for c in found)} could both be the {role}; rename one."
        )
    return found[0] if found else None


def _wide(columns: Columns, unit: str | None) -> tuple[pd.DataFrame, list[int]]:
    """One column an instrument, under headings such as SWAP_5Y, ED_3M or FRA_1x4. An empty cell is no quote."""
    parts, used = [], []
    for column, heading in columns.headings.items():
        kind, pair = _type_in(heading), re.search(r"([0-9]+) ?[x×] ?([0-9]+)", heading.lower())
        first, last = map(float, pair.groups()) if pair else (0.0, named_maturity(heading))
        if (pair or kind in ("deposit", "swap", "ois")) and last is not None:
            part = {"date": columns.dates, "type": "fra" if pair else kind, "start": first, "end": last}
            labels = [f"{heading} ({columns.table.line(row)})" for row in columns.rows]
            parts.append(pd.DataFrame(part | {"rate": columns.rates(column, unit), "label": labels}))
            used.append(column)
    if not parts:
        raise NoTable("it needs a column headed end or maturity, or headings such as SWAP_5Y and DEPO_3M.")
    return pd.concat(parts).dropna(subset="rate"), used


def _long(
    columns: Columns, price: str | None, units: tuple[Any, Any, Any], unit: str | None
) -> tuple[pd.DataFrame, list[int]]:
    at = {role: column for role in _HEADINGS if (column := _single(columns, role)) is not None}
    if price or columns.matching(_PRICE):
        at["price"] = columns.find("price", price, _PRICE)
    if "curve" in at and len(curves := pd.unique(columns.cells(at["curve"]))) > 1:
        raise ReadError(
            f"it holds the curves {', '.join(curves)}; choose one, as in --where curve={curves[0]} (where= in Python)."
        )
    table = pd.DataFrame({"date": columns.dates, "type": "bond"})
    if "type" in at:
        table["type"] = [_type_in(cell) for cell in columns.cells(at["type"])]
        columns.refuse(
            at["type"], table["type"].isna().to_numpy(), f"is none of {', '.join(_TYPES)}; rename or filter it"
        )
    elif "price" not in at:
        raise NoTable("it needs a column headed instrument, which says deposit, FRA, swap or bond.")
    for role, column in at.items():
        if role in ("start", "end"):
            table[role] = columns.ends(column, *units)
        elif role in ("rate", "coupon"):
            table[role] = columns.rates(column, unit)
        elif role in ("price", "frequency"):
            table[role] = columns.numbers(column)[0]
        elif role in ("id", "day_count"):
            table[role] = [
                cell.upper() if role == "day_count" and cell else cell or None for cell in columns.cells(column)
            ]
    lines = [columns.table.line(row) for row in columns.rows]
    names = table["id"] if "id" in table else [None] * len(table)
    table["label"] = [line if pd.isna(name) else f"{name} ({line})" for name, line in zip(names, lines, strict=True)]
    table["dirty"] = "price" in at and "dirty" in fold(columns.headings[at["price"]])
    quoted = table[[role for role in ("rate", "price") if role in at]].notna().any(axis=1)
    if not quoted.all():
        first = table["label"][~quoted].iloc[0]
        warnings.warn(f"Left out {(~quoted).sum()} row(s) without a quote, from {first}.", DataWarning, stacklevel=3)
    return table[quoted], list(at.values())


def read_quote_table(
    source: Any,
    where: Mapping[str, object],
    price_column: str | None,
    sheet: str | int | None,
    date_order: str | None,
    maturity_unit: str | None,
    unit: str | None,
    encoding: str | None,
) -> pd.DataFrame:
    check_options(date_order, maturity_unit, unit)
    name, is_frame = _formats.name_of(source), isinstance(source, pd.DataFrame)

    def examine(one: Sheet) -> tuple[Columns, pd.DataFrame, list[int]]:
        columns = Columns(find_table(one, date_order), where)
        if _single(columns, "end") is None:
            return columns, *_wide(columns, unit)
        return columns, *_long(columns, price_column, (maturity_unit, "months" if is_frame else None, date_order), unit)

    with _formats.errors_named(source):
        (columns, table, used), others = one_table(_formats.sheets_of(source, encoding), sheet, examine)
        if table.empty:
            raise ReadError("it holds no quotes; check the columns rate and price.")
        rates = table[[role for role in ("rate", "coupon") if role in table]].to_numpy(dtype=float)
        if not unit and not columns.unit_stated:
            _values.check_looks_like_percent(np.ravel(rates), refuse=not is_frame)
        reading = f"Read {len(table):,} quotes from {name}. {columns.record(used, others)}"
    table.attrs.update(source=name, reading=reading)
    return table


def read_cash_flows(source: Any, date_order: str | None, encoding: str | None) -> pd.DataFrame:
    """The columns id, pay_date and amount, and the quote date if the file has one (else NaT)."""

    def examine(one: Sheet) -> pd.DataFrame:
        columns = Columns(find_table(one, date_order), {})
        names, paid = _single(columns, "id"), columns.matching(re.compile("^pay"))
        if names is None:
            raise NoTable("cash flows need the columns id (or isin), pay_date and amount.")
        return pd.DataFrame(
            {
                "date": columns.dates if paid else pd.NaT,
                "id": columns.cells(names),
                "pay_date": columns.ends(paid[0], None, None, date_order) if paid else columns.dates,
                "amount": columns.numbers(columns.named("amount"))[0],
            }
        )

    with _formats.errors_named(source):
        return one_table(_formats.sheets_of(source, encoding), None, examine)[0]
