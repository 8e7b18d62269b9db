"""`read_trades`: a long file of trades into a table of date, term, yield and size."""

import re
from collections.abc import Mapping
from os import PathLike

import numpy as np
import pandas as pd

from dnsts._checks import Array
from dnsts.errors import ReadError
from dnsts.io import _formats, _values
from dnsts.io._dates import fold, parse_dates, tokenize
from dnsts.io._layouts import TERM_HEADING, VALUE_HEADING
from dnsts.io._maturities import named_maturity, stated_unit
from dnsts.io._sheet import NoTable, Sheet
from dnsts.io._source import check_options, one_table
from dnsts.io._table import Table, find_table

_SIZE_HEADING = re.compile(r"size|amount|quantity|volume|nominal|notional|monto|cantidad")
_MONTHS_IN = {"days": 12 / 365.25, "months": 1.0, "years": 12.0}


class _Columns:
    """The columns of a table of trades, on the rows that are wanted."""

    def __init__(self, table: Table, where: Mapping[str, object]) -> None:
        self.table, self.keep = table, np.ones(len(table.rows), dtype=bool)
        self.headings = {column: table.cells[table.header[-1], column] for column in table.value_columns}
        for heading, value in where.items():
            cells = table.cells[table.rows, self.named(heading)]
            self.keep &= cells == str(value)
            if not self.keep.any():
                raise ReadError(
                    f"no row has {heading} = {value}; its values include {', '.join(pd.unique(cells)[:10])}."
                )

    def named(self, heading: str) -> int:
        found = [column for column, text in self.headings.items() if fold(text) == fold(heading.strip())]
        if len(found) != 1:
            raise NoTable(
                f"there must be one column {heading!r}; the headings are {', '.join(self.headings.values())}."
            )
        return found[0]

    def matching(self, pattern: re.Pattern[str]) -> list[int]:
        return [column for column, text in self.headings.items() if pattern.search(fold(text))]

    def find(self, role: str, heading: str | None, pattern: re.Pattern[str]) -> int:
        found = self.matching(pattern) if heading is None else [self.named(heading)]
        if len(found) != 1:
            among = ", ".join(repr(self.headings[column]) for column in found or self.headings)
            kind = ReadError if found else NoTable
            raise kind(f"which of {among} is the {role}? Name it with --{role}-column ({role}_column= in Python).")
        return found[0]

    def cells(self, column: int) -> Array:
        return self.table.cells[self.table.rows[self.keep], column]

    def refuse(self, column: int, bad: Array, problem: str) -> None:
        if bad.any():
            at = int(bad.argmax())
            place = self.table.place(self.table.rows[self.keep][at], column)
            raise ReadError(f"{place} ({self.headings[column]!r}): {self.cells(column)[at][:40]!r} {problem}.")

    def terms(self, column: int, unit: str | None, usual_unit: str | None, date_order: str | None) -> Array:
        """Months to maturity: from maturity dates, from text such as 3M, or from numbers in a unit."""
        cells, unit = self.cells(column), unit or stated_unit(self.headings[column])
        values, unread, _ = _values.parse_numbers(cells)
        present = unread | ~np.isnan(values)
        tokens = {cell: token for cell in pd.unique(cells) if (token := tokenize(cell))}
        dated = np.array([cell in tokens for cell in cells])
        # Among bare numbers, only a column that is all of date size holds dates.
        if dated.any() and (dated[unread].any() or (not unit and (values[present] > 20_000).all())):
            self.refuse(column, present & ~dated, "is not a maturity date; correct it")
            texts = list(cells[dated])
            ends = parse_dates(texts, [tokens[text] for text in texts], date_order, years_ahead=60)[0]
            values[dated] = (ends - self.table.dates[self.keep][dated]).days * _MONTHS_IN["days"]
            self.refuse(column, dated & np.isnan(values), "is not a possible date; correct it")
        elif unread.any():
            months = {cell: named_maturity(cell) for cell in pd.unique(cells)}
            values = np.array([months[cell] for cell in cells], dtype=float)
            self.refuse(column, unread & np.isnan(values), "is not a term such as 3M; correct it")
            self.refuse(column, present & np.isnan(values), "has no unit, though other terms do; add one")
        elif unit or usual_unit:
            values *= _MONTHS_IN[str(unit or usual_unit)]
        else:
            raise ReadError(
                "the terms have no unit; give --maturity-unit days, months or years (maturity_unit= in Python)."
            )
        self.refuse(column, values < 0, "puts the maturity before the trade; correct it")
        return values


def read_trades(
    source: str | PathLike[str] | pd.DataFrame,
    *,
    term_column: str | None = None,
    yield_column: str | None = None,
    size_column: str | None = None,
    where: Mapping[str, object] | None = None,
    sheet: str | int | None = None,
    date_order: str | None = None,
    maturity_unit: str | None = None,
    unit: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read trades into the columns date, term (months), yield (percent) and, if there is one, size.

    Parameters
    ----------
    term_column, yield_column, size_column
        Headings, needed only where they do not speak for themselves. The term's column may hold maturity dates,
        which count 365.25 days to the year.
    where
        Keep only the rows with these values, as in ``{"type": "LTN"}``.
    sheet, date_order, maturity_unit, unit, encoding
        As in `read_yields`. The result's ``attrs["reading"]`` says how the file was read.
    """
    check_options(date_order, maturity_unit, unit)
    name, is_frame = _formats.name_of(source), isinstance(source, pd.DataFrame)

    def examine(one: Sheet) -> tuple[_Columns, int, int]:
        columns = _Columns(find_table(one, date_order), where or {})
        return (
            columns,
            columns.find("term", term_column, TERM_HEADING),
            columns.find("yield", yield_column, VALUE_HEADING),
        )

    try:
        (columns, term, rate), others = one_table(_formats.sheets_of(source, encoding), sheet, examine)
        table = columns.table
        values, bad, signed = _values.parse_numbers(columns.cells(rate))
        columns.refuse(rate, bad, "is not a plain number; correct it or leave it empty")
        stated = unit or _values.unit_in(columns.headings[rate])
        if not stated:
            _values.check_looks_like_percent(values[~signed], refuse=not is_frame)
        trades = pd.DataFrame(
            {
                "date": table.dates[columns.keep],
                "term": columns.terms(term, maturity_unit, "months" if is_frame else None, date_order or table.order),
                "yield": _values.in_percent(values, signed, stated),
            }
        )
        used = {"term": term, "yield": rate}
        sizes = columns.matching(_SIZE_HEADING) if size_column is None else [columns.named(size_column)]
        if len(sizes) == 1:
            cells = pd.Series(columns.cells(sizes[0]))
            trades["size"], bad, _ = _values.parse_numbers(cells.to_numpy(dtype=object))
            bad = (
                bad
                | cells.str.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}").to_numpy(dtype=bool)
                | (trades["size"] < 0).to_numpy()
            )
            if size_column or not bad.any():
                columns.refuse(sizes[0], bad, "is not a plain size; write it without a sign or thousands separators")
                used["size"] = sizes[0]
            else:
                del trades["size"]
        left_out = others + table.left_out_rows([rate])
    except ReadError as error:
        raise ReadError(f"{name}: {error}") from None
    left_out += [f"{(~columns.keep).sum():,} rows that the filter excludes"] * (not columns.keep.all())
    unused = [repr(text) for column, text in columns.headings.items() if column not in used.values()]
    left_out += [f"the columns {', '.join(unused)}"] * bool(unused)
    roles = ", ".join(f"{columns.headings[column]!r} as the {role}" for role, column in used.items())
    reading = (
        f"Read {len(trades):,} trades from {name}: {roles}. Dates: {table.date_order}. Unit: {stated or 'percent'}."
    )
    trades.attrs.update(source=name, reading=" ".join([reading, *table.notes, *(f"Left out {r}." for r in left_out)]))
    return trades
