"""Johansen's test and the error-correction model, from statsmodels."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dnsts.core import checks, limits, plotting, timeline
from dnsts.core.checks import Array
from dnsts.core.plotting import Ax, Figure
from dnsts.core.results import Result, Summary
from dnsts.core.silencing import silenced
from dnsts.errors import DataWarning, EstimationError, InputError
from dnsts.panel import YieldPanel
from dnsts.timeseries.preparation import longest_stretch

_MOST_SERIES = 12  # the critical values are tabulated up to here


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
        What it was computed on.
    """

    table: pd.DataFrame
    lags: int
    nobs: int
    sample: str

    @property
    def rank(self) -> int:
        """The first rank that the trace test does not reject at 5%."""
        return int(np.argmin([*self.table["rejected"], False]))

    def summary(self) -> Summary:
        count = len(self.table)
        notes = [
            f"The trace test gives a rank of {self.rank} for {count} series ({timeline.in_words(self.sample)}, "
            f"{self.lags} lags in "
            f"levels), and so {count - self.rank} trend(s). DNS implies one trend.",
            "With many series the rank depends much on the lags. Test the three factors, or use common_trend_test().",
        ]
        return Summary("Johansen's test", notes, {"By the rank under the null": self.table})

    def plot(self, *, ax: Ax = None) -> Figure:
        """The trace statistics against their 5% critical values."""
        figure, (axis,) = plotting.subplots(ax=ax, height=2.8)
        axis.plot(self.table["trace"], "o", label="trace statistic")
        axis.plot(self.table["trace_5%"], "_", ms=14, color="C3", label="5% critical value")
        axis.set(xlabel="rank under the null", xticks=self.table.index, yscale="log")
        axis.legend(frameon=False)
        return figure


def johansen_test(data: Any, *, lags: int = 2) -> JohansenTest:
    """Johansen's (1991) trace and maximum-eigenvalue tests of the cointegration rank, with a constant.

    Parameters
    ----------
    data
        A panel, or a frame such as a fit's factors, with 2 to 12 series. The longest run of complete dates is used.
    lags
        Of the VAR in levels, from 2: one more than the lagged differences.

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
    table = pd.DataFrame(columns).rename_axis("rank").assign(rejected=columns["trace"] > columns["trace_5%"])
    return JohansenTest(table, lags, len(frame) - lags, timeline.sample(frame.index))
