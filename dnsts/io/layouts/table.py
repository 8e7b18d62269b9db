"""Finding the table in a sheet: its dates, the headings above them, and what is neither."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from dnsts.core.checks import Array
from dnsts.core.wording import counted
from dnsts.errors import ReadError
from dnsts.io.formats.cell_grid import NoTable, Sheet
from dnsts.io.formats.delimited import SPACES
from dnsts.io.layouts._date_parts import with_joined_dates
from dnsts.io.parsing.dates import DateOrder, fold, parse_dates, tokenize
from dnsts.io.parsing.maturities import named_maturity
from dnsts.io.parsing.numerals import UNCALCULATED, is_number, why_no_number

_SAMPLE, _NOT_OWN = 300, 0.2
DATE_HEADING = re.compile(
    r"(?:observation|obs|new|quote|trade|time|price|pricing|valuation|reference|record|as.?of|close of business)?[ _]?"
    r"(?:date|fecha|periodo?|datum)|data(?: (?:de )?referencia| base)?|"
    r"timestamp|m?caldt|sasdate|stichtag|日期|日付|基準日"
)
# Dates that are no observation's.
OTHER_DATES = re.compile(
    r"matur|redempt|expir|vencim|falligkeit|echeance|issue|emiss|dated|coupon|settle|^(?:start|end|pay)(?! of)|"
    r"tmatdt|tdatdt|tfcpdt|scadenza|call|accru|updat|publi|realtime|dividend"
)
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
    date_order: DateOrder
    undated: list[int]  # rows that hold something below the first date, but no date
    notes: list[str]
    first_column: int = 0  # the position in the file, if this is one of several tables side by side
    serial_shift: int = 0
    added_rows: int = 0  # of headings that the user gave
    repeat: int = 0  # the file's rows under the headings, if the table has them once for each date

    @cached_property
    def names(self) -> Array:
        """The row that names the columns: the last with the most words, so not a row of units below it."""
        rows = self.cells[self.header[-40:]][::-1]
        return max(rows, key=lambda row: sum(bool(re.match(r"[^\W\d]{2}", cell)) for cell in row))

    def line(self, row: int) -> str:
        if self.repeat:
            row = self.header[-1] + 1 + (row - self.header[-1] - 1) % self.repeat
        return f"{'column' if self.turned else 'row'} {row + 1 - self.added_rows}"

    def place(self, row: int, column: int) -> str:
        if self.repeat:
            return self.line(row)
        row, column = (column, row) if self.turned else (row, column)
        return f"row {row + 1 - self.added_rows}, column {self.first_column + column + 1}"

    def heading(self, column: int) -> str:
        return str(self.names[column] or f"column {self.first_column + column + 1}")

    def column_named(self, heading: str) -> int:
        wanted = fold(heading.strip())
        found = [column for column in self.value_columns if fold(self.heading(column)) == wanted]
        found = found or [c for c in self.value_columns if wanted in map(fold, self.cells[self.header, c])]
        if len(found) != 1:
            headings = ", ".join(map(self.heading, self.value_columns))
            raise NoTable(f"there must be one column {heading!r}; the headings are {headings}.")
        return found[0]

    def filtered(self, where: Mapping[str, object]) -> Table:
        """The rows that have these values under these headings. A list allows any of its values."""
        keep = np.ones(len(self.rows), dtype=bool)
        for heading, value in where.items():
            cells = self.cells[self.rows, self.column_named(heading)]
            keep &= np.isin(cells, list(map(str, value)) if isinstance(value, list | tuple | set) else [str(value)])
            if not keep.any():
                raise ReadError(
                    f"no row has {heading} = {value}; its values include {', '.join(pd.unique(cells)[:10])}."
                )
        return replace(self, rows=self.rows[keep], dates=self.dates[keep])

    def checked(self, sheet: Sheet) -> Table:
        if "separated" in sheet.form:
            _check_row_lengths(self, sheet)
        return self

    @cached_property
    def value_columns(self) -> list[int]:
        headed = self.cells[self.header[-1]] != ""
        if self.turned:  # its titles stand where a heading would
            headed[: self.date_column] = False
        used = (self.cells[self.rows] != "").any(axis=0) | headed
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


def _date_scores(cells: Array, distinct: bool) -> Array:
    """How much each of the first columns looks like dates. A bare number counts for less; a heading helps."""
    scores = []
    for column in cells[:_SAMPLE, :60].T.tolist():
        tokens = map(tokenize, set(column) if distinct else column)
        count = sum(0.4 if token.numeric else 1 for token in tokens if token)
        scores.append(3 * count if count and any(DATE_HEADING.fullmatch(fold(c)) for c in column[:40]) else count)
    return np.array(scores)


def _weight_of_heading(cells: Array, at: int) -> float:
    """Dates of settlement, and still more those of maturity or issue, are the table's only if it has no others."""
    first = next((row for row, cell in enumerate(cells[:_SAMPLE, at]) if tokenize(cell)), 0)
    # Records may stand above the first date, where the column is empty or holds a tenor.
    above = (
        row for row in cells[:first][::-1] if not any(map(is_number, row)) or (row[at] and not named_maturity(row[at]))
    )
    heading = fold(next(above, [""] * (at + 1))[at])
    return 1.0 if not OTHER_DATES.search(heading) else 0.3 if "settle" in heading else _NOT_OWN


def _dates_place(cells: Array, date_column: str | int | None, own_dates: bool) -> tuple[bool, int]:
    """Whether the dates run across, and their column or row."""
    if isinstance(date_column, int):
        return False, date_column
    if date_column is not None:
        for (_, column), cell in np.ndenumerate(cells[:60]):
            if fold(cell) == fold(date_column.strip()) or date_column == f"column {column + 1}":
                if not any(map(tokenize, cells[:, column])):
                    raise ReadError(f"there are no dates under {date_column!r}; name another --date-column.")
                return False, column
        raise NoTable(f"there is no column {date_column!r}; check the spelling of --date-column.")
    down, across = (_date_scores(cells, False), _date_scores(cells.T, True)) if cells.size else np.zeros((2, 1))
    if not down.any() and not across.any():
        if UNCALCULATED in cells[:, :2]:
            raise ReadError(f"where the dates should be, {why_no_number(UNCALCULATED)}.")
        raise NoTable("no column or row of dates was found; dates look like 2006-02-28, 28/02/2006 or Feb-06.")
    if across.max() > down.max():
        return True, int(across.argmax())
    weights = np.array([score and _weight_of_heading(cells, at) for at, score in enumerate(down)])
    best = int(np.argmax(down * weights))
    if own_dates and (weights[best] == _NOT_OWN or down[best] < down.max() / 4):
        raise NoTable("its only dates are those of maturity or issue.")
    return False, best


def find_table(
    sheet: Sheet,
    date_order: str | None,
    date_column: str | int | None = None,
    *,
    check: bool = True,
    own_dates: bool = False,
) -> Table:
    """Without the `check` of its rows' lengths, the table is only a first look.

    With `own_dates`, dates of maturity or issue will not do.
    """
    cells = sheet.cells if date_column is not None else with_joined_dates(sheet.cells, DATE_HEADING)
    turned, column = _dates_place(cells, date_column, own_dates)
    cells = cells.T if turned else cells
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
    dates, order = parse_dates(
        texts, [token for text in texts if (token := known[text])], date_order, 1, sheet.serial_shift
    )
    undated = body[~is_dated].tolist()
    table = Table(cells, turned, filled[: beside[-1] + 1], column, body[is_dated], dates, order, undated, [])
    table = replace(table, first_column=sheet.first_column, serial_shift=sheet.serial_shift)
    if UNCALCULATED in cells[:, column] or UNCALCULATED in cells[table.header[-1]]:
        raise ReadError(f"among its dates or headings, {why_no_number(UNCALCULATED)}.")
    if dates.hasnans:
        row = table.rows[dates.isna()][0]
        raise ReadError(
            f"{table.place(row, column)}: {cells[row, column]!r} is not a possible date ({order.words}); correct it."
        )
    return table.checked(sheet) if check else table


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
                f"row {row + 1 - table.added_rows} has more cells than the {expected} headings; add the missing "
                "heading, or remove the stray separator (a decimal comma needs semicolons or quotes)."
            )
    short = rows[(sheet.lengths[rows] < expected) & (sheet.lengths[rows] > 1)]
    if len(short) and sheet.form.endswith(SPACES):
        raise ReadError(f"row {short[0] + 1} has fewer cells than headings; mark each missing value with NA.")
    if len(short):
        table.notes.append(
            f"From row {short[0] + 1}, {counted(len(short), 'row ends', 'rows end')} early; the last cells count as "
            "missing."
        )
