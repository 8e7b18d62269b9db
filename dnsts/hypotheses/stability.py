"""Whether the factors' dynamics stay the same over the sample."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

from dnsts.core import plotting, timeline
from dnsts.core.checks import Array
from dnsts.core.plotting import Ax, Figure
from dnsts.errors import EstimationError
from dnsts.hypotheses.null_bootstrap import (
    NullBootstrap,
    demeaned,
    lagged,
    on_complete_dates,
    products,
    regression,
    with_constant,
)
from dnsts.io.reader import Yields
from dnsts.models.two_stage.null_model import Samples
from dnsts.models.two_stage.phi import PhiEstimate
from dnsts.timeseries.hypothesis import HypothesisTest
from dnsts.timeseries.long_run import bartlett_sums

_TRIM = 0.15
_CANDIDATES = 29
_FEWEST_DATES = 60


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StabilityTest(HypothesisTest):
    """The result of `stability_test`.

    Attributes
    ----------
    name, null, statistic, pvalue, critical_values, lags, nobs, sample, finding, notes, draws
        As in `HypothesisTest`.
    break_date
        The likeliest date of a break, given as the first date of the new regime.
    by_date
        The statistic for a break at each date.
    """

    break_date: pd.Timestamp
    by_date: pd.Series

    def plot(self, *, ax: Ax = None) -> Figure:
        """Draw the statistic for a break at each date, against the 5% critical value of the largest."""
        figure, (axis,) = plotting.subplots(ax=ax, height=2.8)
        axis.plot(self.by_date)
        axis.axhline(self.critical_values["5%"], color="C3", ls="--", lw=1, label="5% critical value")
        axis.set(ylabel="statistic for a break at this date")
        axis.legend(frameon=False)
        return figure


def _changes_and_regressors(factors: Array) -> tuple[Array, Array, Array]:
    complete, changes, known = on_complete_dates(factors - lagged(factors, 1), lagged(factors[:, 1:], 2))
    return complete, changes, with_constant(demeaned(known, complete), complete)


def _up_to(series: Array, edges: Array) -> Array:
    """The sums of cross-products up to each edge after the first: (sample, edge, series, series)."""
    pieces = [series[..., first:last] for first, last in pairwise(edges)]
    return np.stack([piece @ piece.swapaxes(1, 2) for piece in pieces], axis=1).cumsum(axis=1)


def _by_break(samples: Samples, breaks: Array) -> Array:
    """For each break, the Wald statistic of the change in the coefficients, with the variance under no change."""
    _, changes, regressors = _changes_and_regressors(samples.factors)
    scores = products(regression(changes, regressors)[1], regressors)
    edges = np.r_[0, breaks, scores.shape[-1] + 1]
    moments, variances = _up_to(regressors, edges), _up_to(bartlett_sums(scores, 1), edges)
    before = np.kron(np.eye(3), np.linalg.inv(moments[:, :-1]))
    after = np.kron(np.eye(3), np.linalg.inv(moments[:, -1:] - moments[:, :-1]))
    change = (before + after) @ scores.cumsum(axis=-1)[..., breaks - 1].swapaxes(1, 2)[..., None]
    variance = before @ variances[:, :-1] @ before + after @ (variances[:, -1:] - variances[:, :-1]) @ after
    return np.asarray((change * np.linalg.solve(variance, change)).sum(axis=(2, 3)))


def _largest(samples: Samples, breaks: Array) -> Array:
    return np.asarray(_by_break(samples, breaks).max(axis=1))


def _likeliest_break(factors: Array, candidates: Array) -> int:
    """The break at which two regressions have the highest Gaussian likelihood."""
    _, changes, regressors = _changes_and_regressors(factors)
    moments = _up_to(np.concatenate([regressors, changes], axis=1), np.r_[0, candidates, changes.shape[-1]])[0]
    squares = 0
    for part in (moments[:-1], moments[-1] - moments[:-1]):
        squares += part[:, 3:, 3:] - part[:, 3:, :3] @ np.linalg.solve(part[:, :3, :3], part[:, :3, 3:])
    return int(candidates[np.linalg.slogdet(squares)[1].argmin()])


def stability_in(bootstrap: NullBootstrap) -> StabilityTest:
    observed, dates = bootstrap.null.observed, bootstrap.yields.index
    usable = np.flatnonzero(_changes_and_regressors(observed.factors)[0])
    if len(usable) < _FEWEST_DATES:
        raise EstimationError(f"A search for a break needs {_FEWEST_DATES} usable dates; there are {len(usable)}.")
    trimmed = max(12, int(_TRIM * len(usable)))
    candidates = usable[trimmed:-trimmed]
    breaks = np.array(plotting.spread(candidates, _CANDIDATES))
    statistics = bootstrap.statistics(partial(_largest, breaks=breaks))
    date = dates[_likeliest_break(observed.factors, candidates)]
    return bootstrap.result(
        StabilityTest,
        statistics,
        key="stability",
        name="Stability of the factors' dynamics",
        null="the factors' changes depend on the earlier slope and curvature in one way throughout",
        break_date=date,
        by_date=pd.Series(_by_break(observed, breaks)[0], dates[breaks], name="statistic"),
        finding=f"If there is one break, its likeliest date is {timeline.label(date, dates)}.",
        lags=2,
    )


def stability_test(
    panel: Yields | PhiEstimate, *, reps: int = 499, seed: int = 0, n_jobs: int | None = None
) -> StabilityTest:
    """Test that the factors' dynamics are stable, against one break at an unknown date.

    The factors' changes are regressed on a constant and on the slope and curvature of two dates before. The statistic
    is the largest of the robust Wald statistics for a break, at dates across the middle 70% of the sample.
    A change in volatility alone is no break.

    Parameters
    ----------
    panel, reps, seed, n_jobs
        As in `transition_test`.

    Returns
    -------
    StabilityTest

    Examples
    --------
    >>> import dnsts
    >>> stability_test(dnsts.theory.simulate(300, measurement_sd=0.05).panel).verdict
    'not rejected'

    References
    ----------
    Andrews (1993), Econometrica.
    """
    return stability_in(NullBootstrap.of(panel, reps, seed, n_jobs))
