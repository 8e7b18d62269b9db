"""A series made ready for the ARMA search."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dnsts.core import checks, limits, timeline
from dnsts.core.checks import Array
from dnsts.core.parallel import run_tasks
from dnsts.errors import InputError
from dnsts.timeseries.preparation import as_series, differenced, require_variation

if TYPE_CHECKING:
    from dnsts.timeseries.arma._search import Optimum


def checked_order(order: Any) -> tuple[int, int, int]:
    if np.shape(order) != (3,):
        raise InputError(f"order must be (p, d, q), such as (2, 1, 2); got {order!r}.")
    p, d, q = (checks.integer("each part of order", part, 0, limits.ARMA_ORDER) for part in order)
    return p, d, q


@dataclass(frozen=True)
class Sample:
    """The differenced `series`, and its standardised values `y`, which make the search free of units."""

    series: pd.Series
    y: Array
    centre: float
    scale: float

    @classmethod
    def of(cls, levels: Any, p: int, d: int, q: int) -> Sample:
        series = differenced(as_series(levels), d)
        require_variation(series, 3 * (p + q + 2), f"ARIMA({p},{d},{q})")
        centre, scale = series.mean(), series.std()
        return cls(series, np.array((series - centre) / scale), centre, scale)

    @property
    def nobs(self) -> int:
        return int(self.series.count())

    @property
    def step_months(self) -> float:
        """A series without dates counts as monthly."""
        index = self.series.index
        return timeline.frequency_of(index).months if isinstance(index, pd.DatetimeIndex) else 1.0

    def in_units(self, optimum: Optimum) -> Optimum:
        return replace(
            optimum,
            loglik=optimum.loglik - self.nobs * np.log(self.scale),
            mean=self.centre + self.scale * optimum.mean,
            variance=self.scale**2 * optimum.variance,
        )


def search_orders(
    y: Array, max_p: int, max_q: int, seed: int, effort: int, n_jobs: int | None = 1, progress: bool = False
) -> dict[tuple[int, int], list[Optimum]]:
    """The optima of every order up to the given one. Orders of equal p + q do not depend on each other."""
    from dnsts.timeseries.arma._search import search_order

    checks.integer("seed", seed)
    checks.integer("effort", effort, 1, limits.EFFORT)
    known: dict[tuple[int, int], list[Optimum]] = {}
    for total in range(max_p + max_q + 1):
        orders = [(p, total - p) for p in range(max(0, total - max_q), min(max_p, total) + 1)]
        optima = run_tasks(
            lambda order: search_order(y, order[0], order[1], known, seed, effort),
            orders,
            description=f"ARMA orders with p + q = {total} of {max_p + max_q}",
            n_jobs=n_jobs,
            progress=progress,
            threads=True,
        )
        known.update(zip(orders, optima, strict=True))
    return known
