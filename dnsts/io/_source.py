"""One file or frame into dated series in percent, with the record of how."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

from dnsts import _checks
from dnsts.errors import DataWarning, ReadError
from dnsts.io import _values
from dnsts.io._dates import ORDERS
from dnsts.io._formats import FRAME
from dnsts.io._layouts import Request, Series, choose, find_series
from dnsts.io._maturities import UNITS, is_percent_code
from dnsts.io._publishers import Nature, nature_of
from dnsts.io._sheet import NoTable, Sheet
from dnsts.io._table import Table, find_table
from dnsts.panel import Reading

Found = TypeVar("Found")


@dataclass(frozen=True)
class Options:
    request: Request
    sheet: str | int | None = None
    date_order: str | None = None
    unit: str | None = None


@dataclass(frozen=True)
class Piece:
    """One column's yields by date. `place` says where the value at a position stands in its file."""

    heading: str
    aliases: tuple[str, ...]
    months: float
    values: pd.Series
    place: Callable[[int], str]
    nature: Nature


@dataclass(frozen=True)
class _Found:
    sheet: Sheet
    table: Table
    series: list[Series]
    layout: str
    left_out: list[str]


def _examine(sheet: Sheet, name: str, options: Options) -> _Found:
    table = find_table(sheet, options.date_order)
    candidates, layout = find_series(table, options.request, [sheet.name or "", name.rpartition(".")[0]])
    series, left_out = choose(candidates, options.request)
    return _Found(sheet, table, series, layout, left_out)


def check_options(date_order: str | None, maturity_unit: str | None, unit: str | None) -> None:
    _checks.choice("date_order", date_order, (None, *ORDERS))
    _checks.choice("maturity_unit", maturity_unit, (None, *UNITS))
    _checks.choice("unit", unit, (None, *_values.TO_PERCENT))


def one_table(
    sheets: list[Sheet], wanted: str | int | None, examine: Callable[[Sheet], Found]
) -> tuple[Found, list[str]]:
    """What `examine` finds in the one sheet that has a table, and why each other sheet is left out."""
    names = [sheet.name for sheet in sheets if sheet.name]
    if wanted is not None and names:
        key = str(wanted).strip().lower()
        picked = [sheet for sheet in sheets if str(sheet.name).strip().lower() == key]
        sheets = picked or [sheet for number, sheet in enumerate(sheets, 1) if str(number) == key]
        if not sheets:
            raise ReadError(f"there is no sheet {wanted!r}; choose among {', '.join(map(repr, names))}.")
    outcomes: dict[str | None, Found | ReadError] = {}
    for sheet in sheets:
        try:
            outcomes[sheet.name] = examine(sheet)
        except ReadError as error:
            outcomes[sheet.name] = error
    tables = [sheet for sheet in sheets if not isinstance(outcomes[sheet.name], NoTable)]
    if len(tables) > 1:
        listed = ", ".join(repr(sheet.name) for sheet in tables)
        raise ReadError(f"the sheets {listed} all hold yields; choose one with --sheet (sheet= in Python).")
    if not sheets:
        raise NoTable("it holds no table; use CSV.")
    chosen = max(tables or sheets, key=lambda sheet: sheet.cells.size)
    outcome = outcomes[chosen.name]
    if isinstance(outcome, ReadError):
        raise outcome
    others = [name for name in names if name != chosen.name and chosen.form != "XML"]
    return outcome, [
        f"sheet {name!r}: {'no table of yields' if name in outcomes else 'not asked for'}" for name in others
    ]


def read_source(sheets: list[Sheet], name: str, options: Options) -> tuple[list[Piece], Reading]:
    found, other_sheets = one_table(sheets, options.sheet, lambda sheet: _examine(sheet, name, options))
    table = found.table
    left_out = other_sheets + found.left_out + table.left_out_rows(sorted({series.column for series in found.series}))
    titles = [" ".join(filter(None, row)) for row in table.cells[table.header] if sum(map(bool, row)) <= 2]
    labels = [*titles, table.cells[table.header[-1], table.date_column]]
    general = _values.unit_in(" ".join(labels))
    pieces, units, unstated = [], set(), []
    for series in found.series:
        rows = table.rows[series.at]

        def place(position: int, rows: np.ndarray = rows, series: Series = series) -> str:
            return f"{table.place(rows[position], series.column)} ({series.heading[:40]!r})"

        cells = table.cells[rows, series.column]
        values, bad, signed = _values.parse_numbers(cells)
        stated = options.unit or _values.unit_in(" ".join(series.aliases)) or general
        if stated == "bp":  # only here could a comma separate thousands
            bad = bad | pd.Series(cells).str.fullmatch(r"-?[0-9]+,[0-9]{3}").to_numpy(dtype=bool)
        if bad.any():
            at = int(bad.argmax())
            raise ReadError(f"{place(at)}: {cells[at][:40]!r} is not a plain number; correct it or leave it empty.")
        if not stated and (
            is_percent_code(series.heading) or (signed.any() and not values[~signed & ~np.isnan(values)].any())
        ):
            stated = "percent"
        if not stated:
            unstated.append(values[~signed])
        units.add(stated or "percent")
        dated = pd.Series(_values.in_percent(values, signed, stated), table.dates[series.at])
        nature = nature_of([series.heading, *series.aliases], [*labels, found.sheet.name or "", name])
        pieces.append(Piece(series.heading, series.aliases, series.months or 0.0, dated, place, nature))
    if unstated:
        _values.check_looks_like_percent(np.concatenate(unstated), refuse=found.sheet.form != FRAME)
    for note in table.notes:
        warnings.warn(f"{name}: {note}", DataWarning, stacklevel=3)
    reading = Reading(
        source=name,
        form=f"{found.sheet.form}; {found.layout}",
        sheet=found.sheet.name,
        date_order=table.date_order,
        unit=" and ".join(sorted(units)),
        columns={piece.heading: piece.months for piece in pieces},
        left_out=tuple(left_out),
    )
    return pieces, reading
