"""One file or frame into dated series in percent, with the record of how."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np
import pandas as pd

from dnsts.core import checks
from dnsts.core.checks import Array
from dnsts.errors import DataWarning, ReadError
from dnsts.io.formats.cell_grid import FRAME, NoTable, Sheet
from dnsts.io.layouts.plausibility import doubts
from dnsts.io.layouts.request import Request, Series
from dnsts.io.layouts.selection import Found, examine
from dnsts.io.layouts.table import Table
from dnsts.io.parsing import numerals
from dnsts.io.parsing.dates import ORDERS
from dnsts.io.parsing.maturities import UNITS
from dnsts.io.parsing.publishers import Nature, coded, nature_of
from dnsts.panel import Reading

Outcome = TypeVar("Outcome")

_LEAST_PRICE = 50


@dataclass(frozen=True)
class Piece:
    """A `series` of a `table`, as `values` in percent by date."""

    series: Series
    table: Table
    values: pd.Series
    nature: Nature

    def place(self, position: int) -> str:
        """Where a value stands in its file."""
        return _place(self.table, self.series, position)


def _place(table: Table, series: Series, position: int) -> str:
    return f"{table.place(table.rows[series.at[position]], series.column)} ({series.heading[:40]!r})"


def check_options(date_order: str | None, maturity_unit: str | None, unit: str | None) -> None:
    checks.choice("date_order", date_order, (None, *ORDERS))
    checks.choice("maturity_unit", maturity_unit, (None, *UNITS))
    checks.choice("unit", unit, (None, *numerals.TO_PERCENT))


def _picked(sheets: list[Sheet], wanted: str | int | Sequence[str | int]) -> list[Sheet]:
    """By name or number, or several of those. In an archive, a file's name or that of a workbook's sheet will do."""
    if isinstance(wanted, list | tuple):
        return [sheet for sheet in sheets if any(sheet is one for part in wanted for one in _picked(sheets, part))]
    key = str(wanted).strip().lower()
    picked = [sheet for sheet in sheets if str(sheet.name).strip().lower() == key]
    picked = picked or [sheet for sheet in sheets if key in str(sheet.name).lower().split("/")]
    picked = picked or [sheet for number, sheet in enumerate(sheets, 1) if str(number) == key]
    if not picked and "," in key:
        return _picked(sheets, str(wanted).split(","))
    if not picked:
        raise ReadError(f"there is no sheet {wanted!r}; choose among {', '.join(repr(s.name) for s in sheets)}.")
    return picked


def one_table(
    sheets: list[Sheet],
    wanted: str | int | Sequence[str | int] | None,
    examine: Callable[[Sheet], Outcome],
    joined: Callable[[list[Outcome]], Outcome | None] = lambda _: None,
    remedy: str = "choose one with --sheet (sheet= in Python)",
) -> tuple[Outcome, list[str]]:
    """What `examine` finds in the one sheet that has a table, and why each other sheet is left out.

    `joined` may make one outcome of those of several sheets.
    """
    names = [sheet.name for sheet in sheets if sheet.name and sheet.form != "XML"]
    if wanted is not None and any(sheet.name for sheet in sheets):
        sheets = _picked(sheets, wanted)
    if not sheets:
        raise NoTable("it holds no table; use CSV.")
    outcomes: dict[str | None, Outcome | ReadError] = {}
    for sheet in sheets:
        try:
            outcomes[sheet.name] = examine(sheet)
        except ReadError as error:
            outcomes[sheet.name] = error
    used = [sheet for sheet in sheets if not isinstance(outcomes[sheet.name], NoTable)]
    used = used or [max(sheets, key=lambda sheet: sheet.cells.size)]
    outcome: Outcome | ReadError | None = outcomes[used[0].name]
    if len(used) > 1:
        faulty = [one for sheet in used if isinstance(one := outcomes[sheet.name], ReadError)]
        if faulty and wanted is not None:
            raise faulty[0]
        sound = [one for one in outcomes.values() if not isinstance(one, ReadError)]
        outcome = joined(sound) if len(sound) == len(used) else None
    if outcome is None:
        listed = ", ".join(repr(sheet.name) for sheet in used)
        raise ReadError(f"the sheets {listed} all hold yields or quotes; {remedy}.")
    if isinstance(outcome, ReadError):
        raise outcome
    others = [name for name in names if name not in [sheet.name for sheet in used]]
    return outcome, [
        f"sheet {name!r}: {'no table of yields' if name in outcomes else 'not asked for'}" for name in others
    ]


def _one_maturity_each(sheets: list[list[Found]]) -> list[Found] | None:
    tables = [found for sheet in sheets for found in sheet]
    months = [series.months for found in tables for series in found.series]
    return tables if len(set(months)) == len(months) == len(tables) else None


def _numbers(table: Table, series: Series, unit: str | None) -> tuple[Array, Array]:
    """The values, and which carry a percent sign."""
    cells = table.cells[table.rows[series.at], series.column]
    values, bad, signed = numerals.parse_numbers(cells)
    if unit == "bp":  # only here could a comma separate thousands
        bad = bad | pd.Series(cells).str.fullmatch(r"-?[0-9]+,[0-9]{3}").to_numpy(dtype=bool)
    if bad.any():
        at = int(bad.argmax())
        raise ReadError(f"{_place(table, series, at)}: {numerals.why_no_number(cells[at])}.")
    return values, signed


def _pieces(found: Found, request: Request, name: str, units: set[str], unstated: list[Array]) -> list[Piece]:
    """The unit of each is added to `units`, and to `unstated` the values for which nothing gave one."""
    table, pieces = found.table, []
    titles = [" ".join(filter(None, row)) for row in table.cells[table.header] if sum(map(bool, row)) <= 2]
    labels = [*found.sheet.captions, *titles, table.cells[table.header[-1], table.date_column]]
    general = numerals.unit_in(" ".join(labels))
    for series in found.series:
        names = (series.heading, *series.aliases)
        stated = request.unit or numerals.unit_in(" ".join(series.aliases)) or general or coded("unit", names)
        values, signed = _numbers(table, series, stated)
        if not stated and signed.any() and not values[~signed & ~np.isnan(values)].any():
            stated = "percent"
        if not request.unit and "price" in map(str.lower, series.aliases) and (values > _LEAST_PRICE).all():
            raise ReadError(
                f"{series.heading!r} seems to hold a bond's prices; if they are yields, give --unit percent."
            )
        if not stated:
            unstated.append(values[~signed])
        units.add(stated or "percent")
        dated = pd.Series(numerals.in_percent(values, signed, stated), table.dates[series.at])
        pieces.append(Piece(series, table, dated, nature_of(names, [*labels, found.sheet.name or "", name])))
    return pieces


def read_source(sheets: list[Sheet], name: str, request: Request) -> tuple[list[Piece], Reading]:
    tables, left_out = one_table(
        sheets, request.sheet, partial(examine, request=request, name=name), _one_maturity_each
    )
    pieces: list[Piece] = []
    units: set[str] = set()
    unstated: list[Array] = []
    cautions = [*doubts(tables, request), *(note for found in tables for note in found.table.notes)]
    for found in tables:
        left_out += found.left_out + found.table.left_out_rows(sorted({series.column for series in found.series}))
        pieces += _pieces(found, request, name, units, unstated)
    first = tables[0]
    if unstated:
        numerals.check_looks_like_percent(np.concatenate(unstated), refuse=first.sheet.form != FRAME)
    for caution in cautions:
        warnings.warn(f"{name}: {caution}", DataWarning, stacklevel=3)
    sheet_names = dict.fromkeys(found.sheet.name for found in tables if found.sheet.name)
    reading = Reading(
        source=name,
        form=f"{first.sheet.form}; {first.layout if len(tables) == 1 else 'each series with its own dates'}",
        sheet=", ".join(sheet_names) or None,
        date_order=first.table.date_order.words,
        unit=" and ".join(sorted(units)),
        columns={piece.series.heading: piece.series.months or 0.0 for piece in pieces},
        left_out=tuple(left_out),
    )
    return pieces, reading
