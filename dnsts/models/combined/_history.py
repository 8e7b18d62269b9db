"""What the combined forecast takes from the past: the latest curve, the factors, their momentum and the volatility."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from dnsts.core import timeline
from dnsts.core.checks import Array
from dnsts.core.polynomials import autoregression
from dnsts.curves.loadings import loading_array
from dnsts.errors import EstimationError
from dnsts.panel import YieldPanel
from dnsts.projection.forecaster import VOLATILITY_MEMORY

# The loadings only spread three changes along the curve, and the errors are carried, so φ matters little here.
PHI = 0.95
# The factors are modelled as the fitted yields at these months, which have a plain scale each.
KEY_LOADINGS = loading_array(np.array([3.0, 24.0, 120.0]), PHI)
# Half-lives in months.
MOMENTUM_MEMORY = 2.0
LONG_MEMORY = 60.0
FEWEST_CHANGES = 12
# Period means of a random walk follow an IMA(1,1) with this coefficient.
_THETA = 2 - 3**0.5
_LOOKS_AVERAGED = 0.2
Basis: TypeAlias = Literal["points", "means", "month ends"]


def smoothed(values: Array, half_life: float) -> Array:
    """Exponentially weighted means along the first axis, over the values that are there; NaN before the first."""
    seen, keep = np.isfinite(values), 0.5 ** (1 / half_life)
    totals, weights = (autoregression(keep, part, axis=0) for part in (np.where(seen, values, 0), seen * 1.0))
    return np.asarray(totals / np.where(weights > 1e-250, weights, np.nan))


def _on_factors(values: Array, loadings: Array, ridge: float) -> Array:
    """Each date's regression on the loadings. The small `ridge` holds the slope and curvature of a thin date at 0."""
    seen = np.isfinite(values)
    products = (loadings[:, :, None] * loadings[:, None]).reshape(len(loadings), 9)
    normal = (seen @ products).reshape(-1, 3, 3) + ridge * np.diag([1e-6, 1, 1])
    return np.linalg.solve(normal, (np.where(seen, values, 0) @ loadings)[..., None])[..., 0]


def _looks_averaged(yields: Array) -> bool:
    """Averaging gives the changes of the longer yields a first autocorrelation of 1/4; without it they have little."""
    changes = np.diff(yields[:, yields.shape[1] // 2 :], axis=0)
    changes = np.nan_to_num(changes / np.sqrt(smoothed(changes**2, 12) + 1e-12))
    return bool((changes[1:] * changes[:-1]).sum() > _LOOKS_AVERAGED * (changes**2).sum())


def taken_as_means(sampling: str | None, yields: Array) -> bool:
    return sampling == "average" or (sampling is None and _looks_averaged(yields))


def _period_ends(values: Array, known: Array) -> Array:
    """The best guess of each yield at the end of each period, from the period means and any `known` ends."""
    # The period's end lies beyond its mean by θ times the mean's own surprise.
    surprises = autoregression(-_THETA, np.nan_to_num(np.diff(values, axis=0, prepend=np.nan)), axis=0)
    return np.where(np.isnan(known), values + _THETA * surprises, known)


class Past(NamedTuple):
    """Arrays by date. Each row depends only on the rows up to it, so the first rows are what was known then."""

    ends: Array
    ends_are_known: Array
    lowest: Array  # so far, of the yields and of the ends
    lowest_yield: Array
    changes: Array
    factors: Array
    deviations: Array  # of the slope and curvature from their recent means; 0 for the level
    key_changes: Array
    momentum: Array
    key_sd: Array


@dataclass(frozen=True)
class History:
    """The `past` runs to the last date that has a yield; the panel has `skipped` empty dates after it."""

    step: float
    averaged: bool
    loadings: Array
    past: Past
    skipped: int = 0

    @classmethod
    def of(cls, panel: YieldPanel, averaged: bool | None = None) -> "History":
        yields, step = timeline.evenly_spaced(panel.yields), panel.step_months
        values, loadings = yields.to_numpy(), loading_array(panel.maturities, PHI)
        averaged = taken_as_means(panel.sampling, values) if averaged is None else averaged
        known = np.nan * values if panel.month_ends is None else panel.month_ends.reindex(yields.index).to_numpy()
        ends = _period_ends(values, known) if averaged else values
        changes, seen = np.diff(ends, axis=0, prepend=np.nan), np.isfinite(ends)
        moved = np.asarray(np.isfinite(changes).any(axis=1))[:, None]
        factor_changes, factors = _on_factors(changes, loadings, 1e-3), _on_factors(ends, loadings, 1e-4)
        whole = np.where(seen.sum(axis=1) >= min(3, seen.sum(axis=1).max()), np.arange(len(ends)), -1)
        factors = factors[np.maximum(np.maximum.accumulate(whole), whole[whole >= 0][0])]  # a thin date keeps the last
        key_changes, keep = factor_changes @ KEY_LOADINGS.T, 0.5 ** (step / MOMENTUM_MEMORY)
        squares = smoothed(np.where(moved, key_changes**2, np.nan), VOLATILITY_MEMORY / step)
        past = Past(
            ends=ends,
            ends_are_known=np.asarray(np.isfinite(known).any(axis=1)),
            lowest=np.fmin.accumulate(np.fmin.reduce(np.fmin(values, ends), axis=1)),
            lowest_yield=np.fmin.accumulate(np.fmin.reduce(values, axis=1)),
            changes=changes,
            factors=factors,
            deviations=(factors - smoothed(factors, LONG_MEMORY / step)) * [0, 1, 1],
            key_changes=np.where(moved, key_changes, np.nan),
            momentum=autoregression(keep, (1 - keep) * key_changes, axis=0),
            key_sd=np.sqrt(squares + 0.2 * squares.mean(axis=1, keepdims=True) + 1e-6 * step),
        )
        return cls(step, averaged, loadings, past).until(len(ends))

    def until(self, rows: int) -> "History":
        """As it stood when the panel had this many evenly spaced dates."""
        if (moved := np.isfinite(self.past.key_changes[:rows, 0]).sum()) < FEWEST_CHANGES:
            raise EstimationError(f"A forecast needs {FEWEST_CHANGES} past changes of yields; there are {moved}.")
        count = int(np.flatnonzero(np.isfinite(self.past.ends[:rows]).any(axis=1))[-1]) + 1
        return replace(self, past=Past(*(array[:count] for array in self.past)), skipped=rows - count)

    @property
    def basis(self) -> Basis:
        """What the last values are: "points", "means", or "month ends" for means whose last days are known."""
        return "points" if not self.averaged else "month ends" if self.past.ends_are_known[-1] else "means"

    @cached_property
    def stale(self) -> Array:
        """By maturity, the steps since it was last seen."""
        seen = np.isfinite(self.past.ends)
        return np.where(seen.any(axis=0), seen[::-1].argmax(axis=0), len(seen))

    @cached_property
    def latest(self) -> Array:
        """A yield that is missing at the end keeps its last fitting error, and moves with the factors since."""
        ends, factors = self.past.ends, self.past.factors
        last = len(ends) - 1 - self.stale
        carried = np.nan_to_num(ends[last, np.arange(len(last))] - (factors[last] * self.loadings).sum(axis=1))
        return np.asarray(self.loadings @ factors[-1] + carried)

    @property
    def lowest(self) -> float:
        """Zero is a bound to reckon with only until the data have gone below it."""
        return min(0.0, float(self.past.lowest[-1]), float(self.latest.min()))
