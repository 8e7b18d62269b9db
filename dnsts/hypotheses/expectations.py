"""The expectations hypothesis: Campbell-Shiller, Fama-Bliss and Cochrane-Piazzesi regressions."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from dnsts.core import checks, plotting
from dnsts.core.calibration import cautions
from dnsts.core.checks import Array
from dnsts.core.plotting import Ax, Figure
from dnsts.core.results import Summary
from dnsts.core.wording import counted
from dnsts.curves.loadings import loading_array
from dnsts.errors import EstimationError, InputError
from dnsts.hypotheses.null_bootstrap import (
    NullBootstrap,
    demeaned,
    lagged,
    on_complete_dates,
    regression,
    standardised,
    upper_pvalues,
    with_constant,
)
from dnsts.io.reader import Yields
from dnsts.models.two_stage.null_model import NullModel, Samples
from dnsts.models.two_stage.phi import PhiEstimate
from dnsts.panel import maturity_index, maturity_label
from dnsts.timeseries.hypothesis import HypothesisTest
from dnsts.timeseries.long_run import newey_west


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ExpectationsTest(HypothesisTest):
    """The result of `expectations_test`. Its `pvalue` is that of all the Campbell-Shiller slopes together.

    Standard errors are Newey and West's, with 1.5 times the horizon as lags. They are too small in samples of the
    usual length, so each p-value is simulated, and is not that of the t statistic in a normal table.

    Attributes
    ----------
    name, null, statistic, pvalue, critical_values, lags, nobs, sample, finding, notes, draws
        As in `HypothesisTest`.
    horizon
        The holding period h, in months.
    table
        The Campbell-Shiller slope at each maturity. Under the hypothesis every slope is 1.
    fama_bliss
        The slope of excess returns on the forward-spot spread, at each maturity. Under the hypothesis every slope is 0.
    cochrane_piazzesi, cochrane_piazzesi_fit
        Coefficients of the average excess return on forward rates; and that regression's R², χ² and p-value.
        Both are empty if the panel has under three of the maturities that are 1 to 5 times the horizon.
    return_loadings
        The slope of each of those bonds' excess returns on that regression's fitted value.
    """

    horizon: float
    table: pd.DataFrame
    fama_bliss: pd.DataFrame
    cochrane_piazzesi: pd.DataFrame
    cochrane_piazzesi_fit: pd.Series
    return_loadings: pd.Series

    def summary(self) -> Summary:
        tables = {"Campbell-Shiller slopes (null: 1)": self.table, "Fama-Bliss slopes (null: 0)": self.fama_bliss}
        if len(self.cochrane_piazzesi):
            tables["Cochrane-Piazzesi coefficients"] = self.cochrane_piazzesi
            tables["Cochrane-Piazzesi fit"] = self.cochrane_piazzesi_fit.to_frame().T
        summary = super().summary()
        return replace(summary, notes=[*summary.notes, *cautions("fama_bliss", "cochrane_piazzesi")], tables=tables)

    def plot(self, *, ax: Ax = None) -> Figure:
        """Draw the Campbell-Shiller slopes by maturity, beside the value of 1 that the hypothesis implies."""
        figure, (axis,) = plotting.subplots(ax=ax, height=3)
        table = self.table
        axis.errorbar(
            table.index / 12, table["slope"], 1.96 * table["std_error"], fmt="o", capsize=3, label="±1.96 s.e."
        )
        axis.axhline(1, color="C3", ls="--", lw=1, label="expectations hypothesis")
        axis.set(xlabel="maturity in years", ylabel="Campbell-Shiller slope")
        axis.legend(frameon=False)
        return figure


class _Estimates(NamedTuple):
    """Of each sample."""

    coefficients: Array
    covariance: Array
    r_squared: Array
    nobs: int


def _estimate(y: Array, x: Array, steps: int) -> _Estimates:
    """One series (sample, date) on a constant and several (sample, regressor, date)."""
    complete, y, x = on_complete_dates(y[:, None], x)
    x = with_constant(x, complete)
    inverse = np.linalg.pinv(x @ x.swapaxes(1, 2), 1e-13, hermitian=True)  # yields without errors are collinear
    coefficients = y @ x.swapaxes(1, 2) @ inverse
    residuals = y - coefficients @ x
    covariance = inverse @ newey_west(x * residuals, math.ceil(1.5 * steps)) @ inverse
    r_squared = 1 - (residuals**2).sum(axis=(1, 2)) / (demeaned(y, complete) ** 2).sum(axis=(1, 2))
    return _Estimates(coefficients[:, 0], covariance, r_squared, int(complete.sum()))


def _weights_for(months: float, maturities: Array, null: NullModel) -> Array:
    """(date, maturity): the weights of observed yields in the yield at `months`; NaN outside a date's range.

    It is the observed yield if there is one, and otherwise the fitted one plus the interpolated residual.
    """
    patterns, pattern_of = np.unique(np.isfinite(null.observed.yields[0].T), axis=0, return_inverse=True)
    between = np.zeros(patterns.shape)
    for row, seen in zip(between, patterns, strict=True):
        if seen.any() and maturities[seen][0] - 1e-6 <= months <= maturities[seen][-1] + 1e-6:
            row[seen] = [np.interp(months, maturities[seen], unit) for unit in np.eye(seen.sum())]
        else:
            row[:] = np.nan
    between = between[pattern_of.ravel()]
    bend = loading_array(np.array(months), null.phi) - np.einsum("tm,tmk->tk", between, null.loadings)
    return np.asarray(between + np.einsum("tk,tkm->tm", bend, null.weights))


class _Regressions:
    """The three kinds of regression, for bonds held for `horizon` months, which are `steps` dates."""

    def __init__(self, bootstrap: NullBootstrap, horizon: float, steps: int) -> None:
        columns, null = bootstrap.yields.columns.to_numpy(dtype=float), bootstrap.null
        self.horizon, self.steps = horizon, steps
        longer = columns[columns > horizon + 1e-6]
        self._weights = {
            months: _weights_for(months, columns, null) for months in {horizon, *longer, *longer - horizon}
        }
        self._observed = {months: np.isfinite(null.observed.yields[0, i]) for i, months in enumerate(columns)}
        data, needed = self._yields(null.observed), max(24, 3 * steps)
        self.maturities = [n for n in longer if np.isfinite(self._excess_return(data, n)).sum() >= needed]
        if not self.maturities:
            raise EstimationError(
                f"No bond can be followed for {horizon:g} months from {needed} dates; use a longer sample or a "
                "shorter horizon."
            )
        # Forward rates from interpolated yields would be nearly collinear, so only observed maturities count here.
        self.bonds = [n for n in self.maturities if np.isclose(n / horizon, [2, 3, 4, 5]).any()]
        returns = sum(self._excess_return(data, n) for n in self.bonds)
        if len(self.bonds) < 2 or horizon not in columns or np.isfinite(returns + data[horizon]).sum() < needed:
            self.bonds = []

    def _yields(self, samples: Samples) -> dict[float, Array]:
        filled = np.nan_to_num(samples.yields)
        return {months: np.einsum("smt,tm->st", filled, weights) for months, weights in self._weights.items()}

    def _excess_return(self, yields: dict[float, Array], n: float) -> Array:
        """In percent a year, of the n-month bond, dated when it is bought. Its own yield must be observed."""
        h = self.horizon
        gain = (n * yields[n] - (n - h) * lagged(yields[n - h], -self.steps)) / h - yields[h]
        return np.where(self._observed[n], gain, np.nan)

    def by_maturity(self, yields: dict[float, Array]) -> tuple[list[_Estimates], list[_Estimates]]:
        """Campbell and Shiller's regressions, and Fama and Bliss's."""
        h, campbell_shiller, fama_bliss = self.horizon, [], []
        for n in self.maturities:
            change = np.where(self._observed[n], lagged(yields[n - h], -self.steps) - yields[n], np.nan)
            campbell_shiller.append(_estimate(change, h / (n - h) * (yields[n] - yields[h])[:, None], self.steps))
            forward = (n * yields[n] - (n - h) * yields[n - h]) / h
            fama_bliss.append(_estimate(self._excess_return(yields, n), (forward - yields[h])[:, None], self.steps))
        return campbell_shiller, fama_bliss

    def _forwards(self, yields: dict[float, Array]) -> Array:
        ends = np.array([self.horizon, *self.bonds])
        totals = np.stack([n * yields[n] for n in ends], axis=1)
        return np.asarray(np.diff(totals, axis=1, prepend=0) / np.diff(ends, prepend=0)[:, None])

    def cochrane_piazzesi(self, yields: dict[float, Array]) -> tuple[_Estimates, Array]:
        """The average excess return on the forward rates, and the Wald statistic of their coefficients."""
        average = np.mean([self._excess_return(yields, n) for n in self.bonds], axis=0)
        fit = _estimate(average, self._forwards(yields), self.steps)
        slopes = fit.coefficients[:, 1:, None]
        return fit, (slopes * (np.linalg.pinv(fit.covariance[:, 1:, 1:], 1e-10) @ slopes)).sum(axis=(1, 2))

    def return_loadings(self, yields: dict[float, Array], coefficients: Array) -> Array:
        returns = np.stack([self._excess_return(yields, n) for n in self.bonds], axis=1)
        factor = coefficients[0] + coefficients[1:] @ self._forwards(yields)
        return regression(*on_complete_dates(returns, factor[:, None])[1:])[0].ravel()


def _t_statistics(fits: list[_Estimates], null_slope: float) -> Array:
    return np.column_stack([(fit.coefficients[:, 1] - null_slope) / fit.covariance[:, 1, 1] ** 0.5 for fit in fits])


def _statistics(samples: Samples, regressions: _Regressions) -> Array:
    """The Campbell-Shiller t statistics, the Fama-Bliss ones, and last the Cochrane-Piazzesi χ²."""
    yields = regressions._yields(samples)
    campbell_shiller, fama_bliss = regressions.by_maturity(yields)
    wald = regressions.cochrane_piazzesi(yields)[1] if regressions.bonds else np.zeros(len(samples.yields))
    return np.column_stack([_t_statistics(campbell_shiller, 1), _t_statistics(fama_bliss, 0), wald])


def _table(fits: list[_Estimates], t_statistics: Array, maturities: list[float]) -> pd.DataFrame:
    columns = {
        "slope": [fit.coefficients[0, 1] for fit in fits],
        "std_error": [fit.covariance[0, 1, 1] ** 0.5 for fit in fits],
        "t": t_statistics[0],
        "pvalue": upper_pvalues(np.abs(standardised(t_statistics))),
        "r_squared": [fit.r_squared[0] for fit in fits],
        "nobs": [fit.nobs for fit in fits],
    }
    return pd.DataFrame(columns, maturity_index(maturities))


def _horizon(bootstrap: NullBootstrap, given: float | None) -> tuple[float, int]:
    """In months, and in dates."""
    step, covered = bootstrap.null.step, bootstrap.yields.columns[bootstrap.yields.count() >= len(bootstrap.yields) / 4]
    if given is not None:
        horizon = checks.between("horizon", given, 0)
    elif len(covered) and (covered[0] > 12 or covered[-1] < 24 or len(bootstrap.yields) * step < 60):
        horizon = max(float(covered[0]), step, 1)
    else:
        horizon = 12
    if step >= 1 and horizon % step:
        if given is not None:
            raise InputError(
                f"horizon must be a multiple of the panel's step, {counted(step, 'month')}; got {given:g}."
            )
        horizon = step * math.ceil(horizon / step)
    return float(horizon), max(1, round(horizon / step))


def expectations_in(bootstrap: NullBootstrap, horizon: float | None) -> ExpectationsTest:
    regressions = _Regressions(bootstrap, *_horizon(bootstrap, horizon))
    statistics, count = bootstrap.statistics(partial(_statistics, regressions=regressions)), len(regressions.maturities)
    data = regressions._yields(bootstrap.null.observed)
    campbell_shiller, fama_bliss = regressions.by_maturity(data)
    table = _table(campbell_shiller, statistics[:, :count], regressions.maturities)
    largest = np.abs(standardised(statistics[:, :count])).max(axis=1)
    coefficients, fit, loadings = pd.DataFrame(), pd.Series(dtype=float), pd.Series(dtype=float)
    if regressions.bonds:
        estimates = regressions.cochrane_piazzesi(data)[0]
        names = ["const", *(f"forward to {maturity_label(n)}" for n in (regressions.horizon, *regressions.bonds))]
        errors = np.diag(estimates.covariance[0]).clip(0) ** 0.5
        coefficients = pd.DataFrame({"estimate": estimates.coefficients[0], "std_error": errors}, names)
        pvalue = upper_pvalues(statistics[:, -1])
        fit = pd.Series([estimates.r_squared[0], statistics[0, -1], pvalue], ["r_squared", "chi2", "pvalue"], float)
        loadings = pd.Series(
            regressions.return_loadings(data, estimates.coefficients[0]), maturity_index(regressions.bonds)
        )
    note = (
        f"Over {regressions.horizon:g} months the Campbell-Shiller slopes run from {table['slope'].min():.2f} to "
        f"{table['slope'].max():.2f}; the hypothesis makes them 1."
    )
    return bootstrap.result(
        ExpectationsTest,
        largest,
        key="expectations",
        name="The expectations hypothesis",
        null="long yields are averages of expected short rates, plus constant premia",
        horizon=regressions.horizon,
        table=table,
        fama_bliss=_table(fama_bliss, statistics[:, count:-1], regressions.maturities),
        cochrane_piazzesi=coefficients,
        cochrane_piazzesi_fit=fit,
        return_loadings=loadings,
        finding=note,
        lags=math.ceil(1.5 * regressions.steps),
    )


def expectations_test(
    panel: Yields | PhiEstimate,
    *,
    horizon: float | None = None,
    reps: int = 499,
    seed: int = 0,
    n_jobs: int | None = None,
) -> ExpectationsTest:
    """Test the log expectations hypothesis, on which the DNS model rests.

    With y(n, t) the zero yield at n months, it makes the slope 1 in Campbell and Shiller's (1991) regression

        y(n − h, t + h) − y(n, t) = a + slope × h/(n − h) × (y(n, t) − y(h, t)) + error.

    The statistic is the largest of the maturities' t statistics, each centred and scaled by its distribution under
    the null. The result also holds the regressions of Fama and Bliss (1987) and of Cochrane and Piazzesi (2005).
    A yield at h or n − h months that the panel lacks is interpolated along the fitted curve, never extrapolated.

    Parameters
    ----------
    horizon
        The holding period h, in months. By default it is 12, or the shortest maturity if the panel's maturities or
        length do not suit 12.
    panel, reps, seed, n_jobs
        As in `transition_test`.

    Returns
    -------
    ExpectationsTest

    Examples
    --------
    >>> import dnsts
    >>> expectations_test(dnsts.theory.simulate(300, measurement_sd=0.05).panel).table.index.tolist()
    [24, 36, 60, 84, 120]

    References
    ----------
    Campbell and Shiller (1991), Review of Economic Studies.

    Fama and Bliss (1987), American Economic Review.

    Cochrane and Piazzesi (2005), American Economic Review.
    """
    return expectations_in(NullBootstrap.of(panel, reps, seed, n_jobs), horizon)
