"""Small tables of named series: macro variables by date, and scenarios by date or by step."""

import re
import warnings

import numpy as np
import pandas as pd

from dnsts.core.wording import counted
from dnsts.errors import DataWarning, ReadError
from dnsts.io._source import check_options, one_table
from dnsts.io.formats import file_kinds
from dnsts.io.formats.cell_grid import Sheet
from dnsts.io.formats.file_kinds import Source
from dnsts.io.layouts.table import find_table
from dnsts.io.parsing import numerals
from dnsts.io.parsing.dates import fold

_STEP_HEADING = re.compile(r"steps?|horizon|h|(?:steps|months) ahead")


def _numbers(cells: np.ndarray, heading: str) -> np.ndarray:
    values, bad, _ = numerals.parse_numbers(cells)
    if bad.any():
        raise ReadError(f"under {heading!r}, {numerals.why_no_number(cells[bad][0])}.")
    return values


def _is_text(cells: np.ndarray) -> bool:
    values, bad, _ = numerals.parse_numbers(cells)
    return bool(bad.any() and np.isnan(values).all())


def _frame(headings: np.ndarray, cells: np.ndarray, index: pd.Index) -> pd.DataFrame:
    used = (cells != "").any(axis=0)
    names = headings[used].tolist()
    if "" in names or len(set(names)) < len(names) or index.has_duplicates:
        raise ReadError("each column needs a heading of its own, and each row a date or step of its own.")
    return pd.DataFrame(
        {name: _numbers(column, name) for name, column in zip(names, cells.T[used], strict=True)}, index
    )


def _examine(sheet: Sheet, date_order: str | None) -> pd.DataFrame:
    cells = sheet.cells[(sheet.cells != "").any(axis=1)]
    for row, column in np.argwhere(cells[:40] != ""):
        if _STEP_HEADING.fullmatch(fold(cells[row, column])):
            steps, rest = _numbers(cells[row + 1 :, column], cells[row, column]), np.delete(cells[row:], column, axis=1)
            if not (steps % 1 == 0).all():
                raise ReadError("each step must be a whole number, from 1.")
            return _frame(rest[0], rest[1:], pd.Index(steps.astype(int), name="step"))
    table = find_table(sheet, date_order)
    texts = [c for c in table.value_columns if _is_text(table.cells[table.rows, c])]
    columns = [column for column in table.value_columns if column not in texts] or texts
    if texts and texts != columns:
        names = ", ".join(repr(table.heading(column)) for column in texts)
        warnings.warn(
            f"Left out {counted(len(texts), 'column')} with text and no number: {names}.", DataWarning, stacklevel=2
        )
    table.left_out_rows(columns)  # refuses values that have no date
    return _frame(table.cells[table.header[-1], columns], table.cells[table.rows][:, columns], table.dates).sort_index()


def read_series(
    source: Source, *, sheet: str | int | None = None, date_order: str | None = None, encoding: str | None = None
) -> pd.DataFrame:
    """Read a table with a column for each series, as it stands: macro variables, or a scenario for `Forecast.given`.

    Parameters
    ----------
    source
        A file in any form that `read_yields` takes. Its rows are dates, or are numbered in a column headed "step".
    sheet, date_order, encoding
        As in `read_yields`.

    Returns
    -------
    pandas.DataFrame

    Examples
    --------
    >>> read_series(pd.DataFrame({"step": [6, 12], "3M": [2.5, 2.0]})).to_dict()
    {'3M': {6: 2.5, 12: 2.0}}
    """
    check_options(date_order, None, None)
    with file_kinds.errors_named(source):
        return one_table(file_kinds.sheets_of(source, encoding), sheet, lambda one: _examine(one, date_order))[0]
