"""`read_trades`: a long file of trades into a table of date, term, yield and size."""

import re
import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from dnsts.core import timeline
from dnsts.errors import DataWarning, ReadError
from dnsts.io._source import check_options, one_table
from dnsts.io.formats import file_kinds
from dnsts.io.formats.cell_grid import Sheet
from dnsts.io.formats.file_kinds import Source
from dnsts.io.layouts.columns import Columns
from dnsts.io.layouts.table import find_table
from dnsts.io.parsing import numerals
from dnsts.io.parsing.maturities import TERM_HEADING
from dnsts.io.parsing.numerals import VALUE_HEADING

_SIZE_HEADING = re.compile(r"size|amount|quantity|volume|nominal|notional|monto|cantidad")


def read_trades(
    source: Source,
    *,
    term_column: str | None = None,
    yield_column: str | None = None,
    size_column: str | None = None,
    date_column: str | None = None,
    where: Mapping[str, object] | None = None,
    sheet: str | int | None = None,
    date_order: str | None = None,
    maturity_unit: str | None = None,
    unit: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read trades into the columns date, term (months), yield (percent) and, if there is one, size.

    Parameters
    ----------
    source
        A file or a table, in any form that `read_yields` takes.
    term_column, yield_column, size_column, date_column
        Headings, needed only where they do not speak for themselves. The term's column may hold maturity dates,
        which count 365.25 days to the year.
    where
        Keep only the rows with these values, as in ``{"type": "LTN"}``.
    sheet, date_order, maturity_unit, unit, encoding
        As in `read_yields`. The result's ``attrs["reading"]`` says how the file was read.

    Returns
    -------
    pandas.DataFrame

    Examples
    --------
    >>> frame = pd.DataFrame({"date": "2024-01-15", "tenor": ["3M", "2Y"], "rate": [5.2, 4.4]})
    >>> read_trades(frame)["term"].tolist()
    [3.0, 24.0]
    """
    check_options(date_order, maturity_unit, unit)
    name, is_frame = file_kinds.name_of(source), file_kinds.is_table(source)

    def examine(one: Sheet) -> tuple[Columns, int, int]:
        columns = Columns(find_table(one, date_order, date_column), where or {})
        return (
            columns,
            columns.find("term", term_column, TERM_HEADING),
            columns.find("yield", yield_column, VALUE_HEADING),
        )

    with file_kinds.errors_named(source):
        (columns, term, rate), others = one_table(file_kinds.sheets_of(source, encoding), sheet, examine)
        yields = columns.rates(rate, unit)
        if not unit and not columns.unit_stated:
            numerals.check_looks_like_percent(yields, refuse=not is_frame)
        ends = columns.ends(term, maturity_unit, "months" if is_frame else None, date_order)
        terms = [
            timeline.days_to_months((end - date).days) if isinstance(end, pd.Timestamp) else end
            for end, date in zip(ends, columns.dates, strict=True)
        ]
        columns.refuse(term, np.array(terms) < 0, "puts the maturity before the trade; correct it")
        trades = pd.DataFrame({"date": columns.dates, "term": terms, "yield": yields})
        used = {"term": term, "yield": rate}
        sizes = columns.matching(_SIZE_HEADING) if size_column is None else [columns.named(size_column)]
        if len(sizes) == 1:
            cells = columns.cells(sizes[0])
            mark = numerals.decimal_mark_of(columns.cells(rate))
            values, bad = numerals.parse_amounts(cells, mark)
            # 2,500 and 2.500 could be thousands, unless other cells show that the mark is a decimal one.
            grouped = pd.Series(cells).str.fullmatch(r"[1-9][0-9]{0,2}[.,][0-9]{3}").to_numpy(dtype=bool) & (
                values < 1000
            )
            bad = bad | (values < 0) | (grouped & ~(values[~grouped] % 1 > 0).any())
            problem = "is not a plain size; write it without a sign or thousands separators"
            try:
                columns.refuse(sizes[0], bad, problem)
                trades["size"], used["size"] = values, sizes[0]
            except ReadError as error:
                if size_column:
                    raise
                warnings.warn(f"{name}: the sizes were left out, because in {error}", DataWarning, stacklevel=2)
        record = columns.record(list(used.values()), others)
    roles = ", ".join(f"{columns.headings[column]!r} as the {role}" for role, column in used.items())
    trades.attrs.update(
        source=name,
        files=file_kinds.files_among(source),
        reading=f"Read {len(trades):,} trades from {name}: {roles}. {record}",
    )
    return trades
