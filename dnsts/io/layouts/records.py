"""The table of a file with one record a row, which may lack headings or dates."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dnsts.core import timeline
from dnsts.errors import ReadError
from dnsts.io.formats.cell_grid import NoTable, Sheet
from dnsts.io.layouts.table import Table, find_table
from dnsts.io.parsing.dates import DateOrder, fold, lone_date, tokenize
from dnsts.io.parsing.numerals import is_number
from dnsts.io.parsing.quote_words import columns_for

_NO_DATE = "it has no date of the quotes; give it with --date 2006-02-28 (date= in Python)"
_NO_HEADINGS = "it has no headings; name its columns with --names id,type,coupon,maturity,price (names= in Python)"


def _is_record(row: Sequence[str]) -> bool:
    return sum(map(bool, row)) > 1 and any(map(is_number, row))


def _with_names(sheet: Sheet, names: Sequence[str]) -> Sheet:
    width = int(np.flatnonzero((sheet.cells != "").any(axis=0)).max(initial=-1)) + 1
    if len(names) != width and len(names) != sheet.cells.shape[1]:
        raise ReadError(
            f"it has {width} columns, and --names gives {len(names)}; give a name, even an empty one, to each."
        )
    headings = [name.strip() or f"column {number}" for number, name in enumerate(names, 1)]
    headings += [""] * (sheet.cells.shape[1] - len(headings))
    return replace(
        sheet,
        cells=np.vstack([np.array(headings, dtype=object), sheet.cells]),
        lengths=np.r_[len(names), sheet.lengths],
    )


def _of_one_date(sheet: Sheet, date: Any, date_order: str | None) -> Table:
    """With an added, empty column where the dates would be."""
    filled = np.flatnonzero((sheet.cells != "").any(axis=1))
    widths = (sheet.cells[filled] != "").sum(axis=1)
    words = [sum(bool(c) and not is_number(c) and not tokenize(c) for c in sheet.cells[row]) for row in filled[:40]]
    heading = next(
        (at for at, count in enumerate(words) if count > 1 and count == widths[at] >= 0.6 * widths.max()), None
    )
    if heading is None:
        raise NoTable(f"{_NO_HEADINGS}.")
    above = [cell for cell in sheet.cells[: filled[heading]].ravel() if cell]
    if date is not None:
        day, how = timeline.date_limit("date", date), "one, as given"
    elif found := lone_date(above, date_order):
        day, how = found[0], f"one, from {found[1]!r}"
    else:
        raise NoTable(f"{_NO_DATE}.")
    body = filled[heading + 1 :]
    records = np.array(
        [
            _is_record(sheet.cells[row]) or width >= 0.6 * widths.max()
            for row, width in zip(body, widths[heading + 1 :], strict=True)
        ],
        dtype=bool,
    )
    if not records.any():
        raise NoTable("it holds no quotes under its headings.")
    cells = np.column_stack([sheet.cells, np.full(len(sheet.cells), "", dtype=object)])
    dates, header = pd.DatetimeIndex([day] * records.sum()).as_unit("us"), filled[heading : heading + 1]
    table = Table(
        cells,
        False,
        header,
        cells.shape[1] - 1,
        body[records],
        dates,
        DateOrder(None, how),
        body[~records].tolist(),
        [],
    )
    return replace(table, serial_shift=sheet.serial_shift)


def _with_dates_down(sheet: Sheet) -> tuple[Sheet, int] | None:
    """A sheet with an instrument a row and a date a column, as one with a row for each of both; and its rows a date."""
    for row, headings in enumerate(sheet.cells[:40]):
        dated = np.array(
            [bool((token := tokenize(cell)) and (not token.numeric or len(cell) >= 5)) for cell in headings]
        )
        if dated.sum() > 1 and columns_for("end", dict(enumerate(headings[~dated]))):
            body = sheet.cells[row + 1 :]
            above = np.pad(sheet.cells[: row + 1, ~dated], ((0, 0), (0, 2)), constant_values="")
            above[-1, -2:] = "date", "price"
            blocks = [
                np.column_stack(
                    [body[:, ~dated], np.where((body[:, dated] != "").any(axis=1), headings[at], ""), body[:, at]]
                )
                for at in np.flatnonzero(dated)
            ]
            cells = np.vstack([above, *blocks]).astype(object)
            return replace(sheet, cells=cells, lengths=np.full(len(cells), cells.shape[1])), len(body)
    return None


def _are_other_dates(table: Table, heading: str, date: Any) -> bool:
    """Whether the table's dates are not those of its quotes: they settle, or each row ends on one, after the `date`."""
    later = table.dates.min() > timeline.date_limit("date", date, end=True)
    return "settle" in heading or bool(
        later and table.dates.is_unique and columns_for("end", dict(enumerate(table.names)))
    )


def record_table(
    sheet: Sheet, date_order: str | None, fields: Mapping[str, str], date: Any, names: Sequence[str] | None
) -> Table:
    """Dated by a column of the quotes' own dates, else by the `date` given, else by the one in its title."""
    meanings = {fold(heading.strip()): field for heading, field in fields.items()}
    date_column = next((heading for heading, field in fields.items() if field == "date"), None)
    sheet = sheet if names is None else _with_names(sheet, names)
    if date_column is None and (stacked := _with_dates_down(sheet)):
        table = find_table(stacked[0], date_order, stacked[0].cells.shape[1] - 2, check=False)
        return replace(table, added_rows=int(names is not None), repeat=stacked[1])
    try:
        table = find_table(sheet, date_order, date_column, check=False, own_dates=date_column is None)
    except NoTable:
        if date_column is not None:
            raise
        table = _of_one_date(sheet, date, date_order)
    heading = fold(table.names[table.date_column])
    if meanings.get(heading, "date") != "date" or (date is not None and _are_other_dates(table, heading, date)):
        table = _of_one_date(sheet, date, date_order)
    return replace(table, added_rows=int(names is not None)).checked(sheet)
