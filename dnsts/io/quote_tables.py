"""Files of quotes into tidy tables, a row for each date and instrument."""

import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dnsts.core import checks
from dnsts.errors import ReadError
from dnsts.io._source import check_options, one_table
from dnsts.io.formats import file_kinds
from dnsts.io.formats.cell_grid import NoTable, Sheet
from dnsts.io.layouts.columns import Columns
from dnsts.io.layouts.records import record_table
from dnsts.io.layouts.table import find_table
from dnsts.io.parsing import bond_prices, numerals
from dnsts.io.parsing import quote_words as words
from dnsts.io.parsing.dates import fold
from dnsts.io.parsing.maturities import maturities, named_maturity, stated_unit

SKIP = "skip"
_RATES = ("deposit", "fra", "swap", "ois")
_FIELDS = (*words.FIELDS, "date", "clean", "dirty", "yield", SKIP)


@dataclass(frozen=True)
class Layout:
    """The options of `read_quotes` that say what a file's cells are."""

    where: Mapping[str, object]
    fields: Mapping[str, str]
    names: Sequence[str] | None
    instruments: Mapping[str, str]
    usual_instrument: str | None
    date: Any
    sheet: str | int | None
    date_order: str | None
    maturity_unit: str | None
    unit: str | None
    coupon_unit: str | None
    encoding: str | None

    def __post_init__(self) -> None:
        check_options(self.date_order, self.maturity_unit, self.unit)
        checks.choice("coupon_unit", self.coupon_unit, (None, *numerals.TO_PERCENT))
        for field in self.fields.values():
            checks.choice("each field", field, (*_FIELDS, "maturity"))
        for kind in self.instruments.values():
            checks.choice("each instrument", kind, (*words.KINDS, SKIP))

    def kind_of(self, text: str) -> str | None:
        given = {fold(word.strip()): kind for word, kind in self.instruments.items()}
        return given.get(fold(text)) or words.kind_in(text) or given.get("*")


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


def _ambiguous(columns: Columns, found: list[int], field: str) -> ReadError:
    names = [columns.headings[column] for column in found]
    option = (
        f"--price-column {shlex.quote(names[0])}"
        if field == "price"
        else f"--field {shlex.quote(f'{names[0]}={field}')}"
    )
    return ReadError(f"which of {', '.join(map(repr, names))} is the {field}? Name it, as in {option}.")


def _price_columns(columns: Columns, at: dict[str, int], found: list[int]) -> None:
    """One is the price, clean if there is a choice. If the other of a clean and a dirty one is there, it is a check."""
    dirty = [column for column in found if words.DIRTY.search(fold(columns.headings[column]))]
    sides = {"clean": [column for column in found if column not in dirty], "dirty": dirty}
    if not {"price", "clean", "dirty"} & set(at) and found:
        if len(sides["clean"]) > 1 or len(dirty) > 1:
            raise _ambiguous(columns, found, "price")
        at["price"] = (sides["clean"] or dirty)[0]
    if "price" in at:
        at["dirty" if words.DIRTY.search(fold(columns.headings[at["price"]])) else "clean"] = at["price"]
    elif "clean" in at or "dirty" in at:
        at["price"] = at["clean"] if "clean" in at else at["dirty"]
    if "price" in at and len(found) <= 2:
        stated = {side: own for side, own in sides.items() if len(own) == 1 and side not in at}
        at |= {
            side: own[0] for side, own in stated.items() if side == "dirty" or "clean" in fold(columns.headings[own[0]])
        }


def _fields(columns: Columns, layout: Layout) -> dict[str, int]:
    """The column of each field. What the user has named comes first."""
    given = {columns.named(heading): field for heading, field in layout.fields.items() if field != "date"}
    at = {"end" if field == "maturity" else field: column for column, field in given.items() if field != SKIP}
    free = {column: heading for column, heading in columns.headings.items() if column not in given}
    for field in words.FIELDS:
        found = words.columns_for(field, free)
        free = {column: heading for column, heading in free.items() if column not in found}
        if field == "price":
            _price_columns(columns, at, found)
        elif field == "rate":
            _rate_columns(columns, at, found)
        elif len(found) > 1 and field not in (*at, "id", "name", "issue", "index_ratio"):
            raise _ambiguous(columns, found, "maturity" if field == "end" else field)
        elif found:
            at.setdefault(field, found[0])
    return at


def _rate_columns(columns: Columns, at: dict[str, int], found: list[int]) -> None:
    """Beside prices, a yield is only a check, so the one in the middle will do."""
    yields = [column for column in found if words.YIELD.search(fold(columns.headings[column]))]
    others = [column for column in found if column not in yields]
    if "price" in at and "coupon" not in at and "rate" not in at and len(others) == 1:
        at["coupon_or_rate"] = others[0]
    if len(others) > 1 and "rate" not in at:
        raise _ambiguous(columns, others, "rate")
    if len(yields) > 1 and "price" not in at and not others and not {"rate", "yield"} & set(at):
        raise _ambiguous(columns, yields, "yield")
    for field, own in (("rate", others), ("yield", yields)):
        if own:
            at.setdefault(field, max(own, key=lambda column: bool(words.MIDDLE.search(fold(columns.headings[column])))))


def _kinds(columns: Columns, at: dict[str, int], layout: Layout) -> list[str]:
    """By the column of types. A name or an index ratio can still show that a bond is not a plain one."""
    if "type" in at:
        kinds = [layout.kind_of(cell) for cell in columns.cells(at["type"])]
        unknown = np.array([kind is None for kind in kinds])
        option = shlex.quote(f"{columns.cells(at['type'])[unknown.argmax()]}=bond")
        problem = f"is none of {', '.join(words.KINDS)}; say which with --instrument {option}, or {SKIP} for none"
        columns.refuse(at["type"], unknown, f"{problem} (instruments= in Python)")
    elif usual := layout.kind_of("") or ("bond" if {"price", "coupon"} & set(at) else layout.usual_instrument):
        kinds = [usual] * len(columns.rows)
    else:
        raise NoTable(
            "it needs a column of prices, or one that says deposit, FRA or swap. Name one with --field 'HEADING=price' "
            "or 'HEADING=type', or give every row's with --instrument '*=swap'."
        )
    for field in {"name", "id"} & set(at):
        for row, cell in enumerate(columns.cells(at[field])):
            is_code = re.fullmatch(r"[A-Z0-9]{6,}", cell)  # an ISIN's letters spell nothing
            if kinds[row] in ("bond", "bill") and not is_code and words.kind_in(cell) in (words.LINKER, words.FLOATER):
                kinds[row] = words.kind_in(cell)
    for row, cell in enumerate(columns.cells(at["index_ratio"]) if "index_ratio" in at else ()):
        is_flag = "ratio" not in fold(columns.headings[at["index_ratio"]])
        if (
            not numerals.is_missing(cell)
            and fold(cell) not in ("n", "no", "false")
            and numerals.number(cell) not in (0, 1 - is_flag)
        ):
            kinds[row] = words.LINKER
    return [str(kind) for kind in kinds]


def _texts(columns: Columns, column: int) -> list[str | None]:
    return [None if numerals.is_missing(cell) else cell for cell in columns.cells(column)]


def _long(columns: Columns, at: dict[str, int], layout: Layout, usual_unit: str | None) -> pd.DataFrame:
    if "curve" in at and len(curves := pd.unique(columns.cells(at["curve"]))) > 1:
        raise ReadError(
            f"it holds the curves {', '.join(curves)}; choose one, as in --where curve={curves[0]} (where= in Python)."
        )
    table, unstated = pd.DataFrame({"date": columns.dates, "type": _kinds(columns, at, layout)}), []
    table["word"] = [fold(cell) for cell in columns.cells(at["type"])] if "type" in at else ""
    if "coupon_or_rate" in at and not table["type"].isin(_RATES).any() and (table["type"] != "bill").any():
        at["coupon"] = at.pop("rate")
    marks = (numerals.decimal_mark_of(columns.cells(at[field])) for field in ("yield", "coupon") if field in at)
    mark = next(marks, None)
    for field, column in at.items():
        if field in ("start", "end"):
            table[field] = columns.ends(column, layout.maturity_unit, usual_unit, layout.date_order)
        elif field in ("issue", "settlement"):
            table[field] = columns.days(column, layout.date_order)
        elif field in ("rate", "yield", "coupon"):
            unit, columns.unit_stated = (field == "coupon" and layout.coupon_unit) or layout.unit, False
            table[field] = columns.rates(column, unit)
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
            columns.refuse(column, bad, "is no number of payments a year; correct it or leave it empty")
        elif field == "day_count":
            table[field] = [text and words.day_count_in(text) for text in _texts(columns, column)]
        elif field in ("id", "name"):
            table[field] = _texts(columns, column)
    if "id" not in table and "name" in table:
        table["id"] = table["name"]
    lines, names = map(columns.table.line, columns.rows), table["id"] if "id" in table else [None] * len(table)
    table["label"] = [line if pd.isna(name) else f"{name} ({line})" for name, line in zip(names, lines, strict=True)]
    table.attrs.update(unstated=unstated, dirty="dirty" in at and at["dirty"] == at["price"])
    table.attrs["dated_by_settlement"] = "settle" in fold(columns.table.names[columns.table.date_column])
    return table


def read_quote_table(source: Any, layout: Layout) -> pd.DataFrame:
    """Its `attrs` say how it was read, and list the columns of rates whose unit is `unstated`."""
    name, usual_unit = file_kinds.name_of(source), "months" if file_kinds.is_table(source) else None

    def examine(one: Sheet) -> tuple[Columns, pd.DataFrame, list[int], str]:
        columns = Columns(record_table(one, layout.date_order, layout.fields, layout.date, layout.names), layout.where)
        if not {"end", "maturity"} & set(layout.fields.values()) and not words.columns_for("end", columns.headings):
            return columns, *_wide(columns, layout, usual_unit), ""
        at = _fields(columns, layout)
        table = _long(columns, at, layout, usual_unit)
        shown = {"maturity" if field == "end" else field: column for field, column in at.items()}
        roles = ", ".join(
            f"{columns.headings[c]!r} as the {f}"
            for f, c in shown.items()
            if f in (*_FIELDS, "maturity") and f not in ("clean", "dirty")
        )
        side = f" Prices are {'dirty' if table.attrs['dirty'] else 'clean'}." if "price" in at else ""
        return columns, table, list(at.values()), f" Columns: {roles}.{side}"

    with file_kinds.errors_named(source):
        sheets = file_kinds.sheets_of(source, layout.encoding)
        (columns, table, used, roles), others = one_table(sheets, layout.sheet, examine)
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
