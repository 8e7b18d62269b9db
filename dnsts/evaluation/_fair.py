"""The fair benchmark: a random walk from the last day that was observed, with the volatility of recent months."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from dnsts.core.checks import Array
from dnsts.projection.forecaster import VOLATILITY_MEMORY, matrix_root

_MEMORIES_KEPT = 20  # an older change has a weight of under a millionth


class RandomWalk(NamedTuple):
    """`changes` are the recent ones, each times the root of its weight. A mean of days has had only a third of its
    own period's variance, which `head_start` allows for.
    """

    last: Array
    changes: Array
    head_start: float

    @classmethod
    def at(cls, yields: Array, month_ends: Array | None, step: float) -> "RandomWalk":
        """From the rows so far. `month_ends` are the last days behind monthly means, where those are known."""
        from_days = month_ends is not None and bool(np.isfinite(month_ends[-1]).any())
        values = yields if month_ends is None or not from_days else np.where(np.isnan(month_ends), yields, month_ends)
        changes = np.diff(values[-round(_MEMORIES_KEPT * VOLATILITY_MEMORY / step) - 2 :], axis=0)
        weights = 0.5 ** (step * np.arange(len(changes))[::-1, None] / VOLATILITY_MEMORY) * np.isfinite(changes)
        totals = weights.sum(axis=0)
        weighted = np.nan_to_num(changes) * np.sqrt(weights / np.where(totals > 0, totals, np.nan))
        return cls(values[-1], weighted, 2 / 3 * from_days)

    def sd(self, horizons: Array) -> Array:
        """(horizon, maturity)."""
        return np.sqrt(np.outer(horizons - self.head_start, (self.changes**2).sum(axis=0)))

    def draws(self, rng: np.random.Generator, count: int, horizons: Array) -> Array:
        """(draw, horizon, maturity)."""
        changes = np.nan_to_num(self.changes)
        shocks = rng.standard_normal((count, 1, len(self.last))) @ matrix_root(changes.T @ changes).T
        return np.asarray(self.last + np.sqrt(horizons - self.head_start)[:, None] * shocks)


def month_ends_of(ends: pd.DataFrame | None, dates: pd.Index) -> Array | None:
    return None if ends is None else np.asarray(ends.reindex(dates).to_numpy())
