"""Finding the table in a sheet: its dates, the headings above them, and what is neither."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dnsts._checks import Array
from dnsts.errors import ReadError
from dnsts.io._dates import ORDERS, fold, parse_dates, tokenize
from dnsts.io._maturities import named_maturity
from dnsts.io._sheet import NoTable, Sheet
from dnsts.io._text import SPACES
from dnsts.io._values import is_number

_DATE_HEADING = re.compile(r"(?:observation|obs|new|quote|trade|time)?[ _]?(?:date|fecha|periodo?|datum)")
_DATE_PARTS = (("year", "ano"), ("month", "mes"), ("day", "dia"))
_SUMMARY = re.compile(
    r"(?:total|sum|mean|average|avg|median|min|max|std|st\.? ?dev|sd|count|promedio|media|notes?|notas?|source|fuente)"
    r"(?:imum|imo)?\b|#"
)


@dataclass(frozen=True)
class Table:
    """The dated `rows` of `cells`, which is the sheet turned so that dates run down."""

    cells: Array
    turned: bool
    header: Array  # the rows above the first date that hold anything
    date_column: int
    rows: Array
    dates: pd.DatetimeIndex
    date_order: str
    undated: list[int]  # rows that hold something below the first date, but no date
    notes: list[str]

    @property
    def order(self) -> str | None:
        """The order of day and month, if these dates had one to settle."""
        return next((code for code, text in ORDERS.items() if self.date_order.startswith(text)), None)

    @property
    def names(self) -> Array:
        """The row that names the columns: the last with the most words, so not a row of units below it."""
        rows = self.cells[self.header[-40:]][::-1]
        return max(rows, key=lambda row: sum(bool(re.match(r"[^\W\d]{2}", cell)) for cell in row))

    def line(self, row: int) -> str:
        return f"{'column' if self.turned else 'row'} {row + 1}"

    def place(self, row: int, column: int) -> str:
        row, column = (column, row) if self.turned else (row, column)
        return f"row {row + 1}, column {column + 1}"

    @property
    def value_columns(self) -> list[int]:
        used = (self.cells[self.rows] != "").any(axis=0) | (self.cells[self.header[-1]] != "")
        return [int(column) for column in np.flatnonzero(used) if column != self.date_column]

    def left_out_rows(self, columns: list[int]) -> list[str]:
        """Footnotes and summaries. Any other row with yields but no date is an error, as is a second table."""
        reasons = []
        headings = {tuple(row) for row in self.cells[self.header][:, columns]}
        for row in self.undated:
            label, values = self.cells[row, self.date_column], self.cells[row, columns]
            text = " ".join(cell for cell in self.cells[row] if cell)
            if tuple(values) in headings and any(values):
                reasons.append(f"{self.line(row)}: the headings again")
                continue
            if any(map(is_number, values)) and not _SUMMARY.match(fold(text)):
                raise ReadError(
                    f"{self.place(row, self.date_column)}: {label!r} is not a date, but there are yields beside it; "
                    "correct the date or remove those values."
                )
            if row < self.rows[-1] and any(len(cell) < 30 and named_maturity(cell) for cell in values):
                raise ReadError(f"a second table with other headings starts in {self.line(row)}; keep one a sheet.")
            reasons.append(f"{self.line(row)}: no date ({text[:50]!r})")
        return reasons if len(reasons) <= 10 else [*reasons[:9], f"{len(reasons) - 9} more without a date"]


def _date_scores(cells: Array) -> Array:
    """How much each of the first columns looks like dates. A bare number counts for less; a heading helps."""
    sample = cells[:300, :60]
    tokens = [[tokenize(cell) for cell in column] for column in sample.T]
    counts = [sum(0.4 if token.numeric else 1 for token in column if token) for column in tokens]
    headed = [any(_DATE_HEADING.fullmatch(fold(cell)) for cell in column[:40]) for column in sample.T]
    return np.array(counts) * (1 + 2 * np.array(headed))


def _with_joined_dates(cells: Array) -> Array:
    """Separate columns of year, month and perhaps day become one, in the year's place."""
    for row, line in enumerate(cells[:40, :60]):
        headings = [fold(cell) for cell in line]
        year, month, day = (next((i for i, h in enumerate(headings) if h in names), None) for names in _DATE_PARTS)
        if year is not None and month is not None and not any(map(_DATE_HEADING.fullmatch, headings)):
            parts, cells = [i for i in (year, month, day) if i is not None], cells.copy()
            joined = ["-".join(c.removesuffix(".0") for c in part if c) for part in cells[row + 1 :][:, parts]]
            cells[row:, parts] = ""
            cells[row:, year] = ["date", *joined]
            break
    return cells


def find_table(sheet: Sheet, date_order: str | None) -> Table:
    cells = _with_joined_dates(sheet.cells)
    down, across = (_date_scores(grid) if cells.size else np.zeros(1) for grid in (cells, cells.T))
    turned = bool(across.max() > down.max())
    cells, scores = (cells.T, across) if turned else (cells, down)
    if not scores.any():
        raise NoTable("no column or row of dates was found; dates look like 2006-02-28, 28/02/2006 or Feb-06.")
    column = int(scores.argmax())
    known = {cell: tokenize(cell) for cell in set(cells[:, column])}
    filled = np.flatnonzero((cells != "").any(axis=1))
    dated = [known[cell] is not None for cell in cells[filled, column]]
    first = dated.index(True)
    # A date above a row of headings, with no number beside it, belongs to the title.
    while True in dated[first + 1 :] and not dated[first + 1] and not _has_numbers(cells[filled[first]], column):
        first = dated.index(True, first + 1)
    # Rows of numbers just above the first date are data with a faulty date, if real headings stand above them.
    while first > 1 and _has_numbers(cells[filled[first - 1]], column) and _is_faulty(cells[filled[first - 1], column]):
        first -= 1
    # The headings end with the last row that has something beside the dates' column.
    beside = np.flatnonzero((np.delete(cells[filled[:first]], column, axis=1) != "").any(axis=1))
    if not len(beside):
        raise NoTable("there are no headings before the first date; add a row such as date,3M,1Y,10Y.")
    body, is_dated = filled[first:], np.array(dated[first:])
    texts = list(cells[body[is_dated], column])
    dates, order = parse_dates(texts, [token for text in texts if (token := known[text])], date_order)
    undated = body[~is_dated].tolist()
    table = Table(cells, turned, filled[: beside[-1] + 1], column, body[is_dated], dates, order, undated, [])
    if dates.hasnans:
        row = table.rows[dates.isna()][0]
        raise ReadError(
            f"{table.place(row, column)}: {cells[row, column]!r} is not a possible date ({order}); correct it."
        )
    if "separated" in sheet.form:
        _check_row_lengths(table, sheet)
    return table


def _has_numbers(row: Array, date_column: int) -> bool:
    return any(map(is_number, np.delete(row, date_column)))


def _is_faulty(label: str) -> bool:
    return len(re.findall("[0-9]", label)) > 1


def _check_row_lengths(table: Table, sheet: Sheet) -> None:
    """A delimiter too many or too few shifts the cells after it under the wrong headings."""
    rows = np.array(table.value_columns, dtype=int) if table.turned else table.rows
    if not len(rows):
        return
    head = table.date_column if table.turned else table.header[-1]
    expected = max(np.flatnonzero(sheet.cells[head] != "")) + 1
    for row in rows[(sheet.cells[rows, expected:] != "").any(axis=1)]:
        if any(map(is_number, sheet.cells[row, expected:])):
            raise ReadError(
                f"row {row + 1} has more cells than the {expected} headings; add the missing heading, "
                "or remove the stray separator (a decimal comma needs semicolons or quotes)."
            )
    short = rows[(sheet.lengths[rows] < expected) & (sheet.lengths[rows] > 1)]
    if len(short) and sheet.form.endswith(SPACES):
        raise ReadError(f"row {short[0] + 1} has fewer cells than headings; mark each missing value with NA.")
    if len(short):
        table.notes.append(
            f"{len(short)} row(s), from row {short[0] + 1}, end early; their last cells count as missing."
        )
