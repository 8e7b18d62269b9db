"""Curves of many dates, as a panel at chosen maturities."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dnsts.core import checks
from dnsts.curves.curve import Curve, warn_if_far_beyond
from dnsts.panel import YieldPanel, maturity_index

RATES = ("zero", "forward", "par")
_NEAR = 0.25  # of a month: a 10-year bond may end a few days before 120 months


def facts_of(rate: str) -> dict[str, Any]:
    """What a panel of such rates is."""
    checks.choice("rate", rate, RATES)
    return {"kind": None if rate == "forward" else rate, "compounding": "semiannual" if rate == "par" else "continuous"}


def sampled(
    curves: Mapping[pd.Timestamp, Curve],
    dates: pd.DatetimeIndex,
    maturities: ArrayLike,
    rate: str,
    extrapolate: bool,
    name: str,
) -> YieldPanel:
    """A date without a curve is missing. So is a maturity beyond a curve's data, unless it may `extrapolate`."""
    facts, index = facts_of(rate), maturity_index(maturities)
    months, reaches = index.to_numpy(dtype=float), np.array([curve._reach for curve in curves.values()])
    rates = np.array([getattr(curve._fitted_to(np.inf), rate)(months) for curve in curves.values()])
    if extrapolate and len(curves):
        warn_if_far_beyond(months, float(np.median(reaches)), stacklevel=4)
    elif len(curves):
        rates[months > reaches[:, None] + _NEAR] = np.nan
    frame = pd.DataFrame(rates.reshape(-1, len(months)), pd.DatetimeIndex(list(curves)), index)
    return YieldPanel(frame.reindex(dates), name, sampling="point", **facts)
