"""One file or frame into dated series in percent, with the record of how."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dnsts.errors import DataWarning, ReadError
from dnsts.io import _values
from dnsts.io._layouts import Request, Series, choose, find_series
from dnsts.io._maturities import is_percent_code
from dnsts.io._sheet import NoTable, Sheet
from dnsts.io._table import Table, find_table
from dnsts.panel import Reading

FRAME = "DataFrame"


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


def _one_table(sheets: list[Sheet], name: str, options: Options) -> _Found:
    names = [sheet.name for sheet in sheets]
    if options.sheet is not None and any(names):
        wanted = str(options.sheet).strip().lower()
        picked = [sheet for sheet in sheets if str(sheet.name).strip().lower() == wanted]
        sheets = picked or [sheet for number, sheet in enumerate(sheets, 1) if str(number) == wanted]
        if not sheets:
            raise ReadError(f"there is no sheet {options.sheet!r}; choose among {', '.join(map(repr, names))}.")
    outcomes: dict[str | None, _Found | ReadError] = {}
    for sheet in sorted(sheets, key=lambda sheet: -sheet.cells.size):
        try:
            outcomes[sheet.name] = _examine(sheet, name, options)
        except ReadError as error:
            outcomes[sheet.name] = error
    tables = [key for key in names if key in outcomes and not isinstance(outcomes[key], NoTable)]
    if len(tables) > 1:
        raise ReadError(
            f"the sheets {', '.join(map(repr, tables))} all hold yields; choose one with --sheet (sheet= in Python)."
        )
    outcome = outcomes[tables[0]] if tables else next(iter(outcomes.values()), NoTable("it holds no table; use CSV."))
    if isinstance(outcome, ReadError):
        raise outcome
    for other in (other for other in names if other != outcome.sheet.name and outcome.sheet.form != "XML"):
        outcome.left_out.append(f"sheet {other!r}: {'no table of yields' if other in outcomes else 'not asked for'}")
    return outcome


def read_source(sheets: list[Sheet], name: str, options: Options) -> tuple[list[Piece], Reading]:
    found = _one_table(sheets, name, options)
    table = found.table
    left_out = found.left_out + table.left_out_rows(sorted({series.column for series in found.series}))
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
        scale = _values.TO_PERCENT[stated or "percent"]
        values = values if scale == 1 else np.where(signed, values, (values * scale).round(13))
        dated = pd.Series(values, table.dates[series.at])
        pieces.append(Piece(series.heading, series.aliases, series.months or 0.0, dated, place))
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
