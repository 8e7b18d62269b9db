"""Sheets with several columns of dates, as where each series has its own (Bloomberg, Refinitiv)."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from dnsts.io.formats.cell_grid import Sheet
from dnsts.io.layouts.table import OTHER_DATES, Table
from dnsts.io.parsing.dates import fold, tokenize
from dnsts.io.parsing.numerals import is_number

_SAMPLE = 6


def _shape(cell: str) -> str:
    return re.sub("[0-9]", "0", cell)


def other_date_columns(table: Table) -> list[int]:
    """Columns of observation dates beside the table's own. A bare number counts if it is written like those."""
    rows = table.cells[table.rows[: 10 * _SAMPLE]]
    own, found = _shape(rows[0, table.date_column]), []
    for column in table.value_columns:
        cells = [cell for cell in rows[:, column] if cell]
        dates = all(
            (token := tokenize(cell)) and (not token.numeric or _shape(cell) == own) for cell in cells[:_SAMPLE]
        )
        if not cells or not dates or OTHER_DATES.search(fold(table.names[column])):
            continue
        if len(set(cells)) > 1 or len(cells) == 1:  # a constant is the date of publication
            found.append(column)
    return found


def blocks_of(sheet: Sheet, table: Table) -> list[tuple[Sheet, int]]:
    """A sheet for each column of dates and the values beside it, with that column's place; none unless several.

    The values stand to the right of their dates, unless the table opens with values and closes with dates.
    """

    def has_values(start: int, stop: int) -> bool:
        return any(map(is_number, table.cells[table.rows, start:stop].flat))

    if table.turned or not (others := other_date_columns(table)):
        return []
    dates, width = sorted({table.date_column, *others}), sheet.cells.shape[1]
    if has_values(0, dates[0]) and not has_values(dates[-1] + 1, width):
        spans = [(a + 1, b + 1) for a, b in pairwise([-1, *dates]) if has_values(a + 1, b)]
    else:
        spans = [(a, b) for a, b in pairwise([*dates, width]) if has_values(a + 1, b)]
    if len(spans) < 2:
        return []
    cells = sheet.cells.copy()
    title_rows = [row for row in table.header if np.count_nonzero(cells[row] != "") == 1]
    captions, cells[title_rows] = tuple("".join(cells[row]) for row in title_rows), ""
    return [
        (
            replace(sheet, cells=cells[:, a:b], lengths=np.full(len(cells), b - a), first_column=a, captions=captions),
            0 if a in dates else b - a - 1,
        )
        for a, b in spans
    ]


def differing_dates(table: Table, column: int) -> bool:
    """Whether another column of dates says something else than the table's own, and not just the month of it."""
    for row in table.rows[:: 1 + len(table.rows) // 300]:
        ours, theirs = table.cells[row, table.date_column], table.cells[row, column]
        if ours == theirs or not (first := tokenize(ours)) or not (second := tokenize(theirs)):
            continue
        same_month = first.parts[0] == second.parts[0] and 1 in (first.parts[2], second.parts[2])
        if sorted(first.parts) != sorted(second.parts) and not same_month:
            return True
    return False
