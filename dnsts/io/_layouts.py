"""The series of a table, whether it is wide (a column a maturity) or long (a row a date and maturity)."""

import fnmatch
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dnsts._checks import Array
from dnsts.errors import ReadError
from dnsts.io._dates import fold, tokenize
from dnsts.io._maturities import is_other_rate, maturities, named_maturity, stated_unit
from dnsts.io._sheet import NoTable
from dnsts.io._table import Table
from dnsts.io._values import is_number

TERM_HEADING = re.compile(
    r"matur|tenor|\bterm\b|^term_|plazo|madurez|vencimiento|^(?:days|months|years|dias|meses|anos)$"
)
VALUE_HEADING = re.compile(r"(?<![a-z])(?:yields?|rates?|value|valor|tasa|tir|rendimiento)(?![a-z])")


@dataclass(frozen=True)
class Series:
    """The cells of `column` at the positions `at` among the table's dated rows."""

    heading: str
    aliases: tuple[str, ...]
    months: float | None
    column: int
    at: Array


@dataclass(frozen=True)
class Request:
    """Which series the user wants. `columns` maps a heading or pattern to the maturity given for it, if any."""

    columns: Mapping[str, float | None] | None
    maturity_unit: str | None
    usual_unit: str | None

    def matches(self, *names: str) -> list[str]:
        folded = [fold(name) for name in names]
        return [
            pattern
            for pattern in self.columns or ()
            if any(name == fold(pattern) or fnmatch.fnmatchcase(name, fold(pattern)) for name in folded)
        ]

    def given(self, *names: str) -> float | None:
        values = (self.columns[pattern] for pattern in self.matches(*names)) if self.columns else ()
        return next((value for value in values if value is not None), None)

    def months(self, headings: list[str], aliases: list[tuple[str, ...]], label: str) -> list[float | None]:
        """Headings that were not asked for, or whose maturity was given, are not interpreted."""
        given = [self.given(*names) for names in aliases]
        open_ = [
            heading if value is None and (self.columns is None or self.matches(*names)) else ""
            for heading, names, value in zip(headings, aliases, given, strict=True)
        ]
        found = maturities(open_, self.maturity_unit or stated_unit(label), self.usual_unit)
        return [months if value is None else value for months, value in zip(found, given, strict=True)]


def find_series(table: Table, request: Request, titles: list[str]) -> tuple[list[Series], str]:
    """The candidate series and the layout's name. `titles` may name the maturity of a lone column."""
    columns = table.value_columns
    header = table.cells[table.header[-40:]]
    counts = [sum(named_maturity(cell) is not None for cell in row[columns]) for row in header]
    if counts[-1] < 2 and (long := _long(table, request)):
        return long, "long table"
    # The row that names the most maturities; but a lone one may be in a title, above a fuller row of headings.
    best = max(range(len(header)), key=lambda i: (counts[i] if counts[i] >= min(2, len(columns)) else 0, i))
    headings = list(header[best, columns])
    aliases = [tuple(cell for cell in header[::-1, column] if cell) for column in columns]
    lines = [" ".join(filter(None, row)) for row in header[::-1]]
    stub = header[best, table.date_column]
    label = next((text for text in (stub, *(line for line in lines if len(line) < 80)) if stated_unit(text)), "")
    months = request.months(headings, aliases, label)
    if months == [None] and (request.columns is None or request.matches(*aliases[0])):
        names = [*header[:, columns[0]], *lines[::-1], *titles]
        if name := next((name for name in names if named_maturity(name) is not None), None):
            headings, months = [name], [named_maturity(name)]
    everything = np.arange(len(table.rows))
    found = [
        Series(heading or f"column {column + 1}", names, value, column, everything)
        for heading, names, value, column in zip(headings, aliases, months, columns, strict=True)
    ]
    return found, "dates across the top" if table.turned else "wide table"


def _long(table: Table, request: Request) -> list[Series]:
    names_row = table.names
    headings = {column: names_row[column] for column in table.value_columns}
    body = table.cells[table.rows]
    distinct = {column: [cell for cell in pd.unique(body[:, column]) if cell] for column in headings}

    def term_score(column: int) -> tuple[int, int]:
        cells = distinct[column]
        named = sum(named_maturity(cell) is not None for cell in cells[:500])
        if 2 * named >= len(cells[:500]) > 0:
            return 2, len(cells)
        numeric = all(is_number(cell) or not tokenize(cell) for cell in cells[:500]) and any(
            map(is_number, cells[:500])
        )
        return int(numeric and bool(TERM_HEADING.search(fold(headings[column])))), len(cells)

    # A column that is headed by a maturity holds yields, whatever else its heading says.
    scores = {column: term_score(column) for column in headings if named_maturity(headings[column]) is None}
    term = max(scores, key=scores.__getitem__, default=None)
    if term is None or not scores[term][0]:
        return []
    numeric = [column for column in scores if column != term and any(map(is_number, distinct[column][:500]))]
    asked = [column for column in numeric if request.matches(headings[column])]
    values = asked or [column for column in numeric if VALUE_HEADING.search(fold(headings[column]))] or numeric
    if len(values) > 1:
        names = " or ".join(repr(headings[column]) for column in values)
        raise ReadError(f"the yields could be in {names}; name one with --columns (columns= in Python).")
    if not values:
        return []
    for position in np.flatnonzero(body[:, term] == ""):
        if is_number(body[position, values[0]]):
            raise ReadError(f"{table.place(table.rows[position], term)}: a yield has no maturity; fill it in.")
    groups = pd.Series(body[:, term]).groupby(body[:, term]).indices
    aliases: list[tuple[str, ...]] = [(label, headings[values[0]]) for label in distinct[term]]
    months = request.months(distinct[term], aliases, headings[term])
    return [
        Series(label, names, value, values[0], groups[label])
        for label, names, value in zip(distinct[term], aliases, months, strict=True)
    ]


def choose(found: list[Series], request: Request) -> tuple[list[Series], list[str]]:
    """The series to read, and why each of the others is left out."""
    kept, reasons = [], {}
    for series in found:
        if request.columns is not None and not request.matches(*series.aliases):
            reasons[series.heading] = "not asked for"
        elif series.months is None:
            reasons[series.heading] = "no single maturity in the heading"
        elif request.columns is None and is_other_rate(series.heading):
            reasons[series.heading] = "not a yield to read unless --columns asks for it"
        else:
            kept.append(series)
    if not kept:
        listed = ", ".join(repr(series.heading[:60]) for series in found[:20])
        problem = "names a maturity such as 3M or 10Y" if request.columns is None else "asked for has a maturity"
        raise NoTable(
            f"no heading {problem}. The headings are [{listed}]; choose among them, or give their maturities, "
            "with --columns 'HEADING=10Y' (columns= in Python)."
        )
    groups: dict[str, list[str]] = {}
    for heading, reason in reasons.items():
        groups.setdefault(reason, []).append(repr(heading))
    return kept, [
        f"{', '.join(names[:12])}{f' and {len(names) - 12} more' * (len(names) > 12)}: {why}"
        for why, names in groups.items()
    ]
