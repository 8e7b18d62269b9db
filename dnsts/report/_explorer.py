"""The data behind a page's picture of each date's curve, in the form that explorer.js reads."""

import base64
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from dnsts.core import plotting, timeline

_MOST_MATURITIES = 40


def _packed(values: Any) -> str:
    return base64.b64encode(np.asarray(values, dtype="<f4").tobytes()).decode()


def points_of(yields: pd.DataFrame, months: pd.DataFrame | None = None) -> pd.DataFrame:
    """A panel's yields as rows of date, months and rate. They stand at their maturities, or at the `months` given."""
    shown = plotting.spread(yields.columns, _MOST_MATURITIES)
    rates = yields[shown].to_numpy()
    places = np.broadcast_to(shown, rates.shape) if months is None else months[shown].to_numpy()
    return pd.DataFrame({"date": yields.index.repeat(len(shown)), "months": places.ravel(), "rate": rates.ravel()})


def explorer(points: pd.DataFrame, curves: Mapping[str, pd.DataFrame], across: str = "Maturity") -> dict[str, Any]:
    """Each of the `curves` has a row for each date and the same months as columns. A point goes with the latest date
    that is not after its own.
    """
    first = next(iter(curves.values()))
    dates, points = first.index, points.dropna().sort_values("date", kind="stable")
    starts = np.r_[pd.DatetimeIndex(points["date"]).searchsorted(dates), len(points)]
    return {
        "dates": dates.strftime("%Y-%m" if timeline.in_months(dates) else "%Y-%m-%d").tolist(),
        "across": across,
        "starts": starts.tolist(),
        "years": _packed(points["months"] / 12),
        "rates": _packed(points["rate"]),
        "grid": (first.columns / 12).tolist(),
        "curves": [{"name": name, "rates": _packed(curve.reindex(dates))} for name, curve in curves.items()],
    }
