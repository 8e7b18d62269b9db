"""The series that a factor's endpoint follows, as they were known on a panel's last date."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import pandas as pd

from dnsts.core import checks, timeline
from dnsts.errors import EstimationError, InputError
from dnsts.models.macro import with_macro

Endpoint: TypeAlias = str | pd.Series | pd.DataFrame | Mapping[str, str | pd.Series | pd.DataFrame]
# By factor: one column, or a column for each vintage; or None for the factor's own smoothed past.
Trends: TypeAlias = dict[str, pd.DataFrame | None]

SMOOTHED = "smoothed"
_STALEST_MONTHS = 12


def _vintage_dates(columns: pd.Index) -> pd.DatetimeIndex:
    labels = columns.to_timestamp() if isinstance(columns, pd.PeriodIndex) else columns
    return pd.DatetimeIndex(pd.to_datetime(labels.map(str), format="ISO8601", errors="coerce"))


def _table(factor: str, given: Any) -> pd.DataFrame | None:
    if isinstance(given, str):
        checks.choice(f"The {factor}'s endpoint", given, (SMOOTHED,))
        return None
    if not isinstance(given, pd.Series | pd.DataFrame) or not isinstance(
        given.index, pd.DatetimeIndex | pd.PeriodIndex
    ):
        raise InputError(f'The {factor}\'s endpoint must be "smoothed", or a series that is indexed by dates.')
    table = pd.DataFrame(given.to_timestamp() if isinstance(given.index, pd.PeriodIndex) else given.tz_localize(None))
    table = pd.DataFrame(checks.numbers(f"The {factor}'s endpoint", table, missing=True), table.index, table.columns)
    if table.shape[1] == 1:
        return table.set_axis(["trend"], axis=1).sort_index()
    if (vintages := _vintage_dates(table.columns)).hasnans or vintages.has_duplicates:
        raise InputError(
            f"The {factor}'s endpoint has several columns. Name each after a factor, or head each with the date of its "
            "vintage, as in 2005-03-01."
        )
    return table.set_axis(vintages.strftime("%Y-%m-%d"), axis=1).sort_index().sort_index(axis=1)


def trends_of(endpoint: Endpoint, factors: list[str]) -> Trends:
    """A lone series, or a lone table of vintages, is the level's."""
    by_factor: Any = endpoint
    if isinstance(endpoint, str):
        by_factor = dict.fromkeys(factors, endpoint)
    elif not isinstance(endpoint, Mapping) and not (
        isinstance(endpoint, pd.DataFrame) and endpoint.columns.isin(factors).any()
    ):
        by_factor = {"level": endpoint}
    for name in by_factor.keys() if len(by_factor.keys()) else [None]:
        checks.choice("Each key of endpoint", name, factors)
    return {name: _table(name, given) for name, given in by_factor.items()}


def _as_known(factor: str, table: pd.DataFrame, last: pd.Timestamp, period: str) -> pd.Series:
    """Each value of a vintage is dated later by the delay with which its latest one came out."""
    if table.shape[1] == 1:
        return table.iloc[:, 0].dropna()
    vintages = _vintage_dates(table.columns).to_period(period)
    known = vintages <= last.to_period(period)
    if not known.any() or (series := table.loc[:, known].iloc[:, -1].dropna()).empty:
        raise EstimationError(f"The {factor}'s endpoint has no vintage from {timeline.label(last)} or before.")
    periods = series.index.to_period(period)
    return series.set_axis((periods + max(0, (vintages[known][-1] - periods[-1]).n)).to_timestamp())


def on_dates(factor: str, table: pd.DataFrame, dates: pd.DatetimeIndex, smoothing: float | None) -> pd.Series:
    """The trend on evenly spaced `dates`. A value holds until the next, so quarterly series serve monthly yields."""
    frequency = timeline.frequency_of(dates)
    series = _as_known(factor, table, dates[-1], frequency.period)
    series = series if smoothing is None else series.ewm(alpha=smoothing, adjust=False).mean()
    trend = with_macro(pd.DataFrame(index=dates), series.to_frame("trend"))["trend"]
    trend = trend.ffill(limit=max(1, round(_STALEST_MONTHS / frequency.months)))
    if pd.isna(trend.iloc[-1]):
        raise EstimationError(
            f"The {factor}'s endpoint has no value in the year up to {timeline.label(dates[-1], dates)}; give a series "
            "that reaches the end of the yields."
        )
    return trend
