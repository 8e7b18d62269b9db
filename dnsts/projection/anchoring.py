"""A VAR moved towards survey forecasts of the short rate, in the manner of Kim and Orphanides (2012).

The estimate minimises its distance from the yields' own estimate, in standard errors, plus the squared gaps to the
surveys. Each question's gaps are weighted by their own RMSE.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from dnsts.core import timeline
from dnsts.core.checks import Array
from dnsts.core.polynomials import largest_root
from dnsts.core.wording import counted
from dnsts.errors import InputError
from dnsts.timeseries.var.model import VAR
from dnsts.timeseries.wild import wild_bootstrap

# From a VAR or a stack of them, months and rows of dates: the mean expected short rate (..., date, month).
MeanRates: TypeAlias = Callable[[VAR, Array, Array], Array]

FEWEST_FORECASTS = 8
_FIRST_SD, _LEAST_SD = 0.5, 0.1
_ROOT_PENALTY = 1e5
_BLOCK_YEARS = 5


def _rows_of(surveys: pd.DataFrame, states: pd.DataFrame) -> Array:
    """The row of the states that each survey is held against: that of its period, or of the last week. −1 if none."""
    known = np.flatnonzero(states.notna().all(axis=1))
    period = timeline.frequency_of(states.index).period
    ours, theirs = states.index[known].to_period(period).asi8, surveys.index.to_period(period).asi8
    latest = ours.searchsorted(theirs, side="right") - 1
    return np.where((latest >= 0) & (theirs - ours[latest] <= (7 if period == "D" else 0)), known[latest], -1)


def _flat(var: VAR) -> Array:
    return np.concatenate([var.intercept, var.transition.reshape(*var.intercept.shape[:-1], -1)], axis=-1)


@dataclass(frozen=True)
class _Problem:
    """A `move` counts standard errors from the `estimate`, along `axes` that span whatever the model leaves free."""

    estimate: VAR
    axes: Array
    mean_rates: MeanRates
    surveys: pd.DataFrame
    rows: Array
    root_limit: float

    def var(self, moves: Array) -> VAR:
        flat, size = _flat(self.estimate) + moves @ self.axes, len(self.estimate.intercept)
        return VAR(flat[..., :size], flat[..., size:].reshape(*moves.shape[:-1], size, size))

    def gaps(self, moves: Array) -> Array:
        """(..., survey): the model's forecast less the survey's."""
        start, end, rate = self.surveys[["start", "end", "rate"]].to_numpy(dtype=float).T
        months, at = np.unique(np.r_[start, end], return_inverse=True)
        rows, row = np.unique(self.rows, return_inverse=True)
        totals = self.mean_rates(self.var(moves), months, rows) * months
        near, far = np.split(at, 2)
        return np.asarray((totals[..., row, far] - totals[..., row, near]) / (end - start) - rate)

    def residuals(self, moves: Array, sd: Array) -> Array:
        excess = np.maximum(largest_root(self.var(moves).transition) - self.root_limit, 0)
        with np.errstate(all="ignore"):
            gaps = np.nan_to_num(self.gaps(moves) / sd, nan=1e6).clip(-1e6, 1e6)
        return np.concatenate([gaps, moves, _ROOT_PENALTY * excess[..., None]], axis=-1)

    def jacobian(self, move: Array, sd: Array) -> Array:
        moved = self.residuals(move + 1e-6 * np.eye(len(move) + 1, len(move), -1), sd)
        return np.asarray((moved[1:] - moved[0]).T / 1e-6)


def anchored(
    estimate: VAR,
    draws: VAR,
    root_limit: float,
    mean_rates: MeanRates,
    states: pd.DataFrame,
    surveys: pd.DataFrame,
    seed: int,
) -> tuple[VAR, VAR, str]:
    """The anchored VAR, the bootstrap's `draws` moved around it, and a sentence on how well it meets the surveys."""
    rows = _rows_of(surveys, states)
    if (rows >= 0).sum() < FEWEST_FORECASTS:
        raise InputError(
            f"Only {counted((rows >= 0).sum(), 'survey forecast falls', 'survey forecasts fall')} on the dates of the "
            f"yields, {timeline.span(states.index)}; anchoring needs {FEWEST_FORECASTS}."
        )
    surveys, errors = surveys[rows >= 0], _flat(draws) - _flat(draws).mean(axis=0)
    drawn_moves, sizes, axes = np.linalg.svd(errors / np.sqrt(len(errors)), full_matrices=False)
    free = sizes > max(1e-9 * sizes[0], 1e-12)
    if not free.any():
        return estimate, draws, "The surveys change nothing, since these dynamics have no free parameter."
    problem = _Problem(estimate, (sizes[:, None] * axes)[free], mean_rates, surveys, rows[rows >= 0], root_limit)
    move, sd = np.zeros(free.sum()), np.full(len(surveys), _FIRST_SD)
    for _ in range(3):
        move = least_squares(problem.residuals, move, problem.jacobian, args=(sd,), max_nfev=100).x
        squares = pd.Series(problem.gaps(move) ** 2).groupby(surveys["question"].to_numpy())
        sd = np.sqrt(squares.transform("mean").to_numpy()).clip(_LEAST_SD)
    # The gaps are persistent, so the bootstrap gives all those of five years the same random sign.
    slopes, blocks = problem.jacobian(move, sd)[: len(sd)], pd.factorize(surveys.index.year // _BLOCK_YEARS)[0]
    gaps = wild_bootstrap(np.random.default_rng(seed), problem.gaps(move) / sd, len(errors), blocks=blocks)
    scores = drawn_moves[:, free] * np.sqrt(len(errors)) + gaps @ slopes
    moves = move + np.linalg.solve(np.eye(len(move)) + slopes.T @ slopes, scores.T).T
    before, after = (100 * np.sqrt(np.mean(problem.gaps(at) ** 2)) for at in (0 * move, move))
    note = (
        f"Expectations are anchored to {len(surveys):,} survey forecasts, {timeline.span(surveys.index)}. They miss "
        f"those by {after:.0f} basis points (RMSE), against {before:.0f} without anchoring."
    )
    return problem.var(move), problem.var(moves).shrunk_to(problem.var(move)), note
