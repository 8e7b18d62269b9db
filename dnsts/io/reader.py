"""Plain wide CSV files and DataFrames into a `YieldPanel`."""

import csv
import io
import re
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from dnsts.errors import ReadError
from dnsts.panel import YieldPanel, maturity_label

Source: TypeAlias = str | PathLike[str] | pd.DataFrame

_HEADING = re.compile(r"(D?GS|D?TB)?(\d+(?:\.\d+)?)[ _-]?(MO?|MS|MONTHS?|Y|YR|YEARS?)?", re.IGNORECASE)
_MISSING = ("", ".", "NA", "N/A", "#N/A", "ND", "NAN")


def read_yields(source: Source | Sequence[Source], *, columns: Sequence[str] | None = None) -> YieldPanel:
    """Read wide tables of yields in percent: ISO dates in the first column, then one column a maturity.

    Parameters
    ----------
    source
        A CSV file's path, a DataFrame (whose dates may be its index), or several, which are joined on dates.
        Headings are like "3M", "10Y" or "GS10"; in a DataFrame a bare number is months.
    columns
        The headings to read. By default, all that name a maturity; ``history`` lists the others.

    Examples
    --------
    >>> frame = pd.DataFrame({"date": ["2020-01", "2020-02"], "3M": [1.5, 0.0], "GS10": [1.8, None]})
    >>> read_yields(frame).maturities.tolist()
    [3.0, 120.0]
    """
    sources: list[Any] = list(source) if isinstance(source, list | tuple) else [source]
    if not sources or not all(isinstance(item, str | PathLike | pd.DataFrame) for item in sources):
        raise ReadError("read_yields takes a path, a DataFrame or a list of them.")
    names = ["DataFrame" if isinstance(item, pd.DataFrame) else Path(item).name for item in sources]
    series: dict[float, pd.Series] = {}
    headings, history = [], []
    for item, name in zip(sources, names, strict=True):
        is_frame = isinstance(item, pd.DataFrame)
        for label, cells in _dated(item if isinstance(item, pd.DataFrame) else _load(Path(item)), name).items():
            heading = str(label).strip()
            headings.append(heading)
            asked = columns is None or heading in map(str, columns)
            months = _maturity(heading, bare_months=is_frame) if asked else None
            if months is None:
                history.append(f"Left out {heading!r} of {name}: {'no maturity in it' if asked else 'not asked for'}.")
            elif months in series:
                raise ReadError(
                    f"{str(series[months].name)!r} and {heading!r} both have the maturity {maturity_label(months)}; "
                    "name the columns to keep with --columns (columns= in Python)."
                )
            else:
                series[months] = _numbers(cells, name)
    absent = [name for name in map(str, columns or ()) if name not in headings]
    if absent or not series:
        problem = f"There is no column {absent[0]!r}" if absent else "No heading names a maturity such as 3M or 10Y"
        raise ReadError(f"{problem} in {', '.join(names)}; the headings are {', '.join(headings)[:300]}.")
    return YieldPanel(pd.DataFrame(series), name=", ".join(names), history=tuple(history))


def _load(path: Path) -> pd.DataFrame:
    try:
        text = path.read_text(encoding="utf-8-sig")
        rows = [row for row in csv.reader(io.StringIO(text)) if "".join(row).strip()]
    except OSError as error:
        raise ReadError(f"Cannot open {path}: {error.strerror}. Check the path.") from None
    except (UnicodeError, csv.Error):
        raise ReadError(f"{path.name} is not CSV text in UTF-8; save it as that.") from None
    if len(rows) < 2 or len(rows[0]) < 2:
        raise ReadError(f"{path.name} needs a first row of comma-separated headings, and then rows of data.")
    for row in rows:
        if len(row) != len(rows[0]):
            raise ReadError(f"{path.name}: the row {row[0]!r} has {len(row)} cells under {len(rows[0])} headings.")
    return pd.DataFrame(rows[1:], columns=rows[0])


def _dated(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    if not isinstance(frame.index, pd.DatetimeIndex):
        if pd.api.types.is_numeric_dtype(frame.index) and frame.shape[1]:
            frame = frame.iloc[:, 1:].set_axis(frame.iloc[:, 0])
        text = frame.index.astype(str).str.strip()
        iso = text.str.extract(r"^(\d{4}-\d\d(?:-\d\d)?)(?:$|[ T]\d\d:)", expand=False)
        frame = frame.set_axis(pd.to_datetime(iso, format="ISO8601", errors="coerce"))
        if frame.index.hasnans:
            raise ReadError(f"{name}: {text[frame.index.isna()][0]!r} is not a date like 2006-02-28 or 2006-02.")
    if frame.index.has_duplicates:
        raise ReadError(f"{name} has {frame.index[frame.index.duplicated()][0].date()} twice; keep one row a date.")
    return frame


def _maturity(heading: str, *, bare_months: bool) -> float | None:
    match = _HEADING.fullmatch(heading)
    if not match:
        return None
    code, unit = (match[1] or "").upper(), (match[3] or "").upper()
    if not (code or unit or bare_months):
        raise ReadError(f"The heading {heading!r} could be months or years; write it as {heading}M or {heading}Y.")
    return float(match[2]) * (12 if unit.startswith("Y") or (code.endswith("GS") and not unit) else 1)


def _numbers(cells: pd.Series, name: str) -> pd.Series:
    values = pd.to_numeric(cells, errors="coerce").astype(float)
    unread = cells[~np.isfinite(values) & cells.notna()].astype(str)
    bad = unread[~unread.str.strip().str.upper().isin(_MISSING)]
    if len(bad):
        raise ReadError(
            f"{name}: {bad.iloc[0]!r} in column {cells.name!r} on {bad.index[0].date()} is not a number; "
            "correct it, or leave the cell empty."
        )
    return values
