"""`read_yields`: files and frames into a `YieldPanel`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any, TypeAlias

import pandas as pd

from dnsts import _checks
from dnsts.errors import ReadError
from dnsts.io import _formats
from dnsts.io._formats import Source
from dnsts.io._join import join
from dnsts.io._layouts import Request
from dnsts.io._maturities import named_maturity
from dnsts.io._source import Options, check_options, read_source
from dnsts.panel import YieldPanel, check_nature

Columns: TypeAlias = str | Iterable[Any] | Mapping[Any, float | str | None] | None


def _wanted(columns: Columns) -> dict[str, float | None] | None:
    if columns is None:
        return None
    given = (
        columns if isinstance(columns, Mapping) else dict.fromkeys([columns] if isinstance(columns, str) else columns)
    )
    wanted: dict[str, float | None] = {}
    for heading, term in given.items():
        months = named_maturity(term) if isinstance(term, str) else term
        if term is not None and months is None:
            raise ReadError(f"The maturity {term!r} given for {heading!r} needs a number and a unit, as in 3M or 10Y.")
        wanted[str(heading).strip()] = None if months is None else float(_checks.months(months))
    return wanted


def read_yields(
    source: Source | Sequence[Source],
    *,
    sheet: str | int | None = None,
    columns: Columns = None,
    date_order: str | None = None,
    maturity_unit: str | None = None,
    unit: str | None = None,
    duplicates: str = "error",
    encoding: str | None = None,
    kind: str | None = None,
    sampling: str | None = None,
) -> YieldPanel:
    """Read yields from CSV or other text, Excel, XML, Stata or Parquet files, or from DataFrames.

    The table, its dates and its maturities are found by general rules, and ``panel.readings`` records what was
    found. The options are needed only where a file is ambiguous; the error then names the one to give.

    Parameters
    ----------
    source
        A path or a DataFrame, or several, which are joined on their dates.
    sheet
        A workbook's sheet, by name or by number from 1.
    columns
        The headings to read; ``*`` and ``?`` are wildcards. A mapping also gives maturities: ``{"DFF": "1 day"}``.
    date_order
        "dmy", "mdy" or "ymd", for dates like 01/02/2003.
    maturity_unit
        "days", "months" or "years", for maturities that are bare numbers. In a DataFrame they are months.
    unit
        "percent", "decimal" or "bp": what the yields are in. The panel is always in percent.
    duplicates
        What to do with conflicting values for a date: "error", or keep the "first", the "last" or their "mean".
    encoding
        Of a text file, if it is not found by itself.
    kind, sampling
        "zero" or "par" yields, and "point" values or each period's "average". By default they are what the
        publisher's codes or titles say, and otherwise not known.

    Examples
    --------
    >>> frame = pd.DataFrame({"date": ["ene.2020", "feb.2020"], "3 Mo": [1.5, 0.0], "GS10": [1.8, None]})
    >>> read_yields(frame).maturities.tolist()
    [3.0, 120.0]
    """
    check_options(date_order, maturity_unit, unit)
    check_nature(kind, sampling)
    _checks.choice("duplicates", duplicates, ("error", "first", "last", "mean"))
    single = isinstance(source, str | PathLike | pd.DataFrame) or not isinstance(source, Iterable)
    items: list[Any] = [source] if single else list(source)  # type: ignore[arg-type]
    if not items:
        raise ReadError("read_yields takes a path, a DataFrame or a list of them.")
    wanted, sources = _wanted(columns), []
    for item in items:
        name, is_frame = _formats.name_of(item), isinstance(item, pd.DataFrame)
        options = Options(Request(wanted, maturity_unit, "months" if is_frame else None), sheet, date_order, unit)
        with _formats.errors_named(item):
            sources.append(read_source(_formats.sheets_of(item, encoding), name, options))
    used = {pattern for pieces, _ in sources for piece in pieces for pattern in options.request.matches(*piece.aliases)}
    for pattern in wanted or ():
        if pattern not in used:
            raise ReadError(
                f"No column {pattern!r} with a maturity was found; check its spelling, or give its maturity "
                f"as in --columns '{pattern}=3M' (a mapping in Python)."
            )
    panel = join(sources, duplicates, files=_formats.files_among(*items))
    if kind or sampling:
        panel = replace(panel, kind=kind or panel.kind, sampling=sampling or panel.sampling)
    return panel
