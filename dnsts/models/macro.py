"""Macro variables beside the factors."""

import pandas as pd

from dnsts.core import checks, timeline
from dnsts.errors import InputError


def with_macro(factors: pd.DataFrame, macro: pd.DataFrame) -> pd.DataFrame:
    """The variables beside the factors, matched by period, so that month ends meet month starts."""
    macro = pd.DataFrame(macro).rename(columns=str)
    if (
        not isinstance(macro.index, pd.DatetimeIndex | pd.PeriodIndex)
        or macro.columns.append(factors.columns).has_duplicates
    ):
        raise InputError("macro must be indexed by dates, with distinct names that are not the factors'.")
    period = timeline.frequency_of(factors.index).period
    dates = macro.index.to_timestamp() if isinstance(macro.index, pd.PeriodIndex) else macro.index.tz_localize(None)
    if dates.to_period(period).has_duplicates:
        raise InputError("macro has several rows in one period of the yields; average it to their frequency.")
    values = macro.set_axis(dates.to_period(period)).reindex(factors.index.to_period(period))
    return factors.join(pd.DataFrame(checks.numbers("macro", values, missing=True), factors.index, macro.columns))


def require_same_macro(macro: pd.DataFrame | None, names: list[str]) -> None:
    if macro is not None and set(map(str, macro.columns)) != set(names):
        raise InputError(f"macro must hold the model's own macro variables, {names}.")
