"""Published Nelson-Siegel and Svensson parameters, from one file or from a file for each."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from dnsts.core import timeline
from dnsts.core.checks import Array
from dnsts.core.wording import counted
from dnsts.errors import ReadError
from dnsts.io._source import one_table
from dnsts.io.formats import file_kinds
from dnsts.io.formats.cell_grid import NoTable, Sheet
from dnsts.io.layouts.table import Table, find_table
from dnsts.io.parsing import numerals
from dnsts.io.parsing.dates import fold

NAMES = ["BETA0", "BETA1", "BETA2", "BETA3", "TAU1", "TAU2"]
_NEEDED = ["BETA0", "BETA1", "BETA2", "TAU1"]
_NAME = re.compile(
    r"(?:.*[._ ])?(?:(b)eta[ _]?([0-3])|(t)au[ _]?([12]?)(?:_years)?)\)?|bbsis\.\w\.i\.zst\.([bt])([0-3])\..*\.a"
)


def _parameter_in(text: str) -> str | None:
    """By its name, or by the Bundesbank's or the ECB's code."""
    match = _NAME.fullmatch(fold(text[:400]))
    if not match:
        return None
    letter, number = (part for part in match.groups() if part is not None)
    return f"BETA{number}" if letter == "b" else f"TAU{number or 1}"


def _places(table: Table) -> Iterator[tuple[str, int, Array]]:
    """Each parameter with its column and its positions among the dated rows, in a wide table or a long one."""
    body, values = table.cells[table.rows], [c for c in table.value_columns if "value" in fold(table.heading(c))]
    for column in table.value_columns:
        if name := next(filter(None, map(_parameter_in, table.cells[table.header[::-1], column])), None):
            yield name, column, np.arange(len(body))
        elif values and _parameter_in(body[0, column]):
            for text in pd.unique(body[:, column]):
                if name := _parameter_in(text):
                    yield name, values[0], np.flatnonzero(body[:, column] == text)
            return


def _in_sheet(sheet: Sheet, date_order: str | None) -> list[pd.Series]:
    table, found = find_table(sheet, date_order), []
    for name, column, at in _places(table):
        cells = table.cells[table.rows[at], column]
        values, bad, _ = numerals.parse_numbers(cells)
        if bad.any():
            raise ReadError(f"{table.place(table.rows[at][bad][0], column)}: {numerals.why_no_number(cells[bad][0])}.")
        table.left_out_rows([column])  # refuses values that have no date
        found.append(pd.Series(values, table.dates[at], name=name))
        found[-1].attrs["bundesbank"] = any(cell.startswith("BBSIS.") for cell in table.cells[table.header, column])
    if not found:
        raise NoTable("it has no curve parameters; it needs dates, BETA0 to BETA2 and TAU1 at least.")
    return found


def parameters_in(sheets: list[Sheet], sheet: str | int | None, date_order: str | None) -> list[pd.Series]:
    def together(several: list[list[pd.Series]]) -> list[pd.Series] | None:
        series = [one for found in several for one in found]
        return series if len({one.name for one in series}) == len(series) else None

    return one_table(sheets, sheet, lambda one: _in_sheet(one, date_order), together)[0]


def parameter_table(found: Sequence[pd.Series]) -> pd.DataFrame:
    """Svensson's six by date, with no second hump where BETA3 is zero or missing."""
    absent = [name for name in _NEEDED if name not in {one.name for one in found if one.notna().any()}]
    if absent:
        raise ReadError(
            f"The table lacks {', '.join(absent)}; it needs dates, BETA0 to BETA2 and TAU1 at least. "
            "If each is in a file of its own, give all the files."
        )
    long = pd.concat(found, keys=[series.name for series in found]).groupby(level=[1, 0])
    if (conflicts := long.nunique() > 1).any():
        date, name = conflicts.idxmax()
        raise ReadError(f"{name} has two values on {timeline.label(date)}; keep one curve in the files.")
    table = timeline.without_closed_weekends(long.first().unstack().reindex(columns=NAMES).rename_axis("date"))
    known = table[_NEEDED].notna().any(axis=1)
    simple = known & (table["BETA3"].isna() | (table["BETA3"] == 0))
    if table["BETA3"].isna().all() and (table["TAU2"] > 0).any():
        raise ReadError("The table has TAU2 but lacks BETA3; add that, or remove TAU2.")
    table = table.assign(BETA3=table["BETA3"].mask(simple, 0), TAU2=table["TAU2"].mask(simple, 1))
    faulty = known & ~(table.notna().all(axis=1) & (table.iloc[:, 4:] > 0).all(axis=1))
    if faulty.any():
        raise ReadError(
            f"On {counted(faulty.sum(), 'date')}, first {timeline.label(faulty.idxmax())}, a parameter is missing or a "
            "TAU is not positive; correct or delete those rows."
        )
    return table


def read_parameters(
    sources: Sequence[object], sheet: str | int | None, date_order: str | None, encoding: str | None
) -> list[pd.Series]:
    found = []
    for source in sources:
        with file_kinds.errors_named(source):
            found += parameters_in(file_kinds.sheets_of(source, encoding), sheet, date_order)
    return found


def holds_parameters(source: object, encoding: str | None) -> bool:
    """Whether some heading or early cell names a curve's parameter."""
    with file_kinds.errors_named(source):
        sheets = file_kinds.sheets_of(source, encoding)
    return any(_parameter_in(cell) for sheet in sheets for cell in sheet.cells[:40, :200].flat)
