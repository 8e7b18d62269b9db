"""Johansen's test and the error-correction model, from statsmodels."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from dnsts.core import checks, limits, plotting, timeline
from dnsts.core.calibration import cautions
from dnsts.core.checks import Array
from dnsts.core.parallel import run_draws
from dnsts.core.plotting import Ax, Figure
from dnsts.core.results import Result, Summary
from dnsts.core.silencing import silenced
from dnsts.core.wording import counted
from dnsts.errors import DataWarning, EstimationError, InputError
from dnsts.panel import YieldPanel
from dnsts.timeseries.hypothesis import bootstrap_outcome, warn_of_truth_value
from dnsts.timeseries.preparation import longest_stretch
from dnsts.timeseries.var.estimation import least_squares
from dnsts.timeseries.var.model import VAR, scaled_to
from dnsts.timeseries.wild import wild_bootstrap

_MOST_SERIES = 12  # the critical values are tabulated up to here
_CELLS_AT_ONCE = 2_000_000


def unbroken(frame: pd.DataFrame, lags: int, what: str) -> pd.DataFrame:
    """The longest run of dates on which every series is observed, with a warning if other such dates are lost."""
    complete = frame.sum(axis=1, skipna=False)
    kept = frame.loc[longest_stretch(complete).index] if complete.count() else frame[:0]
    needed = (lags + 2) * (frame.shape[1] + 1) + lags
    if len(kept) < needed:
        raise EstimationError(f"{what} needs {needed} consecutive dates with every series; there are {len(kept)}.")
    if np.linalg.matrix_rank(kept.diff().dropna().to_numpy(), rtol=1e-9) < kept.shape[1]:
        raise EstimationError(f"{what} needs series whose changes are not collinear; leave some out.")
    if len(kept) < complete.count():
        warnings.warn(
            f"{what} cannot span gaps, so it uses {timeline.span(kept.index)} only.", DataWarning, stacklevel=3
        )
    return kept


def error_correction(frame: pd.DataFrame, lags: int, rank: int) -> tuple[Array, Array]:
    """A VECM with a constant in each relation, as a VAR in levels (regressor, equation); and those relations."""
    from statsmodels.tsa.vector_ar.vecm import VECM

    with silenced(np.exceptions.ComplexWarning):
        fit = VECM(frame.to_numpy(), k_ar_diff=lags - 1, coint_rank=rank, deterministic="ci").fit()
        slopes = fit.var_rep.transpose(0, 2, 1).reshape(-1, frame.shape[1])
    return np.vstack([(fit.alpha @ fit.det_coef_coint.T).T, slopes]).real, np.vstack(
        [fit.beta, fit.det_coef_coint]
    ).real


@dataclass(frozen=True, eq=False, repr=False)
class JohansenTest(Result):
    """The result of `johansen_test`.

    Attributes
    ----------
    table
        A row for each null, which is that the cointegration rank is at most the row's index.
    lags, nobs, sample
        The order of the VAR, the number of observations, and the dates that were used.
    """

    table: pd.DataFrame
    lags: int
    nobs: int
    sample: str

    def __bool__(self) -> bool:
        warn_of_truth_value("test.rank")
        return True

    @property
    def rank(self) -> int:
        """The first rank that the trace test does not reject at 5%."""
        return int(np.argmin([*self.table["rejected"], False]))

    def summary(self) -> Summary:
        count = len(self.table)
        notes = [
            f"The trace test gives a rank of {self.rank} for {count} series ({timeline.in_words(self.sample)}, "
            f"{self.lags} lags in "
            f"levels), and so {counted(count - self.rank, 'common trend')}. DNS implies one trend.",
            "With many series the rank depends much on the lags. Test the three factors, or use common_trend_test().",
            *cautions("johansen"),
        ]
        return Summary("Johansen's test", notes, {"By the rank under the null": self.table})

    def plot(self, *, ax: Ax = None) -> Figure:
        """Draw the trace statistics against their 5% critical values."""
        figure, (axis,) = plotting.subplots(ax=ax, height=2.8)
        axis.plot(self.table["trace"], "o", label="trace statistic")
        axis.plot(self.table["trace_5%"], "_", ms=14, color="C3", label="5% critical value")
        axis.set(xlabel="rank under the null", xticks=self.table.index, yscale="log")
        axis.legend(frameon=False)
        return figure


def _statistics(levels: Array, lags: int, rank: int) -> Array:
    """The trace and the maximum-eigenvalue statistic of each sample (sample, date, series)."""
    changes, dates = np.diff(levels, axis=1), levels.shape[1] - lags
    earlier = [changes[:, lags - 1 - lag : -lag] for lag in range(1, lags)]
    x, y = (
        np.concatenate([np.ones((len(levels), dates, 1)), *earlier], axis=-1),
        np.dstack([changes[:, lags - 1 :], levels[:, :-lags]]),
    )
    first, second = (np.linalg.qr(part)[0] for part in np.split(y - x @ least_squares(y, x).coefficients, 2, axis=-1))
    correlations = np.linalg.svd(first.swapaxes(1, 2) @ second, compute_uv=False)
    terms = -dates * np.log1p(-(correlations[:, rank:] ** 2).clip(max=1 - 1e-12))
    return np.column_stack([terms.sum(axis=1), terms[:, 0]])


def _under_null(rng: np.random.Generator, count: int, frame: pd.DataFrame, lags: int, rank: int) -> Array:
    """The statistics of wild bootstrap samples from the model of this rank, without a drift."""
    levels, size = frame.to_numpy(), frame.shape[1]
    states = np.hstack([levels[lags - 1 - lag : len(levels) - lag] for lag in range(lags)])
    if rank:
        params = error_correction(frame, lags, rank)[0]
    else:  # a VAR in the changes, written in levels
        changes = np.eye(lags * size, (lags - 1) * size) - np.eye(lags * size, (lags - 1) * size, -size)
        slopes = least_squares(levels[lags:] - states[:-1, :size], states[:-1] @ changes).coefficients
        params = np.vstack([np.zeros(size), np.eye(lags * size, size) + changes @ slopes])
    var = VAR.companion(params)
    var = VAR(var.intercept, scaled_to(var.transition, 1 + 1e-6))
    shocks = levels[lags:] - np.insert(states[:-1], 0, 1.0, axis=1) @ params
    state, path = np.tile(states[0], (count, 1)), [np.tile(row, (count, 1)) for row in levels[:lags]]
    for shock in wild_bootstrap(rng, shocks - shocks.mean(axis=0), count, dates="first"):
        state = var.intercept + state @ var.transition.T
        state[:, :size] += shock
        path.append(state[:, :size])
    return _statistics(np.stack(path, axis=1), lags, rank)


def johansen_test(data: Any, *, lags: int = 2, drift: bool = False, reps: int = 499, seed: int = 0) -> JohansenTest:
    """Johansen's (1991) trace and maximum-eigenvalue tests of the cointegration rank, with a constant.

    The usual tables for a constant assume that the series drift, which yields do not. So the critical values and
    p-values come from a wild bootstrap without a drift (Cavaliere, Rahbek and Taylor, 2014).

    Parameters
    ----------
    data
        A panel, or a frame such as a fit's factors, with 2 to 12 series. The longest run of complete dates is used.
    lags
        The order of the VAR in levels, which is one more than the number of lagged differences. It is at least 2.
    drift
        Take the critical values from statsmodels' tables, for series that do drift. There are then no p-values.
    reps, seed
        The number of bootstrap draws, and their seed.

    Returns
    -------
    JohansenTest

    Examples
    --------
    >>> import dnsts
    >>> johansen_test(dnsts.theory.simulate(600, phi=0.8).factors).rank
    2

    References
    ----------
    Johansen (1991), Econometrica.
    """
    from statsmodels.tsa.vector_ar.vecm import coint_johansen

    checks.integer("lags", lags, 2, limits.LAGS)
    frame = data.yields if isinstance(data, YieldPanel) else pd.DataFrame(data)
    if not 2 <= frame.shape[1] <= _MOST_SERIES:
        raise InputError(f"Johansen's test takes 2 to {_MOST_SERIES} series; choose some of these {frame.shape[1]}.")
    frame = pd.DataFrame(checks.numbers("data", frame, missing=True), frame.index, frame.columns)
    frame = unbroken(timeline.evenly_spaced(frame), lags, "Johansen's test")
    with silenced(np.exceptions.ComplexWarning):
        result = coint_johansen(frame.to_numpy(), 0, lags - 1)
    columns = {"eigenvalue": result.eig.real, "trace": result.trace_stat, "trace_5%": result.trace_stat_crit_vals[:, 1]}
    columns |= {"max_eigenvalue": result.max_eig_stat, "max_eigenvalue_5%": result.max_eig_stat_crit_vals[:, 1]}
    table = (
        pd.DataFrame(columns).rename_axis("rank").assign(rejected=False, pvalue=np.nan, max_eigenvalue_pvalue=np.nan)
    )
    checks.integer("reps", reps, 19, limits.DRAWS)
    for rank in () if drift else table.index:
        work = partial(_under_null, frame=frame, lags=lags, rank=rank)
        draws = np.concatenate(run_draws(work, reps, max(1, _CELLS_AT_ONCE // (frame.size * lags)), seed, 1))
        for name, pvalue, drawn in zip(
            ("trace", "max_eigenvalue"), ("pvalue", "max_eigenvalue_pvalue"), draws.T, strict=True
        ):
            found = bootstrap_outcome(table.loc[rank, name], drawn)
            table.loc[rank, [f"{name}_5%", pvalue]] = found["critical_values"]["5%"], found["pvalue"]
    table["rejected"] = table["trace"] > table["trace_5%"]
    return JohansenTest(table, lags, len(frame) - lags, timeline.sample(frame.index))
