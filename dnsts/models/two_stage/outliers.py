"""Whether one yield decides φ."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from dnsts.core import timeline
from dnsts.core.diagnostics import Diagnostic
from dnsts.errors import DataWarning, EstimationError
from dnsts.panel import YieldPanel, maturity_label

_SHARE_OF_SQUARES, _TIMES_THE_MEDIAN = 0.05, 30  # of a date that is worth a second fit
_NOTICEABLE_MOVE = 0.1  # in log λ


def influential_outlier(
    panel: YieldPanel, residuals: pd.DataFrame, phi: float, estimate_phi: Callable[[YieldPanel], float]
) -> Iterator[Diagnostic]:
    """The date with the largest errors is left out, and φ is estimated again."""
    squares = (residuals**2).sum(axis=1, min_count=4).dropna()
    if len(squares) < 4 or not squares.max() > max(
        _SHARE_OF_SQUARES * squares.sum(), _TIMES_THE_MEDIAN * squares.median(), 1e-4
    ):
        return
    date, yields = squares.idxmax(), panel.yields
    try:
        without = estimate_phi(
            replace(panel, yields=yields.mask(pd.Series(yields.index == date, yields.index), axis=0))
        )
    except EstimationError:
        return
    if abs(np.log(np.log(without) / np.log(phi))) > _NOTICEABLE_MOVE:
        at = yields.index.get_loc(date)
        maturity = (
            (yields.loc[date] - yields.iloc[max(0, at - 2) : at + 3].drop(date).median()).abs().fillna(0).idxmax()
        )
        yield Diagnostic(
            "influential_outlier",
            f"One date moves φ from {without:.3f} to {phi:.3f}. {timeline.when(date, yields.index).capitalize()} the "
            f"{maturity_label(maturity)} yield is {yields.loc[date, maturity]:g}; correct it or remove it if it is "
            "wrong.",
            DataWarning,
        )
