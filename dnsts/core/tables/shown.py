"""A table as its reader sees it, before it takes the form of text, HTML or LaTeX."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dnsts.core import checks, timeline
from dnsts.core.tables import digits as numbers
from dnsts.core.tables.words import heading

# Labels under these names are the user's, and stay as they are.
_USERS_TEXT = ("model", "id", "name", "series", "type", "criterion")
_OURS = ("no_change", "term_years", "yield")  # which stand among those
_MEASURED_IN_MONTHS = ("maturity", "start", "end", "shortest", "longest")


@dataclass(frozen=True)
class Column:
    """`words` stand to the left and may wrap; numbers stand to the right. `rejections` are rows' numbers."""

    heading: str
    cells: Sequence[str]
    words: bool
    rejections: frozenset[int] = frozenset()


@dataclass(frozen=True)
class Shown:
    """The `stubs` label the rows. A rule goes above each of the rows numbered in `rules`."""

    stubs: Sequence[Column]
    columns: Sequence[Column]
    length: int
    rules: Sequence[int] = ()


def hanging(cell: str) -> tuple[str, str]:
    """A number, and the stars or closing parenthesis that hang to its right so that digits line up."""
    number = cell.rstrip("*)")
    return number, cell[len(number) :]


def _text(value: Any, month_only: bool) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, pd.Timestamp) and value == value.normalize():
        return timeline.label(value)[: 7 if month_only else None]
    return timeline.in_words(str(value))


def _texts(values: Sequence[Any], month_only: bool) -> list[str]:
    return ["" if pd.isna(value) is True else _text(value, month_only) for value in values]


def _is_monthly(table: pd.DataFrame) -> bool:
    levels = [table.index.get_level_values(number) for number in range(table.index.nlevels)]
    dates = [date for part in (*levels, *(one for _, one in table.items())) if part.dtype.kind == "M" for date in part]
    return timeline.in_months(pd.DatetimeIndex([date.tz_localize(None) for date in dates]))


def _heading(name: Any, values: pd.Index | pd.Series) -> str:
    if isinstance(name, tuple):
        return ", ".join(_heading(part, values) for part in name if part != "")
    if name in _MEASURED_IN_MONTHS and values.dtype.kind in "fi":
        return f"{heading(name)}, months"
    return "" if name is None else f"{name:g}" if isinstance(name, float) else heading(timeline.label(name))


def _column_heading(name: Any, axis: Any, values: pd.Series) -> str:
    if axis == "maturity" and not isinstance(name, str):
        return f"{name:.4g}M"
    if axis == "horizon":
        return f"{name} step{'' if name == 1 else 's'}"
    return str(name) if axis in _USERS_TEXT else _heading(name, values)


def _column(title: str, series: pd.Series, quantity: Any, digits: int | None, monthly: bool) -> Column:
    values = series.tolist()
    cells = _texts(values, monthly)
    rows = [row for row, value in enumerate(values) if isinstance(value, float) and not np.isnan(value)]
    for row, cell in zip(rows, numbers.formatted([values[row] for row in rows], quantity, digits), strict=True):
        cells[row] = cell
    if numbers.is_pvalue(quantity):
        rejections = [row for row in rows if values[row] <= 0.05]
    else:
        rejections = [
            row for row, cell in enumerate(cells) if cell == ("yes" if quantity == "rejected" else "rejected")
        ]
    words = any(isinstance(value, str) and re.search(r"[^\W\d]{2}", value) for value in values)
    return Column(title, cells, words, frozenset(rejections))


def has_labels(index: pd.Index) -> bool:
    """Whether the rows have labels of their own, and not just pandas' numbers."""
    return not isinstance(index, pd.RangeIndex) or index.name is not None


def _stubs(index: pd.Index, monthly: bool) -> list[Column]:
    if not has_labels(index):
        return []
    stubs, repeated = [], np.arange(len(index)) > 0
    for number, name in enumerate(index.names):
        level = index.get_level_values(number)
        cells = [f"{value:g}" for value in level] if level.dtype.kind == "f" else _texts(level.tolist(), monthly)
        cells = [cell if name in _USERS_TEXT and cell not in _OURS else heading(cell) for cell in cells]
        if number < index.nlevels - 1:  # an outer label is given once
            repeated &= np.array([cell == cells[row - 1] for row, cell in enumerate(cells)], dtype=bool)
            cells = ["" if again else cell for cell, again in zip(cells, repeated, strict=True)]
        stubs.append(Column(_heading(name, level), cells, True))
    return stubs


def shown(table: pd.DataFrame, digits: int | None = None) -> Shown:
    """Headings in words, monthly dates as months, and numbers with `digits` decimals or those that suit them."""
    if digits is not None:
        checks.integer("digits", digits, 0, 15)
    if "rules" in table.attrs:  # it is text already
        columns = [Column(str(name), cells.tolist(), False) for name, cells in table.items()]
        return Shown([Column("", table.index.tolist(), True)], columns, len(table), table.attrs["rules"])
    columns, monthly, labels = [], _is_monthly(table), set(table.index)
    for name, series in table.items():
        if name == "note" and (series == "").all():
            continue
        quantity = table.attrs.get("quantity") or (name[-1] if isinstance(name, tuple) else name)
        if (
            isinstance(quantity, str) and quantity in labels
        ):  # a matrix, whose names are those of variables and not of quantities
            quantity = ""
        title = _column_heading(name, table.columns.name, series)
        columns.append(_column(title, series, quantity, digits, monthly))
    return Shown(_stubs(table.index, monthly), columns, len(table))
