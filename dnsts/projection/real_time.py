"""Term premia that are estimated afresh on each date, from the data up to it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from dnsts.core import timeline
from dnsts.core.checks import Array
from dnsts.core.diagnostics import Diagnostic, messages
from dnsts.errors import DataWarning, EstimationError
from dnsts.projection.anchoring import FEWEST_FORECASTS
from dnsts.projection.plausibility import explosive_dynamics, implausible_rates
from dnsts.projection.premium import TermPremium

_LARGEST_MISS = 1.0


class Month(NamedTuple):
    """A real-time estimate of one date's yields and expected short rates, or the reason why there is none."""

    fitted: pd.DataFrame | None
    expected: pd.DataFrame | None = None
    reason: str = ""
    explosive: bool = False


NOT_ESTIMATED = Month(None, reason="the model could not be estimated")
TOO_FEW_SURVEYS = Month(None, reason="too few surveys had been published")


def first_date(dates: pd.DatetimeIndex, start: Any, fewest: int) -> pd.Timestamp:
    """By default the middle of the sample."""
    first = dates[timeline.within(dates, dates[len(dates) // 2] if start is None else start, None)][0]
    if dates.get_loc(first) < fewest:
        raise EstimationError(f"Real-time estimates need {timeline.steps_in_words(fewest, dates)} before their start.")
    return first


def published_by(surveys: pd.DataFrame | None, past: pd.DatetimeIndex) -> tuple[pd.DataFrame | None, bool]:
    """The surveys that were known on the last of the dates, and whether they are enough."""
    if surveys is None:
        return None, True
    known = surveys[surveys.index.to_period("M") <= past[-1].to_period("M")]
    return known, (known.index >= past[0]).sum() >= FEWEST_FORECASTS


def judged(
    fitted: pd.DataFrame, expected: pd.DataFrame, past: pd.DataFrame, transition: Array, step: float = 1
) -> Month:
    """The estimate for the last date of the yields of the `past`, unless it is implausible."""
    explosive = any(explosive_dynamics(transition, step, ""))
    beyond_sample = expected.min(axis=None) < past.min(axis=None) or expected.max(axis=None) > past.max(axis=None)
    if explosive and beyond_sample:
        return Month(None, reason="explosive dynamics took the expected short rates outside all earlier yields")
    if any(implausible_rates(expected, past, "")):
        return Month(None, reason="it expected short rates far outside all earlier yields")
    if (fitted - past.iloc[-1:]).abs().max(axis=None) >= _LARGEST_MISS or fitted.isna().any(axis=None):
        return Month(None, reason="it missed that month's yields by over one point")
    return Month(fitted, expected, explosive=explosive)


def _diagnostics(months: Mapping[pd.Timestamp, Month]) -> Iterator[Diagnostic]:
    def listed(dates: list[pd.Timestamp]) -> str:
        labels = [f"{date:%Y-%m}" for date in dates]
        return ", ".join(labels) if len(labels) < 5 else f"{len(labels)} months between {labels[0]} and {labels[-1]}"

    for reason in dict.fromkeys(month.reason for month in months.values() if month.reason):
        dates = listed([date for date, month in months.items() if month.reason == reason])
        yield Diagnostic("months_omitted", f"The real-time series omits {dates}, when {reason}.", DataWarning)
    if explosive := [date for date, month in months.items() if month.explosive]:
        message = (
            f"The factors' dynamics were explosive in {listed(explosive)}; bias_correction=True keeps them stationary."
        )
        yield Diagnostic("explosive", message)


def real_time_split(
    months: Mapping[pd.Timestamp, Month], dates: pd.DatetimeIndex, maturities: pd.Index, notes: Sequence[str]
) -> TermPremium:
    diagnostics, rows = tuple(_diagnostics(months)), [one[:2] for one in months.values() if not one.reason]
    if not rows:
        raise EstimationError(" ".join(["No month has a real-time estimate.", *messages(diagnostics)]))
    fitted, expected = (pd.concat(frames).reindex(dates)[maturities] for frames in zip(*rows, strict=True))
    return TermPremium(fitted, expected, notes, real_time=True, diagnostics=diagnostics)
