"""Files of quotes into tidy tables, a row for each date and instrument."""

import re
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from dnsts.core import timeline
from dnsts.core.checks import Array
from dnsts.errors import ReadError
from dnsts.io._source import one_table
from dnsts.io.formats import file_kinds
from dnsts.io.formats.cell_grid import NoTable, Sheet
from dnsts.io.layouts.columns import Columns
from dnsts.io.layouts.records import record_table
from dnsts.io.layouts.table import find_table
from dnsts.io.parsing import bond_prices, numerals
from dnsts.io.parsing import quote_words as words
from dnsts.io.parsing.dates import fold
from dnsts.io.parsing.maturities import maturities, named_maturity, stated_unit
from dnsts.io.quote_fields import FIELDS, PER_PERIOD, RATES, SKIP, Layout, fields_of, kinds_of

POSSIBLE_YIELD = "possible yield: "
_Read: TypeAlias = tuple[Columns, pd.DataFrame, list[int], str]  # with the columns used, and their roles in words


def _wide(columns: Columns, layout: Layout, usual_unit: str | None) -> tuple[pd.DataFrame, list[int]]:
    """A column for each instrument, under headings such as SWAP_5Y, ED_3M or FRA_1x4. An empty cell is no quote."""
    parts, used, headings = [], [], dict(columns.headings)
    if layout.usual_instrument or "*" in layout.instruments:  # then a maturity alone will do
        unit = layout.maturity_unit or stated_unit(columns.table.names[columns.table.date_column])
        ends = dict(zip(headings, maturities(list(headings.values()), unit, usual_unit), strict=True))
    else:
        ends = {column: named_maturity(heading) for column, heading in headings.items()}
    for column, heading in headings.items():
        kind, pair = (
            layout.kind_of(heading) or layout.usual_instrument,
            re.search(r"(\d+) ?[x×] ?(\d+)", heading.lower()),
        )
        first, last = map(float, pair.groups()) if pair else (0.0, ends[column])
        if (pair or kind in ("deposit", "swap", "ois")) and last is not None and kind != SKIP:
            name = heading if pair or named_maturity(heading) else f"{last:g}M"
            part = {"date": columns.dates, "type": "fra" if pair else kind, "start": first, "end": last}
            labels = [f"{name} ({columns.table.line(row)})" for row in columns.rows]
            parts.append(pd.DataFrame(part | {"rate": columns.rates(column, layout.unit), "label": labels, "id": name}))
            used.append(column)
    if not parts:
        raise NoTable(
            "it needs a column of maturities, which --field 'HEADING=maturity' can name; or headings such as SWAP_5Y, "
            "or --instrument '*=swap' for headings that are maturities alone."
        )
    table = pd.concat(parts).dropna(subset="rate")
    table.attrs["unstated"] = [] if layout.unit or columns.unit_stated else ["rate"]
    return table, used


def _texts(columns: Columns, column: int) -> list[str | None]:
    return [None if numerals.is_missing(cell) else cell for cell in columns.cells(column)]


def _long(columns: Columns, at: dict[str, int], layout: Layout, usual_unit: str | None) -> pd.DataFrame:
    if "curve" in at and len(curves := pd.unique(columns.cells(at["curve"]))) > 1:
        raise ReadError(
            f"it holds the curves {', '.join(curves)}; choose one, as in --where curve={curves[0]} (where= in Python)."
        )
    table, unstated = pd.DataFrame({"date": columns.dates, "type": kinds_of(columns, at, layout)}), []
    table["word"] = [fold(cell) for cell in columns.cells(at["type"])] if "type" in at else ""
    if "coupon_or_rate" in at and not table["type"].isin(RATES).any() and (table["type"] != "bill").any():
        at["coupon"] = at.pop("rate")
    if table["type"].isin([*RATES, SKIP]).all() and "price" in at and not {"rate", "yield"} & set(at):
        at["rate"] = at["price"]
        for field in ("price", "clean", "dirty"):
            at.pop(field, None)
    marks = (numerals.decimal_mark_of(columns.cells(at[field])) for field in ("yield", "coupon") if field in at)
    mark = next(marks, None)
    for field, column in at.items():
        if field in ("start", "end"):
            table[field] = columns.ends(column, layout.maturity_unit, usual_unit, layout.date_order)
        elif field in ("issue", "settlement"):
            table[field] = columns.days(column, layout.date_order)
        elif field in ("rate", "yield", "coupon"):
            own_unit = layout.coupon_unit if field == "coupon" and layout.coupon_unit != PER_PERIOD else None
            unit, columns.unit_stated = own_unit or layout.unit, False
            rates = columns.rates(column, unit)
            # A future's price can be 99.99.
            table[field] = np.where(numerals.all_nines(rates, 99) & (table["type"] != words.FUTURE), np.nan, rates)
            if not unit and not columns.unit_stated:
                unstated.append(field)
        elif field in ("price", "clean", "dirty"):
            table[field], bad = bond_prices.parse_prices(columns.cells(column), mark)
            columns.refuse(column, bad, "is not a price such as 99.5 or 99-16; correct it or leave it empty")
        elif field == "accrued":
            table[field] = columns.numbers(column)[0]
        elif field == "frequency":
            counts = np.array([words.frequency_in(cell) for cell in columns.cells(column)], dtype=object)
            table[field], bad, _ = numerals.parse_numbers(counts)
            table[field] = table[field].replace(0, np.nan)  # a bill's
            columns.refuse(column, bad, "is no number of payments a year; correct it or leave it empty")
        elif field == "day_count":
            table[field] = [text and words.day_count_in(text) for text in _texts(columns, column)]
        elif field in ("id", "name"):
            table[field] = _texts(columns, column)
    if "id" not in table and "name" in table:
        shared = table.duplicated(["date", "name"], keep=False)  # a description such as "NOTE" names no one bond
        table["id"] = table["name"].mask(shared, table["name"] + " " + columns.cells(at["end"]))
        table["id"] = table["id"].mask(table.duplicated(["date", "id"], keep=False) & shared, None)
    lines, names = map(columns.table.line, columns.rows), table["id"] if "id" in table else [None] * len(table)
    table["label"] = [line if pd.isna(name) else f"{name} ({line})" for name, line in zip(names, lines, strict=True)]
    table.attrs.update(unstated=unstated, dirty="dirty" in at and at["dirty"] == at["price"])
    table.attrs["dated_by_settlement"] = "settle" in fold(columns.table.names[columns.table.date_column])
    _refuse_dates_of_maturity(table)
    return table.assign(**_possible_yields(columns, at))


def _refuse_dates_of_maturity(table: pd.DataFrame) -> None:
    """A vendor may head the dates on which the instruments end as "Date"."""
    tenors = pd.to_numeric(table["end"].map(lambda end: end if isinstance(end, float) else np.nan))
    if len(table) > 2 and table["date"].is_unique and tenors.notna().all() and tenors.is_unique:
        starts = table["date"] - pd.to_timedelta(timeline.months_to_days(tenors), unit="D")
        if starts.max() - starts.min() < pd.Timedelta(days=10) < table["date"].max() - table["date"].min():
            raise ReadError(
                "its dates are those on which the instruments end; give the date of the quotes, which seems to be "
                f"shortly before {starts.median():%Y-%m-%d}, with --date (date= in Python)."
            )


def _possible_yields(columns: Columns, at: dict[str, int]) -> dict[str, Array]:
    """Beside bonds' prices, each column of numbers that has no role might hold their yields."""
    found = {}
    for column, heading in columns.headings.items() if {"price", "coupon"} <= set(at) else ():
        if column not in at.values() and column not in columns.skipped:
            values, bad, _ = numerals.parse_numbers(columns.cells(column))
            if not bad.any() and (values % 1 > 0).any():
                found[POSSIBLE_YIELD + heading] = values
    return found


def read_quote_table(source: Any, layout: Layout) -> pd.DataFrame:
    """Its `attrs` say how it was read, and list the columns of rates whose unit is `unstated`."""
    name, usual_unit = file_kinds.name_of(source), "months" if file_kinds.is_table(source) else None

    def examine(one: Sheet) -> _Read:
        columns = Columns(record_table(one, layout.date_order, layout.fields, layout.date, layout.names), layout.where)
        if not {"end", "maturity"} & set(layout.fields.values()) and not words.columns_for("end", columns.headings):
            return columns, *_wide(columns, layout, usual_unit), ""
        at = fields_of(columns, layout)
        table = _long(columns, at, layout, usual_unit)
        shown = {"maturity" if field == "end" else field: column for field, column in at.items()}
        roles = ", ".join(
            f"{columns.headings[c]!r} as the {f}"
            for f, c in shown.items()
            if f in (*FIELDS, "maturity") and f not in ("clean", "dirty")
        )
        side = f" Prices are {'dirty' if table.attrs['dirty'] else 'clean'}." if "price" in at else ""
        if len(sheets) > 1 and (isinstance(layout.sheet, list | tuple) or "," in str(layout.sheet)):
            table["label"] = [
                re.sub(r"row [0-9]+(?=\)?$)", lambda row: f"{row[0]} of {one.name}", label) for label in table["label"]
            ]
        return columns, table, list(at.values()), f" Columns: {roles}.{side}"

    def together(parts: list[_Read]) -> _Read | None:
        if layout.sheet is None:
            return None
        tables = [table for _, table, _, _ in parts]
        if len({(table.attrs.get("dirty"), table.attrs.get("dated_by_settlement")) for table in tables}) > 1:
            raise ReadError("its sheets differ in whether prices are clean, or in how they are dated; read them apart.")
        whole = pd.concat(tables, ignore_index=True)
        whole.attrs = tables[0].attrs | {"unstated": sorted({one for t in tables for one in t.attrs["unstated"]})}
        return parts[0][0], whole, *parts[0][2:]

    with file_kinds.errors_named(source):
        sheets = file_kinds.sheets_of(source, layout.encoding)
        remedy = "choose with --sheet, which takes one name or several with commas between them (sheet= in Python)"
        (columns, table, used, roles), others = one_table(sheets, layout.sheet, examine, together, remedy)
        reading = f"Read {len(table):,} quotes from {name}.{roles} {columns.record(used, others)}"
    table.attrs.update(source=name, reading=reading)
    return table.reset_index(drop=True)


def read_cash_flows(source: Any, date_order: str | None, encoding: str | None) -> pd.DataFrame:
    """The columns id, pay_date and amount, and the quote date if the file has one (else NaT)."""

    def examine(one: Sheet) -> pd.DataFrame:
        columns = Columns(find_table(one, date_order), {})
        names = words.columns_for("id", columns.headings) or words.columns_for("name", columns.headings)
        paid = columns.matching(re.compile("^pay"))
        if not names:
            raise NoTable("cash flows need the columns id (or isin), pay_date and amount.")
        return pd.DataFrame(
            {
                "date": columns.dates if paid else pd.NaT,
                "id": columns.cells(names[0]),
                "pay_date": columns.ends(paid[0], None, None, date_order) if paid else columns.dates,
                "amount": columns.numbers(columns.named("amount"))[0],
            }
        )

    with file_kinds.errors_named(source):
        return one_table(file_kinds.sheets_of(source, encoding), None, examine)[0]
