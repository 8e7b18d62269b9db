"""Unit-root and stationarity tests."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from dnsts.core import checks, limits, timeline
from dnsts.core.checks import Array
from dnsts.errors import EstimationError, InputError
from dnsts.panel import YieldPanel
from dnsts.timeseries._short_samples import random_walk_statistics
from dnsts.timeseries.hypothesis import LEVELS, HypothesisTest, Outcome, outcome
from dnsts.timeseries.preparation import as_series, differenced, longest_stretch, require_variation

_NAMES = {
    "df": "Dickey-Fuller",
    "pp": "Phillips-Perron",
    "adf": "Augmented Dickey-Fuller",
    "dfgls": "DF-GLS",
    "kpss": "KPSS",
}
_TRENDS = {"c": "a constant", "ct": "a constant and a trend", "drift": "drift"}
_FIELDS = ("statistic", "pvalue", "lags", "nobs", "sample", "null")
_SHORT_SAMPLE = 100
STATA_TESTS = ("df_c", "df_ct", "df_drift", "pp_c", "pp_ct")
ALL_TESTS = (*STATA_TESTS, "adf_c", "adf_ct", "dfgls_c", "dfgls_ct", "kpss_c", "kpss_ct")


def unit_root_test(
    series: Any,
    test: str = "df",
    *,
    trend: str = "c",
    lags: int | None = None,
    criterion: str = "aic",
    d: int = 0,
) -> HypothesisTest:
    """Test one series for a unit root (or, with KPSS, for stationarity).

    Parameters
    ----------
    series
        The values, by date or in order. A missing one is a gap.
    test
        "df" and "pp" follow Stata's dfuller and pperron, and use every pair of consecutive observations.
        "adf", "dfgls" and "kpss" come from arch, and use the longest stretch without a gap.
    trend
        "c" (constant), "ct" (constant and trend) or, for "df", "drift": the "c" statistic against Student's t.
    lags
        By default none for "df", int(4 (T/100)^(2/9)) for "pp", and chosen from the data for the others.
        With under 100 observations "adf" and "dfgls" choose at most T/20, and get a simulated p-value.
    criterion
        How "adf" and "dfgls" choose their lags: "aic", "bic" or "t-stat".
    d
        Differences to take first.

    Returns
    -------
    HypothesisTest

    Examples
    --------
    >>> import dnsts
    >>> round(unit_root_test(dnsts.datasets.us_series()["GS10"][:"2010-04"]).pvalue, 2)
    0.53

    References
    ----------
    Dickey and Fuller (1979), Journal of the American Statistical Association.

    Phillips and Perron (1988), Biometrika.

    Elliott, Rothenberg and Stock (1996), Econometrica.

    Kwiatkowski, Phillips, Schmidt and Shin (1992), Journal of Econometrics.
    """
    checks.choice("test", test, _NAMES)
    checks.choice("trend", trend, _TRENDS if test == "df" else ("c", "ct"))
    checks.choice("criterion", criterion, ("aic", "bic", "t-stat"))
    if lags is not None:
        checks.integer("lags", lags, 0, limits.LAGS)
    return _test(differenced(as_series(series), d), test, trend, lags, criterion, d)


def _test(data: pd.Series, test: str, trend: str, lags: int | None, criterion: str, d: int) -> HypothesisTest:
    notes = []
    require_variation(data, 8, _NAMES[test])
    if test in ("df", "pp"):
        numbers, lags, nobs = _stata(data, test, trend, lags)
    else:
        if data.hasnans:
            data = longest_stretch(data)
            notes.append("The series has gaps; this test used its longest unbroken stretch.")
        numbers, lags, nobs = _arch(data, test, trend, lags, criterion)
    subject = "the differenced series" if d else "the series"
    if test == "kpss":
        null = f"{subject} is stationary"
    elif trend == "drift":
        null = f"{subject} has a unit root with drift"
    else:
        null = f"{subject} has a unit root"
    return HypothesisTest(
        name=f"{_NAMES[test]} test with {_TRENDS[trend]}",
        null=null,
        sample=timeline.sample(data.dropna().index),
        notes=tuple(notes),
        lags=lags,
        nobs=nobs,
        _calibration=test,
        **numbers,
    )


def _lagged(values: Array, lag: int) -> Array:
    return np.pad(values, (lag, 0), constant_values=np.nan)[: len(values)]


def _stata(data: pd.Series, test: str, trend: str, lags: int | None) -> tuple[Outcome, int, int]:
    from statsmodels.regression.linear_model import OLS
    from statsmodels.tsa.adfvalues import mackinnoncrit, mackinnonp

    levels = data.to_numpy()
    levels = (levels - np.nanmean(levels)) / np.nanstd(levels, ddof=1)
    changes = np.diff(levels, prepend=np.nan)
    columns = [changes, _lagged(levels, 1), np.ones(len(data))]
    if trend == "ct":
        columns.append(np.arange(len(data)))
    columns += [_lagged(changes, lag + 1) for lag in range((lags or 0) if test == "df" else 0)]
    table = np.column_stack(columns)
    used = ~np.isnan(table).any(axis=1)
    if used.sum() < len(columns) + 3 or np.linalg.matrix_rank(table[used]) < len(columns):
        raise EstimationError(f"{_NAMES[test]} has too few consecutive observations, or an exact fit.")
    fit = OLS(table[used, 0], table[used, 1:]).fit()
    statistic, nobs = fit.tvalues[0], int(used.sum())
    if test == "pp":
        lags = int(4 * (nobs / 100) ** (2 / 9)) if lags is None else lags
        if lags >= nobs:
            raise EstimationError(f"Phillips-Perron needs fewer lags than its {nobs} observations.")
        errors = np.zeros(len(data))  # zeros in the gaps keep each product at its true distance
        errors[used] = fit.resid
        gamma = np.array([errors[lag:] @ errors[: len(errors) - lag] for lag in range(lags + 1)]) / nobs
        long_run = 2 * gamma @ (1 - np.arange(lags + 1) / (lags + 1)) - gamma[0]
        correction = (long_run - gamma[0]) / 2 * nobs * fit.bse[0] / np.sqrt(long_run * fit.scale)
        statistic = np.sqrt(gamma[0] / long_run) * statistic - correction
    if trend == "drift":
        pvalue, critical = stdtr(fit.df_resid, statistic), stdtrit(fit.df_resid, list(LEVELS.values()))
    else:
        pvalue, critical = mackinnonp(statistic, trend), mackinnoncrit(1, trend, nobs)
    return outcome(statistic, pvalue, critical), int(lags or 0), nobs


def _arch(data: pd.Series, test: str, trend: Any, lags: int | None, criterion: Any) -> tuple[Outcome, int, int]:
    from arch import unitroot
    from arch.utility.exceptions import InfeasibleTestException

    require_variation(data, 20, _NAMES[test])
    values = data.to_numpy()
    try:
        if test == "kpss":
            result: Any = unitroot.KPSS(values, lags, trend)
        else:
            short, most_lags = lags is None and len(values) < _SHORT_SAMPLE, len(values) // 20
            kind = unitroot.ADF if test == "adf" else unitroot.DFGLS
            result = kind(values, lags, trend, max_lags=most_lags if short else None, method=criterion)
            if short:
                draws = random_walk_statistics(test, trend, len(values), most_lags, criterion)
                pvalue = (1 + np.sum(draws <= result.stat)) / (1 + len(draws))
                numbers = outcome(result.stat, pvalue, np.quantile(draws, list(LEVELS.values())))
                return numbers, int(result.lags), int(result.nobs)
        critical = [result.critical_values[level] for level in LEVELS]
        return outcome(result.stat, result.pvalue, critical), int(result.lags), int(result.nobs)
    except (InfeasibleTestException, np.linalg.LinAlgError) as error:
        reason = " ".join(str(error).split())
        raise EstimationError(f"{_NAMES[test]} cannot be run; try fewer lags. arch says: {reason}") from None


def unit_root_details(frame: Any, *, d: int = 0, tests: Sequence[str] = ALL_TESTS) -> pd.DataFrame:
    """Unit-root tests of several series, with each one's statistic, p-value, lags, sample and null.

    Parameters
    ----------
    frame
        A panel, or a frame with a column for each series.
    d
        The differences to take first.
    tests
        The tests to run. Each name joins arguments of `unit_root_test`, as "pp_ct" does for Phillips-Perron with a
        constant and a trend.

    Returns
    -------
    pandas.DataFrame
        A row for each series and test. One that cannot be run is NaN, and says why in `note`.

    Examples
    --------
    >>> import dnsts
    >>> frame = dnsts.datasets.us_series()[["GS1", "GS10"]][:"2010-04"]
    >>> dnsts.unit_root_details(frame, tests=["pp_c"])["lags"].tolist()
    [6, 6]

    References
    ----------
    Dickey and Fuller (1979), Journal of the American Statistical Association.

    Phillips and Perron (1988), Biometrika.

    Elliott, Rothenberg and Stock (1996), Econometrica.

    Kwiatkowski, Phillips, Schmidt and Shin (1992), Journal of Econometrics.
    """
    checks.integer("d", d, 0, limits.DIFFERENCES)
    for name in tests:
        checks.choice("each of tests", name, ALL_TESTS)
    frame = frame.yields if isinstance(frame, YieldPanel) else pd.DataFrame(frame)
    if frame.columns.has_duplicates or frame.empty or not tests:
        raise InputError("Give at least one test, and a frame whose columns have distinct names.")
    keys = [(series, name) for series in frame for name in tests]
    index = pd.MultiIndex.from_tuples(keys, names=[frame.columns.name or "series", "test"])
    table = pd.DataFrame([row for series in frame for row in _rows(frame[series], d, tests)], index, [*_FIELDS, "note"])
    return table[~index.duplicated()].astype({"lags": "Int64", "nobs": "Int64"})


def _rows(series: pd.Series, d: int, tests: Sequence[str]) -> list[list[Any]]:
    rows, data = [], None
    for name in tests:
        test, trend = name.split("_")
        try:
            data = differenced(as_series(series), d) if data is None else data
            result = _test(data, test, trend, None, "aic", d)
            rows.append([*(getattr(result, field) for field in _FIELDS), " ".join(result.notes)])
        except EstimationError as error:
            rows.append([np.nan, np.nan, None, None, "", "", str(error)])
    return rows


def unit_root_table(frame: Any, *, d: int = 0, tests: Sequence[str] = STATA_TESTS) -> pd.DataFrame:
    """Unit-root p-values, as in Alfaro's Tables 6 (levels) and 7 (``d=1``).

    The null is a unit root, except for the KPSS tests.

    Parameters
    ----------
    frame, d, tests
        As in `unit_root_details`.

    Returns
    -------
    pandas.DataFrame
        A row for each series. Beside the p-values stand each test's lags (plain Dickey-Fuller has none) and the first
        test's observations and sample.

    Examples
    --------
    >>> import dnsts
    >>> frame = dnsts.datasets.us_series()[["GS1", "GS10"]][:"2010-04"]
    >>> dnsts.unit_root_table(frame)["df_c"].round(2).tolist()
    [0.46, 0.53]

    References
    ----------
    Alfaro's paper on the discrete DNS model for Chile and the United States.

    Dickey and Fuller (1979), Journal of the American Statistical Association.

    Phillips and Perron (1988), Biometrika.
    """
    return widen(unit_root_details(frame, d=d, tests=tests))


def widen(details: pd.DataFrame) -> pd.DataFrame:
    series, tests = (details.index.unique(level) for level in (0, 1))
    parts = {test: details.xs(test, level=1) for test in tests}
    columns = {test: part["pvalue"] for test, part in parts.items()}
    columns |= {f"{test}_lags": part["lags"] for test, part in parts.items() if not test.startswith("df_")}
    columns |= {name: parts[tests[0]][name] for name in ("nobs", "sample")}
    columns["note"] = details["note"].groupby(level=0, sort=False).agg(lambda notes: " ".join(notes.unique()).strip())
    return pd.DataFrame(columns, series)
