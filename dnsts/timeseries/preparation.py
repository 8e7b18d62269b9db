"""Users' series as evenly spaced floats."""

from typing import Any

import numpy as np
import pandas as pd

from dnsts.core import checks, limits, timeline
from dnsts.errors import EstimationError, InputError


def as_series(data: Any) -> pd.Series:
    """A row for each step, from the first observation to the last, with NaN in the gaps."""
    if isinstance(data, pd.DataFrame) and data.shape[1] == 1:
        data = data.iloc[:, 0]
    values = checks.numbers("The series", data, missing=True)
    if values.ndim != 1:
        raise InputError(f"Expected one series, got data of shape {values.shape}; pass a single column.")
    if np.isnan(values).all():
        raise EstimationError("The series has no observations.")
    series = pd.Series(values, data.index, name=data.name) if isinstance(data, pd.Series) else pd.Series(values)
    series = timeline.evenly_spaced(series)
    seen = np.flatnonzero(series.notna())
    return series.iloc[seen[0] : seen[-1] + 1]


def differenced(series: pd.Series, d: int) -> pd.Series:
    """A difference across a gap is missing."""
    for _ in range(checks.integer("d", d, 0, limits.DIFFERENCES)):
        series = series.diff().iloc[1:]
    return series


def longest_stretch(series: pd.Series) -> pd.Series:
    """The longest run without a gap; the latest, if several tie."""
    run = series.isna().cumsum()[series.notna()]
    sizes = run.value_counts().sort_index(ascending=False)
    return series.dropna()[(run == sizes.idxmax()).to_numpy()]


def require_variation(series: pd.Series, needed: int, what: str) -> None:
    if series.count() < needed:
        raise EstimationError(f"{what} needs {needed} usable observations; the series has {series.count()}.")
    if not series.std() > 1e-12 * series.abs().max():
        raise EstimationError(f"{what} needs a series that varies; this one is constant.")
