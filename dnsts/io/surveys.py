"""`read_surveys`: survey forecasts of the short rate, each as a mean over a span of future months."""

import re
from collections.abc import Mapping

import pandas as pd

from dnsts.core import checks
from dnsts.errors import ReadError
from dnsts.io.formats import file_kinds
from dnsts.io.formats.file_kinds import Source
from dnsts.io.parsing import numerals
from dnsts.io.parsing.maturities import named_maturity
from dnsts.io.series import read_series

_COLUMNS = ["start", "end", "rate"]
# The Survey of Professional Forecasters comes out in the middle of a quarter's second month. These spans, and the
# calendar years that lie two and three years ahead, count from that month's end.
_SPF_SPANS = {"TBILL3": (1, 4), "TBILL4": (4, 7), "TBILL5": (7, 10), "TBILL6": (10, 13), "BILL10": (0, 120)}
_SPF_YEARS = {"TBILLC": 2, "TBILLD": 3}


def _span(heading: str) -> tuple[float, float] | None:
    """A heading such as 12M is the rate in that month, and one such as 5Y-10Y the mean between the two."""
    limits = [named_maturity(part) for part in re.split(r"(?<=[A-Za-z]) ?(?:-|–|to) ?(?=[0-9])", heading)]
    months = [limit for limit in limits if limit is not None]
    if len(months) != len(limits) or len(months) > 2:
        return None
    return (months[0], months[0] + 1) if len(months) == 1 else (months[0], months[1])


def _of_professional_forecasters(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    table = table.set_axis(table.index.to_period("Q").to_timestamp() + pd.DateOffset(months=1, days=14))
    spans = {name: span for name, span in _SPF_SPANS.items() if name in table}
    for name in table.columns.intersection(list(_SPF_YEARS)):
        start = 12 * _SPF_YEARS[name] - table.index.month
        spans[name] = start, start + 12
    return _by_question(table, spans)


def _by_question(table: pd.DataFrame, spans: Mapping[str, tuple[float, float]]) -> dict[str, pd.DataFrame]:
    return {name: pd.DataFrame({"start": span[0], "end": span[1], "rate": table[name]}) for name, span in spans.items()}


def read_surveys(
    source: Source,
    *,
    unit: str | None = None,
    sheet: str | int | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read survey forecasts of the short rate, in percent.

    Parameters
    ----------
    source
        A table dated by the days on which the surveys came out. A column headed ``12M`` is the rate expected twelve
        months later, and one headed ``5Y-10Y`` its mean between those horizons. The Philadelphia Fed's Survey of
        Professional Forecasters is known by its codes: TBILL3 to TBILL6, TBILLC, TBILLD and BILL10 are used.
    unit
        "percent", "decimal" or "bp". By default it is percent, with a warning if the rates look otherwise.
    sheet, date_order, encoding
        As in `read_yields`.

    Returns
    -------
    pandas.DataFrame
        A row for each date and `question`: the mean `rate` that is expected from `start` to `end` months ahead.

    Examples
    --------
    >>> read_surveys(pd.DataFrame({"date": ["2020-02-14"], "12M": 1.5, "5Y-10Y": 2.4}))["end"].tolist()
    [13.0, 120.0]
    """
    checks.choice("unit", unit, (None, *numerals.TO_PERCENT))
    if isinstance(source, pd.DataFrame) and {"question", *_COLUMNS} <= set(source.columns):
        return source
    table = read_series(source, sheet=sheet, date_order=date_order, encoding=encoding)
    with file_kinds.errors_named(source):
        if not isinstance(table.index, pd.DatetimeIndex):
            raise ReadError("each survey needs the date on which it came out.")
        if table.columns.str.upper().isin(_SPF_SPANS).any():
            questions = _of_professional_forecasters(table.rename(columns=str.upper))
        else:
            spans = {name: span for name in table if (span := _span(name)) and span[0] < span[1]}
            if unknown := [name for name in table if name not in spans]:
                raise ReadError(
                    f"the heading {unknown[0]!r} names no horizon; head each column as in 12M or 5Y-10Y, or remove it."
                )
            questions = _by_question(table, spans)
        if not questions:
            raise ReadError("it holds no forecasts.")
        surveys = pd.concat(questions, names=["question", "date"]).dropna().astype(float)
        if unit is None:
            numerals.check_looks_like_percent(surveys["rate"].to_numpy(), refuse=False, option="--survey-unit")
        surveys["rate"] *= numerals.TO_PERCENT[unit or "percent"]
    return surveys.reset_index("question").sort_index(kind="stable")
