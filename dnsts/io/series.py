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
from dnsts.io.layouts.table import DATE_HEADING, find_table
from dnsts.io.parsing import numerals
from dnsts.io.parsing.dates import fold

_STEP_HEADING = re.compile(r"steps?|horizon|h|(?:steps|months) ahead")
_FILLER_STUB = re.compile(
    r"transf|t.?codes?|factors?\b|un(?:it|idad)|einheit|multipl|currency|scale|frequen|source|notes?\b"
)
_UNIT = re.compile(
    r"[(\[].*[)\]]|%.*|(?:in )?(?:per ?cent|pct|index|bp|basis points|ratio|level|thousands|[bm]illions|usd|eur)"
    r"(?:[ ,.:(].*)?"
)


def _numbers(cells: np.ndarray, heading: str) -> np.ndarray:
    values, bad, _ = numerals.parse_numbers(cells)
    if bad.any():
        raise ReadError(f"under {heading!r}, {numerals.why_no_number(cells[bad][0])}.")
    return values


def _is_text(cells: np.ndarray) -> bool:
    values, bad, _ = numerals.parse_numbers(cells)
    return bool(bad.any() and np.isnan(values).all())


def _is_filler(row: np.ndarray, stub: str) -> bool:
    """A row of units, codes or remarks among the headings."""
    cells = [fold(cell) for cell in row if cell]
    if _FILLER_STUB.match(fold(stub)) or not all(row) or len(set(cells)) < len(cells):
        return True
    return all(numerals.is_number(cell) or _UNIT.fullmatch(cell) for cell in cells)


def _headings(rows: np.ndarray, stubs: np.ndarray) -> np.ndarray:
    """The last row beside a heading for the dates, or else the last that is no filler."""
    telling = [at for at, row in enumerate(rows) if not _is_filler(row, stubs[at])]
    beside_dates = [at for at in telling if DATE_HEADING.fullmatch(fold(stubs[at]))]
    return rows[(beside_dates or telling or [-1])[-1]]


def _frame(header: np.ndarray, stubs: np.ndarray, cells: np.ndarray, index: pd.Index) -> pd.DataFrame:
    """`header` has the rows above the `cells`, and `stubs` what stands in them above the index."""
    texts = np.array([_is_text(column) for column in cells.T], dtype=bool)
    used = (cells != "").any(axis=0) & ~texts
    if not used.any():
        used = texts  # their first cell is then named as the fault
    elif texts.any():
        names = ", ".join(repr(name) for name in _headings(header[:, texts | used], stubs)[texts[texts | used]])
        message = f"Left out {counted(texts.sum(), 'column')} with text and no number: {names}."
        warnings.warn(message, DataWarning, stacklevel=2)
    headings = _headings(header[:, used], stubs).tolist()
    if "" in headings or len(set(headings)) < len(headings) or index.has_duplicates:
        raise ReadError("each column needs a heading of its own, and each row a date or step of its own.")
    columns = {name: _numbers(column, name) for name, column in zip(headings, cells.T[used], strict=True)}
    return pd.DataFrame(columns, index)


def _by_step(cells: np.ndarray, column: int) -> pd.DataFrame:
    """The first row holds the headings. A row without a step may hold anything but numbers, unless it is labelled."""
    labels, rest = cells[:, column], np.delete(cells, column, axis=1)
    stepped = np.array([numerals.is_number(label) for label in labels])
    for label, row in zip(labels[1:][~stepped[1:]], rest[1:][~stepped[1:]], strict=True):
        if any(map(numerals.is_number, row)) and not _FILLER_STUB.match(fold(label)):
            raise ReadError(f"{label!r} is not a step, but there are numbers beside it; give a whole number, from 1.")
    steps = _numbers(labels[stepped], labels[0])
    if not len(steps) or not (steps % 1 == 0).all():
        raise ReadError("each step must be a whole number, from 1.")
    return _frame(rest[:1], labels[:1], rest[stepped], pd.Index(steps.astype(int), name="step"))


def _examine(sheet: Sheet, date_order: str | None) -> pd.DataFrame:
    cells = sheet.cells[(sheet.cells != "").any(axis=1)]
    for row, column in np.argwhere(cells[:40] != ""):
        if _STEP_HEADING.fullmatch(fold(cells[row, column])):
            return _by_step(cells[row:], column)
    table = find_table(sheet, date_order)
    header, body = table.cells[table.header], table.cells[table.rows]
    columns = table.value_columns
    frame = _frame(header[:, columns], header[:, table.date_column], body[:, columns], table.dates)
    table.left_out_rows([column for column in columns if not _is_text(body[:, column])])  # refuses undated values
    return frame.sort_index()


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
