"""A curve of one date: maturities down a column or along a row, and the date in a title or given by the user."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from dnsts.core import timeline
from dnsts.core.checks import Array
from dnsts.io.formats.cell_grid import NoTable, Sheet
from dnsts.io.layouts._long import by_maturity
from dnsts.io.layouts.request import Request, Series
from dnsts.io.layouts.table import OTHER_DATES, Table
from dnsts.io.parsing.dates import DateOrder, fold, lone_date, tokenize
from dnsts.io.parsing.hints import Hint, Question, pattern_of
from dnsts.io.parsing.maturities import TERM_HEADING, is_bare, named_maturity
from dnsts.io.parsing.numerals import VALUE_HEADING, is_number

_TERM_COLUMNS, _HEADING_ROWS, _MOST_ROWS, _MOST_CURVES = 4, 12, 20_000, 100


class _Curve(NamedTuple):
    """The yields in the column `value` at the maturities in the column `term`, below the rows of `header`."""

    cells: Array
    turned: bool
    header: Array
    rows: Array
    term: int
    value: int

    @property
    def names(self) -> tuple[str, ...]:
        own = [cell for cell in self.cells[self.header[::-1], self.value] if cell and not is_number(cell)]
        return (*own, f"{'row' if self.turned else 'column'} {self.value + 1}")


def _runs(cells: Array) -> list[Array]:
    """The unbroken runs of maturities in a column. Bare numbers must rise, or they could be anything."""
    named = np.array([len(cell) < 40 and not is_number(cell) and named_maturity(cell) is not None for cell in cells])
    bare = np.array([is_bare(cell) for cell in cells])
    runs = []
    for marks, fewest in ((named, 2), (bare, 3)):
        rows = np.flatnonzero(marks)
        runs += [run for run in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1) if len(run) >= fewest]
    return [run for run in runs if named[run[0]] or _rise(cells[run])]


def _rise(cells: Array) -> bool:
    """As decimals, or with marks between thousands."""
    texts = [re.sub(r"^\D+", "", cell).replace(",", ".") for cell in cells]
    readings = [float(text) for text in texts], [float(re.sub(r"\.(?=[0-9]{3}$)", "", text)) for text in texts]
    return any((np.diff(numbers) > 0).all() for numbers in readings)


def _is_dated(cells: Array, header: Array, rows: Array, term: int, turned: bool) -> bool:
    """Whether the values have dates other than those of maturity, as a time series with numbered rows does."""
    if all(map(tokenize, cells[rows, term])):
        return True
    if turned:
        return any(sum(map(bool, map(tokenize, line[:300]))) > 1 for line in cells[: rows[0]])
    for column, sample in enumerate(cells[rows[:20]].T):
        dates = sum(bool((token := tokenize(cell)) and not token.numeric) for cell in sample)
        if 2 * dates > len(sample) and not OTHER_DATES.search(fold(" ".join(cells[header, column]))):
            return True
    return False


def _curves(cells: Array, turned: bool) -> Iterator[_Curve]:
    used = np.zeros(len(cells), dtype=bool)
    for term in range(min(_HEADING_ROWS if turned else _TERM_COLUMNS, cells.shape[1] - 1)):
        above = 0
        for rows in sorted(_runs(cells[:, term]), key=min):
            header, above = np.arange(max(above, rows[0] - _HEADING_ROWS), rows[0]), rows[-1] + 1
            filled = header[(cells[header] != "").any(axis=1)]
            header = np.split(filled, np.flatnonzero(np.diff(filled) > 1) + 1)[-1]  # back to an empty row
            # A count of the rows comes before the maturities in some files.
            counted = is_bare(cells[rows[0], term]) and all(map(named_maturity, cells[rows[:2], term + 1]))
            if used[rows].any() or counted:
                continue
            used[rows] = True
            if _is_dated(cells, header, rows, term, turned):
                continue
            for value in range(term + 1, cells.shape[1]):
                if any(map(is_number, cells[rows, value])):
                    yield _Curve(cells, turned, header, rows, term, value)


def _chosen(curves: list[_Curve], request: Request) -> _Curve:
    if request.value_column:
        asked = [curve for curve in curves if fold(request.value_column) in map(fold, curve.names)]
    else:
        asked = [curve for curve in curves if request.matches(*curve.names)]
    by_heading = [curve for curve in curves if VALUE_HEADING.search(fold(curve.names[0]))]
    one_table = len({(curve.term, curve.rows[0]) for curve in curves}) == 1
    for candidates in (asked,) if asked or request.value_column else (curves, by_heading if one_table else []):
        if len(candidates) == 1:
            return candidates[0]
    names = [next(name for name in curve.names if len(name) < 30) for curve in asked or curves]
    raise Question(
        f"it holds the curves {', '.join(map(repr, names[:20]))} of one date; choose one (columns= in Python).",
        [Hint({"columns": {pattern_of(name): None}}) for name in names],
    )


def _date_of(curve: _Curve, request: Request) -> tuple[pd.Timestamp, str]:
    if request.date is not None:
        return timeline.date_limit("date", request.date), "one, as given"
    above = curve.cells[: curve.rows[0]] if not curve.turned else curve.cells[:, : curve.term + 1]
    texts = [cell for cell in above.ravel() if cell and not is_number(cell)]
    if found := lone_date(texts, request.date_order):
        return found[0], f"one, from {found[1]!r}"
    message = "it holds one curve but no single date; give it with --date 2006-02-28 (date= in Python)."
    raise Question(message, answers={"date": "2006-02-28"})


def one_date_curve(sheet: Sheet, request: Request) -> tuple[Table, list[Series], list[str]]:
    """The curve as a long table, its series, and the other curves that were left out."""
    curves = list(_curves(sheet.cells, False)) if len(sheet.cells) <= _MOST_ROWS else []
    across = list(_curves(sheet.cells.T, True)) if len(sheet.cells) <= _MOST_CURVES else []
    if not curves or (across and named_maturity(across[0].cells[across[0].rows[0], across[0].term]) is not None):
        curves = across
    if not curves:
        raise NoTable("no curve of one date was found; it needs maturities down a column, with the yields beside them.")
    curve = _chosen(curves, request)
    date, how = _date_of(curve, request)
    cells = np.column_stack([curve.cells, np.full(len(curve.cells), "", dtype=object)])
    dates = pd.DatetimeIndex([date] * len(curve.rows)).as_unit("us")
    header = curve.header if len(curve.header) else curve.rows[:1]
    table = Table(cells, curve.turned, header, cells.shape[1] - 1, curve.rows, dates, DateOrder(None, how), [], [])
    label = next((cell for cell in cells[curve.header[::-1], curve.term] if TERM_HEADING.search(fold(cell))), "")
    series = by_maturity(table, request, curve.term, curve.value, label, curve.names)
    others = [repr(other.names[0]) for other in curves if other is not curve]
    return table, series, [f"{', '.join(others[:12])}: not asked for"] if others else []
