"""The series of a table with a row for each date and maturity."""

import numpy as np
import pandas as pd

from dnsts.errors import ReadError
from dnsts.io.layouts.request import Request, Series
from dnsts.io.layouts.table import Table
from dnsts.io.parsing.dates import fold, tokenize
from dnsts.io.parsing.maturities import TERM_HEADING, named_maturity
from dnsts.io.parsing.numerals import VALUE_HEADING, is_number

_SAMPLE = 500


def _cycles(table: Table, column: int) -> bool:
    """Whether a column holds the same few numbers on each of several dates, as maturities do."""
    cells, dates = table.cells[table.rows, column], table.dates
    count = len(pd.unique(cells))
    repeated = count > 1 and dates.nunique() > 1 and len(cells) >= 1.5 * max(count, dates.nunique())
    return (
        repeated and count * dates.nunique() <= 2 * len(cells) and pd.MultiIndex.from_arrays([dates, cells]).is_unique
    )


def _term_column(table: Table, distinct: dict[int, list[str]]) -> int | None:
    def score(column: int) -> tuple[int, int]:
        cells = distinct[column][:_SAMPLE]
        named = sum(named_maturity(cell) is not None for cell in cells)
        if named and (2 * named >= len(cells) or named >= 4):
            return 3, len(distinct[column])
        if not any(map(is_number, cells)) or not all(is_number(cell) or not tokenize(cell) for cell in cells):
            return 0, 0
        heading = fold(table.names[column])
        if TERM_HEADING.search(heading):
            return 2, len(distinct[column])
        return int(len(distinct) > 1 and not VALUE_HEADING.search(heading) and _cycles(table, column)), 0

    scores = {column: score(column) for column in distinct}
    best = max(scores, key=scores.__getitem__, default=None)
    return best if best is not None and scores[best][0] else None


def long_series(table: Table, request: Request) -> list[Series]:
    """None, if the table is not a long one."""
    headings, body = table.names, table.cells[table.rows]
    # A column that is headed by a maturity holds yields, whatever else its heading says.
    columns = [column for column in table.value_columns if named_maturity(headings[column]) is None]
    distinct = {column: [cell for cell in pd.unique(body[:, column]) if cell] for column in columns}
    term = table.column_named(request.maturity_column) if request.maturity_column else _term_column(table, distinct)
    if term is None:
        return []
    if request.value_column:
        values = [table.column_named(request.value_column)]
    else:
        numeric = [column for column in columns if column != term and any(map(is_number, distinct[column][:_SAMPLE]))]
        asked = [column for column in numeric if request.matches(headings[column])]
        values = asked or [column for column in numeric if VALUE_HEADING.search(fold(headings[column]))] or numeric
    if len(values) > 1:
        names = " or ".join(repr(headings[column]) for column in values)
        raise ReadError(f"the yields could be in {names}; name one with --value-column (value_column= in Python).")
    return by_maturity(table, request, term, values[0], headings[term], (headings[values[0]],)) if values else []


def by_maturity(
    table: Table, request: Request, term: int, value: int, label: str, names: tuple[str, ...]
) -> list[Series]:
    """A series for each text in the column `term`, which is headed `label`. The yields are headed by `names`."""
    terms, cells = table.cells[table.rows, term], table.cells[table.rows, value]
    for position in np.flatnonzero(terms == ""):
        if is_number(cells[position]):
            raise ReadError(f"{table.place(table.rows[position], term)}: a yield has no maturity; fill it in.")
    groups = pd.Series(terms).groupby(terms).indices
    texts = [text for text in pd.unique(terms) if text]
    aliases = [(text, *names) for text in texts]
    months = request.months(texts, aliases, label)
    return [
        Series(text, own, found, value, groups[text]) for text, own, found in zip(texts, aliases, months, strict=True)
    ]
