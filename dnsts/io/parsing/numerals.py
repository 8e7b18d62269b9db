"""Numbers as people write them, their unit, and outliers."""

import re
import warnings

import numpy as np
import pandas as pd

from dnsts.core.checks import Array
from dnsts.errors import DataWarning
from dnsts.io.parsing.dates import fold
from dnsts.io.parsing.hints import Question

TO_PERCENT = {"percent": 1.0, "decimal": 100.0, "bp": 0.01}
UNCALCULATED = "#uncalculated"  # stands in a cell whose formula has no result
VALUE_HEADING = re.compile(
    r"(?<![a-z])(?:yields?|rates?|value|valor|valeur|wert|tasa|taxa|taux|tir|rendimi?ento|rendement|rendite|"
    r"zins(?:satz)?)(?![a-z])|收益率|利回り|金利"
)
_MISSING = re.compile(
    r"[-.–—…*?_ ]*|#?n[./]?[ad]\.?|n\.?c\.?|s[./]?[id]\.?|nan|null|none|<na>|missing|"
    r"#n/a n/a|#n/[dv]|-9999?(?:[.,](?:0+|99?))?"
)
_NUMBER = re.compile(r"([+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[+-]?[0-9]{1,2})?) ?(%?)")


_PLAIN = re.compile(r"(?!-999)-?[0-9]{1,9}\.[0-9]{1,20}").fullmatch  # most cells, which need no more thought


def number(cell: str) -> float | None:
    """NaN for a missing mark, None for anything else that is no number. A comma is a decimal mark."""
    text = fold(cell[:100]).replace("−", "-").replace("–", "-").lstrip("'")
    if _MISSING.fullmatch(text):
        return np.nan
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        text = "-" + text[1:-1]
    match = _NUMBER.fullmatch(text)
    return float(match[1].replace(",", ".")) if match else None


def is_missing(cell: str) -> bool:
    value = number(cell)
    return value is not None and bool(np.isnan(value))


def is_number(cell: str) -> bool:
    value = number(cell)
    return value is not None and not np.isnan(value)


def all_nines(values: Array, least: int) -> Array:
    """Which values are such as 99.999 or 999.99, which some publishers print in place of a missing one."""
    with np.errstate(all="ignore"):
        gaps = 10 ** np.ceil(np.log10(values)) - values
        return np.asarray(
            (values > least) & (np.abs(gaps[..., None] / [1e-2, 1e-3, 1e-4, 1e-5] - 1) < 1e-3).any(axis=-1)
        )


def why_no_number(cell: str) -> str:
    if cell == UNCALCULATED:
        return "a formula was never calculated; open the workbook in a spreadsheet, and save it"
    return f"{cell[:40]!r} is not a plain number; correct it or leave it empty"


def parse_numbers(cells: Array) -> tuple[Array, Array, Array]:
    """The values, which cells are unreadable, and which carry a percent sign."""
    codes, distinct = pd.factorize(cells)
    values = [float(cell) if _PLAIN(cell) else number(cell) for cell in distinct]
    flags = np.array([(value is None, cell.endswith("%")) for value, cell in zip(values, distinct, strict=True)], bool)
    bad, signed = flags.reshape(-1, 2)[codes].T
    return np.array(values, dtype=float)[codes], bad, signed


def unit_in(text: str) -> str | None:
    text = fold(text)
    found = [
        unit
        for unit, pattern in {
            "percent": r"%|per ?cent|porcentaje|por ci?ento|prozent|pour ?cent|(?<![a-z])pct\b",
            "bp": r"basis points|puntos base|basispunkte|points de base|(?<![a-z])bps?\b",
            "decimal": r"\bin decimals?\b|\(decimals?\)",
        }.items()
        if re.search(pattern, text)
    ]
    return found[0] if len(found) == 1 else None


def in_percent(values: Array, signed: Array, unit: str | None) -> Array:
    """A cell with a percent sign is in percent whatever the `unit`."""
    scale = TO_PERCENT[unit or "percent"]
    return values if scale == 1 else np.where(signed, values, (values * scale).round(13))


def check_looks_like_percent(values: Array, *, refuse: bool, option: str = "--unit") -> None:
    sizes = np.abs(values[~np.isnan(values)])
    if sizes.any() and sizes.max() < 0.25:
        doubt = f"no yield is above {sizes.max():g} in size, so they could be decimals or percent"
    elif sizes.any() and np.median(sizes) > 100:
        doubt = f"the median yield is {np.median(sizes):g}, so they could be basis points or percent"
    else:
        return
    message = f"{doubt}; say which with {option} percent, decimal or bp (unit= in Python)."
    if refuse:
        raise Question(message, answers={"unit": "percent"})
    warnings.warn(f"Read as percent, but {message}", DataWarning, stacklevel=2)


def _marks_thousands(cells: list[str], decimal_mark: str | None) -> str | None:
    """The mark between thousands, if the cells or the file's own `decimal_mark` show that there is one."""
    for mark, other in (",.", ".,"):
        grouped = rf"[1-9][0-9]{{0,2}}(?:\{mark}[0-9]{{3}})+(?:\{other}[0-9]*)?"
        marked = [cell for cell in cells if mark in cell]
        certain = decimal_mark == other or any(cell.count(mark) > 1 or other in cell for cell in marked)
        if marked and certain and all(re.fullmatch(grouped, cell) for cell in marked):
            return mark
    return None


def parse_amounts(cells: Array, decimal_mark: str | None) -> tuple[Array, Array]:
    """Prices or sizes, which may have marks between thousands: the values, and which cells are unreadable."""
    texts = [
        re.sub(r"(?<=[0-9])[ '’\xa0\u202f](?=[0-9]{3}(?![0-9/]))", "", cell) if len(cell) > 4 else cell
        for cell in cells
    ]
    if mark := _marks_thousands(list(set(texts)), decimal_mark):
        texts = [text.replace(mark, "") for text in texts]
    return parse_numbers(np.array(texts, dtype=object))[:2]


def decimal_mark_of(cells: Array) -> str | None:
    """Of a column of rates, which have no thousands."""
    marks = {mark for cell in cells[:2000] for mark in ".," if re.search(rf"[0-9]\{mark}[0-9]", cell)}
    return marks.pop() if len(marks) == 1 else None
