"""Dates whose year, month and day stand in columns of their own."""

import re

import numpy as np

from dnsts.core.checks import Array
from dnsts.io.parsing.dates import fold, tokenize
from dnsts.io.parsing.numerals import is_number

_HEADINGS = (
    ("year", "ano", "jahr", "annee"),
    ("month", "mes", "monat", "mois"),
    ("day", "dia", "tag", "jour"),
    ("quarter", "trimestre", "quartal"),
)


def _carried_down(parts: Array) -> Array:
    """A year or a month is often printed only where it changes. A row without its last part takes nothing."""
    parts, latest = parts.copy(), [""] * parts.shape[1]
    for row in parts:
        if row[-1]:
            latest = [cell or above for cell, above in zip(row, latest, strict=True)]
            row[:] = latest
    return parts


def _joined(cells: Array, row: int, columns: list[int], joint: str) -> Array:
    """With the dates in the first of the columns, below the headings in `row`."""
    cells, parts = cells.copy(), _carried_down(cells[row + 1 :][:, columns])
    dates = [joint.join(cell.removesuffix(".0").removeprefix("Q") for cell in part if cell) for part in parts]
    cells[row:, columns] = ""
    cells[row:, columns[0]] = ["date", *dates]
    return cells


def _under_no_headings(cells: Array) -> Array:
    """A year, a month and perhaps a day open the first row of numbers, and nothing stands above the later parts."""
    first = next((row for row, cell in enumerate(cells[:40, 0]) if re.fullmatch(r"(?:1[89]|2[01])[0-9]{2}", cell)), 0)
    if not first:
        return cells
    for count in (3, 2):
        parts, beside = cells[first, :count], cells[first, count:]
        unheaded = not any(cells[first - 1, 1:count]) and all(parts) and any(map(is_number, beside))
        if (
            unheaded
            and all(re.fullmatch(r"[0-9]{1,2}|[^\W\d]+\.?", part) for part in parts[1:])
            and tokenize("-".join(parts))
        ):
            return _joined(cells, first - 1, list(range(count)), "-")
    return cells


def with_joined_dates(cells: Array, date_heading: re.Pattern[str]) -> Array:
    """Separate columns of year, and of quarter or month and perhaps day, become one in the year's place."""
    for row, line in enumerate(cells[:40, :60]):
        headings = [fold(cell) for cell in line]
        year, month, day, quarter = (
            next((i for i, heading in enumerate(headings) if heading in names), None) for names in _HEADINGS
        )
        if year is None or (month is None and quarter is None) or any(map(date_heading.fullmatch, headings)):
            continue
        parts, joint = ([year, quarter], "Q") if month is None else ([year, month, day], "-")
        return _joined(cells, row, [part for part in parts if part is not None], joint)
    return _under_no_headings(cells) if np.size(cells) else cells
